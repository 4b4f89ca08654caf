"""The train platforming problem (Caprara, Galli and Toth 2007, section 1.3)."""

from typing import Annotated, Literal

from pydantic import Field

from railops.clock import DAY, format_clock
from railops.records import (
    Amount,
    Clock,
    Destination,
    ExactMinutes,
    Flag,
    Id,
    Minutes,
    Omissible,
    Origin,
    record,
    require_known,
    require_unique,
)

Shift = Annotated[ExactMinutes, Field(le=120)]
Use = Literal["arrival", "departure"]


@record
class Platform:
    id: Id
    dummy: Flag = False
    """One that does not exist: it needs no path, and takes the trains that fit nowhere else."""
    length_m: Omissible[Amount | None] = None
    features: Omissible[tuple[str, ...]] = ()
    """What it offers, such as "electric" or "step-free"."""


@record
class Direction:
    id: Id
    travel_min: ExactMinutes


@record
class Path:
    """A route between a direction and a platform."""

    id: Id
    direction: Id
    platform: Id
    use: Literal["arrival", "departure", "both"] = "both"
    resources: Omissible[tuple[str, ...]] = ()


@record
class Preference:
    origin: Origin
    destination: Destination
    platforms: tuple[str, ...]


@record
class Closure:
    """A platform, a path, or every path over a resource, out of use for a while."""

    platform: Omissible[str | None] = None
    path: Omissible[str | None] = None
    resource: Omissible[str | None] = None
    start: Clock
    end: Clock
    reason: Omissible[str] = ""

    def __post_init__(self) -> None:
        if sum(target is not None for target in (self.platform, self.path, self.resource)) != 1:
            raise ValueError("a closure names one platform, one path or one resource")
        if self.end <= self.start:
            raise ValueError(
                f"a closure must end after it starts. After midnight, write {format_clock(self.end + DAY)}."
            )


@record
class Station:
    headway_min: Minutes
    threshold_min: ExactMinutes
    period_min: Omissible[Annotated[ExactMinutes, Field(gt=0)] | None] = None
    platforms: Annotated[tuple[Platform, ...], Field(min_length=1)]
    directions: tuple[Direction, ...]
    paths: tuple[Path, ...]
    conflicts: Omissible[tuple[tuple[str, str], ...]] = ()
    preferences: Omissible[tuple[Preference, ...]] = ()
    closures: Omissible[tuple[Closure, ...]] = ()

    def __post_init__(self) -> None:
        for what, items in (
            ("platform", self.platforms),
            ("direction", self.directions),
            ("path", self.paths),
        ):
            require_unique(what, (item.id for item in items))
        require_unique("the preference", (f"'{p.origin}' to '{p.destination}'" for p in self.preferences))
        platforms, directions = {p.id for p in self.platforms}, {d.id for d in self.directions}
        paths, resources = {p.id for p in self.paths}, {name for p in self.paths for name in p.resources}
        for path in self.paths:
            require_known(f"path {path.id}", "platform", [path.platform], platforms)
            require_known(f"path {path.id}", "direction", [path.direction], directions)
        require_known("a conflict", "path", (name for pair in self.conflicts for name in pair), paths)
        for preference in self.preferences:
            require_known("a preference", "direction", (preference.origin, preference.destination), directions)
            require_known("a preference", "platform", preference.platforms, platforms)
        for closure in self.closures:
            for what, known in (("platform", platforms), ("path", paths), ("resource", resources)):
                require_known("a closure", what, filter(None, [getattr(closure, what)]), known)


@record
class Costs:
    """The defaults are the paper's."""

    platform: Amount = 1000
    dummy_platform: Amount = 100_000
    shift: Amount = 1
    non_preferred: Amount = 100
    dummy_stop: Amount = 10_000
    overlap: Amount = 5
    unplaced: Omissible[Amount | None] = None
    """For each train left without a platform, where the station lists no dummy one."""


@record
class Portion:
    """A part that joins a standing train (`from`), or splits from it (`to`), at a fixed time.

    It moves as a train of its own, so its path may cross those of the train.
    """

    id: Id
    origin: Annotated[Omissible[Id | None], Field(alias="from")] = None
    destination: Annotated[Omissible[Id | None], Field(alias="to")] = None
    time: Clock

    def __post_init__(self) -> None:
        if (self.origin is None) == (self.destination is None):
            raise ValueError(f"portion {self.id} needs either 'from' (it joins) or 'to' (it splits off)")


