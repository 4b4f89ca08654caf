"""The engines, set up so that they can share a process and print nothing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import mip
    from ortools.sat.python import cp_model


def new_mip() -> "mip.Model":
    """A minimisation on HiGHS. mip's default engine, CBC, cannot be loaded beside OR-Tools."""
    import mip

    model = mip.Model(solver_name=mip.HIGHS)
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = 0
    return model


def new_cp_solver(seconds: float, seed: int, threads: int) -> "cp_model.CpSolver":
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(seconds, 0.01)
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.num_workers = threads
    solver.parameters.catch_sigint_signal = False
    return solver
