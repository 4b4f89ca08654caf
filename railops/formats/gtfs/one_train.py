"""One train is one train: trips that repeat another are merged, and portions that run coupled are marked."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from railops.clock import DAY, MINUTE, format_clock
from railops.formats.gtfs.tables.trips import ListedTrip
from railops.formats.gtfs.together import Overlap, overlaps, shared_stretch
from railops.timetable import Link
from railops.timetable.repairs import Repair, both

_COUPLING_SECONDS = 3 * MINUTE
"""Trains that meet or part faster are two trains whose times happen to agree."""
_CALLS_BEYOND_CHANCE = 4
"""On a main line, separate trains do not share this many calls."""


class OneTrain:
    """`linked` gives the pairs of runs that the feed says one vehicle works; `names` are those of the stations."""

    def __init__(
        self, trips: Sequence[ListedTrip], linked: Iterable[tuple[str, str]], names: Mapping[str, str], period: int
    ) -> None:
        self.hosts: dict[str, str] = {}
        """For each run that is merged away, the run that it repeats."""
        self.shortened: set[str] = set()
        self.links: list[Link] = []
        self.repairs: list[Repair] = []
        self._names, self._mates = names, _mates(trips, linked)
        self._wraps_at = period if period > DAY else None
        found = list(overlaps(trips, period))
        both_ways = [*found, *(overlap.swapped() for overlap in found)]
        self._merge([overlap for overlap in both_ways if _lies_inside(overlap)])
        self._splice([overlap for overlap in both_ways if self._remains(overlap) and _hands_over(overlap)])
        for overlap in filter(self._remains, found):
            self._couple(overlap)
        self.trips = [trip for trip in trips if trip.run.id not in self.hosts]

    def _remains(self, overlap: Overlap) -> bool:
        return overlap.first.run.id not in self.hosts and overlap.second.run.id not in self.hosts

    def _describe(self, trip: ListedTrip) -> str:
        run = trip.run
        leaves = format_clock(run.departure - run.day * DAY)
        return f"trip {run.listed_id}, {self._names[run.origin]} {leaves} to {self._names[run.destination]}"

    def _merge(self, inside: list[Overlap]) -> None:
        """The second of each overlap goes into the first, unless its unit has other work that is no repetition."""
        repeats = {overlap.second.run.id for overlap in inside}

        def rank(trip: ListedTrip) -> tuple[int, int, int, int]:
            run = trip.run
            return -len(run.calls), run.departure - run.arrival, -len(self._mates[run.id]), trip.row

        hosting = set()
        for host, inner, *_ in sorted(inside, key=lambda overlap: (rank(overlap.first), rank(overlap.second))):
            name, mates = inner.run.id, self._mates[inner.run.id]
            has_own_unit = host.run.id not in mates and not mates - self._mates[host.run.id] <= repeats
            if has_own_unit or name in self.hosts or name in hosting or host.run.id in self.hosts:
                continue
            self.hosts[name] = host.run.id
            hosting.add(host.run.id)
            kind = "Trips that repeat another, or lie inside one, are merged into it"
            self.repairs.append(Repair(kind, inner.run.label, f"{self._describe(inner)}, into {self._describe(host)}"))

    def _splice(self, staggered: list[Overlap]) -> None:
        """The second of each overlap now starts where the first ends."""
        extended = set()
        for first, second, calls, _, days in sorted(staggered, key=lambda overlap: -overlap.first.run.arrival):
            giver, taker, cut = first.run, second.run, calls[-1][1]
            have_own_units = self._mates[giver.id] and self._mates[taker.id] and giver.id not in self._mates[taker.id]
            if have_own_units or giver.id in extended or taker.id in self.shortened:
                continue
            leaves = max(giver.arrival - days * DAY, taker.calls[cut].departure)
            if leaves > taker.calls[cut + 1].arrival:
                continue
            kind = "Trips of one number that overlap are taken as one train, and the later is shortened"
            self.repairs.append(Repair(kind, taker.label, f"{self._describe(second)}, after {self._describe(first)}"))
            start = replace(taker.calls[cut], arrival=leaves, departure=leaves, passes=False, distance_km=None)
            second.run = replace(taker, calls=(start, *taker.calls[cut + 1 :]))
            second.stop_times = second.stop_times[cut:]
            extended.add(giver.id)
            self.shortened.add(taker.id)
            self.links.append(
                Link(kind="through", giver=giver.id, taker=taker.id, station=giver.destination, days=days)
            )

    def _couple(self, overlap: Overlap) -> None:
        one, other = overlap.first.run, overlap.second.run
        if overlap.first.is_from_template or overlap.second.is_from_template:
            return
        calls = shared_stretch(one, other, MINUTE - 1, self._wraps_at)  # Either may have been shortened.
        if not calls:
            return
        is_long = overlap.first.route.mode == "rail" and len(calls) >= _CALLS_BEYOND_CHANCE
        if not (
            overlap.same_number or is_long or all(_has_time_to_couple(overlap, *end) for end in (calls[0], calls[-1]))
        ):
            return
        stations = list(dict.fromkeys(one.calls[i].station for i, _ in calls))
        self.links += [
            Link(kind="coupled", giver=one.id, taker=other.id, station=station, days=overlap.days)
            for station in stations
        ]
        self.repairs.append(
            Repair(
                "Trips at the same times are taken as coupled portions, with a unit each and one platform",
                both(one, "+", other),
                f"from {self._names[stations[0]]} {format_clock(one.calls[calls[0][0]].departure - one.day * DAY)} "
                f"to {self._names[stations[-1]]}",
            )
        )


def _mates(trips: Sequence[ListedTrip], linked: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    """For each run, the others that the feed gives to its vehicle."""
    blocks = defaultdict(set)
    for run in (trip.run for trip in trips if trip.run.published_block):
        blocks[run.day, run.published_block].add(run.id)
    mates: dict[str, set[str]] = defaultdict(set)
    for names in blocks.values():
        if len(names) > 1:
            mates.update(dict.fromkeys(names, names))
    for one, other in linked:
        mates[one], mates[other] = mates[one] | {other}, mates[other] | {one}
    return mates


def _lies_inside(overlap: Overlap) -> bool:
    """Whether the second is wholly part of the first."""
    outer, inner, calls, same_number, _ = overlap
    if (calls[0][1], calls[-1][1]) != (0, len(inner.run.calls) - 1):
        return False
    if same_number:
        return True
    if outer.route.mode != "rail" and outer.run.line != inner.run.line:  # Trams may run nose to tail.
        return False
    return 4 * len(calls) > 3 * len(inner.run.calls)  # One copy may list a few stops that the other lacks.


def _hands_over(overlap: Overlap) -> bool:
    """Whether the second starts on the way of the first, and goes on beyond its end."""
    first, second, calls, same_number, days = overlap
    ends_together = calls[-1][0] == len(first.run.calls) - 1 and calls[-1][1] < len(second.run.calls) - 1
    same_day = second.run.departure < first.run.arrival - days * DAY < second.run.arrival
    return same_number and same_day and calls[0][1] == 0 and calls[0][0] > 0 and ends_together


def _has_time_to_couple(overlap: Overlap, i: int, j: int) -> bool:
    """At an end of the shared stretch. Portions that start or end together need none."""
    one, other = overlap.first.run, overlap.second.run
    if i == j == 0 or (i, j) == (len(one.calls) - 1, len(other.calls) - 1):
        return True
    arrivals, departures = zip(one.times[i], (time + overlap.days * DAY for time in other.times[j]), strict=True)
    return max(departures) - min(arrivals) >= _COUPLING_SECONDS
