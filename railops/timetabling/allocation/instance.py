"""The track allocation problem. Times are whole steps of `step_seconds`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from railops.records import require_known, require_unique

T = TypeVar("T")
Use = Literal["all", "platform", "running"]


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
    """Its tracks, where they are not free to choose."""
    no_waiting: frozenset[str] = frozenset()
    quadratic_weight: float = 0
    """Of the squared delay in minutes, averaged over the route by running time. It needs a `route`."""
    name: str = ""
    line: str = ""
    kind: Literal["passenger", "freight"] = "passenger"
    shared_name: str = ""
    """A TTPLib name that other trains have too. The id then holds the train's number as well."""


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
        knots, tracks = {knot.id for knot in self.knots}, {track.id for track in self.tracks}
        require_known("a train type", "parent", filter(None, self.parents.values()), self.parents)
        for name in self.parents:
            self.lineage(name)
        for knot in self.knots:
            require_known(
                f"knot {knot.id}",
                "train type",
                [*knot.turnarounds, *(c.train_type for c in knot.capacities)],
                self.parents,
            )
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
            if len(request.stops) < 2 or not (request.stops[0].departure and request.stops[-1].arrival):
                raise ValueError(
                    f"train {request.id} needs a first stop with a departure window, and a last with an arrival window"
                )

    def lineage(self, train_type: str) -> list[str]:
        """The type, its parent, and so on."""
        names = [train_type]
        while (parent := self.parents[names[-1]]) is not None:
            if parent in names:
                raise ValueError(f"train type {parent} inherits from itself")
            names.append(parent)
        return names

    def inherited(self, by_type: Mapping[str, T], train_type: str) -> T | None:
        """A property: that of the nearest type that has one."""
        return next((by_type[name] for name in self.lineage(train_type) if name in by_type), None)

    def headway(self, first: tuple[str, str], second: tuple[str, str]) -> int:
        """For two (track, type) pairs. It is a restriction, so those of all their ancestors hold too."""
        by_types = self.headways.get((first[0], second[0]), {})
        return max(
            (by_types.get((a, b), 0) for a in self.lineage(first[1]) for b in self.lineage(second[1])), default=0
        )

    def turnaround(self, knot: Knot, train_type: str) -> int | None:
        """None where the type cannot reverse. It is a restriction, so those of all its ancestors hold too."""
        times = [knot.turnarounds[name] for name in self.lineage(train_type) if name in knot.turnarounds]
        return max(times, default=None)

    def drive_time(self, track: Track, train_type: str, stopped: bool, stops: bool) -> int | None:
        """A drive mode that is not listed takes the longest time that is."""
        modes = self.inherited(track.drive_times, train_type)
        return modes.get(1 + 2 * (not stopped) + (not stops), max(modes.values())) if modes else None

    def total_value(self) -> float:
        return sum(request.value for request in self.requests)
