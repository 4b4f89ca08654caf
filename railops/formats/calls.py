"""A planner's timetable: a table with a row for each call, each train's rows in the order of its journey."""

from collections import defaultdict
from pathlib import Path
from typing import Literal

from railops import InputError
from railops.formats.documents import validate
from railops.formats.tables import TableForm, with_tables
from railops.records import Amount, Clock, Id, cause_of, record
from railops.timetable import Call, Run, Station, Timetable


@record
class CallRow:
    train: Id
    station: Id
    arrival: Clock | None = None
    departure: Clock | None = None
    passes: bool = False
    platform: str | None = None
    kind: Literal["passenger", "freight"] | None = None
    line: str | None = None
    pool: str | None = None
    length_m: Amount | None = None


_FORM = TableForm(
    CallRow, {"train number": "train", "stop": "station", "arr": "arrival", "dep": "departure", "track": "platform"}
)


def read_calls(beside: Path, name: str, encoding: str | None = None) -> Timetable:
    path, trains = beside.parent / name, defaultdict(list)
    rows = validate(
        tuple[CallRow, ...], with_tables({"calls": name}, {"calls": _FORM}, beside, encoding)["calls"], path
    )
    for row in rows:
        trains[row.train].append(row)
    if not trains:
        raise InputError("the table has no calls", path)
    try:
        runs = tuple(map(_run, trains.values()))
    except ValueError as error:
        raise InputError(cause_of(error), path) from None
    stations = tuple(Station(id=station) for station in dict.fromkeys(row.station for row in rows))
    return Timetable(name=path.stem, stations=stations, runs=runs)


def _run(rows: list[CallRow]) -> Run:
    calls = []
    for row in rows:
        if not (times := [time for time in (row.arrival, row.departure) if time is not None]):
            raise ValueError(f"train {row.train} has no time at {row.station}")
        passes = row.passes and times[0] == times[-1]
        calls.append(
            Call(
                station=row.station,
                arrival=times[0],
                departure=times[-1],
                passes=passes,
                published_platform=row.platform,
            )
        )
    given = {
        key: value
        for key in ("kind", "line", "pool", "length_m")
        for row in reversed(rows)
        if (value := getattr(row, key))
    }
    return Run(id=rows[0].train, calls=tuple(calls), **given)
