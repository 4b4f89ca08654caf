"""The working state of the ejection chains: a fleet, its flows, and the trips that it does not cover yet."""

from typing import NamedTuple

import numpy as np

from railops.clock import HOUR
from railops.kernels import new_dice
from railops.network import Floats, Ints
from railops.solving import stopwatch
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.relays import NO_TRIP
from rollingstock.model.plan_writer import VISIT
from rollingstock.model.rotations import Assignment, Assignments, Roster
from rollingstock.search.ejection import chains
from rollingstock.search.ejection.prices import formation_prices
from rollingstock.search.ejection.tables import Tables

_LEAST_WEIGHT = 1
_WASTE_OF_A_UNIT = 0.02
"""Where prices are equal, fewer and smaller units leave more for other trips."""
_VISITS_PER_TRIP = 60
"""To the network's nodes, in one moment of searching."""
_MOST_TRIPS_IN_PYTHON = 450
_VISITS_IN_PYTHON = 250_000
"""They take about as long as loading Numba."""
_WORK_PER_VISIT = 2e-8


class Habits(NamedTuple):
    strictness: float
    """How many times its price a formation's waste counts."""
    sharing: float
    """From 0, where taking one of a trip's units costs its whole weight, to 1, where its units share that."""
    reach: int
    """How far most searches look, before and after their trip."""


class Circulation:
    def __init__(self, day: Day, fleet: Fleet, tables: Tables, rng: np.random.Generator) -> None:
        self.day = day
        self.fleet = fleet
        self.tables = tables
        self.units = np.zeros(fleet.type_count, dtype=np.int64)
        self.graph = chains.graph_of(tables.network)
        self.state = chains.empty_state(self.graph, fleet.type_count)
        self._room = chains.room_for(self.graph, fleet.type_count)
        self._dice = new_dice(rng)
        self._visits_in_python = _VISITS_IN_PYTHON if day.trip_count <= _MOST_TRIPS_IN_PYTHON else 0
        self._choices = tables.choices
        if day.daily_window:  # The visits' formations change with the fleet.
            self._choices = tables.choices._replace(units=tables.choices.units.copy())
        self.follow(np.arange(0), np.zeros((0, fleet.type_count)), Habits(strictness=0, sharing=0, reach=HOUR))

    @property
    def uncovered(self) -> int:
        return int(self.state.pooled[0])

    @property
    def is_worth_numba(self) -> bool:
        return self._visits_in_python <= 0

    def follow(self, trips: Ints, prices: Floats, habits: Habits) -> None:
        """Be guided by these trips' prices, by type; the others are free."""
        network, choices, day = self.tables.network, self.tables.choices, self.tables.day
        in_units = np.zeros(self.state.needed.shape)
        in_units[trips] = prices / self.fleet.cost.mean()
        by_formation, lowest = formation_prices(choices, in_units)
        waste = habits.strictness * (by_formation - lowest[choices.trip])
        waste += _WASTE_OF_A_UNIT * choices.units @ (1 + self.fleet.relative_size) / 2
        share = np.maximum(choices.units.sum(axis=1), 1.0) ** -habits.sharing
        low = np.minimum(np.searchsorted(network.time, day.departure - habits.reach), self.graph.trip_tail)
        high = np.maximum(np.searchsorted(network.time, day.ready + habits.reach), self.graph.trip_head + 1)
        self._guide = chains.Guide(waste, share, np.lexsort((waste, choices.trip)), lowest + _LEAST_WEIGHT, low, high)
        np.maximum(self.state.weight, self._guide.least_weight, out=self.state.weight)

    def resize(self, units: Ints, compiled: bool) -> None:
        """New units are idle. A unit that goes leaves the lightest trips uncovered."""
        self.state.surplus[:] = np.maximum(self.units - units, 0)
        self.state.flow[:, self.tables.idle_arcs] += np.maximum(units - self.units, 0)[:, None]
        self._empty_pool(0, compiled)
        self.units = units
        if self.day.daily_window:
            self._ask_for_visits(-(-units // self.day.daily_window.every_days))

    def _ask_for_visits(self, counts: Ints) -> None:
        """By type. They go into the pool, and keep their units until others take them."""
        state = self.state
        self._choices.units[-len(counts) :] = np.diag(counts)
        visits = np.arange(self.day.trip_count, len(state.needed))
        state.needed[visits] = 0
        pool = np.union1d(state.pool[: self.uncovered], visits)
        state.pool[: len(pool)] = pool
        state.pooled[0] = len(pool)

    def search(self, compiled: bool) -> None:
        """For a moment."""
        self._empty_pool(_VISITS_PER_TRIP * self.day.trip_count, compiled)

    def _empty_pool(self, most_visits: int, compiled: bool) -> None:
        empty_pool = chains.empty_pool.compiled if compiled else chains.empty_pool.in_python
        empty_pool(self.graph, self._choices, self._guide, self.state, self._room, self._dice, most_visits)
        visits = int(self._room.visited[0])
        self._visits_in_python -= visits
        stopwatch.spend(visits * _WORK_PER_VISIT)

    def roster(self) -> Roster:
        """The duties, each with only the trips that need it."""
        roster = Roster(self.day)
        for unit_type in np.flatnonzero(self.units).tolist():
            duties = self._duties(roster, unit_type)
            if any(assignment.is_trip for duty in duties for assignment in duty):
                for duty in filter(None, duties):
                    roster.add_rotation(unit_type, [duty])
        return roster

    def _duties(self, roster: Roster, unit_type: int) -> list[Assignments]:
        network = self.tables.network
        flow = self.state.flow[unit_type]
        needed = self.state.needed[:, unit_type].tolist()
        duties: list[Assignments] = [[] for _ in range(self.units[unit_type])]
        waiting: dict[int, list[Assignments]] = {0: list(duties)}
        arcs = np.flatnonzero(flow)  # A node's arcs in come before its arcs out, as they are sorted by head.
        columns = (column[arcs].tolist() for column in (network.tail, network.head, network.trip, flow))
        for tail, head, trip, count in zip(*columns, strict=True):
            moving = waiting[tail][-count:]
            del waiting[tail][-count:]
            waiting.setdefault(head, []).extend(moving)
            if trip != NO_TRIP:
                for duty in moving[: needed[trip]]:
                    duty.append(self._assignment(roster, trip))
        return duties

    def _assignment(self, roster: Roster, trip: int) -> Assignment:
        if trip < self.day.trip_count:
            return roster.assignment(trip)
        assert self.tables.visit_start is not None
        return Assignment(VISIT, self.tables.visit_start)
