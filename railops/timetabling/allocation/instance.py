"""The track allocation problem. Times are whole steps of `step_seconds`, and do not wrap at midnight.

The solvers ask an instance what a train type inherits. The checker works that out for itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Literal, TypeVar

from railops.records import require_known, require_unique

T = TypeVar("T")
Use = Literal["all", "platform", "running"]
_STOP_TO_STOP, _STOP_TO_PASS, _PASS_TO_STOP, _PASS_TO_PASS = 1, 2, 3, 4


@dataclass(frozen=True)
class Capacity:
    """At most `trains` of this type and its subtypes at once: those that stop, those that pass, or all."""

    use: Use
    train_type: str
    trains: int


@dataclass(frozen=True)
class Knot:
    id: str
    name: str = ""
    capacities: tuple[Capacity, ...] = ()
    turnarounds: Mapping[str, int] = field(default_factory=dict)
    """By train type. A type that has none, and inherits none, cannot reverse here."""


@dataclass(frozen=True)
class Track:
    """One direction of a line. A side of 0 is unknown, and never makes a train reverse."""

    id: str
    origin: str
    destination: str
    drive_times: Mapping[str, Mapping[int, int]]
    """By train type, then drive mode: 1 from stop to stop, 2 stop to pass, 3 pass to stop, 4 pass to pass."""
    origin_side: int = 0
    destination_side: int = 0


@dataclass(frozen=True)
class Window:
    """When an arrival or a departure may be. Each step before or after `best` costs the slope on that side."""

    earliest: int
    latest: int
    best: int = 0
    early_slope: float = 0
    late_slope: float = 0


@dataclass(frozen=True)
class Stop:
    knot: str
    arrival: Window | None = None
    departure: Window | None = None
    min_dwell: int = 0
    max_dwell: int | None = None


@dataclass(frozen=True)
class Request:
    id: str
    train_type: str
    stops: tuple[Stop, ...]
    value: float = 0
    """What is lost when it does not run."""
    fixed: bool = False
    other_dwell: int = 0
    """The least dwell at a stop that was not asked for."""
    route: tuple[str, ...] = ()
    """Its tracks, where they are not free to choose. They pass no knot twice."""
    no_waiting: frozenset[str] = frozenset()
    """The knots at which it stands no longer than a requested stop's least dwell."""
    quadratic_weight: float = 0
    """Of the squared delay in minutes, averaged over the route by running time.

    It needs a `route` on which halting changes no drive time.
    """
    name: str = ""
    line: str = ""
    kind: Literal["passenger", "freight"] = "passenger"
    shared_name: str = ""
    """A TTPLib name that other trains have too. The id then holds the train's number as well."""

    @property
    def windows(self) -> list[Window]:
        return [window for stop in self.stops for window in (stop.arrival, stop.departure) if window]


def numbered_id(name: str, number: str) -> str:
    """The id of a train that shares its name with others."""
    return f"{name} ({number})" if number and number != name else name


