"""The train platforming problem (Caprara, Galli and Toth 2007, section 1.3)."""

from typing import Annotated, Literal

from pydantic import Field

from platforming.station import Ban, Closure, Direction, Path, PathSection, Platform, Preference, Station
from railops.clock import DAY, format_clock
from railops.records import (
    Amount,
    Clock,
    ExactMinutes,
    Flag,
    Id,
    Minutes,
    Omissible,
    record,
    require_known,
    require_unique,
)

__all__ = ["Ban", "Closure", "Direction", "Path", "PathSection", "Platform", "Preference", "Station"]

Shift = Annotated[ExactMinutes, Field(le=120)]
Use = Literal["arrival", "departure"]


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
    type: Omissible[str] = ""
    """Such as "intercity". Running times and bans may depend on it."""
    lines: Omissible[tuple[str, ...]] = ()
    """Several, if it leaves as another line than it came."""
    stock: Omissible[tuple[str, ...]] = ()
    """The types of its units."""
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
class Penalty:
    """What it costs when one movement takes `path` and another takes `other_path`."""

    train: Omissible[str | None] = None
    """Or a portion. None stands for any."""
    path: Id
    other_train: Omissible[str | None] = None
    other_path: Id
    within_min: Omissible[ExactMinutes | None] = None
    """It holds only if their times at the platform differ by no more than this."""
    cost: Amount

    def __post_init__(self) -> None:
        if self.within_min is None and not (self.train and self.other_train):
            raise ValueError("a penalty needs both its trains, or `within_min`")
        if self.train and self.train == self.other_train:
            raise ValueError(f"a penalty names train {self.train} twice, but its own movements never conflict")


@record
class Instance:
    kind: Literal["platforming"] = "platforming"
    version: Literal[1] = 1
    name: str = ""
    station: Station
    costs: Costs = Field(default_factory=Costs)
    trains: tuple[Train, ...]
    penalties: Omissible[tuple[Penalty, ...]] = ()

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
        if self.penalties:
            self._require_known_in_penalties(paths)

    def _require_known_in_penalties(self, paths: set[str]) -> None:
        movers = {train.id for train in self.trains}
        movers.update(portion.id for train in self.trains for portion in train.portions)
        for penalty in self.penalties:
            require_known("a penalty", "path", (penalty.path, penalty.other_path), paths)
            require_known("a penalty", "train", filter(None, (penalty.train, penalty.other_train)), movers)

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
        dearest_penalty = max((penalty.cost for penalty in self.penalties), default=0)
        return 1000 * max(1000, costs.platform, costs.non_preferred, dearest_shift, dearest_crossing, dearest_penalty)
