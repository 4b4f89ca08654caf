"""The [platforming] table of a scenario."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from platforming.instance import Closure, Shift
from railops.clock import DAY
from railops.formats.tables import TableForm
from railops.records import Id, Minutes, record
from railops.timetable import Timetable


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
    day: str | None = None
    """In a period of several: a date, a weekday or a number from 1. Without one, it is closed every day."""

    def closures(self, timetable: Timetable) -> list[Closure]:
        days = [timetable.find_day(self.day)] if self.day else range(timetable.period_days)
        closure = Closure(
            platform=self.platform,
            path=self.path,
            resource=self.resource,
            start=self.start,
            end=self.end,
            reason=self.reason,
        )
        return on_days([closure], days)


def on_days(closures: Sequence[Closure], days: Iterable[int]) -> list[Closure]:
    """Each closure on each of the days, on the period's clock."""
    midnights = [day * DAY for day in days]
    return [
        replace(one, start=one.start + midnight, end=one.end + midnight) for one in closures for midnight in midnights
    ]


@record
class Settings:
    goal: Literal["keep_tracks", "fewest_platforms"] = "keep_tracks"
    """At stations whose tracks the source names."""
    max_layover_min: Minutes = 30
    track_change_min: Minutes = 15
    """A unit that has this long between two trains can leave its track for a siding, and come back to any."""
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
