"""Every path that one request could take, as a time-expanded network with only the times that its windows leave.

Nodes  a place at a time. A place is a knot, with all that matters of how the train got there.
Arcs   start at the first stop, run over a track, dwell, wait one step more, end at the last stop.
Costs  the penalties of the windows that an arc ends in, and the squared delay on a run.

The places and the transitions between them are found first, without times. A pass forwards and one backwards then
leave each transition a range of times, and it becomes one arc for each.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from railops.clock import MINUTE
from railops.network import Floats, Ints, Network, NetworkBuilder
from railops.timetabling.allocation.instance import Instance, Request, Stop, Track, Window

SOURCE, SINK = 0, 1
"""The numbers of their places, and of their nodes."""


class Move(IntEnum):
    START = 0
    RUN = 1
    """Its item is the track."""
    DWELL = 2
    WAIT = 3
    END = 4


class Phase(IntEnum):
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
    windows: tuple[Window | None, ...] = ()
    """On the time at which it ends."""


class TimedTransition(NamedTuple):
    transition: Transition
    first_end: int
    last_end: int


@dataclass(frozen=True, eq=False)
class Expansion:
    graph: Network
    places: list[Place]
    cost: Floats

    @property
    def is_empty(self) -> bool:
        return not self.graph.arc_count


_START = Place(-1, "", 0, True, Phase.BEFORE)
_END = Place(-1, "", 0, True, Phase.AFTER)


def no_expansion() -> Expansion:
    """Of a train that has no path."""
    return Expansion(NetworkBuilder().build(), [_START, _END], np.empty(0))


def time_range(request: Request) -> tuple[int, int]:
    """The earliest departure and the latest arrival."""
    departure = request.stops[0].departure
    arrival = request.stops[-1].arrival
    assert departure and arrival
    return departure.earliest, arrival.latest


class Expander:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._knots = {knot.id: knot for knot in instance.knots}
        self._track_numbers = {track.id: number for number, track in enumerate(instance.tracks)}
        self._leaving: dict[str, list[Track]] = defaultdict(list)
        # Elsewhere a halt of no length is as good as passing, which halves the places.
        self._passing_matters = {knot.id for knot in instance.knots if any(c.use != "all" for c in knot.capacities)}
        for track in instance.tracks:
            self._leaving[track.origin].append(track)
            if any(len(set(modes.values())) > 1 for modes in track.drive_times.values()):
                self._passing_matters |= {track.origin, track.destination}

    def size(self, request: Request) -> int:
        """Its arcs, but for the waiting ones, without building them."""
        return sum(timed.last_end - timed.first_end + 1 for timed in self._useful_transitions(request))

    def expand(self, request: Request) -> Expansion:
        useful = self._useful_transitions(request)
        reached = (place for transition, _, _ in useful for place in (transition.tail, transition.head))
        places = list(dict.fromkeys([_START, _END, *reached]))
        number = {place: index for index, place in enumerate(places)}
        builder = NetworkBuilder()
        costs: list[Floats] = [np.empty(0)]
        standing_times: dict[Place, list[int]] = defaultdict(list)
        undisturbed = self._undisturbed_arrivals(request) if request.quadratic_weight and useful else {}
        for transition, first_end, last_end in useful:
            ends = np.arange(first_end, last_end + 1)
            starts = ends - transition.duration
            tail = (SOURCE, 0) if transition.tail is _START else (number[transition.tail], starts)
            head = (SINK, 0) if transition.head is _END else (number[transition.head], ends)
            builder.add_arcs(tail, head, transition.move, transition.track)
            cost = np.zeros(len(ends))
            for window in filter(None, transition.windows):
                cost += _penalty(window, ends)
            if undisturbed and transition.move == Move.RUN:
                cost += self._squared_delay_cost(request, transition, ends, undisturbed)
            costs.append(cost)
            for place, times in ((transition.tail, starts), (transition.head, ends)):
                if place.phase == Phase.STANDING:
                    standing_times[place] += [times[0], times[-1]]
        for place, limits in standing_times.items():
            times = np.arange(min(limits), max(limits))
            builder.add_arcs((number[place], times), (number[place], times + 1), Move.WAIT)
            costs.append(np.zeros(len(times)))
        return Expansion(builder.build(), places, np.concatenate(costs))

    def _undisturbed_arrivals(self, request: Request) -> dict[int, int]:
        """For each track of a fixed route, the drive time from the first stop to its end."""
        elapsed = 0
        arrivals = {}
        for name in request.route:
            number = self._track_numbers[name]
            elapsed += self.instance.drive_time(self.instance.tracks[number], request.train_type, True, True) or 0
            arrivals[number] = elapsed
        return arrivals

    def _squared_delay_cost(self, request: Request, run: Transition, ends: Ints, undisturbed: dict[int, int]) -> Floats:
        dwells = sum(stop.min_dwell for stop in request.stops[1 : run.tail.last_stop + 1])
        on_time = time_range(request)[0] + undisturbed[run.track] + dwells
        minutes_late = (ends - on_time) * self.instance.step_seconds / MINUTE
        return request.quadratic_weight * run.duration / max(undisturbed.values()) * minutes_late**2

    def _useful_transitions(self, request: Request) -> list[TimedTransition]:
        """Those from which the last stop can still be reached in time. Dijkstra's algorithm, backwards."""
        entering = defaultdict(list)
        for timed in self._reachable_transitions(request):
            entering[timed.transition.head].append(timed)
        done = set()
        useful: list[TimedTransition] = []
        queue = [(-math.inf, 0, _END)]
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
        _, latest_arrival = time_range(request)
        done = set()
        reachable: list[TimedTransition] = []
        queue = [(-math.inf, 0, _START)]
        while queue:
            earliest, _, place = heapq.heappop(queue)
            if place in done:
                continue
            done.add(place)
            for transition in self._transitions(request, place):
                windows = [window for window in transition.windows if window]
                first_end = max([earliest + transition.duration, *(window.earliest for window in windows)])
                last_end = min([latest_arrival, *(window.latest for window in windows)])
                if first_end <= last_end:
                    reachable.append(TimedTransition(transition, int(first_end), last_end))
                    heapq.heappush(queue, (first_end, len(reachable), transition.head))
        return reachable

    def _transitions(self, request: Request, place: Place) -> Iterator[Transition]:
        match place.phase:
            case Phase.BEFORE:
                first = request.stops[0]
                for side in {track.origin_side for track in self._leaving[first.knot]}:
                    ready = Place(0, first.knot, side, True, Phase.LEAVING)
                    yield Transition(place, ready, Move.START, 0, windows=(first.departure,))
            case Phase.LEAVING:
                yield from self._runs(request, place)
            case Phase.ARRIVING:
                yield from self._after_arrival(request, place)
            case Phase.STANDING:
                window = request.stops[place.last_stop].departure if place.at_requested_stop else None
                ready = place._replace(phase=Phase.LEAVING, at_requested_stop=False)
                yield Transition(place, ready, Move.DWELL, 0, windows=(window,))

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
                duration = self.instance.drive_time(track, request.train_type, place.halts, halts)
                if duration is None:
                    continue
                head = Place(place.last_stop, track.destination, track.destination_side, halts, Phase.ARRIVING)
                # The final window is left to the end, as the train may halt there and still go on.
                window = next_stop.arrival if halts and is_due and not is_final else None
                yield Transition(place, head, Move.RUN, duration, self._track_numbers[track.id], (window,))

    def _after_arrival(self, request: Request, place: Place) -> Iterator[Transition]:
        next_stop = request.stops[place.last_stop + 1]
        is_final = place.last_stop + 2 == len(request.stops)
        is_due = place.halts and place.knot == next_stop.knot
        if is_due and is_final:
            yield Transition(place, _END, Move.END, 0, windows=(next_stop.arrival,))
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
                yield Transition(place, ready, Move.DWELL, dwell, windows=(served.departure if served else None,))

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


def _penalty(window: Window, times: Ints) -> Floats:
    early = np.maximum(0.0, window.best - times)
    late = np.maximum(0.0, times - window.best)
    return window.early_slope * early + window.late_slope * late
