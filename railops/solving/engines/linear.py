"""Large linear and integer programmes, handed to HiGHS as arrays.

mip builds a model a term at a time and cannot report the plans that HiGHS finds on the way. Network models
and column generation need both, so they come here; models that users see are in `plain`.
"""

import gc
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array, csc_array, csr_array

from railops.errors import EngineError
from railops.network import Floats, Ints
from railops.solving import stopwatch

INFINITY = math.inf
_STATUS = highspy.HighsModelStatus
_FEASIBLE = 2
_FAILURES = (
    _STATUS.kLoadError,
    _STATUS.kModelError,
    _STATUS.kPresolveError,
    _STATUS.kSolveError,
    _STATUS.kPostsolveError,
)


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats | None
    objective: float
    bound: float
    """Of an integer programme, or of a linear one that was solved to the end."""
    infeasible: bool
    finished: bool
    duals: Floats


class Arrays(NamedTuple):
    """A whole model."""

    matrix: csr_array
    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: NDArray[np.bool_]
    row_lower: Floats
    row_upper: Floats

    def bound(self, duals: Floats) -> tuple[float, Floats]:
        """A bound on the relaxation that holds for any duals, however inexact, and the reduced costs."""
        sides = np.where(duals > 0, self.row_lower, self.row_upper)
        duals = np.where(np.isfinite(sides), duals, 0)
        reduced = self.cost - duals @ self.matrix
        ends = np.where(reduced > 0, self.lower, np.where(reduced < 0, self.upper, 0))
        return float(duals @ np.where(np.isfinite(sides), sides, 0) + reduced @ ends), reduced


