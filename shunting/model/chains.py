"""Chains: runs of an outbound train that arrive in order, and so can share a code (the paper's section 3).

Within a group, the cars that arrive late can follow the group before, and those that arrive early can lead
the group after. So a train is listed by group and, within one, from the last arrival to the first. Nothing is
lost by giving codes that never fall along that list, unless tracks are too short.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from shunting.instance import Car


@dataclass(frozen=True, eq=False)
class Train:
    name: str
    cars: list[int]
    """Their places in the hump order."""
    groups: list[int]
    reach: list[int]
    """For each car, where the longest chain that starts with it ends."""

    def chain_starts(self) -> list[int]:
        starts, here = [], 0
        while here < len(self.cars):
            starts.append(here)
            here = self.reach[here]
        return starts

    def chains(self) -> list[list[int]]:
        """As few as there can be."""
        return [self.cars[start : self.reach[start]] for start in self.chain_starts()]

    def cuts(self) -> list[int]:
        """Where a code may usefully change. Any other cut can slide to one of these at no cost."""
        ends = set(self.reach)
        return sorted({0, *ends, *(bisect_left(self.reach, end) for end in ends)})


def outbound_trains(cars: Sequence[Car], *, use_order: bool = True) -> list[Train]:
    """Without `use_order`, nothing is assumed about how the cars arrive, and every group is a chain of its own."""
    listed: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for place, car in enumerate(cars):
        listed[car.train].append((car.group, -place))
    trains = []
    for name, rows in listed.items():
        rows.sort()
        groups, backwards = [row[0] for row in rows], [row[1] for row in rows]
        reach, following, beyond = [0] * len(rows), len(rows), len(rows)
        for index in reversed(range(len(rows))):
            if index + 1 < len(rows) and groups[index] != groups[index + 1]:
                following, beyond = index + 1, following
            end = bisect_left(backwards, backwards[index], following, beyond) if use_order else following
            reach[index] = reach[following] if end == beyond > following else end
        trains.append(Train(name, [-place for place in backwards], groups, reach))
    return trains


def most_chains(trains: Sequence[Train]) -> int:
    return max((len(train.chain_starts()) for train in trains), default=1)