@record
class Pin:
    """What the planner has decided already."""

    platform: Omissible[str | None] = None
    arrival_path: Omissible[str | None] = None
    departure_path: Omissible[str | None] = None
    arrival: Omissible[Clock | None] = None
    departure: Omissible[Clock | None] = None


@record
class Train:
    id: Id
    name: Omissible[str] = ""
    origin: Annotated[Omissible[Id | None], Field(alias="from")] = None
    """None for a train that starts here, and so needs no arrival path."""
    destination: Annotated[Omissible[Id | None], Field(alias="to")] = None
    arrival: Clock
    departure: Clock
    priority: Amount = 1
    max_arrival_shift_min: Shift = 0
    max_departure_shift_min: Shift = 0
    min_dwell_min: Minutes = 0
    preferred_platforms: Omissible[tuple[str, ...]] = ()
    allowed_platforms: Omissible[tuple[str, ...]] = ()
    length_m: Omissible[Amount | None] = None
    needs: Omissible[tuple[str, ...]] = ()
    passes: Flag = False
    """It runs through, so both its times shift together."""
    portions: Omissible[tuple[Portion, ...]] = ()
    pinned: Omissible[Pin | None] = None
    arrival_window: Omissible[tuple[Clock, Clock] | None] = None
    """Narrows the shifts, such as to "never early"."""
    departure_window: Omissible[tuple[Clock, Clock] | None] = None
    calls: Omissible[tuple[tuple[str, int], ...]] = ()
    """The calls of a timetable that it stands for, by run id and call number."""

    def __post_init__(self) -> None:
        if self.departure < self.arrival:
            raise ValueError(
                f"train {self.id} departs ({format_clock(self.departure)}) before it arrives "
                f"({format_clock(self.arrival)}). After midnight, write {format_clock(self.departure + DAY)}."
            )
        if self.passes and (self.departure != self.arrival or self.min_dwell_min):
            raise ValueError(f"train {self.id} passes, so it needs equal times and no dwell")
        for portion in self.portions:
            if not self.arrival <= portion.time <= self.departure:
                raise ValueError(f"portion {portion.id} moves while train {self.id} is not at the platform")

    @property
    def label(self) -> str:
        return self.name or self.id


@record
class Instance:
    kind: Literal["platforming"] = "platforming"
    version: Literal[1] = 1
    name: str = ""
    station: Station
    costs: Costs = Field(default_factory=Costs)
    trains: tuple[Train, ...]

    def __post_init__(self) -> None:
        require_unique("train", (train.id for train in self.trains))
        platforms = {platform.id for platform in self.station.platforms}
        directions = {direction.id for direction in self.station.directions}
        paths = {path.id for path in self.station.paths}
        for train in self.trains:
            owner = f"train {train.id}"
            parts: tuple[Train | Portion, ...] = (train, *train.portions)
            ends = (end for part in parts for end in (part.origin, part.destination) if end)
            require_known(owner, "direction", ends, directions)
            require_known(owner, "platform", train.preferred_platforms + train.allowed_platforms, platforms)
            pin = train.pinned
            if pin:
                require_known(owner, "platform", filter(None, [pin.platform]), platforms)
                require_known(owner, "path", filter(None, [pin.arrival_path, pin.departure_path]), paths)

    @property
    def may_leave_unplaced(self) -> bool:
        return not any(platform.dummy for platform in self.station.platforms)

    def unplaced_cost(self) -> float:
        """By default a thousand times the dearest single thing, so that no train is left out to save cost."""
        costs, trains = self.costs, self.trains
        if costs.unplaced is not None:
            return costs.unplaced
        top_priority = max((train.priority for train in trains), default=1)
        widest_shift = max((train.max_arrival_shift_min + train.max_departure_shift_min for train in trains), default=0)
        dearest_shift = costs.shift * top_priority * widest_shift
        dearest_crossing = costs.overlap * top_priority**2 * self.station.threshold_min
        return 1000 * max(1000, costs.platform, costs.non_preferred, dearest_shift, dearest_crossing)
