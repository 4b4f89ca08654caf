"""The layout's part of a report: the drawing, and the paths as tables."""

from collections import Counter
from collections.abc import Sequence

from platforming.instance import Instance, Path, Station
from platforming.layout.schematic import schematic
from railops.clock import seconds
from railops.formats.sheets import Cell, Table
from railops.report import Figure, Gallery, Section

_NOTE = (
    "Drawn from the paths, so a track that no path uses is left out. End A is on the left. "
    "Choose a path, or click a platform, a track or a switch to see the paths over it."
)


def layout_section(instance: Instance, doubts: Sequence[str] = ()) -> Section:
    station = instance.station
    figures = [
        Figure("Platforms", str(sum(not platform.dummy for platform in station.platforms))),
        Figure("Directions", str(len(station.directions))),
        Figure("Paths", f"{len(station.paths):,}"),
    ]
    gallery = Gallery("Track layout", [schematic(station, instance.name)], _NOTE)
    return Section(
        "Layout", figures, doubts, galleries=[gallery], tables=[reach_table(station), path_table([instance])]
    )


def layout_gallery(instances: Sequence[Instance]) -> Gallery:
    """Of the stations whose paths have sections. The others say nothing of how their tracks lie."""
    charts = [schematic(each.station, each.name) for each in instances if each.station.has_sections]
    return Gallery("Track layout", charts, _NOTE)


def reach_table(station: Station) -> Table:
    counts = Counter((path.platform, path.direction, path.use) for path in station.paths)

    def cell(platform: str, direction: str) -> str:
        ways = [
            counts[platform, direction, use] + counts[platform, direction, "both"] for use in ("arrival", "departure")
        ]
        return " / ".join(str(count or "-") for count in ways)

    directions = [direction.id for direction in station.directions]
    platforms = [platform.id for platform in station.platforms if not platform.dummy]
    rows = [(platform, *(cell(platform, direction) for direction in directions)) for platform in platforms]
    return Table("reach", "Paths from / to each direction", ("platform", *directions), rows)


def path_table(instances: Sequence[Instance]) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for instance in instances:
        travel = {direction.id: seconds(direction.travel_min) for direction in instance.station.directions}
        for path in instance.station.paths:
            time = _running_times(path) if path.sections else str(travel[path.direction])
            rows.append((instance.name, path.id, path.direction, path.platform, path.use, time, _way(path)))
    return Table("paths", "Paths", ("station", "path", "direction", "platform", "use", "seconds", "holds"), rows)


def _running_times(path: Path) -> str:
    types = sorted({name for section in path.sections for name in section.run_s_by_type or ()})
    times = [str(sum(section.run_s for section in path.sections))]
    for name in types:
        total = sum((section.run_s_by_type or {}).get(name, section.run_s) for section in path.sections)
        times.append(f"{name} {total}")
    return ", ".join(times)


def _way(path: Path) -> str:
    """Section by section, in the order in which the train runs."""
    sections = [section.resources for section in path.sections]
    if path.use == "departure":
        sections = [names[::-1] for names in reversed(sections)]
    return " | ".join(", ".join(names) for names in (path.resources, *sections) if names)
