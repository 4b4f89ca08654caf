"""The first and last sections of a day's report."""

from collections.abc import Sequence

from railops.errors import some
from railops.formats.sheets import Table
from railops.planning.day import DayPlan
from railops.report.diagram import time_distance
from railops.report.parts import Figure, Section
from railops.timetable.repairs import headlines


def opening_section(day: DayPlan, of_stages: Sequence[Section]) -> Section:
    trips = sum(run.kind != "empty" for run in day.timetable.runs)
    alerts = headlines(repair for repair in day.source.repairs if repair.changes_answer)
    alerts += [alert for section in of_stages for alert in section.alerts]
    alerts += [f"Not reconciled. {violation}" for violation in day.violations]
    if skipped := day.source.skipped:
        alerts.append(f"Faulty trips left out ({len(skipped)}): {some(trip for trip, _ in skipped)}.")
    if day.interrupted:
        alerts.append("Planning was interrupted; this is what had been found.")
    span = f" in {day.timetable.period_days} days" if day.timetable.period_days > 1 else ""
    return Section(
        "Summary",
        figures=[
            Figure("Trips", f"{trips:,}", f"at {len(day.timetable.stations):,} stations{span}"),
            *(figure for section in of_stages for figure in section.figures if figure.headline),
        ],
        alerts=alerts,
        notes=day.lessons,
    )


def timetable_section(day: DayPlan) -> Section:
    return Section("Timetable", day.source.figures, day.source.alerts, galleries=[time_distance(day.timetable)])


def closing_section(day: DayPlan) -> Section:
    stations = day.timetable.station_labels()
    trains = {run.id: day.timetable.dated_label(run) for run in day.timetable.runs}
    changes = [
        (
            change.author,
            stations.get(change.station or "", ""),
            some(map(trains.get, change.runs, change.runs)),
            change.what,
            change.cause,
        )
        for change in day.timetable.history
    ]
    tables = [Table("changes", "Changes to the timetable", ("by", "station", "trains", "change", "cause"), changes)]
    if day.source.repairs:
        rows = [(repair.kind, repair.subject, repair.detail) for repair in day.source.repairs]
        tables.insert(0, Table("repairs", "Repairs to the source", ("repair", "subject", "detail"), rows))
    if day.source.skipped:
        tables.append(Table("skipped_trips", "Faulty trips left out", ("trip", "cause"), day.source.skipped))
    return Section("Assumptions and changes", notes=day.assumptions, tables=tables)
