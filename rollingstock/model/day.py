"""An instance as arrays, for the solvers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railops.clock import DAY, seconds
from railops.network import Ints, load_profile
from rollingstock.instance import Instance

NO_WAY = 10**9
"""The length of a deadhead that is not listed."""


class Joint(NamedTuple):
    """Where a train goes on: the trips that arrive, those that leave, and which leads to which."""

    givers: list[int]
    takers: list[int]
    pairs: list[tuple[int, int]]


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
    rules: Mapping[tuple[int, int], str]
    """The required, forbidden and through connections."""

    @classmethod
    def of(cls, instance: Instance) -> "Day":
        stations = {name: index for index, name in enumerate(instance.stations())}
        empty = np.full((len(stations), len(stations)), NO_WAY)
        for run in instance.deadheads:
            empty[stations[run.origin], stations[run.destination]] = seconds(run.duration_min) + seconds(
                run.reversal_min or 0
            )
        np.fill_diagonal(empty, 0)
        rows = [(stations[t.origin], stations[t.destination], t.departure, t.arrival) for t in instance.trips]
        origin, destination, departure, arrival = np.array(rows, dtype=np.int64).reshape(-1, 4).T
        cyclic = instance.night == "cyclic"
        midnight = departure // DAY * DAY * cyclic
        numbers = {trip.id: index for index, trip in enumerate(instance.trips)}
        turnaround_min = instance.turnaround_min_by_station()
        return cls(
            instance=instance,
            stations=stations,
            origin=origin,
            destination=destination,
            departure=departure - midnight,
            arrival=arrival - midnight,
            empty=empty,
            turnaround=np.array([seconds(turnaround_min[name]) for name in stations], dtype=np.int64),
            spared=np.zeros_like(origin),
            cyclic=cyclic,
            most=np.array([trip.max_units for trip in instance.trips], dtype=np.int64),
            rules={(numbers[rule.giver], numbers[rule.taker]): rule.rule for rule in instance.connections},
        )

    @property
    def trip_count(self) -> int:
        return len(self.origin)

    @property
    def ready(self) -> Ints:
        """When each trip's units may leave again."""
        return self.arrival + self.turnaround[self.destination] - self.spared

    @cached_property
    def through(self) -> tuple[Ints, Ints]:
        """The givers and the takers of the through connections."""
        pairs = [pair for pair, rule in self.rules.items() if rule == "through"]
        givers, takers = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return givers, takers

    @cached_property
    def joints(self) -> list[Joint]:
        givers, takers = self.through
        pairs = list(zip(givers.tolist(), takers.tolist(), strict=True))
        if not pairs:
            return []
        from networkx.utils import UnionFind

        ends = UnionFind()
        for giver, taker in pairs:
            ends.union(("end", giver), ("start", taker))
        groups: dict[object, list[tuple[int, int]]] = {}
        for pair in pairs:
            groups.setdefault(ends["end", pair[0]], []).append(pair)
        return [
            Joint(sorted({giver for giver, _ in group}), sorted({taker for _, taker in group}), group)
            for group in groups.values()
        ]

    def without_side_rules(self) -> "Day":
        """A relaxation. The units of a train that goes on are ready as soon as it leaves."""
        givers, takers = self.through
        stop = self.departure[takers] - self.arrival[givers]
        stop = stop % DAY if self.cyclic else stop
        spared = self.spared.copy()
        np.maximum.at(spared, givers, self.turnaround[self.destination[givers]] - stop)
        instance = self.instance
        if instance.coupling or instance.stabling:
            instance = replace(instance, coupling=None, stabling=None)
        return replace(self, instance=instance, rules={}, spared=spared)

    @property
    def has_side_rules(self) -> bool:
        """Whether it matters which unit goes where, beyond what a flow says."""
        return bool(self.rules or self.instance.coupling or self.instance.stabling)

    @cached_property
    def deadheads_suffice(self) -> bool:
        """Whether a unit has nothing to gain from riding on a trip that does not need it."""
        if self.has_side_rules:
            return False
        every_trip = np.arange(self.trip_count)
        workshop = [self.stations[self.instance.maintenance.station]] if self.instance.maintenance else []
        used = np.ix_(np.unique([*self.destination, *workshop]), np.unique([*self.origin, *workshop]))
        return bool((self.with_shortcuts(every_trip).empty[used] == self.empty[used]).all())

    def load_at(self, times: Ints, weight: Ints) -> Ints:
        """The weight of the trips that hold their units at each time."""
        period = DAY if self.cyclic else None
        steps, load = load_profile(self.departure, self.ready, weight, period)
        return load[np.searchsorted(steps, times % DAY if period else times, side="right") - 1]

    def of_chains(self, chains: Sequence[Sequence[int]]) -> "Day":
        """A day in which each chain of trips is one trip. Trips that a connection names must stand alone."""
        first, last = (np.array([chain[end] for chain in chains], dtype=np.int64) for end in (0, -1))
        number = {chain[0]: index for index, chain in enumerate(chains)}
        return replace(
            self,
            origin=self.origin[first],
            destination=self.destination[last],
            departure=self.departure[first],
            arrival=self.arrival[last],
            spared=self.spared[last],
            most=self.most[first],
            rules={(number[a], number[b]): rule for (a, b), rule in self.rules.items() if a in number and b in number},
        )

    def with_shortcuts(self, left_out: Ints) -> "Day":
        """Deadheads that also stand for riding on trips that are left out, so that leaving them out is a relaxation."""
        riding = np.full_like(self.empty, NO_WAY)
        ready = self.ready
        if self.instance.maintenance:  # A ride to the workshop follows the turnaround of some other station.
            ready = np.minimum(ready, self.arrival + self.turnaround.min())
        np.minimum.at(riding, (self.origin[left_out], self.destination[left_out]), (ready - self.departure)[left_out])
        hop = _min_plus(riding, self.empty)
        np.fill_diagonal(hop, 0)
        for via in range(len(hop)):
            hop = np.minimum(hop, hop[:, via, None] + hop[via])
        return replace(self, empty=_min_plus(self.empty, hop))


def _min_plus(first: Ints, second: Ints) -> Ints:
    product = np.full_like(first, NO_WAY)
    for via in range(len(first)):
        product = np.minimum(product, first[:, via, None] + second[via])
    return product
