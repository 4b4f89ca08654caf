"""The platforming part of a new scenario, with a sketch of one station's layout."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from platforming.layout.names import point_name
from platforming.layout.proposal import proposed_directions
from platforming.stage.settings import Settings
from railops.clock import seconds
from railops.formats.documents import toml_string
from railops.formats.sheets import Cell, Table, as_csv
from railops.timetable import Timetable

_TABLE = """[platforming]
max_layover_min = 30        # a unit that waits longer goes to a siding
# Once layout.toml and its tables describe the real station:
# [[platforming.stations]]
# station = {station}
# layout = "layout.toml"
# max_shift_min = 2
"""
_LAYOUT = """# The directions and their ends are proposed from the timetable; check them.
# `platforming layout layout.toml -o layout.html` draws what this file says.
kind = "platforming"
name = {station}
neighbours = "neighbours.csv"   # the direction that leads to each stop before or after this station

[station]
headway_min = 1                 # a platform is held this long before and after a train
threshold_min = 0               # paths that cross may overlap this long
platforms = "platforms.csv"

[layout]
directions = "directions.csv"   # the tracks on which each direction's trains arrive and leave
# So far every track leads to every platform in no time. Delete the moves that do not exist, and give the others
# their switches and running times. Write every row from end A towards end B.
sections = "sections.csv"
"""


def templates(timetable: Timetable, station: str | None = None) -> tuple[str, dict[str, str]]:
    """For the station of this name or id, or else for the busiest."""
    labels = timetable.station_labels()
    calls = Counter(call.station for run in timetable.runs if run.kind != "empty" for call in run.calls)
    if not calls:
        return "", {}
    chosen = timetable.find_station(station) if station else calls.most_common(1)[0][0]
    proposed = proposed_directions(timetable, chosen)
    if station and not proposed:
        raise ValueError(f"no train runs between {labels[chosen]} and another station on this day")
    ends = {labels[direction.stops[0]]: direction.end for direction in proposed}
    neighbours = [(labels[stop], labels[direction.stops[0]]) for direction in proposed for stop in direction.stops]
    platforms = _platforms(timetable, chosen)
    name = toml_string(labels[chosen])
    return _TABLE.format(station=name), {
        "layout.toml": _LAYOUT.format(station=name),
        "platforms.csv": _csv(("platform", "length_m", "shared"), [(platform, None, None) for platform in platforms]),
        "directions.csv": _csv(
            ("direction", "end", "arrival", "departure"), [(each, end, *_tracks(each)) for each, end in ends.items()]
        ),
        "neighbours.csv": _csv(("stop", "direction"), neighbours),
        "sections.csv": _csv(("from", "to", "switches", "run_s"), list(_sections(ends, platforms))),
    }


def _csv(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    return as_csv(Table("", "", columns, rows))


def _tracks(direction: str) -> tuple[str, str]:
    return f"{point_name(direction)} in", f"{point_name(direction)} out"


def _sections(ends: dict[str, str], platforms: Sequence[str]) -> Iterator[tuple[Cell, ...]]:
    for direction, end in ends.items():
        for track in _tracks(direction):
            for platform in platforms:
                yield (track, platform, None, 0) if end == "A" else (platform, track, None, 0)


def _platforms(timetable: Timetable, station: str) -> list[str]:
    """Those that the source names, and numbered ones until the busiest moment has room."""
    usual = Settings()
    named, changes = set(), []
    for run in timetable.runs:
        for number, call in enumerate(run.calls):
            if call.station != station:
                continue
            named.add(call.published_platform or "")
            before = usual.headway_min + (usual.boarding_min if number == 0 else 0)
            after = usual.headway_min + (usual.alighting_min if number == len(run.calls) - 1 else 0)
            changes += [(call.arrival - seconds(before), 1), (call.departure + seconds(after), -1)]
    most_at_once = max(accumulate(change for _, change in sorted(changes)))
    platforms = list(named - {""})
    numbers = [str(number) for number in range(1, most_at_once + 1) if str(number) not in named]
    platforms += numbers[: max(0, most_at_once - len(platforms))]
    return sorted(platforms, key=lambda name: (len(name), name))
