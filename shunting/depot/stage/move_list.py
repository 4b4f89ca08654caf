"""A depot's move list in the terms of the timetable: units go by their duties, and times by their days."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from railops.clock import DAY, format_clock, parse_clock
from railops.formats.sheets import Cell, Table
from railops.records import revised
from railops.report.days import day_names
from railops.timetable import Timetable
from shunting.depot.instance import Instance
from shunting.depot.move_list import move_table
from shunting.depot.plan import Plan
from shunting.depot.stage.from_timetable import Occupancy, Place
from shunting.depot.stage.into_timetable import relinked_stays

_TIME_IN_A_NOTE = re.compile(r"(?<=[ –])\d+:\d\d(:\d\d)?(?=[;–]|$)")


def moves_by_duty(timetable: Timetable, instance: Instance, occupancy: Occupancy, plan: Plan) -> Table:
    names = _unit_names(timetable, occupancy, plan)
    arrivals = tuple(
        replace(train, unit_ids=tuple(names[train.id, position] for position in range(len(train.units))))
        for train in instance.arrivals
    )
    table = move_table(revised(instance, arrivals=arrivals), plan)
    days = day_names(timetable.period_days, timetable.date)
    repeats = any(guest.stay.layover.repeats for guest in occupancy.guests)
    return _with_days(table, days, repeats) if days else table


def _unit_names(timetable: Timetable, occupancy: Occupancy, plan: Plan) -> dict[Place, str]:
    """From the final timetable, as the duties follow from the depots' links."""
    duties = defaultdict(list)
    for layover in reversed(timetable.layovers):
        duties[layover.as_linked()].append(layover.duties)
    names = {}
    for row, (_, stay) in zip(plan.units, relinked_stays(occupancy, plan), strict=True):
        alike = duties[stay.layover.as_linked()]
        names[row.arrival, row.arrival_position] = " → ".join(alike.pop()) if alike else ""
    return names


def _with_days(table: Table, days: Sequence[str], repeats: bool) -> Table:
    def dated(text: str) -> tuple[str, str]:
        """A period that does not repeat has no name for the days around it, so there the hours pass 24."""
        time = parse_clock(text)
        day = time // DAY if repeats else min(max(time // DAY, 0), len(days) - 1)
        return days[day % len(days)], format_clock(time - day * DAY)

    def in_a_note(found: re.Match[str], today: str) -> str:
        day, time = dated(found[0])
        return time if day == today else f"{time} on {day}"

    def row_with_day(row: Sequence[Cell]) -> list[Cell]:
        cells = dict(zip(table.columns, row, strict=True))
        today, cells["time"] = dated(str(cells["time"]))
        cells["note"] = _TIME_IN_A_NOTE.sub(lambda found: in_a_note(found, today), str(cells["note"]))
        depot, *others = cells.values()
        return [depot, today, *others]

    columns = (table.columns[0], "day", *table.columns[1:])
    return replace(table, columns=columns, rows=[row_with_day(row) for row in table.rows])
