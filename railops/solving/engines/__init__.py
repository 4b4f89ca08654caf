"""The engines, set up so that they can share a process and print nothing.

Each is imported on first use: CP-SAT alone takes half a second, which only a worker should pay.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from railops.errors import EngineError
from railops.solving import stopwatch

if TYPE_CHECKING:
    import mip
    from ortools.sat.python import cp_model

_WORK_PER_CP_SAT_UNIT = 2
_WORK_PER_CP_SAT_START = 0.02
_LEAST_SECONDS = 0.01


def new_mip() -> "mip.Model":
    """A minimisation on HiGHS. mip's default engine, CBC, cannot be loaded beside OR-Tools."""
    import mip

    model = mip.Model(solver_name=mip.HIGHS)
    # cffi looks a function up under a lock. A model that is collected while that lock is held would wait for ever.
    _ = model.solver._lib.Highs_destroy
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = 0
    # See LinearModel.without_presolve. mip does not hand its own `preprocess` setting to HiGHS.
    model.solver._set_string_option_value("presolve", "off")
    return model


def new_cp_model() -> "cp_model.CpModel":
    from ortools.sat.python import cp_model

    return cp_model.CpModel()


def cp_sum(terms: Sequence[Any], weights: Sequence[int] | None = None) -> Any:
    """Many times faster than `sum` on long lists."""
    from ortools.sat.python.cp_model import LinearExpr

    return LinearExpr.sum(terms) if weights is None else LinearExpr.weighted_sum(terms, weights)


@dataclass(frozen=True)
class CpOutcome:
    solution: "cp_model.CpSolver | None"
    """Ask it for the values of the best solution."""
    infeasible: bool
    finished: bool
    """The solution is optimal, or there is none."""
    bound: float
    """Infinite when there is no solution; minus infinity when nothing is known."""


def solve_cp(
    model: "cp_model.CpModel",
    seconds: float,
    seed: int,
    threads: int = 1,
    *,
    on_solution: Callable[[Any], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    **parameters: Any,
) -> CpOutcome:
    """Minimise. `on_solution` gets each better solution, as something to ask for its values."""
    from ortools.sat.python import cp_model

    class Watcher(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            assert on_solution
            on_solution(self)

    solver = cp_model.CpSolver()
    if stopwatch.work_done() is None:
        solver.parameters.max_time_in_seconds = max(seconds, _LEAST_SECONDS)
    else:
        solver.parameters.max_deterministic_time = max(seconds, _LEAST_SECONDS) / _WORK_PER_CP_SAT_UNIT
    settings = {"random_seed": seed % 2**31, "num_workers": threads, "catch_sigint_signal": False, **parameters}
    for name, value in settings.items():
        setattr(solver.parameters, name, value)
    solver.best_bound_callback = on_bound
    status = solver.solve(model, Watcher() if on_solution else None)
    stopwatch.spend(_WORK_PER_CP_SAT_START + solver.response_proto.deterministic_time * _WORK_PER_CP_SAT_UNIT)

    if status == cp_model.MODEL_INVALID:
        reason = (model.validate() or solver.solution_info()).partition("\n")[0]
        raise EngineError(f"CP-SAT refused the model ({reason:.100}). Its costs or times may be too large or too fine")
    if status == cp_model.INFEASIBLE:
        return CpOutcome(None, infeasible=True, finished=True, bound=math.inf)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    # A solve that was stopped before it began reports a bound of 0, whatever the objective is.
    bound = solver.best_objective_bound if found or solver.best_objective_bound else -math.inf
    return CpOutcome(solver if found else None, infeasible=False, finished=status == cp_model.OPTIMAL, bound=bound)


def load_engines() -> None:
    """Those that nearly every day's plan needs."""
    import highspy  # noqa: F401
    import ortools.graph.python.min_cost_flow  # noqa: F401
    import scipy.sparse  # noqa: F401
