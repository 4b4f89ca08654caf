"""The platforming section of a report."""

from collections.abc import Sequence
from functools import lru_cache

from platforming.gaps import gaps_between_trains
from platforming.instance import Instance, Train
from platforming.layout.page import layout_gallery, path_table
from platforming.layout.posted import compared
from platforming.occupation import Layout, Occupation
from platforming.plan import Plan
from railops.clock import DAY, MINUTE, format_clock
from railops.formats.sheets import Table
from railops.records import figure
from railops.report import Bar, Bars, Figure, Gallery, Mark, Section, Style
from railops.report.parts import BLACK, COLOURS, GREY, RED
from railops.solving import Result
from railops.solving.verdict import verdict

_STYLES = {
    "closed": Style(GREY, hatched=True, thickness=0.95),
    "train": Style(COLOURS[0]),
    "turns, splits or joins": Style(COLOURS[2]),
    "not its preferred platform": Style(COLOURS[3]),
    "no real platform": Style(RED),
    "shifted from here": Style(COLOURS[1], thickness=0.12),
    "tolerated crossing": Style(BLACK),
}
_LANE_OFFSET = 0.21
"""From the middle of a row to that of its upper or lower half."""


def section(instance: Instance, result: Result[Plan]) -> Section:
    if result.plan is None:
        return Section("Platforms", alerts=[f"No plan: {result.cause or result.stop_reason}", *result.warnings])
    occupation = Occupation(instance, result.plan)
    facts = occupation.figures()
    figures = [
        Figure("Cost", figure(result.objective), verdict(result)),
        Figure("Platforms", figure(facts["platforms"]), f"for {len(instance.trains):,} trains"),
        Figure("Without a real platform", figure(facts["without_platform"]), "trains"),
        Figure("Off their preference", figure(facts["off_preference"]), "trains"),
        Figure("Shifted", figure(facts["shifted"]), "trains"),
        Figure("Tolerated crossings", figure(facts["crossings"])),
    ]
    gaps = gaps_between_trains(occupation)
    if gaps.shortest is not None:
        note = f"at a platform; typically {figure(gaps.typical)} min"
        figures.append(Figure("Shortest gap", f"{figure(gaps.shortest)} min", note))
    comparison = compared(occupation)
    if comparison.posted:
        note = f"of {comparison.posted:,} trains with a posted or preferred one"
        figures.insert(1, Figure("On their own track", figure(comparison.kept), note))
    layout = layout_gallery([instance])
    galleries = [
        Gallery("Platform occupation", [occupation_chart(occupation)], "Zoom in to read train numbers."),
        layout,
    ]
    tables = [comparison.table(), blocked_table([occupation]), placement_table([occupation])]
    if layout.charts:
        tables.append(path_table([instance]))
    return Section("Platforms", figures, result.warnings, galleries=galleries, tables=tables)


def occupation_chart(occupation: Occupation) -> Bars:
    instance, layout = occupation.instance, occupation.layout
    shown = [p.id for p in instance.station.platforms if not p.dummy or p.id in occupation.by_platform]
    rows: dict[str | None, float] = {name: row for row, name in enumerate(shown)} | {None: len(shown)}
    bars = []
    styles = dict(_STYLES)
    lanes = _lanes(occupation)
    for train, placement in occupation.rows:
        row = rows[placement.platform]
        detail = _way(train.origin, train.destination)
        early, late = placement.arrival - train.arrival, placement.departure - train.departure
        if early or late:
            detail += f"\narrival {early / MINUTE:+g} min, departure {late / MINUTE:+g} min"
            bars.append(Bar(row + 0.43, train.arrival, train.departure, "shifted from here", "", train.label))
        style = _style(layout, train, placement.platform)
        if train.id in lanes:
            row += lanes[train.id]
            styles[f"{style}, sharing"] = styles[style]._replace(thickness=2 * _LANE_OFFSET)
            style = f"{style}, sharing"
        bars.append(Bar(row, placement.arrival, placement.departure, style, train.label, detail))
    for closure in instance.station.closures:
        if closure.platform in rows and closure.platform:
            bars.append(Bar(rows[closure.platform], closure.start, closure.end, "closed", "", closure.reason))
    marks = [
        Mark(
            rows[occupation.placements[move.train.id].platform] - 0.36,
            move.time,
            "tolerated crossing",
            f"{one.train.label} ({one.path}) crosses {other.train.label} ({other.path})\nfor {duration / MINUTE:g} min",
        )
        for one, other, duration in occupation.crossings()
        for move in (one, other)
    ]
    names = [name if layout.is_real(name) else f"{name} (dummy)" for name in shown]
    if occupation.unplaced:
        names.append("unplaced")
    return Bars(instance.name, names, bars, styles, marks, "platform")


def _lanes(occupation: Occupation) -> dict[str, float]:
    """For each train that stands at a platform with another: the upper or the lower half of the row."""
    layout = occupation.layout
    lanes: dict[str, float] = {}
    for platform in occupation.instance.station.platforms:
        stays = occupation.by_platform.get(platform.id, []) if platform.shared else []
        for first, second in layout.overlapping([layout.hold(placement) for _, placement in stays]):
            earlier, later = stays[first][0].id, stays[second][0].id
            lanes.setdefault(earlier, -lanes.get(later, _LANE_OFFSET))
            lanes.setdefault(later, -lanes[earlier])
    return lanes


@lru_cache(maxsize=1 << 10)
def _way(origin: str | None, destination: str | None) -> str:
    return f"{origin or 'starts here'} → {destination or 'ends here'}"


def _style(layout: Layout, train: Train, platform: str | None) -> str:
    if not layout.is_real(platform):
        return "no real platform"
    if not layout.is_preferred(train, platform):
        return "not its preferred platform"
    return "turns, splits or joins" if train.portions or len(train.calls) > 1 else "train"


def placement_table(occupations: Sequence[Occupation]) -> Table:
    columns = (
        "station",
        "train",
        "platform",
        "from",
        "arrival",
        "departure",
        "to",
        "arrival_path",
        "departure_path",
    )
    rows = [
        (
            occupation.instance.name,
            train.label,
            placement.platform,
            train.origin,
            format_clock(placement.arrival),
            format_clock(placement.departure),
            train.destination,
            placement.arrival_path,
            placement.departure_path,
        )
        for occupation in occupations
        for train, placement in occupation.rows
    ]
    table = Table("platforms", "Trains and their platforms", columns, rows)
    periods = (occupation.instance.station.period_min or 0 for occupation in occupations)
    if max(periods, default=0) * MINUTE <= DAY:
        return table
    # Nobody reads 151:20 as a Sunday morning.
    arrivals = (placement.arrival for occupation in occupations for _, placement in occupation.rows)
    dated = [
        (*row, max(0, time) // DAY + 1, format_clock(time % DAY)) for row, time in zip(rows, arrivals, strict=True)
    ]
    return Table(table.name, table.title, (*columns, "day", "time_of_day"), dated)


def blocked_table(occupations: Sequence[Occupation]) -> Table:
    rows = [
        (occupation.instance.name, train.label, platform, cause)
        for occupation in occupations
        for train, placement in occupation.rows
        if placement.blocked
        for platform, cause in placement.blocked.items()
    ]
    return Table("blocked", "Why trains have no real platform", ("station", "train", "platform", "blocked_by"), rows)
