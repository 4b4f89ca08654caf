"""The arcs that take a unit to a workshop and through it. Each opening has a timeline of its visits' ends.

A visit needs no turnaround before or after it, so its arc may end earlier than the timeline that it leaves says.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railops.network import Ints
from rollingstock.model.day import NO_WAY
from rollingstock.model.network.moves import Draft, Move, Timeline, last_of_each_kind


@dataclass(frozen=True, eq=False)
class _Visits:
    """A visit from each node of a timeline."""

    wanted: NDArray[np.bool_]
    laps: Ints
    start: Ints
    """On the clock of the duty that holds it."""
    facts: dict[str, Any] = field(default_factory=dict)


def add_visits(draft: Draft, arrivals: list[Timeline]) -> list[Timeline]:
    """Returns the timelines of the visits' ends."""
    doors = [_Door(draft, number) for number in range(len(draft.day.openings))]
    for door in doors:
        for line in arrivals:
            door.add_from(line)
        if not (draft.day.cyclic or draft.day.instance.is_dated):
            door.add_first_thing()
    # An idle unit may have one visit after another, and each may end at a new time.
    changed = doors
    while changed:
        lines = [door.timeline() for door in changed]
        changed = [door for door in doors if door.learn_ends(lines)]
    lines = [door.timeline() for door in doors]
    for door in doors:
        for line in lines:
            door.add_from(line)
    return lines


class _Door:
    """The way into one opening."""

    def __init__(self, draft: Draft, number: int) -> None:
        self.draft = draft
        self.day = draft.day
        self.number = number
        self.opening = draft.day.openings[number]
        self.place = draft.workshops + number
        self.ends = np.array([self.opening.first_start + self.opening.duration])

    def timeline(self) -> Timeline:
        return Timeline(self.place, self.opening.station, self.ends, follows_trips=False)

    def add_first_thing(self) -> None:
        """In a free night, a duty may start in the workshop."""
        opening = self.opening
        head = (self.place, opening.first_start + opening.duration)
        facts: dict[str, Any] = {"opening": self.number, "head_station": opening.station, "head_nights": 1}
        self.draft.add(self.draft.source, head, Move.MAINTENANCE, opening.first_start, **facts)

    def learn_ends(self, lines: list[Timeline]) -> bool:
        """Whether visits from these timelines end at any new time."""
        known = len(self.ends)
        for line in lines:
            for visits in self._visits(line):
                self.ends = np.union1d(self.ends, visits.start[visits.wanted] + self.opening.duration)
        return len(self.ends) > known

    def add_from(self, line: Timeline) -> None:
        ends = line.station, self.opening.station
        for visits in self._visits(line):
            end = visits.start + self.opening.duration
            self.draft.add(
                (line.place, line.times),
                (self.place, end),
                Move.MAINTENANCE,
                visits.start,
                visits.laps,
                only=visits.wanted,
                opening=self.number,
                empty=self.day.empty[ends],
                empty_km=self.day.empty_km[ends],
                **visits.facts,
            )
            self.ends = np.union1d(self.ends, end[visits.wanted])

    def _visits(self, line: Timeline) -> Iterator[_Visits]:
        empty = self.day.empty[line.station, self.opening.station]
        if empty >= NO_WAY:
            return
        there = line.times - line.turnaround + empty
        least_laps = 1 if line.place == self.place else 0  # a second visit straight after the first gains nothing
        for laps, possible in self._periods(there, least_laps):
            if self.draft.nights:
                yield from self._timed_for_the_count(line, there, laps, possible)
            else:
                start = np.maximum(there - laps * self.day.length, self.opening.first_start)
                yield _Visits(last_of_each_kind(possible, laps, start), laps, start)

    def _periods(self, there: Ints, least_laps: int) -> Iterator[tuple[Ints, NDArray[np.bool_]]]:
        """How many periods later the duty is that holds the visit.

        Any period in which the opening is still to close will do, and so will the next. To wait longer gains nothing
        that a second visit would not, unless the unit can then spend a night elsewhere.
        """
        period = self.day.length
        soonest = np.maximum(least_laps, -((self.opening.last_start - there) // period))
        if not self.day.cyclic:
            yield soonest, soonest == 0
            return
        next_to_open = -((self.opening.first_start - there) // period)
        if self.draft.nights:
            next_to_open += 1
        last = np.maximum(soonest + 1, next_to_open)
        for later in range(int((last - soonest).max()) + 1):
            yield soonest + later, soonest + later <= last

    def _timed_for_the_count(
        self, line: Timeline, there: Ints, laps: Ints, possible: NDArray[np.bool_]
    ) -> Iterator[_Visits]:
        nights = self.draft.nights
        assert nights
        opening = self.opening
        arrived = line.times - line.turnaround - line.coupling
        midnight = laps * self.day.length
        latest = midnight + opening.last_start
        for crossing in nights.crossings(line.station, opening.station, arrived, turnaround=0, needed_at=latest):
            soonest = np.maximum.reduce([there, crossing.reversed_at, midnight + opening.first_start])
            for start, in_time in nights.start_times(soonest, latest, opening.duration, opening.station):
                wanted = last_of_each_kind(
                    possible & crossing.possible & in_time, laps, start, *nights.outcome(crossing)
                )
                facts = nights.facts(crossing, line.station, opening.station, since=arrived, until=start)
                yield _Visits(wanted, laps, start - midnight, facts)
