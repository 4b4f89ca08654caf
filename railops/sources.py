"""Loading the timetable that a scenario names."""

from collections.abc import Callable
from dataclasses import dataclass, field

from railops.scenario import Scenario, TimetableSettings
from railops.timetable import Timetable


@dataclass(frozen=True)
class Source:
    timetable: Timetable
    assumptions: list[str] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    exports: dict[str, Callable[[Timetable], str | bytes]] = field(default_factory=dict)
    """By file name: how to write a final timetable in the source's own format."""


def load_source(scenario: Scenario) -> Source:
    from railops.formats.gtfs import gtfs_zip, read_gtfs

    settings = scenario.settings("timetable", TimetableSettings)
    day = read_gtfs(
        scenario.file(settings.gtfs),
        settings.date,
        pool=settings.pool,
        route_types=settings.route_types,
        skip_faulty=settings.skip_faulty,
    )
    scenario.inputs.update(day.feed.files)
    return Source(day.timetable, day.assumptions, day.skipped, {"gtfs.zip": lambda final: gtfs_zip(day, final)})
