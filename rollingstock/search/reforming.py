"""A neighbourhood search on the composition model: some trains take new formations, and all units are routed anew.

The model is elastic. It may take units beyond those available, and move them overnight by magic, at a price that the
search then works off. So any formations will do for a start.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from railops.clock import HOUR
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
_SECONDS_PER_STEP = 1.7
_QUICK_SECONDS = 0.7
_STEP_GAP = 4e-5
_FIRST_GAP = 2e-3
_ATTEMPTS_TO_SHED = 12
_TRIPS_TO_BALANCE = 4
_CHEAP = 1.5e-4
"""A choice whose reduced cost is within this share of the whole is never left out."""
_MOST_TRIPS_MERGED = 400
_WINDFALL = 1e-4
"""What is remembered of an early, large gain once a kind has stopped gaining."""
_SHRINKAGE_OF_ALL = 0.6
_FAR = 1.02
"""Beyond so many times the relaxation's cost, small neighbourhoods still gain much."""
_MEMORY = 0.7
"""The weight of a kind's earlier gains against its last."""
_SHARE_AT_RANDOM = 0.5
"""Of the steps, whose kind is drawn whatever it has gained."""


class _Kind(NamedTuple):
    """Of neighbourhood. It opens the trips that are nearest to one."""

    first_size: int
    stretch: tuple[float, float, float]
    """How far an hour between two trips counts if none, one or both of their ends are the same stations."""
    share_of_gap: float
    """A formation is left out if its reduced cost is more than this share of the plan's distance from the relaxation."""
    types: int = 0
    """If not 0, only so many types may change."""
    by_relaxation: bool = False
    """Whether a linear relaxation first narrows the open trips down to a few formations each."""
    with_root: bool = False
    """Whether all other trips may then also run as in the whole day's relaxation."""


_KINDS = (
    _Kind(20, (100, 13, 1), 0.1, by_relaxation=True, with_root=True),
    _Kind(400, (3, 1.5, 1), 0.04, types=4),
    _Kind(1000, (3, 1.5, 1), 0.4, types=2),
    _Kind(700, (3, 1.5, 1), 0.1, types=3),
    _Kind(200, (1, 1, 1), 0.06),
    _Kind(200, (8, 2, 1), 0.03),
    _Kind(120, (100, 13, 1), 0.5),
    _Kind(400, (100, 5, 1), 0.06, by_relaxation=True),
)


