"""Two trains at one platform: which could stand together, and in which orders they may come and go."""

import math
from typing import NamedTuple

import numpy as np

from platforming.instance import Instance, Train
from platforming.model.berths import Berth
from platforming.model.spans import Mask, overlapping_pairs
from railops.clock import seconds
from railops.network import Ints

MY_ARRIVAL, MY_DEPARTURE, THEIR_ARRIVAL, THEIR_DEPARTURE = range(4)
"""The events of two stays."""
NO_ROOM = -1.0
_ROUNDING_M = 1e-6
"""Lengths with decimals may add up to a little more than their sum."""


class Lead(NamedTuple):
    """One event comes at least this many seconds before another."""

    first: int
    second: int
    least: int


Order = tuple[Lead, ...]


class Sharing:
    def __init__(self, instance: Instance, berths: list[Berth]) -> None:
        station = instance.station
        self._period = seconds(station.period_min or 0)
        self._headway = seconds(station.headway_min)
        self.apart = max(2 * self._headway, 1)
        """The least time between the movements of two trains that stand together."""
        room = {p.id: (p.length_m or 0) - station.gap_m + _ROUNDING_M for p in station.platforms if p.shared}
        self.is_shared = np.array([berth.real and berth.platforms[0] in room for berth in berths])
        """By berth, as is `room`."""
        self.room = np.full(len(berths), NO_ROOM)
        """The length that two trains may have together."""
        self.room[self.is_shared] = list(room.values())

        at_end_b = {direction.id for direction in station.directions if direction.end == "B"}
        at_both_ends = {direction.id for direction in station.directions if direction.end == "both"}
        self.length = np.array([_length(train, at_both_ends) for train in instance.trains], dtype=float)
        """By train, as are the ends. Infinite for one that never shares."""
        self.enters_at_b = np.array([(train.origin or train.destination) in at_end_b for train in instance.trains])
        self.leaves_at_b = np.array([(train.destination or train.origin) in at_end_b for train in instance.trains])
        self.has_shared = bool(room)
        self.could_meet = self._list_meetings(instance) if room else np.zeros((1, 1), dtype=bool)
        """By two trains: whether their times and ends could let them stand together. Only if `has_shared`."""
        self._shortest_partner = np.full(len(self.length), math.inf)
        if room:
            trains, partners = np.nonzero(self.could_meet)
            np.minimum.at(self._shortest_partner, trains, self.length[partners])

    def _list_meetings(self, instance: Instance) -> Mask:
        times = np.array([_extreme_times(train) for train in instance.trains], dtype=np.int64).reshape(-1, 2, 2)
        could_meet = np.zeros((len(times), len(times)), dtype=bool)
        pairs = overlapping_pairs(times.min(axis=(1, 2)), times.max(axis=(1, 2)) + 1, self._period)
        for train, other in pairs.T[self.length[pairs].sum(axis=0) <= self.room.max()].tolist():
            orders = self._orders_together(train, other)
            runs = ([*times[train], *(times[other] + offset)] for offset in self.offsets(times[train], times[other]))
            could_meet[train, other] = any(is_possible(order, events) for events in runs for order in orders)
        return could_meet | could_meet.T

    def could_share(self, trains: Ints, berths: Ints) -> Mask:
        """With any other train."""
        return self.length[trains] + self._shortest_partner[trains] <= self.room[berths]

    def could_stand_together(self, trains: Ints, others: Ints, berths: Ints) -> Mask:
        """Only if `has_shared`."""
        return self.could_meet[trains, others] & (self.length[trains] + self.length[others] <= self.room[berths])

    def orders(self, train: int, other: int, berth: int) -> list[Order]:
        """Two stays at a shared berth agree if they keep one of these."""
        between = 2 * self._headway
        orders: list[Order] = [
            (Lead(MY_DEPARTURE, THEIR_ARRIVAL, between),),
            (Lead(THEIR_DEPARTURE, MY_ARRIVAL, between),),
        ]
        if not between:  # a hold without length is in no train's way
            orders += [(Lead(MY_DEPARTURE, MY_ARRIVAL, 0),), (Lead(THEIR_DEPARTURE, THEIR_ARRIVAL, 0),)]
        if self.length[train] + self.length[other] <= self.room[berth]:
            orders += self._orders_together(train, other)
        return orders

    def _orders_together(self, train: int, other: int) -> list[Order]:
        mine, theirs = (MY_ARRIVAL, MY_DEPARTURE), (THEIR_ARRIVAL, THEIR_DEPARTURE)
        return self._orders_behind(train, other, mine, theirs) + self._orders_behind(other, train, theirs, mine)

    def _orders_behind(
        self, first: int, second: int, first_events: tuple[int, int], second_events: tuple[int, int]
    ) -> list[Order]:
        """The second to come stands between the first and the end by which it came."""
        first_comes, first_goes = first_events
        second_comes, second_goes = second_events
        meeting = Lead(first_comes, second_comes, self.apart), Lead(second_comes, first_goes, self.apart)
        orders: list[Order] = []
        if self.leaves_at_b[second] == self.enters_at_b[second]:
            orders.append((*meeting, Lead(second_goes, first_goes, self.apart)))
        if self.leaves_at_b[first] != self.enters_at_b[second]:
            orders.append((*meeting, Lead(first_goes, second_goes, self.apart)))
        return orders

    def offsets(self, my_times: Ints, their_times: Ints) -> range:
        """Of the other train's runs that could meet mine."""
        if not self._period:
            return range(1)
        least = int(my_times.min() - their_times.max()) - 2 * self._headway
        most = int(my_times.max() - their_times.min()) + 2 * self._headway
        return range((least // self._period + 1) * self._period, most, self._period)

    def agree(self, train: int, other: int, berth: int, arrivals: Ints, departures: Ints, theirs: Ints) -> Mask:
        """By my arrival and my departure: whether that stay agrees with theirs, an arrival and a departure."""
        shape = len(arrivals), len(departures)
        agrees = np.ones(shape, dtype=bool)
        for offset in self.offsets(np.append(arrivals, departures), theirs):
            times = arrivals[:, None], departures, *(theirs + offset)
            keeps_any = np.zeros(shape, dtype=bool)
            for order in self.orders(train, other, berth):
                keeps = np.ones(shape, dtype=bool)
                for lead in order:
                    keeps &= times[lead.second] - times[lead.first] >= lead.least
                keeps_any |= keeps
            agrees &= keeps_any
        return agrees

    def is_third(self, since: Ints, until: Ints, start: Ints, end: Ints) -> Mask:
        """By my start and my end: whether that hold shares a moment with two of the others."""

        def is_during(moment: Ints, first: Ints, last: Ints) -> Mask:
            elapsed = (moment - first) % self._period if self._period else moment - first
            return (elapsed >= 0) & (elapsed < last - first)

        # Holds that share a moment share the start of one of them.
        at_my_start = is_during(since[:, None], start, end).sum(axis=1) >= 2
        crowded = start[is_during(start[:, None], start, end).sum(axis=1) >= 2]
        at_their_start = is_during(crowded, since[:, None, None], until[:, None]).any(axis=2)
        return (at_my_start[:, None] & (until > since[:, None])) | at_their_start


def is_possible(order: Order, times: list[Ints]) -> bool:
    """Whether each lead by itself can be kept. `times` are those that each event may have."""
    return all(times[second].max() - times[first].min() >= least for first, second, least in order)


def _extreme_times(train: Train) -> list[tuple[int, int]]:
    """The earliest and the latest, of its arrival and of its departure."""
    events = (train.arrival, train.max_arrival_shift_min), (train.departure, train.max_departure_shift_min)
    return [(time - seconds(most_min), time + seconds(most_min)) for time, most_min in events]


def _length(train: Train, at_both_ends: set[str]) -> float:
    directions = {end for end in (train.origin, train.destination) if end}
    if train.length_m is None or train.portions or not directions or directions & at_both_ends:
        return math.inf
    return train.length_m
