"""The rolling-stock part of a new scenario."""

from railops.formats.sheets import Table, as_csv
from railops.timetable import Timetable
from rollingstock.from_timetable import worked_runs

_TABLE = """[rollingstock]
turnaround_min = 5
night = "cyclic"            # or "free": units may start the next day anywhere
# For a mixed fleet, put your own figures into these two tables:
# unit_types = "fleet.csv"
# demand = "demand.csv"
"""


def templates(timetable: Timetable) -> tuple[str, dict[str, str]]:
    fleet = Table("", "", ("type", "seats", "length_m", "available", "cost"), [("My unit", 200, 70, None, 1)])
    lines = sorted({run.line for run in worked_runs(timetable)} - {""})
    rows = [(line, None, None, None, 100) for line in (None, *lines)]
    demand = Table("", "", ("line", "trip", "earliest", "latest", "seats"), rows)
    return _TABLE, {"fleet.csv": as_csv(fleet), "demand.csv": as_csv(demand)}
