"""The [platforming] table of a scenario."""

from typing import Annotated

from pydantic import Field

from platforming.instance import Closure, Shift
from railops.formats.tables import TableForm
from railops.records import Id, Minutes, record


@record
class StationLayout:
    station: Id
    layout: str
    """A platforming file without trains."""
    directions: dict[str, str] | None = None
    """For each neighbouring station the direction that leads to it, where the two have different names."""
    siding: str | None = None
    """The direction of the sidings. Without one, moves to and from them take no route."""
    max_shift_min: Shift = 0


@record
class StationClosure(Closure):
    station: Id

    def closure(self) -> Closure:
        return Closure(
            platform=self.platform,
            path=self.path,
            resource=self.resource,
            start=self.start,
            end=self.end,
            reason=self.reason,
        )


@record
class Settings:
    max_layover_min: Minutes = 30
    headway_min: Minutes = 1
    boarding_min: Minutes = 3
    """How long a train from a siding stands before it leaves."""
    alighting_min: Minutes = 2
    min_dwell_min: Minutes = 1
    """A shift shortens no stop below this."""
    running_margin_percent: Annotated[float, Field(ge=0, le=50)] = 0
    """The share of each running time that a shifted train can make up."""
    line_headway_min: Minutes = 3
    """Where the timetable names no track with a headway of its own."""
    stations: tuple[StationLayout, ...] = ()
    closures: tuple[StationClosure, ...] = ()
    closed: tuple[StationClosure, ...] = ()
    """Those that replanning adds, as `closures` may be the name of a table."""


SETTINGS_TABLES = {"closures": TableForm(StationClosure)}
