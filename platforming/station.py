"""A station's platforms and paths, and the rules for using them."""

from typing import Annotated, Literal

from pydantic import Field

from railops.clock import DAY, HOUR, format_clock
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
    omitted_if,
    record,
    require_known,
    require_unique,
)

Seconds = Annotated[int, Field(ge=0, le=HOUR)]
_USUAL_GAP_M = 10


@record
class Platform:
    id: Id
    dummy: Flag = False
    """One that does not exist: it needs no path, and takes the trains that fit nowhere else."""
    length_m: Omissible[Amount | None] = None
    features: Omissible[tuple[str, ...]] = ()
    """What it offers, such as "electric" or "step-free"."""
    shared: Flag = False
    """Two trains may stand at it at once, if they fit and neither shuts the other in."""

    def __post_init__(self) -> None:
        if self.shared and (self.dummy or self.length_m is None):
            raise ValueError(f"platform {self.id} is shared, so it must be a real one with a length_m")


@record
class Direction:
    id: Id
    travel_min: ExactMinutes
    """How long its paths are held, unless they have sections."""
    end: Omissible[Literal["A", "B", "both"] | None] = None
    """The end of the platforms at which it lies. If at both, as sidings may, its trains share no platform."""


@record
class PathSection:
    """A piece of a path that is released as a whole, once the train has run over it."""

    resources: Omissible[tuple[str, ...]] = ()
    run_s: Seconds
    run_s_by_type: Omissible[dict[str, Seconds] | None] = None
    """For the types of train that take another time."""


@record
class Path:
    """A route between a direction and a platform."""

    id: Id
    direction: Id
    platform: Id
    use: Literal["arrival", "departure", "both"] = "both"
    resources: Omissible[tuple[str, ...]] = ()
    """Held for as long as the path is."""
    sections: Omissible[tuple[PathSection, ...]] = ()
    """In order from the direction to the platform, whatever its use."""

    @property
    def all_resources(self) -> tuple[str, ...]:
        return (*self.resources, *(name for section in self.sections for name in section.resources))


@record
class Preference:
    origin: Origin
    destination: Destination
    platforms: tuple[str, ...]


@record
class Ban:
    """Platforms that some trains may not use: those that match one name in each of the lists that are given."""

    platforms: Annotated[tuple[str, ...], Field(min_length=1)]
    lines: Omissible[tuple[str, ...]] = ()
    stock: Omissible[tuple[str, ...]] = ()
    types: Omissible[tuple[str, ...]] = ()
    directions: Omissible[tuple[str, ...]] = ()
    reason: Omissible[str] = ""

    def __post_init__(self) -> None:
        if not (self.lines or self.stock or self.types or self.directions):
            raise ValueError("a ban needs lines, stock, types or directions. To ban all trains, close the platform.")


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
    bans: Omissible[tuple[Ban, ...]] = ()
    setting_s: Annotated[Seconds, omitted_if(0)] = 0
    """A path with sections is locked this long before the train enters it."""
    release_s: Annotated[Seconds, omitted_if(0)] = 0
    """A section stays locked this long after the train has run over it."""
    gap_m: Annotated[Amount, omitted_if(_USUAL_GAP_M)] = _USUAL_GAP_M
    """Between two trains at a shared platform."""

    def __post_init__(self) -> None:
        for what, items in (
            ("platform", self.platforms),
            ("direction", self.directions),
            ("path", self.paths),
        ):
            require_unique(what, (item.id for item in items))
        require_unique("the preference", (f"'{p.origin}' to '{p.destination}'" for p in self.preferences))
        platforms, directions = {p.id for p in self.platforms}, {d.id for d in self.directions}
        paths, resources = {p.id for p in self.paths}, {name for p in self.paths for name in p.all_resources}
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
        for ban in self.bans:
            require_known("a ban", "platform", ban.platforms, platforms)
            require_known("a ban", "direction", ban.directions, directions)
        self._require_ends()

    @property
    def has_sections(self) -> bool:
        return any(path.sections for path in self.paths)

    @property
    def timed_types(self) -> set[str]:
        """The types of train that have running times of their own."""
        return {name for path in self.paths for section in path.sections for name in section.run_s_by_type or ()}

    def _require_ends(self) -> None:
        shared = [platform.id for platform in self.platforms if platform.shared]
        open_ended = [direction.id for direction in self.directions if not direction.end]
        if shared and open_ended:
            raise ValueError(
                f"platform {shared[0]} is shared, so direction {open_ended[0]} needs an `end`, A or B. "
                "At a terminus, all directions have the same."
            )
