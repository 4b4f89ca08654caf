"""The depot part of a new scenario."""

from railops.formats.sheets import Table, as_csv

_TABLE = """# A depot, in which the units that wait at a station must find a track. Elsewhere, sidings hold any number.
# [[depot.stations]]
# station = "My terminus"
# tracks = "depot_tracks.csv"
# unit_length_m = 80        # of the types that have no length_m in the fleet
# min_stay_min = 20
# move_min = 10             # allows a second move
# services = [{ id = "cleaning", duration_min = 45 }]    # name it in the services of some tracks
"""


def templates() -> tuple[str, dict[str, str]]:
    rows = [("1", 400, "A", None), ("2", 400, "both", None)]
    return _TABLE, {"depot_tracks.csv": as_csv(Table("", "", ("track", "length_m", "open", "services"), rows))}