class LinearModel:
    """A minimisation. It keeps its basis when columns, rows, bounds or costs change."""

    def __init__(self, seed: int = 0) -> None:
        self._highs = highspy.Highs()
        self.set_options(output_flag=False, threads=1, random_seed=seed % 2**31, mip_rel_gap=0.0)
        # Devex, as steepest edge would compute its weights afresh whenever rows have been added.
        self.set_options(simplex_dual_edge_weight_strategy=1)
        self._is_integer = False

    @classmethod
    def of(cls, arrays: Arrays, seed: int = 0) -> "LinearModel":
        model = cls(seed)
        model.add_columns(arrays.cost, arrays.lower, arrays.upper)
        model.add_rows(arrays.matrix, arrays.row_lower, arrays.row_upper)
        model.set_integer(np.flatnonzero(arrays.is_integer))
        return model

    def arrays(self) -> Arrays:
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        matrix = csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_))
        is_integer = np.zeros(lp.num_col_, dtype=bool)
        if self._is_integer:
            is_integer = np.array([kind.value for kind in lp.integrality_]) == highspy.HighsVarType.kInteger.value
        columns = (np.array(values, dtype=float) for values in (lp.col_cost_, lp.col_lower_, lp.col_upper_))
        cost, lower, upper = columns
        return Arrays(
            csr_array(matrix), cost, lower, upper, is_integer, np.array(lp.row_lower_), np.array(lp.row_upper_)
        )

    @property
    def column_count(self) -> int:
        return self._highs.getNumCol()

    @property
    def row_count(self) -> int:
        return self._highs.getNumRow()

    def read(self, path: Path) -> None:
        """Take the model of an MPS file, with its columns in their order."""
        _accepted(self._highs.readModel(str(path)))
        self._is_integer = highspy.HighsVarType.kInteger in self._highs.getLp().integrality_

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            _accepted(self._highs.setOptionValue(name, value))

    def without_presolve(self) -> None:
        """For a solve that is to prove something. The presolve of HiGHS 1.14 can cut off every best solution."""
        self.set_options(presolve="off")

    def add_columns(
        self, cost: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = INFINITY, entries: Any = None
    ) -> Ints:
        """`entries` is a sparse matrix with the new columns' coefficients in the rows there are."""
        costs, first = np.atleast_1d(np.asarray(cost, dtype=float)), self.column_count
        matrix = csc_array((max(1, self.row_count), len(costs))) if entries is None else csc_array(entries)
        _accepted(self._highs.addCols(len(costs), costs, *_spread(len(costs), lower, upper), *_packed(matrix)))
        return np.arange(first, self.column_count)

    def add_rows(self, entries: Any, lower: ArrayLike = -INFINITY, upper: ArrayLike = INFINITY) -> Ints:
        matrix, first = csr_array(entries), self.row_count
        _accepted(self._highs.addRows(matrix.shape[0], *_spread(matrix.shape[0], lower, upper), *_packed(matrix)))
        return np.arange(first, self.row_count)

    def add_sums(
        self,
        count: int,
        *terms: tuple[ArrayLike, ArrayLike, ArrayLike],
        lower: ArrayLike = -INFINITY,
        upper: ArrayLike = INFINITY,
    ) -> Ints:
        """Add `count` rows. Each term gives row numbers from 0, columns and coefficients, broadcast together."""
        rows, columns, values = _entries(terms)
        return self.add_rows(coo_array((values, (rows, columns)), shape=(count, self.column_count)), lower, upper)

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        chosen = _indices(columns)
        _accepted(self._highs.changeColsBounds(len(chosen), chosen, *_spread(len(chosen), lower, upper)))

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        chosen = _indices(columns)
        _accepted(self._highs.changeColsCost(len(chosen), chosen, *_spread(len(chosen), cost)))

    def set_integer(self, columns: ArrayLike, integer: bool = True) -> None:
        chosen = np.unique(_indices(columns))
        _accepted(self._highs.changeColsIntegrality(len(chosen), chosen, np.full(len(chosen), integer, dtype=np.uint8)))
        self._is_integer = integer and (self._is_integer or len(chosen) > 0)

    def remove_columns(self, columns: ArrayLike) -> None:
        """Later columns move down."""
        _accepted(self._highs.deleteCols(len(_indices(columns)), _indices(columns)))

    def remove_rows(self, rows: ArrayLike) -> None:
        _accepted(self._highs.deleteRows(len(_indices(rows)), _indices(rows)))

    def suggest(self, columns: ArrayLike, values: ArrayLike) -> None:
        """A starting solution of an integer programme; HiGHS completes a partial one."""
        chosen = _indices(columns)
        self._highs.setSolution(len(chosen), chosen, *_spread(len(chosen), values))

    def solve(
        self,
        seconds: float,
        method: Literal["dual", "primal", "interior", "crossover"] = "dual",
        *,
        on_solution: Callable[[Floats], None] | None = None,
        go_on: Callable[[float], bool] | None = None,
    ) -> Solution:
        """During an integer solve, `on_solution` gets each better solution, and `go_on` the bound so far."""
        highs, counting = self._highs, stopwatch.work_done() is not None
        if counting:
            seconds, go_on = INFINITY, self._limit_work(seconds, go_on)
        if self._is_integer:
            self.set_options(solver="choose", time_limit=max(seconds, 0.01))
            self.set_options(mip_lp_solver="ipm" if method in ("interior", "crossover") else "choose")
        else:
            self.set_options(
                solver="simplex" if method in ("dual", "primal") else "ipm",
                simplex_strategy=4 if method == "primal" else 1,
                run_crossover="off" if method == "interior" else "on",
                time_limit=highs.getRunTime() + max(seconds, 0.01),  # its clock runs on from solve to solve
            )
        if on_solution:
            highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
        if go_on:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(not go_on(event.data_out.mip_dual_bound)))
        with _garbage_kept():
            highs.run()
        highs.clearCallbacks()

        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if counting and not self._is_integer:
            stopwatch.spend((info.simplex_iteration_count + 100 * info.ipm_iteration_count) * self._work_per_pivot)
        if status == _STATUS.kMemoryLimit:
            raise MemoryError
        if status in _FAILURES:
            raise EngineError(f"HiGHS ended with '{highs.modelStatusToString(status)}'. The costs may be too far apart")
        solved = status in (_STATUS.kOptimal, _STATUS.kModelEmpty)
        infeasible = status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
        if status == _STATUS.kObjectiveBound:  # the dual simplex has passed the option `objective_bound`
            return Solution(None, INFINITY, highs.getOptionValue("objective_bound")[1], False, True, np.empty(0))
        found = solved or info.primal_solution_status == _FEASIBLE
        objective = info.objective_function_value if found else INFINITY
        bound = objective if solved else -INFINITY
        if self._is_integer and not infeasible:
            bound = min(info.mip_dual_bound, objective)
        duals = np.array(solution.row_dual) if solution.dual_valid else np.zeros(self.row_count)
        values = np.array(solution.col_value) if found else None
        return Solution(values, objective, bound, infeasible, solved or infeasible, duals)

    @property
    def _work_per_pivot(self) -> float:
        return 2e-5 + 4e-9 * self._highs.getNumNz()

    def _limit_work(self, work: float, go_on: Callable[[float], bool] | None) -> Callable[[float], bool]:
        """A linear solve counts its pivots, and an integer one how often HiGHS asks whether to go on."""
        until, per_question = stopwatch.now() + work, 100 * self._work_per_pivot
        pivots = INFINITY if self._is_integer else max(1, work / self._work_per_pivot)
        self.set_options(simplex_iteration_limit=int(min(pivots, 2**31 - 1)))

        def within_limit(bound: float) -> bool:
            stopwatch.spend(per_question)
            return stopwatch.now() < until and (go_on is None or go_on(bound))

        return within_limit

    def dual_bound(self, duals: Floats) -> float:
        """A bound on the relaxation that holds for any duals, however inexact. Columns need finite bounds."""
        return self.arrays().bound(duals)[0]


