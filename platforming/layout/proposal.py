"""The directions of a station, and the ends at which they lie, as far as a timetable tells them."""

import cmath
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations

from railops.clock import MINUTE
from railops.timetable import Timetable

_SHORTEST_REVERSAL = 4 * MINUTE
"""A train that stands for less has not changed ends."""
_DETOUR_FACTOR = 2
_DETOUR_SECONDS = 5 * MINUTE
"""A stopping train may take this much longer than an express on the same line."""
_SAME_BEARING = math.radians(20)
"""Stops that no train joins lie on one line if they are seen within this angle."""
_SHARP_TURN = math.radians(60)
"""A train that stands for long between two stops within this angle has probably reversed."""
_MANY_TRAINS = 10
"""At a through station, one of so many would make a brief stop."""


@dataclass(frozen=True)
class ProposedDirection:
    stops: list[str]
    """Station ids, the nearest first."""
    end: str


def proposed_directions(timetable: Timetable, station: str) -> list[ProposedDirection]:
    """The busiest first."""
    traffic = _Traffic(timetable, station)
    first_stop: dict[str, str] = {}
    for stop in sorted(traffic.seconds, key=lambda stop: (traffic.seconds[stop], stop)):
        first_stop[stop] = traffic.line_of(stop, first_stop) or stop
    lines = defaultdict(list)
    trains: Counter[str] = Counter()
    for stop, first in first_stop.items():
        lines[first].append(stop)
        trains[first] += traffic.trains[stop]
    ranked = [lines[first] for first, _ in trains.most_common()]
    return [ProposedDirection(stops, end) for stops, end in zip(ranked, traffic.ends(ranked), strict=True)]


class _Traffic:
    """What the trains at one station show of its neighbours: the stops just before and after it."""

    def __init__(self, timetable: Timetable, station: str) -> None:
        self.seconds: dict[str, int] = {}
        """By neighbour, the quickest run without a stop."""
        self.trains: Counter[str] = Counter()
        self._onward: dict[tuple[str, str], list[int]] = defaultdict(list)
        """By a neighbour and a stop beyond it, the times from the station of the trains that call at both."""
        self._through: Counter[frozenset[str]] = Counter()
        self._standing: Counter[frozenset[str]] = Counter()
        """Trains between two neighbours: those that cannot have reversed here, and those that may have."""
        self._places = _places(timetable, station)
        for run in (run for run in timetable.runs if run.kind != "empty"):
            for number in (number for number, call in enumerate(run.calls) if call.station == station):
                call = run.calls[number]
                before = [(other.station, call.arrival - other.departure) for other in reversed(run.calls[:number])]
                after = [(other.station, other.arrival - call.departure) for other in run.calls[number + 1 :]]
                self._note_way(before, station)
                self._note_way(after, station)
                if before and after:
                    is_brief = call.departure - call.arrival < _SHORTEST_REVERSAL
                    counts = self._through if is_brief else self._standing
                    counts[frozenset((before[0][0], after[0][0]))] += 1

    def _note_way(self, way: list[tuple[str, int]], station: str) -> None:
        if not way or way[0][0] == station:
            return
        neighbour, time = way[0]
        self.seconds[neighbour] = min(time, self.seconds.get(neighbour, time))
        self.trains[neighbour] += 1
        for stop, later in way[1:]:
            if stop == station:
                break
            self._onward[neighbour, stop].append(later)

    def line_of(self, stop: str, first_stop: dict[str, str]) -> str | None:
        """The first stop of the line on which this one lies, among the lines of the nearer stops."""
        slowest = _DETOUR_FACTOR * self.seconds[stop] + _DETOUR_SECONDS
        opposite = {first for other, first in first_stop.items() if self._through[frozenset((stop, other))]}
        nearer = {other: first for other, first in first_stop.items() if first not in opposite}
        votes: Counter[str] = Counter()
        for other, first in nearer.items():
            for time in self._onward.get((other, stop), ()):
                if time <= slowest:
                    votes[first] += 1
        if votes:
            return votes.most_common(1)[0][0]
        # Expresses on a line whose stopping trains end short of their stop. Near stops are lines of their own.
        angles = {other: self._angle(other, stop) for other in nearer if 2 * self.seconds[other] <= self.seconds[stop]}
        aligned = {other: angle for other, angle in angles.items() if angle is not None and angle <= _SAME_BEARING}
        return nearer[min(aligned, key=aligned.__getitem__)] if aligned else None

    def _angle(self, one: str, other: str) -> float | None:
        if not (self._places.get(one) and self._places.get(other)):
            return None
        return abs(cmath.phase(self._places[one] / self._places[other]))

    def _between(self, counts: Counter[frozenset[str]], line: list[str], other: list[str]) -> int:
        return sum(counts[frozenset((one, two))] for one in line for two in other)

    def _is_terminus(self, lines: list[list[str]]) -> bool:
        """No train goes on, or all that do stand long enough to reverse, and that cannot be chance."""
        pairs = list(combinations(lines, 2))
        if any(self._between(self._through, *pair) for pair in pairs):
            return False
        going_on = sum(self._between(self._standing, *pair) for pair in pairs)
        some_go_back = any(self._between(self._standing, line, line) for line in lines)
        return some_go_back or not 0 < going_on < _MANY_TRAINS

    def ends(self, lines: list[list[str]]) -> list[str]:
        """The best evidence settles a line first: brief stops, then long ones, then the bearings."""
        if self._is_terminus(lines):
            return ["A"] * len(lines)
        signs = {0: 1}
        while len(signs) < len(lines):
            leanings = {
                index: self._leaning(line, lines, signs) for index, line in enumerate(lines) if index not in signs
            }
            surest = max(leanings, key=lambda index: tuple(map(abs, leanings[index])))
            deciding = next((value for value in leanings[surest] if value), 1)
            signs[surest] = 1 if deciding > 0 else -1
        return ["A" if signs[index] > 0 else "B" for index in range(len(lines))]

    def _leaning(self, line: list[str], lines: list[list[str]], signs: dict[int, int]) -> tuple[float, float, float]:
        """Three kinds of evidence for end A, the strongest first. Below 0, they speak for end B."""
        through = bearing = standing = 0.0
        for index, sign in signs.items():
            through -= sign * self._between(self._through, line, lines[index])
            angle = self._angle(line[0], lines[index][0])
            if angle is not None:
                bearing += sign * math.cos(angle)
            if angle is None or angle > _SHARP_TURN:
                standing -= sign * self._between(self._standing, line, lines[index])
        return through, standing, bearing


def _places(timetable: Timetable, station: str) -> dict[str, complex]:
    """East and north of the station, on one scale."""
    known = {
        each.id: complex(each.longitude, each.latitude)
        for each in timetable.stations
        if each.longitude is not None and each.latitude is not None
    }
    if station not in known:
        return {}
    here = known[station]
    squeeze = math.cos(math.radians(here.imag))
    return {name: complex((place - here).real * squeeze, (place - here).imag) for name, place in known.items()}
