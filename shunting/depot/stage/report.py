"""The depots in the report and in the summary."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from railops.formats.sheets import Cell, Table, merged
from railops.planning.stages import Part
from railops.records import tidy
from railops.report import Figure, Gallery, Section
from railops.report.days import day_names
from railops.solving.verdict import verdict
from railops.timetable import Timetable
from shunting.depot.instance import Instance
from shunting.depot.plan import Plan
from shunting.depot.problem import PROBLEM
from shunting.depot.stage.into_timetable import metres_by_time
from shunting.depot.stage.move_list import moves_by_duty
from shunting.depot.stage.settings import total_length

DepotPart = Part[Instance, Plan]


def depot_facts(part: DepotPart) -> dict[str, Cell]:
    instance, result = part.job.instance, part.result
    figures = PROBLEM.describe(instance, result.plan) if result.plan else {}
    most_needed = max(metres_by_time(instance, result.plan).values(), default=0) if result.plan else 0
    return {
        "depot": part.job.name,
        "tracks": len(instance.tracks),
        "length_m": tidy(total_length(instance.tracks)),
        "most_needed_m": tidy(most_needed) if result.plan else None,
        "layovers": sum(len(train.units) for train in instance.incoming),
        **{name: figures.get(name) for name in ("unparked", "moves", "splits", "couplings")},
        "status": result.status,
        "bound": result.bound,
        "baseline": part.baseline,
    }


def section(timetable: Timetable, parts: Sequence[DepotPart]) -> Section:
    """Units without room are among the alerts already, as what could not be reconciled."""
    facts = [depot_facts(part) for part in parts]
    sections = [_own_section(timetable, part) for part in parts]
    alerts = [alert for part in parts for alert in part.job.alerts]
    for part in parts:
        if not part.result.plan:
            alerts.append(f"No plan for the depot at {part.job.name}: {part.result.cause or part.result.stop_reason}")
        elif part.result.objective:
            alerts.append(f"No circulation was found in which every unit has room at {part.job.name}.")
    figures = [figure for pair in zip(parts, facts, sections, strict=True) for figure in _figures(*pair)]
    days = day_names(timetable.period_days, timetable.date)
    galleries: dict[str, Gallery] = {}
    for gallery in (gallery for own in sections for gallery in own.galleries):
        title = gallery.title.replace("the night", "day and night")
        earlier = galleries[title].charts if title in galleries else ()
        galleries[title] = replace(gallery, title=title, charts=[*earlier, *gallery.charts], days=days)
    overview = Table("depots", "Depots", list(facts[0]), [list(row.values()) for row in facts])
    tables = [overview, *merged(table for own in sections for table in own.tables)]
    columns = sections[0].shown_columns if len(parts) == 1 else {}
    return Section("Depots", figures, alerts, (), list(galleries.values()), tables, columns)


def _own_section(timetable: Timetable, part: DepotPart) -> Section:
    own = PROBLEM.section(part.job.instance, part.result)
    if not part.result.plan:
        return own
    moves = moves_by_duty(timetable, part.job.instance, part.job.settings, part.result.plan)
    tables = [moves if table.name == moves.name else table for table in own.tables]
    return replace(own, tables=tables, shown_columns={**own.shown_columns, moves.name: moves.columns[1:]})


def _figures(part: DepotPart, facts: dict[str, Cell], own: Section) -> Iterator[Figure]:
    if not part.result.plan:
        return
    layovers, unparked = len(part.result.plan.units), int(part.result.objective or 0)
    note = f"at most {facts['most_needed_m']:,g} m of units on {facts['length_m']:,g} m of track"
    if unparked:
        note = f"{unparked:,} without room, {verdict(part.result)}; {note}"
    if part.baseline is not None and part.baseline > unparked:
        note += f"; the rule of thumb leaves {part.baseline:,g} without room"
    yield Figure(f"Layovers parked, {part.job.name}", f"{layovers - unparked:,} of {layovers:,}", note, headline=True)
    for figure in own.figures:
        if figure.value != "0" and not figure.label.startswith("Units"):
            yield figure._replace(label=f"{figure.label}, {part.job.name}", headline=False)
