"""A bound for a long line: its trains are parted by time, and each segment is solved alone.

Without the other trains a segment can only cost less, so the segments' bounds add up to one on the whole. Only what
trains of different segments cost each other is lost, so neighbours are joined where the best plan shows most of that.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railops.solving import SearchContext
from railops.timetabling.allocation.model.paths import Chosen
from railops.timetabling.allocation.model.stretches import Stretches
from railops.timetabling.allocation.search.ordering import OrderModel, trains_by_time

_FIRST_SIZES = range(6, 13)
"""CP-SAT solves so many trains at once. Within this range, a segment ends where the fewest rivals are parted."""
_SPARE_TURNS = 2
"""Their time goes to building the models."""
_OVERTIME = 3
"""A joined segment may take so many times its share of the time, as most need far less."""


class _Segment(NamedTuple):
    trains: list[int]
    bound: float


class Segments:
    def __init__(self, stretches: Stretches) -> None:
        self.space = stretches.space
        self._stretches = stretches
        self._unsolved = _first_segments(stretches)
        self._solved: list[_Segment] = []
        self._floors: dict[frozenset[int], float] = {}

    @property
    def bound(self) -> float:
        return math.fsum(segment.bound for segment in self._solved)

    def step(self, context: SearchContext, chosen: Chosen) -> bool:
        """Solves one more segment, or joins two. False once only the whole line would be left to solve."""
        if self._unsolved:
            # Every segment gets its turn before any gets long.
            seconds = context.remaining / (len(self._unsolved) + _SPARE_TURNS)
            self._solved.append(self._solve(context, self._unsolved.pop(0), chosen, seconds, 0))
            return True
        if len(self._solved) <= 2:
            return False
        place = int(np.argmax([self._promise(one, other, chosen) for one, other in pairwise(self._solved)]))
        one, other = self._solved[place : place + 2]
        trains = one.trains + other.trains
        seconds = context.remaining * min(0.5, _OVERTIME * len(trains) / self.space.train_count)
        joined = self._solve(context, trains, chosen, seconds, one.bound + other.bound)
        self._solved[place : place + 2] = [joined]
        return True

    def _promise(self, one: _Segment, other: _Segment, chosen: Chosen) -> float:
        """The most that joining them could gain, against the work, which grows faster than the trains."""
        trains = one.trains + other.trains
        loss = sum(self.space.train_loss(train, chosen[train]) for train in trains)
        return (loss - one.bound - other.bound) / len(trains) ** 3

    def _solve(
        self, context: SearchContext, trains: list[int], chosen: Chosen, seconds: float, known: float
    ) -> _Segment:
        model = OrderModel(self._stretches, frozenset(trains), self._floors)
        bound = model.solve(context, seconds, [chosen[train] for train in trains]).bound
        if math.isfinite(bound):
            self._floors[frozenset(trains)] = bound
        return _Segment(trains, max(known, bound))


def _first_segments(stretches: Stretches) -> list[list[int]]:
    trains = trains_by_time(stretches)
    rank = np.argsort(trains)
    parted = np.zeros(len(trains) + 1, dtype=np.int64)
    for pair in stretches.meeting:
        earlier, later = sorted(rank[list(pair)])
        parted[earlier + 1 : later + 1] += 1
    borders = [0]
    while len(trains) - borders[-1] > _FIRST_SIZES[-1]:
        borders.append(min((borders[-1] + size for size in _FIRST_SIZES), key=parted.__getitem__))
    return [trains[first:end] for first, end in pairwise([*borders, len(trains)])]
