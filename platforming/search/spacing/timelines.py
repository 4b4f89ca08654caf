"""The holds on each platform in the order of time, to ask how much room one more would have."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator

from railops.network import Ints

NOWHERE = -1
_NEVER_AGAIN = 10**12
"""The period of a timetable that does not repeat."""


class Timelines:
    """Trains and platforms are numbers. No two holds on a timeline overlap."""

    def __init__(self, start: Ints, end: Ints, period: int, platforms: int) -> None:
        self.period = period or _NEVER_AGAIN
        self._start: list[int] = (start % self.period).tolist()
        self._length: list[int] = (end - start).tolist()
        self._lines: list[list[tuple[int, int, int]]] = [[] for _ in range(platforms)]
        self.platform = [NOWHERE] * len(start)
        """By train."""

    def load(self, places: Iterable[tuple[int, int]]) -> None:
        """Trains with their platforms. A hold of no time may lie within another, and is then left off."""
        for train, platform in sorted(places, key=lambda place: -self._length[place[0]]):
            if platform != NOWHERE and self.room(train, platform) >= 0:
                self.add(train, platform)

    def _entry(self, train: int) -> tuple[int, int, int]:
        return self._start[train], self._length[train], train

    def add(self, train: int, platform: int) -> None:
        insort(self._lines[platform], self._entry(train))
        self.platform[train] = platform

    def remove(self, train: int) -> None:
        line = self._lines[self.platform[train]]
        del line[bisect_left(line, self._entry(train))]
        self.platform[train] = NOWHERE

    def gap(self, earlier: int, later: int) -> int:
        """Negative if the later hold starts during the earlier one."""
        between_starts = (self._start[later] - self._start[earlier]) % self.period
        if not between_starts and self._entry(later) <= self._entry(earlier):
            between_starts = self.period
        return between_starts - self._length[earlier]

    def neighbours(self, train: int, platform: int) -> tuple[int, int] | None:
        """The trains before and after one that is not on this platform. None if the platform is empty."""
        line = self._lines[platform]
        if not line:
            return None
        position = bisect_left(line, self._entry(train))
        return line[position - 1][2], line[position % len(line)][2]

    def room(self, train: int, platform: int) -> int:
        """The shorter of the gaps that the train would have there; negative if it does not fit."""
        neighbours = self.neighbours(train, platform)
        if neighbours is None:
            return self.period
        before, after = neighbours
        return min(self.gap(before, train), self.gap(train, after))

    def within(self, gap: int, train: int, platform: int) -> Iterator[int]:
        """The trains of another platform that would leave this one no longer a gap. One may come twice."""
        line = self._lines[platform]
        position = bisect_left(line, self._entry(train))
        if line and self.gap(line[position - 1][2], train) <= gap:
            yield line[position - 1][2]
        for step in range(len(line)):
            after = line[(position + step) % len(line)][2]
            if self.gap(train, after) > gap:
                return
            yield after

    def successions(self) -> Iterator[tuple[int, int]]:
        """Each train with the next on its platform."""
        for line in self._lines:
            trains = [train for _, _, train in line]
            yield from zip(trains, trains[1:] + trains[:1], strict=True)

    def follows(self, earlier: int, later: int) -> bool:
        line = self._lines[self.platform[earlier]]
        return line[(bisect_left(line, self._entry(earlier)) + 1) % len(line)][2] == later
