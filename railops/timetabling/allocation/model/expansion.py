"""Every path that the requests could take: a time-expanded network for each, all in one set of arrays.

Nodes  a place at a time. A train's nodes lie together, from its source to its sink, and every arc leads to a later one.
Arcs   a transition at each time of its range, sorted by their tails.
Costs  the penalty of the window that an arc ends in, and the squared delay on a run.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.clock import MINUTE
from railops.errors import InputError
from railops.network import Floats, Ints
from railops.network.ranges import first_of_each, joined_ranges
from railops.solving import stopwatch
from railops.timetabling.allocation.instance import Instance, Request, Window
from railops.timetabling.allocation.model.transitions import END, START, Explorer, Move, TimedTransition, time_range

MAX_ARCS = 8_000_000
_NO_PENALTY = Window(0, 0)


class Expansion(NamedTuple):
    first_node: Ints
    """By train."""
    time: Ints
    """By node, as are the next four."""
    knot: Ints
    phase: NDArray[np.int8]
    halts: NDArray[np.bool_]
    first_out: Ints
    tail: Ints
    """By arc, as are the next four."""
    head: Ints
    move: NDArray[np.int8]
    track: Ints
    """-1 for an arc that is no run."""
    cost: Floats
    most_penalties: float
    """No choice of paths costs more."""


class _ArcRange(NamedTuple):
    """A transition's arcs. A node's key sorts it by train, time and phase."""

    arc_count: int
    first_end: int
    first_tail_key: int
    tail_key_step: int
    first_head_key: int
    head_key_step: int
    move: int
    track: int
    best: int
    on_time: int
    """When a run would end without any delay."""


class _Slopes(NamedTuple):
    early: float
    late: float
    squared: float
    """For each squared minute of delay."""


class _Tables:
    """The places and transitions of the requests so far."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.knot_numbers = {knot.id: number for number, knot in enumerate(instance.knots)}
        self.track_numbers = {track.id: number for number, track in enumerate(instance.tracks)}
        self.places: list[tuple[int, int, bool]] = []
        """The knot, the phase and whether the train halts."""
        self.ranges: list[_ArcRange] = []
        self.slopes: list[_Slopes] = []
        self.first_keys = [0]
        self.first_places = [0]
        self.first_times: list[int] = []
        self.alternatives: list[list[int]] = []
        """Ranges of which a path pays for one at most."""

    def add(self, request: Request, transitions: list[TimedTransition]) -> None:
        reached = dict.fromkeys([START, END, *(timed.transition.head for timed in transitions)])
        reached |= dict.fromkeys(timed.transition.tail for timed in transitions)
        places = sorted(reached, key=lambda place: place.phase)
        number = {place: index for index, place in enumerate(places)}
        first_time, last_time = time_range(request)
        source = self.first_keys[-1]
        sink = source + (max(0, last_time - first_time) + 1) * len(places) - 1
        key_at_zero = source - first_time * len(places)
        undisturbed = self._undisturbed_arrivals(request) if request.quadratic_weight and transitions else {}
        alternatives = defaultdict(list)
        for (tail, head, move, duration, track, window), first_end, last_end in transitions:
            tail_keys = (key_at_zero + (first_end - duration) * len(places) + number[tail], len(places))
            head_keys = (key_at_zero + first_end * len(places) + number[head], len(places))
            if tail is START:
                tail_keys = (source, 0)
            if head is END:
                head_keys = (sink, 0)
            on_time = 0
            squared = 0.0
            if undisturbed and move == Move.RUN:
                dwells = sum(stop.min_dwell for stop in request.stops[1 : tail.last_stop + 1])
                on_time = first_time + undisturbed[track] + dwells
                squared = request.quadratic_weight * duration / max(undisturbed.values())
            if window or squared:
                alternatives[head.last_stop, move, track if squared else -1].append(len(self.ranges))
            window = window or _NO_PENALTY
            count = last_end - first_end + 1
            self.ranges.append(_ArcRange(count, first_end, *tail_keys, *head_keys, move, track, window.best, on_time))
            self.slopes.append(_Slopes(window.early_slope, window.late_slope, squared))
        self.alternatives += alternatives.values()
        self.places += [(self.knot_numbers.get(place.knot, -1), place.phase, place.halts) for place in places]
        self.first_keys.append(sink + 1)
        self.first_places.append(len(self.places))
        self.first_times.append(first_time)

    def _undisturbed_arrivals(self, request: Request) -> dict[int, int]:
        """For each track of a fixed route, the drive time from the first stop to its end."""
        elapsed = 0
        arrivals = {}
        for name in request.route:
            number = self.track_numbers[name]
            elapsed += self.instance.drive_time(self.instance.tracks[number], request.train_type, True, True) or 0
            arrivals[number] = elapsed
        return arrivals

    def expansion(self) -> Expansion:
        table = np.array(self.ranges, dtype=np.int64).reshape(-1, len(_ArcRange._fields))
        column = dict(zip(_ArcRange._fields, table.T, strict=True))
        row = np.repeat(np.arange(len(table)), column["arc_count"])
        offset = joined_ranges(np.zeros(len(table), dtype=np.int64), column["arc_count"])
        end = column["first_end"][row] + offset
        cost = self._costs(row, end - column["best"][row], end - column["on_time"][row])
        dearest = np.zeros(len(table))
        np.maximum.at(dearest, row, cost)

        tail_keys = column["first_tail_key"][row] + offset * column["tail_key_step"][row]
        head_keys = column["first_head_key"][row] + offset * column["head_key_step"][row]
        first_keys = np.array(self.first_keys)
        keys = np.sort(np.concatenate([tail_keys, head_keys, first_keys[:-1], first_keys[1:] - 1]))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        first_node = np.searchsorted(keys, first_keys)
        train = np.repeat(np.arange(len(self.first_times)), np.diff(first_node))
        steps, own_place = np.divmod(keys - first_keys[train], np.diff(self.first_places)[train])
        place = np.array(self.first_places)[train] + own_place
        knot, phase, halts = np.array(self.places).T

        order = np.argsort(tail_keys, kind="stable")
        tail = np.searchsorted(keys, tail_keys[order])
        return Expansion(
            first_node=first_node,
            time=np.array(self.first_times)[train] + steps,
            knot=knot[place],
            phase=phase.astype(np.int8)[place],
            halts=halts.astype(bool)[place],
            first_out=first_of_each(tail, len(keys)),
            tail=tail,
            head=np.searchsorted(keys, head_keys[order]),
            move=column["move"].astype(np.int8)[row[order]],
            track=column["track"][row[order]],
            cost=cost[order],
            most_penalties=float(sum(dearest[rows].max() for rows in self.alternatives)),
        )

    def _costs(self, row: Ints, after_best: Ints, delay: Ints) -> Floats:
        early, late, squared = np.array(self.slopes, dtype=float).reshape(-1, len(_Slopes._fields)).T
        minutes_late = delay * self.instance.step_seconds / MINUTE
        penalty = early[row] * np.maximum(-after_best, 0) + late[row] * np.maximum(after_best, 0)
        return penalty + squared[row] * minutes_late**2


def expand(instance: Instance, deadline: float) -> Expansion:
    explorer = Explorer(instance)
    tables = _Tables(instance)
    arc_count = 0
    for request in instance.requests:
        if stopwatch.now() > deadline:
            raise TimeoutError
        transitions = explorer.transitions(request)
        arc_count += sum(timed.last_end - timed.first_end + 1 for timed in transitions)
        if arc_count > MAX_ARCS:
            raise InputError(f"the windows allow more than {MAX_ARCS:,} moves. Narrow them, or take longer steps.")
        tables.add(request, transitions)
    return tables.expansion()
