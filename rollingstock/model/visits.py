"""The arcs that take a unit to the workshop and through it. They end on the workshop's own timeline.

A visit needs no turnaround before or after it, so its arc may end earlier than the timeline that it leaves says.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railops.clock import DAY, seconds
from railops.network import Ints
from rollingstock.model.day import NO_WAY
from rollingstock.model.moves import Draft, Move, Timeline, last_of_each_kind


@dataclass(frozen=True, eq=False)
class _Visits:
    """A visit from each node of a timeline."""

    wanted: NDArray[np.bool_]
    laps: Ints
    start: Ints
    """On the clock of the duty that holds it."""
    facts: dict[str, Any] = field(default_factory=dict)


class Workshop:
    def __init__(self, draft: Draft) -> None:
        maintenance = draft.day.instance.maintenance
        assert maintenance
        self.draft = draft
        self.day = draft.day
        self.station = draft.day.stations[maintenance.station]
        self.duration = seconds(maintenance.duration_min)
        self.first_start = maintenance.earliest
        self.last_start = maintenance.latest - self.duration

    def add_visits(self, arrivals: list[Timeline]) -> Timeline:
        """Returns the timeline of the visits' ends."""
        draft = self.draft
        first_end = np.array([self.first_start + self.duration])
        ends = [first_end]
        for line in arrivals:
            ends += self._add_from(line, least_laps=0)
        workshop = Timeline(draft.workshop, self.station, np.unique(np.concatenate(ends)))
        if self.day.cyclic:
            workshop = self._with_later_visits(workshop)
            self._add_from(workshop, least_laps=1)
        else:
            head = (draft.workshop, first_end)
            draft.add(draft.source, head, Move.MAINTENANCE, self.first_start, head_station=self.station, head_nights=1)
        return workshop

    def _with_later_visits(self, workshop: Timeline) -> Timeline:
        """An idle unit may have a visit day after day, and each may end at a new time."""
        while True:
            ends = [visits.start[visits.wanted] + self.duration for visits in self._visits(workshop, least_laps=1)]
            times = np.unique(np.concatenate([workshop.times, *ends]))
            if len(times) == len(workshop.times):
                return workshop
            workshop = Timeline(workshop.place, workshop.station, times)

    def _add_from(self, line: Timeline, least_laps: int) -> list[Ints]:
        """Returns the visits' ends."""
        empty = self.day.empty[line.station, self.station]
        ends = []
        for visits in self._visits(line, least_laps):
            end = visits.start + self.duration
            self.draft.add(
                (line.place, line.times),
                (self.draft.workshop, end),
                Move.MAINTENANCE,
                visits.start,
                visits.laps,
                only=visits.wanted,
                empty=empty,
                **visits.facts,
            )
            ends.append(end[visits.wanted])
        return ends

    def _visits(self, line: Timeline, least_laps: int) -> Iterator[_Visits]:
        empty = self.day.empty[line.station, self.station]
        if empty >= NO_WAY:
            return
        there = line.times - line.turnaround + empty
        for laps, possible in self._days(there, least_laps):
            if self.draft.nights:
                yield from self._timed_for_the_count(line, there, laps, possible)
            else:
                start = np.maximum(there - laps * DAY, self.first_start)
                yield _Visits(last_of_each_kind(possible, laps, start), laps, start)

    def _days(self, there: Ints, least_laps: int) -> Iterator[tuple[Ints, NDArray[np.bool_]]]:
        """How many days later the duty is that holds the visit.

        Any day whose window is still open will do, and so will the next. To wait longer gains nothing that a second
        visit would not, unless the unit can then spend a night elsewhere.
        """
        soonest = np.maximum(least_laps, -((self.last_start - there) // DAY))
        if not self.day.cyclic:
            yield soonest, soonest == 0
            return
        next_to_open = -((self.first_start - there) // DAY)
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
        arrived = line.times - line.turnaround - line.coupling
        midnight = laps * DAY
        latest = midnight + self.last_start
        for crossing in nights.crossings(line.station, self.station, arrived, turnaround=0, needed_at=latest):
            soonest = np.maximum.reduce([there, crossing.reversed_at, midnight + self.first_start])
            for start, in_time in nights.start_times(soonest, latest, self.duration, self.station):
                wanted = last_of_each_kind(
                    possible & crossing.possible & in_time, laps, start, *nights.outcome(crossing)
                )
                facts = nights.facts(crossing, line.station, self.station, since=arrived, until=start)
                yield _Visits(wanted, laps, start - midnight, facts)
