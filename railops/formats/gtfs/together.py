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
    days: int = 0
    """How much later than its times say the second runs, where they meet across the end of the period."""

    def swapped(self) -> "Overlap":
        return Overlap(self.second, self.first, [(j, i) for i, j in self.calls], self.same_number, -self.days)


def by_number(trips: Sequence[ListedTrip]) -> list[list[int]]:
    """For each train number the places of its trips. "R 3908 /4410" has two numbers, and "S1 - 2170" has one."""
    found: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, trip in enumerate(trips):
        numbers = re.findall(r"\d+", trip.run.name)
        for number in {number.lstrip("0") for number in numbers if len(number) >= 3} or {trip.run.name} - {
            "",
            trip.run.line,
        }:
            found[number][trip.run.day].append(place)

    def is_a_train(places: list[int]) -> bool:
        return len(places) <= _MOST_TRIPS_OF_A_NUMBER and _is_one_journey([trips[place].run for place in places])

    groups = ([place for places in filter(is_a_train, days.values()) for place in places] for days in found.values())
    return [places for places in groups if len(places) > 1]


def _is_one_journey(runs: list[Run]) -> bool:
    """A name under which trains leave again and again, or come back, is a line's too."""
    for one, other in permutations(runs, 2):
        leaves = {(left.station, reached.station): left.departure for left, reached in pairwise(one.calls)}
        for left, reached in pairwise(other.calls):
            same_way = leaves.get((left.station, reached.station))
            if same_way is not None and _apart(same_way, left.departure, DAY) > _NUMBER_TOLERANCE:
                return False
        if other.destination == one.origin and other.origin == one.destination:
            return False
    return True


def _apart(one: int, other: int, period: int | None) -> int:
    return abs((one - other + period // 2) % period - period // 2) if period else abs(one - other)


def _are_out_together(one: Run, other: Run, period: int) -> bool:
    return any(
        (later.departure - earlier.departure) % period <= earlier.arrival - earlier.departure
        for earlier, later in ((one, other), (other, one))
    )


def overlaps(trips: Sequence[ListedTrip], period: int) -> Iterator[Overlap]:
    numbered = {pair for places in by_number(trips) for pair in combinations(places, 2)}
    for pair in sorted(numbered | _leaving_together(trips, period)):
        first, second = trips[pair[0]], trips[pair[1]]
        if first.route.mode != second.route.mode:
            continue
        if first.run.day != second.run.day and not _are_out_together(first.run, second.run, period):
            continue
        blocks = {first.run.published_block, second.run.published_block} - {None}
        is_loose = pair in numbered and len(blocks) < 2
        tolerance = _NUMBER_TOLERANCE if is_loose else _rounding(first.run, second.run)
        # The tail of a night train may be listed again from 00:00. A whole copy would be another night's train.
        may_be_tail = pair in numbered and len(first.run.calls) != len(second.run.calls)
        calls = shared_stretch(first.run, second.run, tolerance, period if may_be_tail or period > DAY else None)
        if calls and (pair in numbered or not _on_other_platforms(first.run, second.run, calls)):
            lead = first.run.calls[calls[0][0]].departure - second.run.calls[calls[0][1]].departure
            days = round(lead / period) * period // DAY if period > DAY else 0
            yield Overlap(first, second, calls, pair in numbered, days)


def _leaving_together(trips: Sequence[ListedTrip], period: int) -> set[tuple[int, int]]:
    """A template's times are made up, so those of two lines agree only by chance."""
    leaving = defaultdict(list)
    for place, trip in enumerate(trips):
        calls = trip.run.calls[:2] if trip.is_from_template else trip.run.calls
        line = trip.run.line if trip.is_from_template else None
        for left, reached in pairwise(calls):
            leaves = left.departure % period if period > DAY else left.departure
            for minute in {leaves // MINUTE, -(-leaves // MINUTE)}:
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


def shared_stretch(one: Run, other: Run, tolerance: int, period: int | None) -> list[tuple[int, int]]:
    """The longest row of common calls from each of which both leave together. Either may have stops in between.

    With a `period`, times that are whole periods apart agree.
    """
    numbers = defaultdict(list)
    for j, call in enumerate(other.calls):
        numbers[call.station].append(j)
    best: list[tuple[int, int]] = []
    stretch: list[tuple[int, int]] = []
    for i, call in enumerate(one.calls):
        for j in numbers[call.station]:
            twin = other.calls[j]
            arrive = i > 0 and j > 0 and _apart(call.arrival, twin.arrival, period) <= tolerance
            go_on = i < len(one.calls) - 1 and j < len(other.calls) - 1
            depart = go_on and _apart(call.departure, twin.departure, period) <= tolerance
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
