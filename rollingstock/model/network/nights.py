"""Stabling in a cyclic night: where a unit stands when the units are counted, and when it had best move.

A unit stands at a station from its arrival until it leaves, except while the workshop has it. So the time of an
empty run, or of a visit, decides where the unit is counted. Starting later helps only once the move ends just after
a count. The times worth trying are therefore the soonest, and one for each later night.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railops.clock import DAY, MINUTE, seconds
from railops.network import Ints
from rollingstock.model.day import NO_WAY, Day


@dataclass(frozen=True, eq=False)
class Crossing:
    """One way to time the moves of several units from station to station. Each field has a value for each unit."""

    possible: NDArray[np.bool_]
    leaves: Ints
    arrives: Ints
    reversed_at: Ints
    """When the unit may go on."""


class Nights:
    def __init__(self, day: Day) -> None:
        stabling = day.instance.stabling
        assert stabling
        self._count_at = stabling.at % DAY
        self._empty = day.empty
        self._is_limited = np.array([name in stabling.capacity for name in day.stations], dtype=bool)
        self._reversal = np.zeros_like(day.empty)
        self._turns_first = np.zeros(day.empty.shape, dtype=bool)
        for deadhead in day.instance.deadheads:
            if deadhead.reversal_min is not None and deadhead.origin != deadhead.destination:
                ends = day.stations[deadhead.origin], day.stations[deadhead.destination]
                self._reversal[ends] = seconds(deadhead.reversal_min)
                self._turns_first[ends] = True
        self._reversal = np.minimum(self._reversal, day.empty)  # a shortcut may be quicker than the listed run
        self._tick = self._finest_time(day)

    @classmethod
    def of(cls, day: Day) -> "Nights | None":
        """None where it does not matter when units move."""
        return cls(day) if day.cyclic and day.instance.stabling else None

    def _finest_time(self, day: Day) -> int:
        """A minute, unless the instance has seconds. What fits a second after a count also fits this long after."""
        times = [MINUTE, self._count_at]
        for opening in day.openings:
            times += [opening.first_start, opening.duration, opening.last_start]
        for own in day.times_of_types or [day.times]:
            times += np.concatenate(own).tolist()
        listed = day.empty < NO_WAY
        arrays = (day.departure, day.arrival, day.turnaround, day.empty[listed], self._reversal[listed])
        return math.gcd(*times, *(int(np.gcd.reduce(array)) for array in arrays))

    def before(self, times: ArrayLike) -> Ints:
        """How many counts lie before each time, from some fixed day on."""
        return -((self._count_at - np.asarray(times)) // DAY)

    def between(self, since: ArrayLike, until: ArrayLike) -> Ints:
        """How often a unit is counted that stands from one time until just before the other."""
        return self.before(until) - self.before(since)

    def start_times(
        self, soonest: Ints, latest: Ints, duration: Ints | int, station: Ints | int
    ) -> Iterator[tuple[Ints, NDArray[np.bool_]]]:
        """The times worth trying for moves that end at these stations, and for which of the moves each is in time."""
        yield soonest, soonest <= latest
        next_count = self._count_at + self.before(soonest + duration) * DAY
        start = next_count + self._tick - duration
        while True:
            helps = (start <= latest) & self._is_limited[station]
            if not helps.any():
                return
            yield start, helps
            start = start + DAY

    def crossings(
        self, origin: Any, destination: Any, since: Any, turnaround: Any, needed_at: Any
    ) -> Iterator[Crossing]:
        """The ways worth trying for units that stand at `origin` since some time and are needed at `destination`."""
        reversal = self._reversal[origin, destination]
        running = self._empty[origin, destination] - reversal
        soonest = since + np.where(self._turns_first[origin, destination], turnaround, 0)
        latest = needed_at - reversal - running
        latest = np.where(origin == destination, np.minimum(soonest, latest), latest)
        for leaves, possible in self.start_times(soonest, latest, running, destination):
            yield Crossing(possible, leaves, leaves + running, leaves + running + reversal)

    def facts(self, crossing: Crossing, origin: Any, destination: Any, since: Any, until: Any) -> dict[str, Any]:
        """Of the arcs on which units stand at `origin`, cross, and stand at `destination`."""
        return {
            "leaves": crossing.leaves,
            "tail_station": origin,
            "tail_nights": self.between(since, crossing.leaves),
            "tail_night": self.before(since),
            "head_station": destination,
            "head_night": self.before(crossing.arrives),
            "head_nights": self.between(crossing.arrives, until),
        }

    def outcome(self, crossing: Crossing) -> tuple[Ints, Ints]:
        """Units whose crossings agree in this spend their nights at the same stations."""
        return self.before(crossing.leaves), self.before(crossing.arrives)
