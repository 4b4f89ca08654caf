"""Integer programmes handed to CP-SAT as arrays, which is many times faster than building expressions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from railops.network import Floats
from railops.solving.engines import new_cp_model, solve_cp
from railops.solving.engines.linear import Solution
from railops.solving.result import cost_step

_FAR = 2**50
_MOST_STEPS = 1e17
"""In all of the objective, which has to fit 62 bits."""


def _step_of(cost: Floats) -> float:
    """Costs that have no common step, or too many of one, are rounded down, which keeps every bound valid."""
    total = float(np.abs(cost).sum())
    common = cost_step(np.unique(cost).tolist())
    if common and total / common <= _MOST_STEPS:
        return common
    if total / _MOST_STEPS > 1e-3:
        return 2.0 ** math.ceil(math.log2(max(total / _MOST_STEPS, 1)))
    return max(1e-10, 1e-14 * total)


class SatModel:
    """A minimisation over whole columns from 0, with whole coefficients in its rows."""

    def __init__(self, cost: Floats, upper: ArrayLike) -> None:
        self._model, self._cost = new_cp_model(), cost
        self._proto = proto = self._model.proto
        self._upper = np.broadcast_to(np.asarray(upper, dtype=np.int64), len(cost))
        for most in self._upper.tolist():
            proto.variables.add().domain.extend((0, most))
        self._step = _step_of(cost)
        self._least_cost = float(np.minimum(cost, 0) @ self._upper)
        priced = np.flatnonzero(cost)
        proto.objective.vars.extend(priced.tolist())
        proto.objective.coeffs.extend(np.floor(cost[priced] / self._step + 1e-3).astype(np.int64).tolist())

    def add_rows(self, entries: Any, upper: ArrayLike, *, equal: bool = False) -> None:
        matrix = csr_array(entries)
        matrix.sum_duplicates()
        starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.astype(np.int64).tolist()
        limits = np.broadcast_to(np.asarray(upper, dtype=np.int64), matrix.shape[0]).tolist()
        for start, end, limit in zip(starts, starts[1:], limits, strict=False):
            linear = self._proto.constraints.add().linear
            linear.vars.extend(columns[start:end])
            linear.coeffs.extend(values[start:end])
            linear.domain.extend((limit if equal else -_FAR, limit))

    def suggest(self, values: Floats) -> None:
        self._proto.solution_hint.vars.extend(range(len(values)))
        self._proto.solution_hint.values.extend(np.rint(values).astype(np.int64).tolist())

    def solve(
        self,
        seconds: float,
        seed: int = 0,
        *,
        below: float = math.inf,
        on_solution: Callable[[Floats], None] | None = None,
        **parameters: Any,
    ) -> Solution:
        """On one thread. Only solutions that cost less than `below` count; `infeasible` says that there is none."""
        self._proto.objective.domain.clear()
        if math.isfinite(below) and len(self._proto.objective.vars):
            self._proto.objective.domain.extend((-_FAR, math.ceil(below / self._step - 1e-6) - 1))
        watcher = (lambda found: on_solution(_values(found))) if on_solution else None
        outcome = solve_cp(self._model, seconds, seed, on_solution=watcher, **parameters)
        values = None if outcome.solution is None else _values(outcome.solution)
        objective = math.inf if values is None else float(values @ self._cost)
        bound = min(below, objective, max(outcome.bound * self._step, self._least_cost))
        return Solution(values, objective, bound, outcome.infeasible, outcome.finished, np.empty(0))


def _values(solution: Any) -> Floats:
    return np.array(list(solution.response_proto.solution), dtype=float)
