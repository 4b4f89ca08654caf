"""The moves that a request could make, each with the range of times that its windows leave.

A place is a knot, with all that matters of how the train got there. A transition leads from one place to another: it
starts at the first stop, runs over a track, dwells, waits one step more, or ends at the last stop. A pass forwards and
one backwards give each its range of times.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from railops.timetabling.allocation.instance import Instance, Request, Stop, Track, Window


class Move(IntEnum):
    START = 0
    RUN = 1
    DWELL = 2
    WAIT = 3
    END = 4


class Phase(IntEnum):
    """A move that takes no time leads to a later phase."""

    BEFORE = 0
    ARRIVING = 1
    STANDING = 2
    """It has made its least dwell, and may wait on."""
    LEAVING = 3
    AFTER = 4


class Place(NamedTuple):
    last_stop: int
    """The position, among the requested stops, of the last one made."""
    knot: str
    side: int
    halts: bool
    phase: Phase
    at_requested_stop: bool = False
    """While standing: whether that stop's departure window binds it."""


class Transition(NamedTuple):
    tail: Place
    head: Place
    move: Move
    duration: int
    track: int = -1
    window: Window | None = None
    """On the time at which it ends."""


class TimedTransition(NamedTuple):
    transition: Transition
    first_end: int
    last_end: int


START = Place(-1, "", 0, True, Phase.BEFORE)
END = Place(-1, "", 0, True, Phase.AFTER)


def time_range(request: Request) -> tuple[int, int]:
    """The earliest departure and the latest arrival."""
    departure = request.stops[0].departure
    arrival = request.stops[-1].arrival
    assert departure and arrival
    return departure.earliest, arrival.latest