class Reformer(NeighbourhoodSearch):
    """Trips with a fixed need keep it. Columns are those of the substituted model."""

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
        self.sizes = [
            NeighbourhoodSize(kind.first_size, 10, len(self.open), _QUICK_SECONDS, growth=1.3, shrinkage=0.75)
            for kind in _KINDS
        ]
        self.gains = np.full(len(_KINDS), np.inf)
        """By kind: the share of the objective gained in a second, of late."""
        self.elastic = self.number[np.concatenate([self.arcs.excess, self.arcs.magic])]
        self.failures = 0
        """The steps in a row that ran out of time without a gain."""
        self.relaxed: Floats | None = None
        self.reduced_costs = np.zeros(len(self.arrays.cost))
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
        bound, self.reduced_costs = self.arrays.bound(solution.duals)
        wide = self.arrays.is_integer & (self.relaxed < ample / 2)
        self.arrays = self.arrays._replace(
            upper=np.where(wide, np.minimum(self.arrays.upper, ample // 1), self.arrays.upper)
        )
        return bound

    @property
    def is_stretched(self) -> bool:
        return self.values is not None and bool(self.values[self.elastic].sum() > _USED)

    def round_relaxation(self, seconds: float) -> None:
        """A first solution, in which each train runs as it mostly does in the relaxation."""
        relaxed = self.relaxed
        if relaxed is None:
            return
        lower, upper = self.arrays.lower.copy(), self.arrays.upper.copy()
        units = self.smaller.expanded(relaxed)[self.arcs.uses]
        connected = {trip for pair in self.day.connections for trip in pair}
        for trip in sorted(set(self.open.tolist()) - connected - self.arcs.compositions.runs.keys()):
            uses = self.number[self.arcs.decisions(trip)]
            lower[uses] = upper[uses] = _nearest(self.fleet.covers[trip], units[trip], self.fleet.family)
        for legs in self._listed_trains():
            columns = {leg: self.number[self.arcs.decisions(leg)] for leg in legs}
            weights = {leg: -relaxed[own] for leg, own in columns.items()}
            for leg, lineup in zip(legs, best_lineups(self.day, self.fleet, legs, weights.__getitem__), strict=False):
                upper[columns[leg]] = lower[columns[leg]] = np.arange(len(columns[leg])) == lineup
        if not self._keep(self._solve(lower, upper, seconds, _FIRST_GAP)):
            self._keep(self._solve(self.arrays.lower, self.arrays.upper, 2 * seconds, _FIRST_GAP))
        self._shed_excess()

    def _shed_excess(self) -> None:
        for attempt in range(_ATTEMPTS_TO_SHED):
            if self.values is None or not self.is_stretched or not self.context.running:
                return
            values = self.smaller.expanded(self.values)
            is_balanced = values[self.arcs.magic].sum() < _USED
            trips = (
                self._shortest_duties(values, attempt) if is_balanced else self._at_unbalanced_stations(values, attempt)
            )
            lower, upper = self._bounds_around(self.values)
            free = self.decisions[np.isin(self.day.train_of, self.day.train_of[trips])[self.trip_of_decision]]
            lower[free], upper[free] = self.arrays.lower[free], self.arrays.upper[free]
            self._keep(self._solve(lower, upper, _SECONDS_PER_STEP, _FIRST_GAP, warm=True))

    def _shortest_duties(self, values: Floats, attempt: int) -> list[int]:
        """A unit too many goes only if all its trips change at once. So these are the trips of its type's shortest duties."""
        excess = np.rint(values[self.arcs.excess]).astype(int)
        duties = [
            (unit, [step.trip for step in duty if step.is_trip]) for unit, duty in self.arcs.roster(values).duties()
        ]
        trips = []
        for unit_type in np.flatnonzero(excess):
            shortest_first = sorted((duty for unit, duty in duties if unit == unit_type), key=len)
            trips += [trip for duty in shortest_first[: excess[unit_type] + attempt] for trip in duty]
        return trips

    def _at_unbalanced_stations(self, values: Floats, attempt: int) -> list[int]:
        """A few trips for each, of which the trains between two such stations come first."""
        day = self.day
        stations = np.unique(self.arcs.magic_stations[values[self.arcs.magic] > _USED])
        ends_there = np.isin(day.origin, stations).astype(int) + np.isin(day.destination, stations)
        promise = np.bincount(day.train_of, ends_there)[day.train_of] + self.rng.uniform(0, 1.5, day.trip_count)
        trips: list[int] = []
        for station in stations:
            there = np.flatnonzero((day.origin == station) | (day.destination == station))
            trips += there[np.argsort(-promise[there])[: _TRIPS_TO_BALANCE + attempt]].tolist()
        return trips

    def _listed_trains(self) -> list[list[int]]:
        """Those that are open, single trips included."""
        is_open = set(self.open.tolist())
        trains = [legs for legs in listed_trains(self.day, self.fleet) if is_open.issuperset(legs)]
        going_on = {trip for pair in self.day.pairs_that_are("through") for trip in pair}
        return trains + [[trip] for trip in sorted(is_open - going_on) if self.fleet.covers[trip].lineups is not None]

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
        model.set_options(
            mip_pscost_minreliable=0, mip_detect_symmetry=False, mip_heuristic_run_root_reduced_cost=False
        )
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
        started, before = stopwatch.now(), self.objective
        at_random = self.rng.random() < _SHARE_AT_RANDOM and np.isfinite(self.gains).all()
        number = (
            self.rng.integers(len(_KINDS)) if at_random else (self.gains + 1e-7 * self.rng.random(len(_KINDS))).argmax()
        )
        kind = _KINDS[number]
        guides = [self.relaxed] if kind.with_root and self.relaxed is not None else []
        lower, upper = self._bounds_around(self.values, *guides)
        free = self._free_decisions(kind, round(self.sizes[number].value), self.values)
        lower[free], upper[free] = self.arrays.lower[free], self.arrays.upper[free]
        upper[self._too_dear(kind, lower, self.values)] = 0
        if kind.by_relaxation:
            guide = self._solve(lower, upper, _SECONDS_PER_STEP, gap=None).values
            lower, upper = self._bounds_around(self.values, self.values if guide is None else guide)
        solution = self._solve(lower, upper, _SECONDS_PER_STEP, _STEP_GAP, warm=True)
        self._keep(solution)

        self._learn(int(number), before, solution.finished, stopwatch.now() - started)
        return True

    def _learn(self, number: int, before: float, finished: bool, seconds: float) -> None:
        """From a step of this kind: how large the next may be, and how soon the kind gets another turn."""
        has_gained = self.objective < before - _STEP_GAP * abs(before)
        self.sizes[number].learn(finished, math.inf if has_gained and seconds > _QUICK_SECONDS / 2 else seconds)
        self.failures = 0 if finished or has_gained else self.failures + 1
        is_far = self.relaxed is None or self.objective > _FAR * float(self.relaxed @ self.arrays.cost)
        if self.failures > 1 and is_far:  # The instance is a hard one, so the other kinds need not each find that out.
            for size in self.sizes:
                size.value = max(size.least, size.value * _SHRINKAGE_OF_ALL)
        gain = (before - self.objective) / max(1, abs(before)) / max(seconds, 0.05)
        self.gains[number] = (
            gain if np.isinf(self.gains[number]) else _MEMORY * self.gains[number] + (1 - _MEMORY) * gain
        )
        self.gains[number] = min(self.gains[number], 10 * gain + _WINDFALL)

    def _too_dear(self, kind: _Kind, lower: Floats, values: Floats) -> NDArray[np.bool_]:
        """The unused choices that would each spend much of what is left to gain. Without them a step is far quicker."""
        if self.relaxed is None:
            return np.full(len(values), False)
        relaxed_cost = float(self.relaxed @ self.arrays.cost)
        most = max(
            (self.objective - relaxed_cost) * kind.share_of_gap * self.rng.uniform(0.7, 1.5), _CHEAP * relaxed_cost
        )
        return (self.reduced_costs > most + _USED) & (self.arrays.upper == 1) & (lower == 0) & (values < _USED)

    def _free_decisions(self, kind: _Kind, size: int, values: Floats) -> Ints:
        """A train's legs are opened together."""
        day = self.day
        waste = np.bincount(self.trip_of_decision, (self.reduced_costs * values)[self.decisions], day.trip_count)
        chances = np.maximum(waste[self.open], 0) + 1e-9
        chances += chances.mean()
        centre = self.rng.choice(self.open, p=chances / chances.sum())

        apart = np.abs(day.departure - day.departure[centre])
        if day.cyclic:
            apart = np.minimum(apart, day.length - apart)
        ends = [day.origin[centre], day.destination[centre]]
        shared = np.isin(day.origin, ends).astype(int) + np.isin(day.destination, ends)
        distance = (apart + HOUR) * np.array(kind.stretch)[shared] * self.rng.uniform(0.7, 1.3, day.trip_count)
        may_change = np.full(len(self.decisions), True)
        if 0 < kind.types < self.fleet.type_count:
            formations = self.arcs.formations(self.smaller.expanded(values))
            weights = np.sqrt(formations.sum(axis=0) + 1) * (1 + (formations[centre] > 0))
            likeliest_first = np.argsort(self.rng.exponential(1 / weights))
            changing, others = np.split(likeliest_first, [kind.types])
            distance[~formations[:, changing].any(axis=1)] = np.inf
            may_change = np.concatenate(
                [self.arcs.decisions_keeping(trip, others, formations[trip]) for trip in self.open.tolist()]
            )
        nearest = self.open[np.argsort(distance[self.open], kind="stable")[:size]]
        return self.decisions[np.isin(day.train_of, day.train_of[nearest])[self.trip_of_decision] & may_change]

    def is_worth_adopting(self, plan: Plan) -> bool:
        return self.context.best_objective < self.adopted and super().is_worth_adopting(plan)

    def adopt(self, plan: Plan) -> None:
        self.adopted = self.context.best_objective
        self.start_from(Roster.from_plan(self.day, plan).formations())
        self.published = min(self.published, self.adopted)

    def start_from(self, formations: Ints) -> None:
        """Each trip may also stay as it is here, so that what two searches have gained adds up."""
        lower, upper = self.arrays.lower.copy(), self.arrays.upper.copy()
        for trip in self.open.tolist():
            columns = self.number[self.arcs.decisions(trip)]
            lower[columns], upper[columns] = self.arcs.decision_bounds(trip, formations[trip])
        if self.values is not None:
            own_lower, own_upper = self._bounds_around(self.values)
            differs = (own_upper > upper) | (own_lower < lower)
            if len(np.unique(self.trip_of_decision[differs[self.decisions]])) <= _MOST_TRIPS_MERGED:
                either = np.minimum(lower, own_lower), np.maximum(upper, own_upper)
                merged = self._solve(*either, _QUICK_SECONDS, gap=0, warm=True)
                if self._keep(merged) and merged.finished:
                    return
        self._keep(self._solve(lower, upper, max(_SECONDS_PER_STEP, self.context.remaining / 4), _STEP_GAP))

    def publish(self) -> None:
        if self.values is None or self.objective >= min(self.published, self.context.best_objective) - 1e-6:
            return
        values = self.smaller.expanded(self.values)
        if self.is_stretched:
            lacking = round(values[self.arcs.excess].sum())
            cause = f"takes {lacking} units beyond those available" if lacking else "does not bring every unit back"
            self.context.explain(f"the best circulation found {cause}")
            return
        self.published = self.objective
        self.realiser.offer_or_reroute(self.arcs, values)


def _nearest(cover: Cover, units: Floats, family: Ints) -> Ints:
    whole = np.rint(units).astype(np.int64)
    if np.abs(units - whole).max() < _USED and cover.admits(whole, family):
        return whole
    return cover.formations[np.abs(cover.formations - units).sum(axis=1).argmin()]
