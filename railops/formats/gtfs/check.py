"""Whether a written feed says what the final timetable says."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from railops.errors import Violation
from railops.formats.gtfs.reader import read_gtfs
from railops.timetable import Call, Run, Timetable


def _moves(run: Run) -> list[tuple[int, int]]:
    return [(left.departure, reached.arrival) for left, reached in pairwise(run.calls)]


def _of_run(path: Path, run: Run, fault: str, call: Call | None = None) -> Violation:
    call = call or run.calls[0]
    return Violation(path.name, f"train {run.label} {fault}", (run.id,), call.station, call.departure)


def feed_violations(path: Path, timetable: Timetable) -> Iterator[Violation]:
    feed = read_gtfs(
        path, timetable.date, days=timetable.period_days, route_types=range(2000), as_listed=True, with_distances=False
    )
    published = {(run.listed_id, run.day): run for run in feed.timetable.runs}
    stations = {station.id: station for station in timetable.stations}
    station_of: dict[str, str] = {}
    for run in timetable.runs:
        if run.kind == "empty":
            continue
        copy = published.pop((run.id, run.day), None)
        if copy is None:
            yield _of_run(path, run, "is missing")
        elif _moves(copy) != _moves(run):
            yield _of_run(path, run, "has other times than in the timetable")
        elif copy.published_block != run.block:
            yield _of_run(path, run, f"is in block {copy.published_block}, not {run.block}")
        else:
            for call, written in zip(run.calls, copy.calls, strict=True):
                name = stations[call.station].name or call.station
                is_named = call.platform in stations[call.station].platforms
                if station_of.setdefault(written.station, call.station) != call.station:
                    yield _of_run(path, run, f"calls for {name} at a stop of another station", call)
                elif is_named and written.published_platform not in (None, call.platform):
                    yield _of_run(path, run, f"is not on platform {call.platform} at {name}", call)
    for name, _ in published:
        yield Violation(path.name, f"train {name} is not in the timetable", (name,))
