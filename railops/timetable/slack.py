"""How far arrivals and departures may move without breaking the timetable around them."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from typing import Literal

from railops.clock import DAY, seconds
from railops.timetable.model import Timetable

Event = tuple[str, int, Literal["arrival", "departure"]]
"""A run's id, the number of its call, and which of the call's times."""
Gap = tuple[Event, Event, float]
"""Two events in order, and the seconds by which they may come closer."""


def room_to_move(
    gaps: Iterator[Gap], movable: Callable[[Event], bool], held_apart: Collection[tuple[Event, Event]] = ()
) -> dict[Event, list[float]]:
    """For each event, the seconds that it may come earlier and later, whatever the others do within their room.

    Two movable events share their slack by halves. The caller itself keeps the pairs in `held_apart` apart.
    """
    room: dict[Event, list[float]] = defaultdict(lambda: [math.inf, math.inf])
    for first, second, slack in gaps:
        if (first, second) not in held_apart and (sharers := movable(first) + movable(second)):
            room[first][1] = min(room[first][1], max(0, slack) / sharers)
            room[second][0] = min(room[second][0], max(0, slack) / sharers)
    return room


def gaps_of(timetable: Timetable, running_margin: float, default_headway: int) -> Iterator[Gap]:
    """Running times, turnarounds, connections, headways and meetings on single tracks, with the next period's trains too."""
    runs, tracks = timetable.runs_by_id(), {track.id: track for track in timetable.tracks}
    period = timetable.period
    flows: dict[tuple[str | None, str, str, str], list[tuple[int, Event]]] = defaultdict(list)
    single: dict[str, list[tuple[int, int, str, Event, Event]]] = defaultdict(list)
    for run in timetable.runs:
        for number, (left, reached) in enumerate(pairwise(run.calls)):
            enters: Event = (run.id, number, "departure")
            leaves: Event = (run.id, number + 1, "arrival")
            yield enters, leaves, (reached.arrival - left.departure) * running_margin
            flows[left.track, left.station, reached.station, "in"].append((left.departure % period, enters))
            flows[left.track, left.station, reached.station, "out"].append((reached.arrival % period, leaves))
            if left.track and tracks[left.track].both_ways:
                entered = left.departure % period
                cleared = entered + reached.arrival - left.departure
                single[left.track].append((entered, cleared, left.station, enters, leaves))
    for (track, *_), events in flows.items():
        headway = seconds(tracks[track].headway_min) if track else default_headway
        events.sort()
        events.append((events[0][0] + period, events[0][1]))
        for (time, first), (later, second) in pairwise(events):
            yield first, second, later - time - headway
    for passages in single.values():
        passages.sort()
        passages.append((passages[0][0] + period, *passages[0][1:]))
        for (_, cleared, origin, _, leaves), (entered, _, other, enters, _) in pairwise(passages):
            if origin != other:
                yield leaves, enters, entered - cleared
    for link in (link for link in timetable.links if link.kind != "coupled"):
        giver, taker = runs[link.giver], runs[link.taker]
        arrives = max(number for number, call in enumerate(giver.calls) if call.station == link.station)
        departs = min(number for number, call in enumerate(taker.calls) if call.station == link.station)
        wait = taker.calls[departs].departure + link.days * DAY - giver.calls[arrives].arrival
        yield (giver.id, arrives, "arrival"), (taker.id, departs, "departure"), wait - seconds(link.minimum_min)
