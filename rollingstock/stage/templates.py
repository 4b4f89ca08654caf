"""The rolling-stock part of a new scenario."""

from railops.formats.sheets import Table, as_csv
from railops.records import tidy
from railops.timetable import Timetable
from rollingstock.stage.places import Places, worked_runs
from rollingstock.stage.turn_times import USUAL_TURNAROUND_MIN, learnt_turnarounds

_TABLE = """[rollingstock]
# Turnarounds are those of the timetable's own blocks, and 5 min elsewhere. To set them for all stations, or for each:
# turnaround_min = 5
# turnarounds = "turnarounds.csv"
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
    places, learnt = Places(timetable), learnt_turnarounds(timetable)
    turns = sorted((name, tidy(learnt.get(place, USUAL_TURNAROUND_MIN))) for place, name in places.name.items())
    turnarounds = Table("", "", ("station", "turnaround_min"), turns)
    return _TABLE, {"fleet.csv": as_csv(fleet), "demand.csv": as_csv(demand), "turnarounds.csv": as_csv(turnarounds)}
