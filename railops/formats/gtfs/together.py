"""Which trips pass the same stations at the same times, and so cannot be separate trains there."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

from railops.clock import DAY, MINUTE
from railops.formats.gtfs.tables.trips import ListedTrip
from railops.timetable import Run

_MOST_TRIPS_OF_A_NUMBER = 12
"""A name that more trips of one day carry is a line's, not a train's."""
_NUMBER_TOLERANCE = 5 * MINUTE
"""Trips of one number that are this close are one train, listed before and after a change of times."""
_MOST_AT_ONCE = 40
"""Of the trips that leave a station in one minute for the same next stop, only so many are compared in pairs."""


class Overlap(NamedTuple):
    first: ListedTrip
    second: ListedTrip
    calls: list[tuple[int, int]]
    """The numbers of their calls along the shared stretch."""
    same_number: bool

    def swapped(self) -> "Overlap":
        return Overlap(self.second, self.first, [(j, i) for i, j in self.calls], self.same_number)


def by_number(trips: Sequence[ListedTrip]) -> list[list[int]]:
    """For each train number the places of its trips. "R 3908 /4410" has two numbers, and "S1 - 2170" has one."""
    found = defaultdict(list)
    for place, trip in enumerate(trips):
        numbers = re.findall(r"\d+", trip.run.name)
        for number in {number.lstrip("0") for number in numbers if len(number) >= 3} or {trip.run.name} - {
            "",
            trip.run.line,
        }:
            found[number].append(place)
    few = (places for places in found.values() if 1 < len(places) <= _MOST_TRIPS_OF_A_NUMBER)
    return [places for places in few if _is_one_journey([trips[place].run for place in places])]


def _is_one_journey(runs: list[Run]) -> bool:
    """A name under which trains leave again and again, or come back, is a line's too."""
    for one, other in permutations(runs, 2):
        leaves = {(left.station, reached.station): left.departure for left, reached in pairwise(one.calls)}
        for left, reached in pairwise(other.calls):
            same_way = leaves.get((left.station, reached.station))
            if same_way is not None and _apart(same_way, left.departure, any_day=True) > _NUMBER_TOLERANCE:
                return False
        if other.destination == one.origin and other.origin == one.destination:
            return False
    return True


def _apart(one: int, other: int, *, any_day: bool) -> int:
    return abs((one - other + DAY // 2) % DAY - DAY // 2) if any_day else abs(one - other)


def overlaps(trips: Sequence[ListedTrip]) -> Iterator[Overlap]:
    numbered = {pair for places in by_number(trips) for pair in combinations(places, 2)}
    for pair in sorted(numbered | _leaving_together(trips)):
        first, second = trips[pair[0]], trips[pair[1]]
        if first.route.mode != second.route.mode:
            continue
        blocks = {first.run.published_block, second.run.published_block} - {None}
        is_loose = pair in numbered and len(blocks) < 2
        tolerance = _NUMBER_TOLERANCE if is_loose else _rounding(first.run, second.run)
        # The tail of a night train may be listed again from 00:00. A whole copy would be another night's train.
        any_day = pair in numbered and len(first.run.calls) != len(second.run.calls)
        calls = shared_stretch(first.run, second.run, tolerance, any_day=any_day)
        if calls and (pair in numbered or not _on_other_platforms(first.run, second.run, calls)):
            yield Overlap(first, second, calls, pair in numbered)


def _leaving_together(trips: Sequence[ListedTrip]) -> set[tuple[int, int]]:
    """A template's times are made up, so those of two lines agree only by chance."""
    leaving = defaultdict(list)
    for place, trip in enumerate(trips):
        calls = trip.run.calls[:2] if trip.is_from_template else trip.run.calls
        line = trip.run.line if trip.is_from_template else None
        for left, reached in pairwise(calls):
            for minute in {left.departure // MINUTE, -(-left.departure // MINUTE)}:
                leaving[left.station, reached.station, minute, line].append(place)
    pairs: set[tuple[int, int]] = set()
    for places in (places for places in leaving.values() if len(places) > 1):
        pairs.update(combinations(places[:_MOST_AT_ONCE], 2))
        pairs.update((places[0], place) for place in places[_MOST_AT_ONCE:])
    return {(one, other) for one, other in pairs if one != other}


def _rounding(one: Run, other: Run) -> int:
    """One copy of a train may have lost its seconds."""
    in_minutes = any(all(call.departure % MINUTE == 0 for call in run.calls) for run in (one, other))
    return MINUTE - 1 if in_minutes else 0


def shared_stretch(one: Run, other: Run, tolerance: int, *, any_day: bool = False) -> list[tuple[int, int]]:
    """The longest row of common calls from each of which both leave together. Either may have stops in between."""
    numbers = defaultdict(list)
    for j, call in enumerate(other.calls):
        numbers[call.station].append(j)
    best: list[tuple[int, int]] = []
    stretch: list[tuple[int, int]] = []
    for i, call in enumerate(one.calls):
        for j in numbers[call.station]:
            twin = other.calls[j]
            arrive = i > 0 and j > 0 and _apart(call.arrival, twin.arrival, any_day=any_day) <= tolerance
            go_on = i < len(one.calls) - 1 and j < len(other.calls) - 1
            depart = go_on and _apart(call.departure, twin.departure, any_day=any_day) <= tolerance
            if not (arrive or depart) or (stretch and j <= stretch[-1][1]):
                continue
            stretch = [*stretch, (i, j)]
            if len(stretch) > max(1, len(best)):
                best = stretch
            if not depart:
                stretch = []
            break
    return best


def _on_other_platforms(one: Run, other: Run, calls: list[tuple[int, int]]) -> bool:
    platforms = [(one.calls[i].published_platform, other.calls[j].published_platform) for i, j in calls]
    differ = [mine != theirs for mine, theirs in platforms if mine and theirs]
    return bool(differ) and 2 * sum(differ) >= len(differ)
