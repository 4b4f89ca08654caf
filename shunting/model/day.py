"""A rolling day as its search sees it. Times are in seconds, and infinite where there is none."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railops.clock import seconds
from railops.network import Floats, Ints
from shunting.instance import Instance
from shunting.model.chains import OutboundTrain
from shunting.model.sorting import Sorting

_LOTS_PER_TRACK = 8
"""Smaller lots fill a track better, and take longer to route."""


class Lots(NamedTuple):
    """An outbound train from the front, in lots: cars of one group and one inbound train, which move together."""

    inbound: Ints
    group: Ints
    first_car: Ints
    last_car: Ints
    """By place in the hump order."""
    cars_before: Floats
    metres_before: Floats
    """In the lots ahead. These two have one more entry, for the whole train."""


@dataclass(frozen=True, eq=False)
class DayTrain:
    name: str
    lots: Lots
    members: list[list[int]]
    """The cars of each lot."""
    sizes: Floats
    """Two rows: each lot's cars, and its metres."""
    chains: int
    waiting_metres: float
    first_inbound: int
    last_inbound: int
    due: float
    stays_until: float
    """On its formation track, even once it is formed."""

    @property
    def metres(self) -> float:
        return float(self.lots.metres_before[-1])


class Day:
    def __init__(self, instance: Instance, *, by_chains: bool) -> None:
        """The cars of a group are listed as they arrive or, `by_chains`, so that the fewest steps can sort them."""
        self.instance, self.yard = instance, instance.yard
        self.sorting = Sorting.of(instance)
        self.car_length = self.sorting.mean_length
        self.per_pull, self.per_car = seconds(self.yard.pull_min), seconds(self.yard.car_min)
        known = [train.arrival for train in instance.inbound if train.arrival is not None]
        self.begin = min(known, default=0)
        self.arrivals = [self.begin if train.arrival is None else train.arrival for train in instance.inbound]
        self.inbound_cars = [sum(not car.no_hump for car in train.cars) for train in instance.inbound]
        self._came_with = np.repeat(np.arange(len(instance.inbound)), self.inbound_cars)
        self.inbound_metres = np.bincount(self._came_with, self.sorting.lengths, len(instance.inbound))
        numbers = range(1, (self.yard.width or self.sorting.car_count) + 1)
        self.tracks = sorted(numbers, key=lambda track: -self.yard.length_of(track))
        """The longest first."""
        departures = instance.departures
        self.trains = [self._train(train, departures.get(train.name), by_chains) for train in self.sorting.trains]

    def _train(self, train: OutboundTrain, departure: int | None, by_chains: bool) -> DayTrain:
        group_of = dict(zip(train.cars, train.groups, strict=True))
        parts = train.chains() if by_chains else [train.cars]
        listed = [car for part in parts for car in sorted(part, key=lambda car: (group_of[car], car))]
        members = self._in_lots(listed, group_of)
        firsts = np.array([lot[0] for lot in members])
        sizes = np.array([[len(lot) for lot in members], [self.sorting.lengths[lot].sum() for lot in members]])
        lots = Lots(
            inbound=self._came_with[firsts],
            group=np.array([group_of[lot[0]] for lot in members]),
            first_car=firsts,
            last_car=np.array([lot[-1] for lot in members]),
            cars_before=np.concatenate([[0], np.cumsum(sizes[0])]),
            metres_before=np.concatenate([[0], np.cumsum(sizes[1])]),
        )
        return DayTrain(
            name=train.name,
            lots=lots,
            members=members,
            sizes=sizes,
            chains=train.chain_count,
            waiting_metres=float(self.sorting.lengths[train.waiting_cars].sum()),
            first_inbound=int(lots.inbound.min()),
            last_inbound=int(lots.inbound.max()),
            due=math.inf if departure is None else departure,
            stays_until=-math.inf if departure is None or self.yard.departure_yard else departure,
        )

    def _in_lots(self, listed: list[int], group_of: dict[int, int]) -> list[list[int]]:
        most_metres = self.sorting.longest_track / _LOTS_PER_TRACK
        lots = [[listed[0]]]
        metres = self.sorting.lengths[listed[0]]
        for car in listed[1:]:
            front = lots[-1][-1]
            metres += self.sorting.lengths[car]
            is_alike = group_of[front] == group_of[car] and self._came_with[front] == self._came_with[car]
            if is_alike and front < car and metres <= most_metres:
                lots[-1].append(car)
            else:
                lots.append([car])
                metres = self.sorting.lengths[car]
        return lots
