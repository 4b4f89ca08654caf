"""A timetable's calls and turnarounds as stays at platforms."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, product

from railops.clock import DAY, HOUR, MINUTE
from railops.timetable import Run, Timetable

_LONGEST_STAY = 23 * HOUR
"""A train that stood longer would be in the way of its next day's run, so it waits in a siding."""
_LONGEST_STOP = HOUR
"""Of a train that goes on. One that waits longer is put away like any other."""
_LONGEST_DRAWING_UP = 10 * MINUTE
"""Between two stops of one station, such as those for alighting and boarding."""
_NO_RUNS: frozenset[str] = frozenset()


class Visit:
    """A call. `offset` moves its times onto the clock of the stay that it is part of."""

    __slots__ = ("arrival", "arrives", "call", "departs", "departure", "number", "offset", "run")

    def __init__(self, run: Run, number: int, offset: int = 0) -> None:
        call = run.calls[number]
        self.run = run
        self.number = number
        self.offset = offset
        self.call = call
        self.arrives = number > 0
        self.departs = number < len(run.calls) - 1
        self.arrival = call.arrival
        self.departure = call.departure
        if offset:  # Adding 0 would make two more objects for every call.
            self.arrival += offset
            self.departure += offset

    def at_offset(self, offset: int) -> "Visit":
        return Visit(self.run, self.number, offset)

    def neighbour(self, step: int) -> str:
        """The station before (-1) or after (1)."""
        return self.run.calls[self.number + step].station


Ties = dict[tuple[str, int], list[tuple[Visit, str]]]
"""By run and call: the calls that share its platform, each with the kind of link that says so."""


@dataclass(slots=True)
class Stay:
    """One use of a platform: a stop, or a train and those that its units go on as. Both lists are in time order."""

    arrivals: list[Visit]
    departures: list[Visit]
    is_turn: bool = False
    """Trains end and others start, and nobody stays on board, so the units could wait in a siding."""
    coupled: frozenset[str] = _NO_RUNS
    """The runs that are portions of one train here."""
    longest_standing: int | None = None
    """For alighting or boarding, where there is less than the usual time."""
    visits: list[Visit] = field(init=False)
    published_platforms: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.visits = self.arrivals
        if self.departures != self.arrivals:
            self.visits = self.arrivals + [visit for visit in self.departures if not (visit.number and self.arrivals)]
        self.published_platforms = ()
        for visit in self.visits:
            if visit.call.published_platform:
                self.published_platforms += (visit.call.published_platform,)

    @property
    def is_half_a_stop(self) -> bool:
        """The arrival or the departure of a train that goes on, but waits in a siding between the two."""
        return not (self.arrivals and self.departures) and any(visit.arrives and visit.departs for visit in self.visits)

    @property
    def wait(self) -> int:
        """Of a turn: the seconds for which all its units are here."""
        return self.departures[0].departure - self.arrivals[-1].arrival

    def parted(self, longest_standing: int | None = None) -> list["Stay"]:
        """With a siding in between. An empty run needs no platform, as it can start or end there."""
        arrivals = [visit for visit in self.arrivals if visit.run.kind != "empty"]
        departures = [visit for visit in self.departures if visit.run.kind != "empty"]
        half = partial(Stay, coupled=self.coupled, longest_standing=longest_standing)
        parts = (half(arrivals, []), half([], departures))
        return [part for part in parts if part.visits]

    @property
    def arriving_moves(self) -> list[Visit]:
        """Portions that come in coupled are one move."""
        return _apart(self.arrivals, self.coupled, "arrival")

    @property
    def leaving_moves(self) -> list[Visit]:
        return _apart(self.departures[::-1], self.coupled, "departure")[::-1]


class Stop(Stay):
    """A call on a train's way that shares its platform with no other. Nearly all stays are such, so it is made quickly."""

    __slots__ = ()

    def __init__(self, visit: Visit) -> None:
        self.arrivals = self.departures = self.visits = [visit]
        self.is_turn = False
        self.coupled = _NO_RUNS
        self.longest_standing = None
        published = visit.call.published_platform
        self.published_platforms = (published,) if published else ()


