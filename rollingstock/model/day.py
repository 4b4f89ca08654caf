"""An instance as arrays, for the solvers. Trips, stations and unit types are numbered as the instance lists them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from railops.clock import DAY, seconds
from railops.network import Floats, Ints, load_profile
from rollingstock.instance import Deadhead, Instance
from rollingstock.model.station_times import Sides, StationTimes, times_by_type

NO_WAY = 10**9
"""The seconds of a deadhead that is not listed."""
Pair = tuple[int, int]
"""A giver and a taker: the trip that a unit comes from, and the one that it goes on to."""


class Joint(NamedTuple):
    """Where a train goes on: the trips that arrive, those that leave, and which leads to which."""

    givers: list[int]
    takers: list[int]
    pairs: list[Pair]


class JointRule(NamedTuple):
    reverses: bool = False
    couple: str = "either"
    uncouple: str = "either"


class Opening(NamedTuple):
    """A slot, or a workshop's window on one day of the period."""

    station: int
    first_start: int
    last_start: int
    duration: int
    day: int
    capacity: int | None = None


class DailyWindow(NamedTuple):
    """The paper's maintenance: by days alone, in one workshop, with every day alike."""

    station: str
    duration: int
    earliest: int
    latest: int
    every_days: int


@dataclass(frozen=True, eq=False)
class Day:
    """Times are seconds on the clock of a trip's duty, so in a cyclic night every departure is within the period."""

    instance: Instance
    stations: dict[str, int]
    origin: Ints
    destination: Ints
    departure: Ints
    arrival: Ints
    empty: Ints
    """Deadhead seconds between stations, with any reversal at the end."""
    empty_km: Floats
    trip_km: Floats
    times: StationTimes
    """The least of all types, or one type's own."""
    times_of_types: Sequence[StationTimes]
    """Empty where all types are alike."""
    sides: Sides | None
    spared: Ints
    """By trip: the part of its turnaround that a relaxation lets off."""
    cyclic: bool
    most: Ints
    """Units per trip."""
    connections: Mapping[Pair, str]
    """Each is required, forbidden or through."""
    joint_rules: Mapping[Pair, JointRule]
    """Of the through connections that have any."""
    counts_couplings: bool = False
    """Whether networks must tell the trips whose units come together, even where that takes no time."""

    @classmethod
    def of(cls, instance: Instance) -> "Day":
        stations = {name: index for index, name in enumerate(instance.stations())}
        rows = [(stations[t.origin], stations[t.destination], t.departure, t.arrival) for t in instance.trips]
        origin, destination, departure, arrival = np.array(rows, dtype=np.int64).reshape(-1, 4).T
        cyclic = instance.night == "cyclic"
        midnight = departure // instance.period * instance.period if cyclic else 0
        numbers = {trip.id: index for index, trip in enumerate(instance.trips)}
        times = times_by_type(instance, stations)
        empty, empty_km = _deadheads(instance, stations)
        return cls(
            instance=instance,
            stations=stations,
            origin=origin,
            destination=destination,
            departure=departure - midnight,
            arrival=arrival - midnight,
            empty=empty,
            empty_km=empty_km,
            trip_km=np.array([trip.distance_km or 0 for trip in instance.trips], dtype=float),
            times=StationTimes(*np.min(times, axis=0)),
            times_of_types=times if len(times) > 1 else (),
            sides=Sides.of(instance, stations),
            spared=np.zeros_like(origin),
            cyclic=cyclic,
            most=np.array([trip.max_units for trip in instance.trips], dtype=np.int64),
            connections={(numbers[row.giver], numbers[row.taker]): row.rule for row in instance.connections},
            joint_rules=_joint_rules(instance, numbers),
        )

    def for_type(self, unit_type: int) -> "Day":
        return replace(self, times=self.times_of_types[unit_type]) if self.times_of_types else self

    @property
    def trip_count(self) -> int:
        return len(self.origin)

    @property
    def length(self) -> int:
        """Of the period."""
        return self.instance.period

    @property
    def period(self) -> int | None:
        """After which times wrap."""
        return self.length if self.cyclic else None

    @property
    def turnaround(self) -> Ints:
        return self.times.turnaround

    @property
    def has_coupling_rules(self) -> bool:
        every_type = self.times_of_types or [self.times]
        return bool(self.instance.coupling) or any(times.couple.any() or times.uncouple.any() for times in every_type)

    @property
    def has_side_rules(self) -> bool:
        """Whether it matters which unit goes where, beyond what a flow says."""
        return bool(self.connections or self.has_coupling_rules or self.instance.stabling)

    @cached_property
    def openings(self) -> list[Opening]:
        maintenance = self.instance.maintenance
        if not maintenance:
            return []
        days = self.instance.workshop_days
        openings = [
            Opening(self.stations[s.station], s.start, s.start, s.end - s.start, s.start // DAY, s.capacity)
            for s in maintenance.slots
            if s.capacity
        ]
        for window in maintenance.windows():
            last_start = window.latest - window.duration
            if days > 1:  # A later visit is the next day's.
                last_start = min(last_start, window.earliest + DAY - 1)
            for day in range(days):
                starts = window.earliest + day * DAY, last_start + day * DAY
                openings.append(Opening(self.stations[window.station], *starts, window.duration, day))
        return openings

    @cached_property
    def daily_window(self) -> DailyWindow | None:
        """None without maintenance, and with any that is more than that."""
        return daily_window(self.instance)

    def joint_rule(self, pair: Pair) -> JointRule:
        return self.joint_rules.get(pair, JointRule())

    def reversing(self, giver: Any, taker: Any) -> Any:
        """The seconds that reversals add to the way from trip to trip."""
        if not self.sides:
            return 0
        came_in, goes_out = self.sides.arrival[giver], self.sides.departure[taker]
        return self.sides.reversing(self.times, self.destination[giver], came_in, self.origin[taker], goes_out)

    @property
    def ready(self) -> Ints:
        """When each trip's units have turned around."""
        return self.arrival + self.turnaround[self.destination] - self.spared

    @property
    def released(self) -> Ints:
        """The soonest that a trip's unit can work another. A visit to the workshop may be shorter than a turnaround."""
        released = self.ready
        for station, duration in {(opening.station, opening.duration) for opening in self.openings}:
            released = np.minimum(released, self.arrival + self.empty[self.destination, station] + duration)
        return released

    def pairs_that_are(self, rule: str) -> list[Pair]:
        return [pair for pair, its_rule in self.connections.items() if its_rule == rule]

    @cached_property
    def through(self) -> tuple[Ints, Ints]:
        """The givers and the takers of the through connections."""
        givers, takers = np.array(self.pairs_that_are("through"), dtype=np.int64).reshape(-1, 2).T
        return givers, takers

    @cached_property
    def joints(self) -> list[Joint]:
        pairs = self.pairs_that_are("through")
        if not pairs:
            return []
        from networkx.utils import UnionFind

        trip_ends = UnionFind()
        for giver, taker in pairs:
            trip_ends.union(("end", giver), ("start", taker))
        groups: dict[object, list[Pair]] = defaultdict(list)
        for giver, taker in pairs:
            groups[trip_ends["end", giver]].append((giver, taker))
        return [
            Joint(sorted({giver for giver, _ in group}), sorted({taker for _, taker in group}), group)
            for group in groups.values()
        ]

    @cached_property
    def train_of(self) -> Ints:
        """By trip: a number that it shares with all that it goes on as, or from."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        links = coo_array((np.ones(len(self.through[0])), self.through), shape=(self.trip_count, self.trip_count))
        return connected_components(links, directed=False)[1]

    def load_at(self, times: Ints, weight: Ints) -> Ints:
        """The weight of the trips that are under way, or turning around, at each time."""
        changes, load = load_profile(self.departure, self.ready, weight, self.period)
        clock = times % self.length if self.cyclic else times
        return load[np.searchsorted(changes, clock, side="right") - 1]

    def without_side_rules(self) -> "Day":
        """A relaxation. The units of a train that goes on are ready as soon as it leaves."""
        instance = self.instance
        if instance.coupling or instance.stabling:
            instance = replace(instance, coupling=None, stabling=None)
        no_time = np.zeros_like(self.turnaround)
        times = StationTimes(self.turnaround, no_time, no_time, no_time)
        relaxed = replace(self, instance=instance, connections={}, times=times, times_of_types=(), sides=None)
        givers, takers = self.through
        stop = self.departure[takers] - self.arrival[givers]
        if self.cyclic:
            stop %= self.length
        if instance.maintenance:
            # The way to the workshop starts a turnaround before a unit is ready, so a station has one for all trips.
            turnaround = self.turnaround.copy()
            np.minimum.at(turnaround, self.destination[givers], stop)
            return replace(relaxed, times=times._replace(turnaround=turnaround))
        spared = self.spared.copy()
        np.maximum.at(spared, givers, self.turnaround[self.destination[givers]] - stop)
        return replace(relaxed, spared=spared)

    def of_chains(self, chains: Sequence[Sequence[int]]) -> "Day":
        """A day in which each chain of trips is one trip. Trips that a connection names must stand alone."""
        first = np.array([chain[0] for chain in chains], dtype=np.int64)
        last = np.array([chain[-1] for chain in chains], dtype=np.int64)
        number = {chain[0]: index for index, chain in enumerate(chains)}
        return replace(
            self,
            origin=self.origin[first],
            destination=self.destination[last],
            departure=self.departure[first],
            arrival=self.arrival[last],
            trip_km=np.array([self.trip_km[list(chain)].sum() for chain in chains]),
            sides=self.sides and self.sides.of_chains(first, last),
            spared=self.spared[last],
            most=self.most[first],
            connections={
                (number[giver], number[taker]): rule
                for (giver, taker), rule in self.connections.items()
                if giver in number and taker in number
            },
        )

    def with_shortcuts(self, left_out: Ints) -> "Day":
        """Deadheads that also stand for riding on trips that are left out, so that leaving them out is a relaxation."""
        ready = self.ready
        if self.instance.maintenance:  # A ride to the workshop follows the turnaround of some other station.
            ready = np.minimum(ready, self.arrival + self.turnaround.min())
        ride = np.full_like(self.empty, NO_WAY)
        np.minimum.at(ride, (self.origin[left_out], self.destination[left_out]), (ready - self.departure)[left_out])
        rides = _one_after_another(ride, self.empty)
        np.fill_diagonal(rides, 0)
        for via in range(len(rides)):
            rides = np.minimum(rides, rides[:, via, None] + rides[via])
        return replace(self, empty=_one_after_another(self.empty, rides))

    @cached_property
    def deadheads_suffice(self) -> bool:
        """Whether a unit has nothing to gain from riding on a trip that does not need it."""
        if self.has_side_rules:
            return False
        workshop = [opening.station for opening in self.openings]
        needed = np.ix_(np.unique([*self.destination, *workshop]), np.unique([*self.origin, *workshop]))
        with_rides = self.with_shortcuts(np.arange(self.trip_count))
        return bool((with_rides.empty[needed] == self.empty[needed]).all())


def daily_window(instance: Instance) -> DailyWindow | None:
    maintenance = instance.maintenance
    if not (maintenance and maintenance.every_days) or maintenance.every_km:
        return None
    windows = maintenance.windows()
    if len(windows) != 1 or instance.period_days > 1 or instance.is_dated:
        return None
    return DailyWindow(*windows[0], maintenance.every_days)


def _joint_rules(instance: Instance, numbers: Mapping[str, int]) -> dict[Pair, JointRule]:
    rules = {}
    for row in instance.connections:
        giver, taker = numbers[row.giver], numbers[row.taker]
        side = instance.trips[giver].arrival_side
        reverses = row.reverses or (side != "" and side == instance.trips[taker].departure_side)
        rule = JointRule(reverses, row.couple, row.uncouple)
        if row.rule == "through" and rule != JointRule():
            rules[giver, taker] = rule
    return rules


def _deadheads(instance: Instance, stations: Mapping[str, int]) -> tuple[Ints, Floats]:
    """Their seconds and kilometres."""
    most_min = np.inf if instance.max_empty_min is None else instance.max_empty_min
    most_km = np.inf if instance.max_empty_km is None else instance.max_empty_km

    def is_allowed(run: Deadhead) -> bool:
        return run.origin != run.destination and run.duration_min <= most_min and (run.distance_km or 0) <= most_km

    empty = np.full((len(stations), len(stations)), NO_WAY)
    km = np.zeros(empty.shape)
    for deadhead in filter(is_allowed, instance.deadheads):
        ends = stations[deadhead.origin], stations[deadhead.destination]
        empty[ends] = seconds(deadhead.duration_min) + seconds(deadhead.reversal_min or 0)
        km[ends] = deadhead.distance_km or 0
    np.fill_diagonal(empty, 0)
    return empty, km


def _one_after_another(first: Ints, second: Ints) -> Ints:
    """The least seconds between stations by a move of the first kind and then one of the second."""
    both = np.full_like(first, NO_WAY)
    for via in range(len(first)):
        both = np.minimum(both, first[:, via, None] + second[via])
    return both