class Explorer:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._knots = {knot.id: knot for knot in instance.knots}
        self._track_numbers = {track.id: number for number, track in enumerate(instance.tracks)}
        self._leaving: dict[str, list[Track]] = defaultdict(list)
        self._entering: dict[str, list[Track]] = defaultdict(list)
        self._drive_time = cache(lambda track, *how: instance.drive_time(instance.tracks[track], *how))
        """By the track's number, and then as the instance has it."""
        self._drive_times_to = cache(self._least_drive_times)
        # Elsewhere a halt of no length is as good as passing, which halves the places.
        self._passing_matters = {knot.id for knot in instance.knots if any(c.use != "all" for c in knot.capacities)}
        for track in instance.tracks:
            self._leaving[track.origin].append(track)
            self._entering[track.destination].append(track)
            if any(len(set(modes.values())) > 1 for modes in track.drive_times.values()):
                self._passing_matters |= {track.origin, track.destination}

    def transitions(self, request: Request) -> list[TimedTransition]:
        useful = self._useful_transitions(request)
        standing_times: dict[Place, list[int]] = defaultdict(list)
        for transition, first_end, last_end in useful:
            if transition.head.phase == Phase.STANDING:
                standing_times[transition.head] += [first_end, last_end]
            if transition.tail.phase == Phase.STANDING:
                standing_times[transition.tail] += [first_end, last_end]
        waits = (
            TimedTransition(Transition(place, place, Move.WAIT, 1), min(times) + 1, max(times))
            for place, times in standing_times.items()
            if min(times) < max(times)
        )
        return [*useful, *waits]

    def _least_drive_times(self, knot: str, train_type: str) -> dict[str, int]:
        """From each knot that leads there. Dijkstra's algorithm."""
        least: dict[str, int] = {}
        queue = [(0, knot)]
        while queue:
            time, reached = heapq.heappop(queue)
            if reached in least:
                continue
            least[reached] = time
            for track in self._entering[reached]:
                modes = None if track.origin in least else self.instance.inherited(track.drive_times, train_type)
                if modes:
                    heapq.heappush(queue, (time + min(modes.values()), track.origin))
        return least

    def _deadlines(self, request: Request) -> list[float]:
        """For each requested stop, a time after which even the fastest run on from there is too late."""
        deadlines: list[float] = [time_range(request)[1]]
        for later, stop in pairwise(reversed(request.stops)):
            drive_time = self._drive_times_to(later.knot, request.train_type).get(stop.knot, math.inf)
            deadlines.append(deadlines[-1] - drive_time)
        return deadlines[::-1]

    def _useful_transitions(self, request: Request) -> list[TimedTransition]:
        """Those from which the last stop can still be reached in time. Dijkstra's algorithm, backwards."""
        entering = defaultdict(list)
        for timed in self._reachable_transitions(request):
            entering[timed.transition.head].append(timed)
        done = set()
        useful: list[TimedTransition] = []
        queue = [(-math.inf, 0, END)]
        while queue:
            minus_latest, _, place = heapq.heappop(queue)
            if place in done:
                continue
            done.add(place)
            for transition, first_end, last_end in entering[place]:
                last_end = int(min(last_end, -minus_latest))
                if first_end <= last_end:
                    useful.append(TimedTransition(transition, first_end, last_end))
                    heapq.heappush(queue, (transition.duration - last_end, len(useful), transition.tail))
        return useful

    def _reachable_transitions(self, request: Request) -> list[TimedTransition]:
        """Those that the train can reach within its windows. Dijkstra's algorithm, forwards."""
        deadlines = self._deadlines(request)
        drive_times = [self._drive_times_to(stop.knot, request.train_type) for stop in request.stops]
        done = set()
        reachable: list[TimedTransition] = []
        queue = [(-math.inf, 0, START)]
        while queue:
            earliest, _, place = heapq.heappop(queue)
            if place in done:
                continue
            done.add(place)
            for transition in self._transitions(request, place):
                head = transition.head
                first_end = earliest + transition.duration
                last_end = deadlines[-1]
                if head is not END:
                    next_stop = head.last_stop + 1
                    last_end = deadlines[next_stop] - drive_times[next_stop].get(head.knot, math.inf)
                if transition.window:
                    first_end = max(first_end, transition.window.earliest)
                    last_end = min(last_end, transition.window.latest)
                if first_end <= last_end:
                    reachable.append(TimedTransition(transition, int(first_end), int(last_end)))
                    heapq.heappush(queue, (first_end, len(reachable), transition.head))
        return reachable

    def _transitions(self, request: Request, place: Place) -> Iterator[Transition]:
        match place.phase:
            case Phase.BEFORE:
                first = request.stops[0]
                for side in {track.origin_side for track in self._leaving[first.knot]}:
                    ready = Place(0, first.knot, side, True, Phase.LEAVING)
                    yield Transition(place, ready, Move.START, 0, window=first.departure)
            case Phase.LEAVING:
                yield from self._runs(request, place)
            case Phase.ARRIVING:
                yield from self._after_arrival(request, place)
            case Phase.STANDING:
                window = request.stops[place.last_stop].departure if place.at_requested_stop else None
                ready = place._replace(phase=Phase.LEAVING, at_requested_stop=False)
                yield Transition(place, ready, Move.DWELL, 0, window=window)

    def _exits(self, request: Request, knot: str) -> list[Track]:
        return [track for track in self._leaving[knot] if not request.route or track.id in request.route]

    def _runs(self, request: Request, place: Place) -> Iterator[Transition]:
        next_stop = request.stops[place.last_stop + 1]
        is_final = place.last_stop + 2 == len(request.stops)
        for track in self._exits(request, place.knot):
            if track.origin_side != place.side:
                continue
            is_due = track.destination == next_stop.knot
            may_pass = request.other_dwell or track.destination in self._passing_matters or is_due
            for halts in (True, False) if may_pass else (True,):
                duration = self._drive_time(self._track_numbers[track.id], request.train_type, place.halts, halts)
                if duration is None:
                    continue
                head = Place(place.last_stop, track.destination, track.destination_side, halts, Phase.ARRIVING)
                # The final window is left to the end, as the train may halt there and still go on.
                window = next_stop.arrival if halts and is_due and not is_final else None
                yield Transition(place, head, Move.RUN, duration, self._track_numbers[track.id], window)

    def _after_arrival(self, request: Request, place: Place) -> Iterator[Transition]:
        next_stop = request.stops[place.last_stop + 1]
        is_final = place.last_stop + 2 == len(request.stops)
        is_due = place.halts and place.knot == next_stop.knot
        if is_due and is_final:
            yield Transition(place, END, Move.END, 0, window=next_stop.arrival)
        served = next_stop if is_due and not is_final else None
        last_stop = place.last_stop + 1 if served else place.last_stop
        least, most = _dwell_range(request, place, served)
        for side in {track.origin_side for track in self._exits(request, place.knot)}:
            turning = self._turning_time(request, place, side)
            if turning is None:
                continue
            shortest = max(least, turning)
            if most is None:
                standing = Place(last_stop, place.knot, side, place.halts, Phase.STANDING, served is not None)
                yield Transition(place, standing, Move.DWELL, shortest)
                continue
            ready = Place(last_stop, place.knot, side, place.halts, Phase.LEAVING)
            first, last = time_range(request)
            for dwell in range(shortest, min(most, last - first) + 1):
                yield Transition(place, ready, Move.DWELL, dwell, window=served.departure if served else None)

    def _turning_time(self, request: Request, arrived: Place, side: int) -> int | None:
        """What it takes to leave by that side; None if the train cannot."""
        if side == 0 or side != arrived.side:
            return 0
        if not arrived.halts:
            return None
        return self.instance.turnaround(self._knots[arrived.knot], request.train_type)


def _dwell_range(request: Request, place: Place, served: Stop | None) -> tuple[int, int | None]:
    may_wait = place.knot not in request.no_waiting
    if not place.halts:
        return 0, 0
    if served is None:
        return request.other_dwell, None if may_wait else 0
    if may_wait:
        return served.min_dwell, served.max_dwell
    if served.max_dwell is None:
        return served.min_dwell, served.min_dwell
    return served.min_dwell, min(served.min_dwell, served.max_dwell)