class Sums:
    """Collects many small groups of columns and rows for a model, as HiGHS takes long over each change.

    Nothing else may add columns to the model before `flush`.
    """

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        self._next_column = model.column_count
        self._column_limits: list[Floats] = []
        self._row_count = 0
        self._rows: list[tuple[Any, ...]] = []

    def new_columns(self, count: int, upper: float) -> Ints:
        """From 0, and at no cost."""
        self._column_limits.append(np.full(count, float(upper)))
        self._next_column += count
        return np.arange(self._next_column - count, self._next_column)

    def add(
        self,
        count: int,
        *terms: tuple[ArrayLike, ArrayLike, ArrayLike],
        lower: float = -INFINITY,
        upper: float = INFINITY,
    ) -> None:
        """As `LinearModel.add_sums`."""
        rows, columns, values = _entries(terms)
        self._rows.append((rows + self._row_count, columns, values, np.full(count, lower), np.full(count, upper)))
        self._row_count += count

    def flush(self) -> None:
        if self._column_limits:
            limits = np.concatenate(self._column_limits)
            self._model.add_columns(np.zeros(len(limits)), 0, limits)
        if self._rows:
            rows, columns, values, lower, upper = map(np.concatenate, zip(*self._rows, strict=True))
            self._model.add_sums(self._row_count, (rows, columns, values), lower=lower, upper=upper)


def _entries(terms: Iterable[tuple[ArrayLike, ArrayLike, ArrayLike]]) -> tuple[Ints, Ints, Floats]:
    spread = [[np.ravel(part) for part in np.broadcast_arrays(*term)] for term in terms]
    rows, columns, values = (np.concatenate(parts) for parts in zip(*spread, strict=True))
    return rows.astype(np.int64), columns.astype(np.int64), values.astype(float)


@contextmanager
def _garbage_kept() -> Iterator[None]:
    """A `mip` model that is collected shuts the scheduler of HiGHS down, which would crash a solve under way."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _accepted(status: highspy.HighsStatus) -> None:
    """HiGHS would otherwise go on with the model unchanged."""
    if status == highspy.HighsStatus.kError:
        raise EngineError("HiGHS refused a change to the model")


def _indices(numbers: ArrayLike) -> Any:
    return np.ravel(numbers).astype(np.int32)


def _spread(count: int, *values: ArrayLike) -> list[Any]:
    return [np.broadcast_to(np.ravel(value), count).astype(float) for value in values]


def _packed(matrix: Any) -> tuple[int, Any, Any, Any]:
    matrix.sum_duplicates()
    return matrix.nnz, _indices(matrix.indptr[:-1]), _indices(matrix.indices), matrix.data.astype(float)