def _apart(visits: list[Visit], coupled: frozenset[str], event: str) -> list[Visit]:
    moves, time_of_coupled = [], None
    for visit in visits:
        time = getattr(visit, event)
        if visit.run.id in coupled:
            if time_of_coupled is not None and abs(time - time_of_coupled) < MINUTE:
                continue
            time_of_coupled = time
        moves.append(visit)
    return moves


def stays_by_station(timetable: Timetable, max_layover: int) -> dict[str, list[Stay]]:
    """A unit that turns within `max_layover` seconds keeps its platform; otherwise it goes to a siding."""
    ties = _ties(timetable, max_layover)
    stays: dict[str, list[Stay]] = defaultdict(list)
    seen: set[tuple[str, int]] = set()
    for run in timetable.runs:
        last = len(run.calls) - 1
        for number, call in enumerate(run.calls):
            if (run.id, number) in ties:
                if (run.id, number) in seen:
                    continue
                stay = _shared_stay(Visit(run, number), ties, seen)
            elif run.kind == "empty":  # One that is tied to nothing runs between sidings at this end.
                continue
            elif 0 < number < last and call.departure - call.arrival <= _LONGEST_STAY:
                stays[call.station].append(Stop(Visit(run, number)))
                continue
            else:
                visit = Visit(run, number)
                alone = [visit]
                stay = Stay(alone if visit.arrives else [], alone if visit.departs else [])
            if _lasts_too_long(stay):
                stays[call.station] += stay.parted()
            else:
                stays[call.station].append(stay)
    return dict(stays)


def _lasts_too_long(stay: Stay) -> bool:
    if not (stay.arrivals and stay.departures):
        return False
    return stay.departures[-1].departure - stay.arrivals[0].arrival > _LONGEST_STAY


def _ties(timetable: Timetable, max_layover: int) -> Ties:
    runs = timetable.runs_by_id()
    ties: Ties = defaultdict(list)
    longest_wait = {"turnaround": max_layover, "through": max(max_layover, _LONGEST_STOP)}

    def tie(one: Visit, other: Visit, kind: str, offset: int = 0) -> None:
        ties[one.run.id, one.number].append((other.at_offset(offset), kind))
        ties[other.run.id, other.number].append((one.at_offset(-offset), kind))

    for link in timetable.links:
        giver, taker = runs[link.giver], runs[link.taker]
        if link.kind == "coupled":
            for one, other in product(_visits_at(giver, link.station), _visits_at(taker, link.station)):
                if one.call.meets(other.call, link.days):
                    tie(one, other, link.kind, link.days * DAY)
        elif link.kind in longest_wait and giver.destination == link.station == taker.origin:
            wait = taker.departure + link.days * DAY - giver.arrival
            if 0 <= wait <= longest_wait[link.kind]:
                tie(Visit(giver, len(giver.calls) - 1), Visit(taker, 0), link.kind, link.days * DAY)
    for run in (run for run in timetable.runs if run.kind != "empty"):
        for number, (call, following) in enumerate(pairwise(run.calls)):
            if call.station == following.station and following.arrival - call.departure <= _LONGEST_DRAWING_UP:
                tie(Visit(run, number), Visit(run, number + 1), "through")
    return ties


def _visits_at(run: Run, station: str) -> list[Visit]:
    return [Visit(run, number) for number, call in enumerate(run.calls) if call.station == station]


def _shared_stay(start: Visit, ties: Ties, seen: set[tuple[str, int]]) -> Stay:
    visits, coupled, goes_on = [start], set(), False
    seen.add((start.run.id, start.number))
    for visit in visits:
        for other, kind in ties[visit.run.id, visit.number]:
            goes_on |= kind == "through"
            if kind == "coupled":
                coupled.add(other.run.id)
            if (other.run.id, other.number) not in seen:
                seen.add((other.run.id, other.number))
                visits.append(other.at_offset(visit.offset + other.offset))
    first = min(visits, key=lambda visit: visit.arrival).offset
    if first:
        visits = [visit.at_offset(visit.offset - first) for visit in visits]
    arrivals = sorted((visit for visit in visits if visit.arrives), key=lambda visit: visit.arrival)
    departures = sorted((visit for visit in visits if visit.departs), key=lambda visit: visit.departure)
    is_turn = bool(arrivals and departures) and not goes_on and len(arrivals) + len(departures) == len(visits)
    return Stay(arrivals, departures, is_turn, frozenset(coupled))
