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
# formations = ["My unit", "My unit + My unit"]    # all that may run, from front to rear
# reversal_min = 4
# max_empty_km = 150        # or max_empty_min, for a single empty run
# maintenance = { every_days = 14, every_km = 12000, duration_min = 240, workshops = [{ station = "My workshop" }] }
# To plan from where the units are now, name tables of your own (unit, station, ready; and station, time, units):
# units = "units.csv"
# end_stock = "end_stock.csv"
"""


def templates(timetable: Timetable) -> tuple[str, dict[str, str]]:
    fleet = Table(
        "", "", ("type", "seats", "length_m", "available", "cost", "cost_per_km"), [("My unit", 200, 70, None, 1, None)]
    )
    lines = sorted({run.line for run in worked_runs(timetable)} - {""})
    rows = [(line, None, None, None, 100, None) for line in (None, *lines)]
    demand = Table("", "", ("line", "trip", "earliest", "latest", "seats", "days"), rows)
    places, learnt = Places(timetable), learnt_turnarounds(timetable)
    turns = sorted((name, tidy(learnt.get(place, USUAL_TURNAROUND_MIN))) for place, name in places.name.items())
    turnarounds = Table("", "", ("station", "turnaround_min"), turns)
    return _TABLE, {"fleet.csv": as_csv(fleet), "demand.csv": as_csv(demand), "turnarounds.csv": as_csv(turnarounds)}
