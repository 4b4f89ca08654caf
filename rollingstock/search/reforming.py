"""A neighbourhood search on the composition model: some trains take new formations, and all units are routed anew.

The model is elastic. It may take units beyond those available, and move them overnight by magic, at a price that the
search then works off. So any formations will do for a start.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from railops.clock import HOUR, MINUTE
from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.solving.engines.linear import Arrays, LinearModel, Solution
from railops.solving.neighbourhoods import NeighbourhoodSearch, NeighbourhoodSize
from rollingstock.model.arc_model import Need
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Cover
from rollingstock.plan import Plan
from rollingstock.search.realising import Realiser
from rollingstock.search.trains import best_lineups, listed_trains

_USED = 1e-5
_SECONDS_PER_STEP = 2.0
_QUICK_SECONDS = 0.7
_FIRST_SIZE = 80
_STEP_GAP = 2e-5
_FIRST_GAP = 2e-3
_DISTANCE_BY_SHARED_ENDS = np.array([30, 4, 0.3])
"""How far a trip's hour counts from another's if none, one or both of its ends are among that one's."""
_DISTANCE_IF_AS_RELAXED = 8
_KINDS = ("time", "line", "doubts", "relaxed", "relaxed")
"""Trips near in time; on one line; where the relaxation differs; and wherever it does once a line is opened."""


