"""The platforming part of a new scenario, with a sketch of the busiest station's layout."""

from collections import Counter
from itertools import pairwise

from railops.formats.documents import toml_string
from railops.formats.sheets import Table, as_csv
from railops.timetable import Timetable

_TABLE = """[platforming]
max_layover_min = 30        # a unit that waits longer goes to a siding
# Once layout.toml and its tables describe the real station:
# [[platforming.stations]]
# station = {station}
# layout = "layout.toml"
# max_shift_min = 2
"""
_LAYOUT = """kind = "platforming"

[station]
headway_min = 1             # a platform is held this long before and after a train
threshold_min = 0           # routes that cross may overlap this long
platforms = "platforms.csv"
directions = "directions.csv"
paths = "paths.csv"         # routes that name the same resource, such as a switch, cross
"""


def templates(timetable: Timetable) -> tuple[str, dict[str, str]]:
    calls, labels = [call for run in timetable.runs for call in run.calls], timetable.station_labels()
    if not calls:
        return "", {}
    busiest = Counter(call.station for call in calls).most_common(1)[0][0]
    legs = {(left.station, reached.station) for run in timetable.runs for left, reached in pairwise(run.calls)}
    directions = sorted({labels[end] for leg in legs if busiest in leg for end in leg if end != busiest})
    named = {call.published_platform for call in calls if call.station == busiest and call.published_platform}
    platforms = sorted(named) or ["1", "2", "3", "4"]
    paths = [
        (f"{direction} / {platform}", direction, platform, None) for direction in directions for platform in platforms
    ]
    return _TABLE.format(station=toml_string(labels[busiest])), {
        "layout.toml": _LAYOUT,
        "platforms.csv": as_csv(Table("", "", ("platform", "length_m"), [(name, None) for name in platforms])),
        "directions.csv": as_csv(Table("", "", ("direction", "travel_min"), [(name, 0) for name in directions])),
        "paths.csv": as_csv(Table("", "", ("path", "direction", "platform", "resources"), paths)),
    }
