"""Chains: stretches of an outbound train that arrive in order, and so can share a code (the paper's section 3).

Within a group, the cars that arrive late can follow the group before, and those that arrive early can lead
the group after. So a train is listed by group and, within one, from the last arrival to the first. No step is
lost by giving codes that never fall along that list, unless tracks are too short.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from shunting.instance import Car


@dataclass(frozen=True, eq=False)
class OutboundTrain:
    name: str
    cars: list[int]
    """A solver knows a car by its place in the hump order."""
    groups: list[int]
    reach: list[int]
    """For each position in `cars`, where the longest chain that starts there ends."""

    @property
    def waiting_cars(self) -> list[int]:
        """Those that no schedule lets roll straight to the formation track."""
        return self.cars[self.reach[0] :]

    @property
    def chain_count(self) -> int:
        return len(self._chain_starts())

    def chains(self) -> list[list[int]]:
        """As few as there can be."""
        return [self.cars[start : self.reach[start]] for start in self._chain_starts()]

    def _chain_starts(self) -> list[int]:
        starts = []
        position = 0
        while position < len(self.cars):
            starts.append(position)
            position = self.reach[position]
        return starts

    def cars_by_group(self) -> list[list[int]]:
        rows = zip(self.groups, self.cars, strict=True)
        return [[car for _, car in group] for _, group in groupby(rows, key=lambda row: row[0])]

    def cuts(self) -> list[int]:
        """The positions where a code may usefully change. Any other cut can slide to one of these at no cost."""
        ends = set(self.reach)
        earliest_starts = {bisect_left(self.reach, end) for end in ends}
        return sorted({0} | ends | earliest_starts)


def outbound_trains(cars: Sequence[Car], *, use_order: bool = True) -> list[OutboundTrain]:
    """Without `use_order`, nothing is assumed about how the cars arrive, and every group is a chain of its own."""
    listed: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for place, car in enumerate(cars):
        listed[car.train].append((car.rank, -place))
    trains = []
    for name, rows in listed.items():
        rows.sort()
        groups = [group for group, _ in rows]
        backwards = [minus_place for _, minus_place in rows]
        places = [-minus_place for minus_place in backwards]
        trains.append(OutboundTrain(name, places, groups, _reach(groups, backwards, use_order)))
    return trains


def _reach(groups: list[int], backwards: list[int], use_order: bool) -> list[int]:
    """`backwards` holds minus each car's place in the hump order, so it rises within a group."""
    size = len(groups)
    reach = [0] * size
    next_start = next_end = size  # of the group behind
    for position in reversed(range(size)):
        if position + 1 < size and groups[position] != groups[position + 1]:
            next_end = next_start
            next_start = position + 1
        end = bisect_left(backwards, backwards[position], next_start, next_end) if use_order else next_start
        takes_whole_group = next_start < end == next_end
        reach[position] = reach[next_start] if takes_whole_group else end
    return reach


def most_chains(trains: Sequence[OutboundTrain]) -> int:
    return max((train.chain_count for train in trains), default=1)
