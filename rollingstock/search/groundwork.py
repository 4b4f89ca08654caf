"""What the growth method's searches have in common. The contest's opening builds it, and gives them a head start."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from railops.network import Ints
from railops.solving import Contest, Limits, SearchContext
from railops.solving.workers import compile_aside
from rollingstock.instance import Instance
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.peaks import by_pressure
from rollingstock.plan import Plan
from rollingstock.search.ejection.descent import Descent
from rollingstock.search.ejection.tables import Tables, tables_of
from rollingstock.search.greedy import offer_greedy

_MOST_TRIPS_WITHOUT_CHAINS = 60
"""The whole model of so few is solved before Numba has loaded."""
_TRIPS_PER_SECOND = 1000
_FORMATIONS_PER_SECOND = 20_000
"""How fast the groundwork is laid, on a slow machine."""
_SHARE_FOR_LAYING = 0.5
_MOST_TRIPS_IN_A_HEAD_START = 1000
_PATIENCE_IN_A_HEAD_START = 0.5
_SHARE_FOR_A_HEAD_START = 0.4
_LEAST_SECONDS_FOR_A_HEAD_START = 8
"""Unless it stops gaining, as the workers would have to begin anew."""
_MOST_SHARE_FOR_A_HEAD_START = 0.9


@dataclass(frozen=True, eq=False)
class Groundwork:
    day: Day
    fleet: Fleet
    order: Ints
    """The busiest trips first."""
    tables: Tables | None

    @classmethod
    def of(cls, instance: Instance) -> "Groundwork":
        day = Day.of(instance)
        fleet = Fleet(instance, standing=instance.allow_standing)
        order = by_pressure(day, fleet)
        is_small = day.trip_count <= _MOST_TRIPS_WITHOUT_CHAINS
        return cls(day, fleet, order, None if is_small else tables_of(day, fleet, order))


def lay(instance: Instance, contest: Contest[Plan]) -> Groundwork | None:
    """None if that might take too long for a process that cannot be killed. Each search then lays its own."""
    if _seconds_to_lay(instance) > _SHARE_FOR_LAYING * contest.limits.remaining:
        return None
    groundwork = Groundwork.of(instance)
    if len(instance.trips) <= _MOST_TRIPS_IN_A_HEAD_START:
        _head_start(groundwork, contest)
    return groundwork


def _seconds_to_lay(instance: Instance) -> float:
    types = len(instance.unit_types)
    demands = {(str(trip.seats), trip.max_units, trip.max_cars, trip.unit_types) for trip in instance.trips}
    formations = sum(math.comb(types + most_units, types) for _, most_units, _, _ in demands)
    return len(instance.trips) / _TRIPS_PER_SECOND + min(formations, 10**12) / _FORMATIONS_PER_SECOND


def _head_start(groundwork: Groundwork, contest: Contest[Plan]) -> None:
    """Most days of a few hundred trips are solved in less time than a worker takes to start."""
    day, fleet, tables = groundwork.day, groundwork.fleet, groundwork.tables
    if not (tables and tables.gives_plans):
        return
    if not day.instance.maintenance:
        offer_greedy(day, fleet, _InProcess(contest, contest.limits, "best-fit"), "best-fit")
    share = max(_SHARE_FOR_A_HEAD_START, _LEAST_SECONDS_FOR_A_HEAD_START / max(contest.limits.remaining, 1))
    context = _InProcess(contest, contest.limits.share(min(share, _MOST_SHARE_FOR_A_HEAD_START)), "ejection chains")
    descent = Descent(day, fleet, tables, context, np.random.default_rng(contest.limits.seed))
    descent.run(_PATIENCE_IN_A_HEAD_START, prices_whole_day=True)


class _InProcess(SearchContext):
    """For a search that runs in the contest's own process."""

    def __init__(self, contest: Contest[Plan], limits: Limits, name: str) -> None:
        super().__init__(limits, self._hand_over)
        self._contest = contest
        self._name = name
        self._catch_up()

    def _hand_over(self, kind: str, content: Any) -> None:
        if kind == "plan":
            self._contest.offer(content, self._name)
        elif kind == "bound":
            self._contest.raise_bound(content[0], self._name)
        elif kind == "compile":
            compile_aside(content)
        self._catch_up()

    def _catch_up(self) -> None:
        self.best_plan = self._contest.plan
        self.best_objective = self._contest.objective
        self.best_bound = self._contest.bound
