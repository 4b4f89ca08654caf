"""Every run that one request could make, as a time-expanded network with only the times that its windows leave."""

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
from railops.timetabling.allocation.instance import Instance, Request, Window

SOURCE, SINK = 0, 1


class Move(IntEnum):
    START = 0
    RUN = 1
    """Its item is the track."""
    DWELL = 2
    WAIT = 3
    END = 4


class Place(NamedTuple):
    leg: int
    """How many requested stops lie behind, less one."""
    knot: str
    side: int
    halts: bool
    role: str
    """"in" on arrival, "stand" while it may wait on, "out" as it leaves."""


class Step(NamedTuple):
    tail: Place
    head: Place
    move: Move
    duration: int
    track: int = -1
    window: Window | None = None
    """On the time at which the step ends."""


@dataclass(frozen=True, eq=False)
class Expansion:
    graph: Network
    places: list[Place]
    cost: Floats

    @property
    def is_empty(self) -> bool:
        return not self.graph.arc_count


_START, _END = Place(-1, "", 0, True, "source"), Place(-1, "", 0, True, "sink")


class Expander:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.knots = instance, {knot.id: knot for knot in instance.knots}
        self.leaving = defaultdict(list)
        self.passing_matters = {
            knot.id for knot in instance.knots if any(rule.use != "all" for rule in knot.capacities)
        }
        for number, track in enumerate(instance.tracks):
            self.leaving[track.origin].append((number, track))
            if any(len(set(modes.values())) > 1 for modes in track.drive_times.values()):
                self.passing_matters |= {track.origin, track.destination}

    def _steps(self, request: Request, place: Place) -> Iterator[Step]:
        instance, stops = self.instance, request.stops
        exits = [(n, track) for n, track in self.leaving[place.knot] if not request.route or track.id in request.route]
        if place is _START:
            for side in {track.origin_side for _, track in self.leaving[stops[0].knot]}:
                yield Step(place, Place(0, stops[0].knot, side, True, "out"), Move.START, 0, window=stops[0].departure)
        elif place.role == "out":
            for number, track in ((number, track) for number, track in exits if track.origin_side == place.side):
                due = track.destination == stops[place.leg + 1].knot
                may_pass = request.other_dwell or track.destination in self.passing_matters or due
                for halts in (True, False) if may_pass else (True,):
                    if duration := instance.drive_time(track, request.train_type, place.halts, halts):
                        head = Place(place.leg, track.destination, track.destination_side, halts, "in")
                        yield Step(place, head, Move.RUN, duration, number)
        elif place.role == "stand":
            served = stops[place.leg] if place.leg and stops[place.leg].knot == place.knot and place.side >= 0 else None
            yield Step(
                place,
                place._replace(side=max(place.side, -1 - place.side), role="out"),
                Move.DWELL,
                0,
                window=served.departure if served else None,
            )
        elif place.role == "in":
            yield from self._at_knot(request, place, {track.origin_side for _, track in exits})

    def _at_knot(self, request: Request, place: Place, sides: set[int]) -> Iterator[Step]:
        stop, last = request.stops[place.leg + 1], place.leg + 2 == len(request.stops)
        serves = place.halts and place.knot == stop.knot
        if serves and last:
            yield Step(place, _END, Move.END, 0)
        serves = serves and not last
        least, most = (
            (stop.min_dwell, stop.max_dwell) if serves else (request.other_dwell, None) if place.halts else (0, 0)
        )
        if place.knot in request.no_waiting:
            most = stop.min_dwell if serves else 0
        for side in sides:
            turn = (
                self.instance.turnaround(self.knots[place.knot], request.train_type) if side == place.side != 0 else 0
            )
            if turn is None or (side == place.side != 0 and not place.halts):
                continue
            out = Place(place.leg + serves, place.knot, side, place.halts, "out")
            if most is None:
                # A stop that was not asked for stands apart, on a negative side, as no departure window binds it.
                yield Step(
                    place, out._replace(side=side if serves else -1 - side, role="stand"), Move.DWELL, max(least, turn)
                )
            else:
                for dwell in range(max(least, turn), min(most, self._horizon(request)) + 1):
                    yield Step(place, out, Move.DWELL, dwell, window=stop.departure if serves else None)

    @staticmethod
    def _horizon(request: Request) -> int:
        first, last = request.stops[0].departure, request.stops[-1].arrival
        assert first and last
        return last.latest - first.earliest

    def _windows(self, request: Request, step: Step) -> list[Window]:
        """Those on the time at which the step ends."""
        windows, stop = [step.window], request.stops[min(step.tail.leg + 1, len(request.stops) - 1)]
        last = step.tail.leg + 2 == len(request.stops)
        if step.move == Move.END or (
            step.move == Move.RUN and step.head.halts and step.head.knot == stop.knot and not last
        ):
            windows.append(stop.arrival)
        return [window for window in windows if window]

    def _times(self, request: Request) -> list[tuple[Step, int, int]]:
        """The steps that lie on some run, each with the first and last time at which it can end."""
        final = request.stops[-1].arrival
        assert final
        earliest, steps, queue = {}, [], [(-math.inf, 0, _START)]
        while queue:
            time, _, place = heapq.heappop(queue)
            if place in earliest:
                continue
            earliest[place] = time
            for step in self._steps(request, place):
                windows = self._windows(request, step)
                first = max([time + step.duration, *(window.earliest for window in windows)])
                if first <= (last := min([final.latest, *(window.latest for window in windows)])):
                    steps.append((step, int(first), last))
                    heapq.heappush(queue, (first, len(steps), step.head))
        entering = defaultdict(list)
        for entry in steps:
            entering[entry[0].head].append(entry)
        done, useful, queue = set(), [], [(-math.inf, 0, _END)]
        while queue:
            negative, _, place = heapq.heappop(queue)
            if place not in done:
                done.add(place)
                for step, first, last in entering[place]:
                    if first <= (last := int(min(last, -negative))):
                        useful.append((step, first, last))
                        heapq.heappush(queue, (step.duration - last, len(useful), step.tail))
        return useful

    def size(self, request: Request) -> int:
        return sum(last - first + 1 for _, first, last in self._times(request))

    def expand(self, request: Request) -> Expansion:
        steps, builder = self._times(request), NetworkBuilder()
        costs: list[Floats] = [np.empty(0)]
        places = list(dict.fromkeys([_START, _END, *(place for step, _, _ in steps for place in step[:2])]))
        number = {place: index for index, place in enumerate(places)}
        standing: dict[Place, list[int]] = defaultdict(list)
        route_time = sum({step.track: step.duration for step, _, _ in steps if step.move == Move.RUN}.values())
        for step, first, last in steps:
            end = np.arange(first, last + 1)
            tail = (SOURCE, 0) if step.tail is _START else (number[step.tail], end - step.duration)
            builder.add_arcs(tail, (SINK, 0) if step.head is _END else (number[step.head], end), step.move, step.track)
            costs.append(sum((_penalty(window, end) for window in self._windows(request, step)), np.zeros(len(end))))
            if step.move == Move.RUN and request.quadratic_weight:
                late = (end - first) * self.instance.step_seconds / MINUTE
                costs[-1] = costs[-1] + request.quadratic_weight * step.duration / route_time * late**2
            for place, times in ((step.tail, end - step.duration), (step.head, end)):
                standing[place] += [times[0], times[-1]] * (place.role == "stand")
        for place, ends in standing.items():
            if ends:
                times = np.arange(min(ends), max(ends))
                builder.add_arcs((number[place], times), (number[place], times + 1), Move.WAIT)
                costs.append(np.zeros(len(times)))
        return Expansion(builder.build(), places, np.concatenate(costs))


def _penalty(window: Window, times: Ints) -> Floats:
    return window.early_slope * np.maximum(0.0, window.best - times) + window.late_slope * np.maximum(
        0.0, times - window.best
    )
