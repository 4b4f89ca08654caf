"""An instance as arrays, for the solvers. Trips, stations and unit types are numbered as the instance lists them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railops.clock import DAY, seconds
from railops.network import Ints, load_profile
from rollingstock.instance import Instance

NO_WAY = 10**9
"""The seconds of a deadhead that is not listed."""
Pair = tuple[int, int]
"""A giver and a taker: the trip that a unit comes from, and the one that it goes on to."""


class Joint(NamedTuple):
    """Where a train goes on: the trips that arrive, those that leave, and which leads to which."""

    givers: list[int]
    takers: list[int]
    pairs: list[Pair]


@dataclass(frozen=True, eq=False)
class Day:
    """Times are seconds on the clock of a trip's duty, so in a cyclic night every departure is before 24:00."""

    instance: Instance
    stations: dict[str, int]
    origin: Ints
    destination: Ints
    departure: Ints
    arrival: Ints
    empty: Ints
    """Deadhead seconds between stations, with any reversal at the end."""
    turnaround: Ints
    """By station."""
    spared: Ints
    """By trip: the part of its turnaround that a relaxation lets off."""
    cyclic: bool
    most: Ints
    """Units per trip."""
    connections: Mapping[Pair, str]
    """Each is required, forbidden or through."""

    @classmethod
    def of(cls, instance: Instance) -> "Day":
        stations = {name: index for index, name in enumerate(instance.stations())}
        rows = [(stations[t.origin], stations[t.destination], t.departure, t.arrival) for t in instance.trips]
        origin, destination, departure, arrival = np.array(rows, dtype=np.int64).reshape(-1, 4).T
        cyclic = instance.night == "cyclic"
        midnight = departure // DAY * DAY if cyclic else 0
        numbers = {trip.id: index for index, trip in enumerate(instance.trips)}
        turnaround_min = instance.turnaround_min_by_station()
        return cls(
            instance=instance,
            stations=stations,
            origin=origin,
            destination=destination,
            departure=departure - midnight,
            arrival=arrival - midnight,
            empty=_deadhead_seconds(instance, stations),
            turnaround=np.array([seconds(turnaround_min[name]) for name in stations], dtype=np.int64),
            spared=np.zeros_like(origin),
            cyclic=cyclic,
            most=np.array([trip.max_units for trip in instance.trips], dtype=np.int64),
            connections={(numbers[row.giver], numbers[row.taker]): row.rule for row in instance.connections},
        )

    @property
    def trip_count(self) -> int:
        return len(self.origin)

    @property
    def period(self) -> int | None:
        return DAY if self.cyclic else None

    @property
    def has_side_rules(self) -> bool:
        """Whether it matters which unit goes where, beyond what a flow says."""
        return bool(self.connections or self.instance.coupling or self.instance.stabling)

    @property
    def ready(self) -> Ints:
        """When each trip's units have turned around."""
        return self.arrival + self.turnaround[self.destination] - self.spared

    @property
    def released(self) -> Ints:
        """The soonest that a trip's unit can work another. A visit to the workshop may be shorter than a turnaround."""
        maintenance = self.instance.maintenance
        if not maintenance:
            return self.ready
        to_workshop = self.empty[self.destination, self.stations[maintenance.station]]
        return np.minimum(self.ready, self.arrival + to_workshop + seconds(maintenance.duration_min))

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

    def load_at(self, times: Ints, weight: Ints) -> Ints:
        """The weight of the trips that are under way, or turning around, at each time."""
        changes, load = load_profile(self.departure, self.ready, weight, self.period)
        clock = times % DAY if self.cyclic else times
        return load[np.searchsorted(changes, clock, side="right") - 1]

    def without_side_rules(self) -> "Day":
        """A relaxation. The units of a train that goes on are ready as soon as it leaves."""
        instance = self.instance
        if instance.coupling or instance.stabling:
            instance = replace(instance, coupling=None, stabling=None)
        relaxed = replace(self, instance=instance, connections={})
        givers, takers = self.through
        stop = self.departure[takers] - self.arrival[givers]
        if self.cyclic:
            stop %= DAY
        if instance.maintenance:
            # The way to the workshop starts a turnaround before a unit is ready, so a station has one for all trips.
            turnaround = self.turnaround.copy()
            np.minimum.at(turnaround, self.destination[givers], stop)
            return replace(relaxed, turnaround=turnaround)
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
        maintenance = self.instance.maintenance
        workshop = [self.stations[maintenance.station]] if maintenance else []
        needed = np.ix_(np.unique([*self.destination, *workshop]), np.unique([*self.origin, *workshop]))
        with_rides = self.with_shortcuts(np.arange(self.trip_count))
        return bool((with_rides.empty[needed] == self.empty[needed]).all())


def _deadhead_seconds(instance: Instance, stations: Mapping[str, int]) -> Ints:
    empty = np.full((len(stations), len(stations)), NO_WAY)
    for deadhead in instance.deadheads:
        ends = stations[deadhead.origin], stations[deadhead.destination]
        empty[ends] = seconds(deadhead.duration_min) + seconds(deadhead.reversal_min or 0)
    np.fill_diagonal(empty, 0)
    return empty


def _one_after_another(first: Ints, second: Ints) -> Ints:
    """The least seconds between stations by a move of the first kind and then one of the second."""
    both = np.full_like(first, NO_WAY)
    for via in range(len(first)):
        both = np.minimum(both, first[:, via, None] + second[via])
    return both