class Reformer(NeighbourhoodSearch):
    """Trips with a fixed need keep it. Columns are those of the substituted model."""

    seconds_between_exchanges = 0.5

    def __init__(self, realiser: Realiser, needs: Sequence[Need], excess_cost: float) -> None:
        super().__init__(realiser.context)
        self.realiser = realiser
        self.day, self.fleet, self.rng = realiser.day, realiser.fleet, realiser.rng
        self.arcs = realiser.model(needs, realiser.usual_care, excess_cost=excess_cost, elastic=True)
        self.smaller = self.arcs.substituted()
        self.arrays = self.smaller.arrays
        self.by_column = csc_array(self.arrays.matrix)
        self.number = np.full(self.arcs.model.column_count, -1)
        """Of each column of the arc model that is left."""
        self.number[self.smaller.columns] = np.arange(len(self.smaller.columns))
        self.open = np.flatnonzero([isinstance(need, Cover) for need in needs])
        decisions = [self.number[self.arcs.decisions(trip)] for trip in self.open.tolist()]
        self.decisions = np.concatenate([np.empty(0, dtype=np.int64), *decisions])
        self.trip_of_decision = np.repeat(self.open, list(map(len, decisions)))
        self.sizes = {
            kind: NeighbourhoodSize(_FIRST_SIZE, 10, len(self.open), _QUICK_SECONDS, growth=1.25, shrinkage=0.8)
            for kind in _KINDS
        }
        self.relaxed: Floats | None = None
        self.values: Floats | None = None
        self.objective = math.inf
        self.published = math.inf
        self.adopted = math.inf

    def cost(self) -> float:
        return self.objective

    def relax(self, seconds: float) -> float:
        """Solve the linear relaxation. Returns its bound."""
        model = LinearModel.of(self.arrays._replace(is_integer=np.zeros_like(self.arrays.is_integer)))
        solution = model.solve(seconds, "crossover")
        if not solution.finished or solution.values is None:
            return -math.inf
        self.relaxed = solution.values
        # Integer columns never go beyond this in a good plan, and HiGHS is slow on wide ranges.
        ample = 2 * self.relaxed[self.number[self.arcs.units]].sum() + 10
        bound, _ = self.arrays.bound(solution.duals)
        wide = self.arrays.is_integer & (self.relaxed < ample / 2)
        self.arrays = self.arrays._replace(
            upper=np.where(wide, np.minimum(self.arrays.upper, ample // 1), self.arrays.upper)
        )
        return bound

    def round_relaxation(self, seconds: float) -> None:
        """A first solution, in which each train runs as it mostly does in the relaxation."""
        relaxed = self.relaxed
        if relaxed is None:
            return
        lower, upper = self._bounds_around(relaxed)
        for legs in self._listed_trains():
            columns = {leg: self.number[self.arcs.decisions(leg)] for leg in legs}
            weights = {leg: -relaxed[own] for leg, own in columns.items()}
            for leg, lineup in zip(legs, self._best_of(legs, weights), strict=True):
                upper[columns[leg]] = lower[columns[leg]] = np.arange(len(columns[leg])) == lineup
        if not self._keep(self._solve(lower, upper, seconds, _FIRST_GAP)):
            self._keep(self._solve(self.arrays.lower, self.arrays.upper, 2 * seconds, _FIRST_GAP))

    def _listed_trains(self) -> list[list[int]]:
        """Those that are open, single trips included."""
        is_open = set(self.open.tolist())
        trains = [legs for legs in listed_trains(self.day, self.fleet) if is_open.issuperset(legs)]
        going_on = {trip for pair in self.day.pairs_that_are("through") for trip in pair}
        return trains + [[trip] for trip in sorted(is_open - going_on) if self.fleet.covers[trip].lineups is not None]

    def _best_of(self, legs: list[int], weights: dict[int, Floats]) -> list[int]:
        return best_lineups(self.day, self.fleet, legs, weights.__getitem__)

    def _bounds_around(self, *solutions: Floats) -> tuple[Floats, Floats]:
        """Each decision between the roundings of its values."""
        lower, upper = self.arrays.lower.copy(), self.arrays.upper.copy()
        decided = np.array(solutions)[:, self.decisions]
        lower[self.decisions] = np.floor(decided.min(axis=0) + _USED)
        upper[self.decisions] = np.ceil(decided.max(axis=0) - _USED)
        return lower, upper

    def _solve(self, lower: Floats, upper: Floats, seconds: float, gap: float | None, warm: bool = False) -> Solution:
        """Without a `gap`, the relaxation. The solution's values are those of all columns."""
        kept = np.flatnonzero(upper > 0)
        arrays = self.arrays
        is_integer = arrays.is_integer[kept] & (gap is not None)
        part = Arrays(
            self.by_column[:, kept],
            arrays.cost[kept],
            lower[kept],
            upper[kept],
            is_integer,
            arrays.row_lower,
            arrays.row_upper,
        )
        model = LinearModel.of(part, int(self.rng.integers(2**31)))
        model.set_options(mip_rel_gap=gap or 0.0, mip_allow_restart=False, mip_heuristic_run_feasibility_jump=not warm)
        if warm and self.values is not None:
            model.suggest(np.arange(len(kept)), self.values[kept])
        solution = model.solve(min(seconds, self.context.remaining))
        if solution.values is None:
            return solution
        values = np.zeros(len(upper))
        values[kept] = solution.values
        return Solution(values, solution.objective, solution.bound, False, solution.finished, solution.duals)

    def _keep(self, solution: Solution) -> bool:
        """Ties are taken too, to move on."""
        if solution.values is None or solution.objective > self.objective + 1e-9 * abs(self.objective):
            return False
        self.values, self.objective = solution.values, solution.objective
        return True

    def step(self) -> bool:
        if self.values is None or not len(self.open):
            return False
        started = stopwatch.now()
        kind = _KINDS[self.rng.integers(len(_KINDS))] if self.relaxed is not None else _KINDS[self.rng.integers(2)]
        size = self.sizes[kind]
        opened = self._neighbourhood(kind, round(size.value))
        free = self.decisions[opened[self.trip_of_decision]]
        guides = [self.values] if kind != "relaxed" or self.relaxed is None else [self.values, self.relaxed]
        lower, upper = self._bounds_around(*guides)
        lower[free], upper[free] = self.arrays.lower[free], self.arrays.upper[free]
        if kind == "relaxed":
            guide = self._solve(lower, upper, _SECONDS_PER_STEP, gap=None).values
            lower, upper = self._bounds_around(self.values, self.values if guide is None else guide)
        solution = self._solve(lower, upper, _SECONDS_PER_STEP, _STEP_GAP, warm=True)
        size.learn(solution.finished, stopwatch.now() - started)
        self._keep(solution)
        return True

    def _neighbourhood(self, kind: str, size: int) -> NDArray[np.bool_]:
        """By trip. A train's legs are opened together."""
        day = self.day
        centre = self.rng.choice(self.open)
        apart = np.abs(day.departure - day.departure[centre])
        if day.cyclic:
            apart = np.minimum(apart, day.length - apart)
        distance = apart * self.rng.uniform(0.7, 1.3, day.trip_count)
        if kind in ("line", "relaxed"):
            ends = [day.origin[centre], day.destination[centre]]
            shared = np.isin(day.origin, ends).astype(int) + np.isin(day.destination, ends)
            distance = (distance + 30 * MINUTE) * _DISTANCE_BY_SHARED_ENDS[shared]
        elif kind == "doubts":
            assert self.values is not None
            assert self.relaxed is not None
            differences = np.abs(self.values - self.relaxed)[self.decisions]
            differs = np.bincount(self.trip_of_decision, differences, day.trip_count) > _USED
            distance = (distance + HOUR) * np.where(differs, 1, _DISTANCE_IF_AS_RELAXED)
        nearest = self.open[np.argsort(distance[self.open], kind="stable")[:size]]
        return np.isin(day.train_of, day.train_of[nearest])

    def is_worth_adopting(self, plan: Plan) -> bool:
        return self.context.best_objective < self.adopted and super().is_worth_adopting(plan)

    def adopt(self, plan: Plan) -> None:
        self.adopted = self.context.best_objective
        self.start_from(Roster.from_plan(self.day, plan).formations())
        self.published = min(self.published, self.adopted)

    def start_from(self, formations: Ints) -> None:
        lower, upper = self.arrays.lower.copy(), self.arrays.upper.copy()
        for trip in self.open.tolist():
            columns = self.number[self.arcs.decisions(trip)]
            lower[columns], upper[columns] = self.arcs.decision_bounds(trip, formations[trip])
        self._keep(self._solve(lower, upper, max(_SECONDS_PER_STEP, self.context.remaining / 4), _STEP_GAP))

    def publish(self) -> None:
        if self.values is None or self.objective >= min(self.published, self.context.best_objective) - 1e-6:
            return
        values = self.smaller.expanded(self.values)
        if values[self.arcs.excess].sum() + values[self.arcs.magic].sum() > _USED:
            lacking = round(values[self.arcs.excess].sum())
            cause = f"takes {lacking} units beyond those available" if lacking else "does not bring every unit back"
            self.context.explain(f"the best circulation found {cause}")
            return
        self.published = self.objective
        self.realiser.offer_or_reroute(self.arcs, values)
