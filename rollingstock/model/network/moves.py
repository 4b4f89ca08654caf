"""What the network of a unit type is made of: its places, its kinds of arc, and what is known of each arc."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railops.network import Ints, NetworkBuilder
from rollingstock.model.day import Day
from rollingstock.model.network.nights import Nights
from rollingstock.model.station_times import UNKNOWN_SIDE

_BEFORE_ALL = -(10**8)
_AFTER_ALL = 10**8
UNTIMED = -1
Node = tuple[Any, Any]
"""A place and a time, or an array of each."""


class Move(IntEnum):
    TRIP = 0
    """The arc's item is the trip."""
    TRANSFER = 1
    """From a timeline of arrivals to one of departures, by deadhead where the stations differ."""
    MAINTENANCE = 2
    """To the workshop and through it. The arc's item is when the visit starts."""
    DIRECT = 3
    """From one trip to another, where the pair matters."""
    ENTRY = 4
    """From a timeline of departures to a trip's own start."""
    EXIT = 5
    """From a trip's own end to a timeline of arrivals."""
    START = 6
    """In a dated run, the arc's item is the unit."""
    END = 7
    """In a dated run, the arc's item is the row of the end stock, if it is for one."""
    NIGHT = 8
    """From the end of any duty to the start of any other, in a free night."""
    THROUGH = 9
    """From a trip to the one that its train goes on as. It may lead back in time, as no turnaround is needed."""


_FACTS_AND_DEFAULTS = [
    ("empty", np.int64, 0),  # seconds of deadhead
    ("empty_km", np.float64, 0),
    ("opening", np.int32, -1),  # that a visit is in
    ("leaves", np.int64, UNTIMED),  # when the deadhead leaves, on the tail's day, where stabling makes that matter
    ("giver", np.int64, -1),  # the trip just ended, where the arc tells
    ("taker", np.int64, -1),
    ("keeps_giver", np.bool_, False),  # if used, it takes all of the giver's units
    ("keeps_taker", np.bool_, False),
    ("alone", np.bool_, False),  # for one unit at most
    ("tail_station", np.int32, -1),  # where a unit on it stands until the deadhead
    ("tail_nights", np.int32, 0),  # how often it is counted there
    ("tail_night", np.int32, 0),  # the number of the first such count
    ("head_station", np.int32, -1),  # and afterwards
    ("head_nights", np.int32, 0),
    ("head_night", np.int32, 0),
]
ARC_FACTS = np.dtype([(name, kind) for name, kind, _ in _FACTS_AND_DEFAULTS])
NO_FACTS = np.array(tuple(default for _, _, default in _FACTS_AND_DEFAULTS), dtype=ARC_FACTS)


@dataclass(frozen=True, eq=False)
class Timeline:
    """A place where units wait, and the times of its nodes: when they are ready, or when they are needed."""

    place: int
    station: int
    times: Ints
    turnaround: int = 0
    """Of arrivals: the seconds that have passed by a node's time."""
    coupling: int = 0
    """Further seconds between a node and its trip. They are told only where nights are counted."""
    leads_to_trips: bool = True
    follows_trips: bool = True
    """Of arrivals. After a visit, and at the start of a dated run, a reversal takes no time."""
    side: int = UNKNOWN_SIDE


class Draft:
    """A network under construction. It numbers the places, and collects arcs with their facts."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.nights = Nights.of(day)
        self.builder = NetworkBuilder()
        self.facts = [np.empty(0, ARC_FACTS)]
        # The first places are the timelines of departures, by side and station. Each name below is the first of its kind.
        self.arrivals = len(day.stations) * (day.sides.count if day.sides else 1)
        self.workshops = 2 * self.arrivals
        self.unit_starts = self.workshops + len(day.openings)
        nowhere = self.unit_starts + len(day.stations)
        self.source = (nowhere, _BEFORE_ALL)
        self.sink = (nowhere + 1, _AFTER_ALL)
        self.trip_starts = nowhere + 2
        self.trip_ends = self.trip_starts + day.trip_count
        self.own_arrivals = self.trip_ends + day.trip_count
        self.twins = self.own_arrivals + day.trip_count
        """Added to a timeline's place, it gives that of its twin for units that are coupled or uncoupled."""

    def departure_place(self, trips: Ints) -> Ints:
        side = self.day.sides.departure[trips] if self.day.sides else UNKNOWN_SIDE
        return side * len(self.day.stations) + self.day.origin[trips]

    def arrival_place(self, trips: Ints) -> Ints:
        side = self.day.sides.arrival[trips] if self.day.sides else UNKNOWN_SIDE
        return self.arrivals + side * len(self.day.stations) + self.day.destination[trips]

    def add(
        self,
        tail: Node,
        head: Node,
        move: Move,
        item: ArrayLike = -1,
        laps: ArrayLike = 0,
        only: NDArray[np.bool_] | None = None,
        **facts: Any,
    ) -> None:
        """Each argument is one value, or an array with a value for each arc. `only` selects among the arcs."""

        def selected(values: Any) -> Any:
            return values if only is None or not np.ndim(values) else values[only]

        columns = [selected(values) for values in (*tail, *head, item, laps)]
        self.builder.add_arcs((columns[0], columns[1]), (columns[2], columns[3]), move, columns[4], columns[5])
        rows = np.full(np.broadcast(*map(np.atleast_1d, columns)).size, NO_FACTS)
        for name, values in facts.items():
            rows[name] = selected(values)
        self.facts.append(rows)


def last_of_each_kind(possible: NDArray[np.bool_], *keys: Ints) -> NDArray[np.bool_]:
    """Selects the possible arcs whose keys differ from the next one's. A unit can wait for that one instead."""
    rows = np.flatnonzero(possible)
    differs = np.any([np.diff(key[rows]) != 0 for key in keys], axis=0)
    last = possible.copy()
    last[rows[:-1]] = differs
    return last
