"""The yard part of a new scenario."""

from railops.formats.sheets import Table, as_csv
from railops.timetable import Timetable

_TABLE = """# A hump yard where freight trains of the timetable end and start:
# [[shunting.yards]]
# station = "My yard"
# cars = "wagons.csv"
# max_delay_min = 30
# yard = { sorting_tracks = 6, pull_min = 8, car_min = 0.5 }
# For a rolling day, add formation_tracks = 8 and hump_between_pulls = true to the yard.
"""


def templates(timetable: Timetable) -> tuple[str, dict[str, str]]:
    return _TABLE, {"wagons.csv": as_csv(Table("", "", ("wagon", "inbound", "outbound", "group", "length_m"), []))}
