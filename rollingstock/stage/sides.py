"""The two ends of each station, told apart by the ways that one pool's trains take."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from railops.timetable import Run
from railops.timetable.directions import Directions


class Sides:
    def __init__(self, runs: Iterable[Run], directions: Directions, labels: Mapping[str, str]) -> None:
        self._directions, self._labels = directions, labels
        self._neighbours: dict[str, Counter[str]] = defaultdict(Counter)
        for route, count in Counter(run.route for run in runs).items():
            for left, reached in pairwise(route):
                self._neighbours[left][reached] += count
                self._neighbours[reached][left] += count
        self._names: dict[str, dict[str, str]] = {}

    def towards(self, station: str, neighbour: str) -> str:
        """The side by which trains leave for the neighbour, and come from it. It is named after its busiest one."""
        if station not in self._names:
            sides = self._two_sides(station)
            self._names[station] = {other: self._labels[side[0]] for side in sides for other in side}
        return self._names[station][neighbour]

    def _two_sides(self, station: str) -> tuple[list[str], list[str]]:
        """A neighbour is on the far side if a train can pass between it and the near side without reversing."""
        near: list[str] = []
        far: list[str] = []
        for neighbour, _ in self._neighbours[station].most_common():
            passes_to_near, passes_to_far = (
                sum(not self._directions.reverses(other, station, neighbour) for other in side) for side in (near, far)
            )
            side = far if passes_to_near > passes_to_far else near
            side.append(neighbour)
        return near, far