@dataclass(frozen=True)
class Instance:
    """Plans lose the value of each train that does not run, and the penalties of those that do.

    With the goal "profit", results give the sum of all values less that loss.
    """

    name: str
    step_seconds: int
    parents: Mapping[str, str | None]
    """The train types, each with the one that it inherits from."""
    knots: tuple[Knot, ...]
    tracks: tuple[Track, ...]
    headways: Mapping[tuple[str, str], Mapping[tuple[str, str], int]]
    """By the tracks of a first and a second train, then by their types: the least time between their departures."""
    requests: tuple[Request, ...]
    goal: Literal["profit", "delay"] = "profit"

    def __post_init__(self) -> None:
        for what, items in (("knot", self.knots), ("track", self.tracks), ("train", self.requests)):
            require_unique(what, (item.id for item in items))
        knots = {knot.id for knot in self.knots}
        tracks = {track.id: track for track in self.tracks}
        require_known("a train type", "parent", filter(None, self.parents.values()), self.parents)
        for name in self.parents:
            self.lineage(name)
        for knot in self.knots:
            named_types = [*knot.turnarounds, *(capacity.train_type for capacity in knot.capacities)]
            require_known(f"knot {knot.id}", "train type", named_types, self.parents)
        for track in self.tracks:
            require_known(f"track {track.id}", "knot", (track.origin, track.destination), knots)
            require_known(f"track {track.id}", "train type", track.drive_times, self.parents)
            if any(time < 1 for modes in track.drive_times.values() for time in modes.values()):
                raise ValueError(f"track {track.id} has a drive time below one step")
        for pair, by_types in self.headways.items():
            require_known("a headway", "track", pair, tracks)
            require_known("a headway", "train type", (name for types in by_types for name in types), self.parents)
        for request in self.requests:
            require_known(f"train {request.id}", "train type", [request.train_type], self.parents)
            require_known(f"train {request.id}", "knot", (stop.knot for stop in request.stops), knots)
            require_known(f"train {request.id}", "track", request.route, tracks)
            _require_sound(request, [tracks[name] for name in request.route])

    def lineage(self, train_type: str) -> list[str]:
        """The type, its parent, and so on."""
        names = [train_type]
        parent = self.parents[train_type]
        while parent is not None:
            if parent in names:
                raise ValueError(f"train type {parent} inherits from itself")
            names.append(parent)
            parent = self.parents[parent]
        return names

    def inherited(self, by_type: Mapping[str, T], train_type: str) -> T | None:
        """A property: that of the nearest type that has one."""
        return next((by_type[name] for name in self.lineage(train_type) if name in by_type), None)

    def drive_time(self, track: Track, train_type: str, stopped: bool, stops: bool) -> int | None:
        """None where the type cannot run. A drive mode that is not listed takes the longest time that is."""
        modes = self.inherited(track.drive_times, train_type)
        if not modes:
            return None
        to_stop, to_pass = (_STOP_TO_STOP, _STOP_TO_PASS) if stopped else (_PASS_TO_STOP, _PASS_TO_PASS)
        return modes.get(to_stop if stops else to_pass, max(modes.values()))

    def headway(self, first: tuple[str, str], second: tuple[str, str]) -> int:
        """For two (track, type) pairs. It is a restriction, so those of all their ancestors hold too."""
        first_track, first_type = first
        second_track, second_type = second
        by_types = self.headways.get((first_track, second_track), {})
        pairs = product(self.lineage(first_type), self.lineage(second_type))
        return max(by_types.get(pair, 0) for pair in pairs)

    def turnaround(self, knot: Knot, train_type: str) -> int | None:
        """Also a restriction. None where the type cannot reverse."""
        times = (knot.turnarounds[name] for name in self.lineage(train_type) if name in knot.turnarounds)
        return max(times, default=None)

    def total_value(self) -> float:
        return sum(request.value for request in self.requests)


def _require_sound(request: Request, route: list[Track]) -> None:
    train = f"train {request.id}"
    if len(request.stops) < 2 or not (request.stops[0].departure and request.stops[-1].arrival):
        raise ValueError(f"{train} needs a first stop with a departure window, and a last with an arrival window")
    slopes = [slope for window in request.windows for slope in (window.early_slope, window.late_slope)]
    if min(*slopes, request.quadratic_weight) < 0:
        raise ValueError(f"{train} has a slope or a weight below 0")
    if route:
        knots = [request.stops[0].knot, *(track.destination for track in route)]
        is_joined = [track.origin for track in route] == knots[:-1] and knots[-1] == request.stops[-1].knot
        if not is_joined or len(set(knots)) < len(knots):
            raise ValueError(f"{train} needs a route that leads from its first stop to its last, past no knot twice")
    halting_matters = any(len(set(modes.values())) > 1 for track in route for modes in track.drive_times.values())
    if request.quadratic_weight and (halting_matters or not route):
        raise ValueError(f"{train} has a quadratic weight, so it needs a route on which halting changes no drive time")
