"""The engines, set up so that they can share a process and print nothing."""

from typing import TYPE_CHECKING, Any

from railops.solving import stopwatch

if TYPE_CHECKING:
    import mip
    from ortools.sat.python import cp_model

_WORK_PER_CP_SAT_UNIT = 2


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

    class CountingSolver(cp_model.CpSolver):
        def solve(self, *arguments: Any, **options: Any) -> Any:
            status = super().solve(*arguments, **options)
            stopwatch.spend(0.02 + self.response_proto.deterministic_time * _WORK_PER_CP_SAT_UNIT)
            return status

    solver = CountingSolver()
    if stopwatch.work_done() is None:
        solver.parameters.max_time_in_seconds = max(seconds, 0.01)
    else:
        solver.parameters.max_deterministic_time = max(seconds, 0.01) / _WORK_PER_CP_SAT_UNIT
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.num_workers = threads
    solver.parameters.catch_sigint_signal = False
    return solver
