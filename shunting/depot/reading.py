"""Reading an instance from JSON, or from a TOML file beside planners' tables."""

import math
import re
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path
from typing import Any

from railops.clock import DAY, HOUR, format_clock
from railops.errors import InputError, some, warn
from railops.formats.dated_tables import with_dated_tables
from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_instance_file
from railops.records import Clock, Id, Minutes, record
from shunting.depot.instance import Instance, Length, Service, Unit, UnitType, Visit

_MORNING = 6 * HOUR
_OPEN_AT = {"a": "A", "b": "B", "deadend": "A", "both": "both", "ab": "both", "through": "both"}


def open_at(text: str) -> str | None:
    """Letter case and punctuation do not count."""
    return _OPEN_AT.get(re.sub(r"\W", "", text).casefold())


@record
class TrackRow:
    id: Id
    length_m: Length
    open: str = "A"
    services: tuple[Id, ...] = ()

    def __post_init__(self) -> None:
        if not open_at(self.open):
            raise ValueError(f"a track is open at A, B or both, not at '{self.open:.40}'")


@record
class _TrainRow:
    """Its lists are checked against each other once they are split."""

    id: Id
    name: str = ""
    units: tuple[Id, ...]


@record
class ArrivalRow(_TrainRow):
    time: Clock
    unit_ids: tuple[Id, ...] = ()
    needs: tuple[Id, ...] = ()
    min_stay_min: Minutes | None = None


@record
class DepartureRow(_TrainRow):
    time: Clock
    wants: tuple[Id, ...] = ()


@record
class StandingRow(_TrainRow):
    track: Id
    unit_ids: tuple[Id, ...] = ()


_TRAIN = {"train": "id", "formation": "units", "composition": "units", "unit types": "units"}
_NAMED = {**_TRAIN, "unit numbers": "unit_ids"}
TABLES = {
    "arrivals": TableForm(
        ArrivalRow, {**_NAMED, "arrival": "time", "arr": "time", "services": "needs"}, dated=("time",)
    ),
    "departures": TableForm(DepartureRow, {**_TRAIN, "departure": "time", "dep": "time"}, dated=("time",)),
    "tracks": TableForm(TrackRow, {"track": "id", "open at": "open", "open ends": "open"}),
    "unit_types": TableForm(UnitType, {"type": "id", "unit type": "id", "services": "needs"}),
    "services": TableForm(Service, {"service": "id", "minutes": "duration_min"}),
    "units": TableForm(Unit, {"unit": "id", "group": "groups", "services": "needs"}),
    "standing": TableForm(StandingRow, _NAMED),
}


def read(path: str | Path) -> Instance:
    data = load_instance_file(Path(path), "depot", TABLES)
    encoding = data.pop("encoding", None)
    data, _ = with_dated_tables(data, TABLES, Path(path), encoding, None)
    for row in _rows(data, "tracks"):
        if isinstance(row.get("open"), str):
            row["open"] = open_at(row["open"]) or row["open"]
    type_ids = [row.get("id") for row in _rows(data, "unit_types")]
    for key in ("arrivals", "departures", "standing"):
        for row in _rows(data, key):
            for field in row.keys() & {"units", "unit_ids", "wants"}:
                row[field] = _split(row[field], type_ids)
    instance = validate(Instance, data, path)
    _review(instance, path)
    return instance


def _rows(data: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """What is no list of rows is passed over here, and refused by the instance."""
    rows = data.get(key)
    return [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []


def _split(value: Any, whole: Collection[Any]) -> Any:
    """A formation may be written `S4 + S6`. A type's own name may have a plus, as in `IC+ + IC+`."""
    if isinstance(value, str):
        value = [value]
    if not isinstance(value, list) or len(value) != 1 or not isinstance(value[0], str) or value[0] in whole:
        return value
    separator = r"\s\+\s" if " + " in value[0] else r"\+(?=.)"
    return [name.strip() for name in re.split(separator, value[0])]


def _review(instance: Instance, path: str | Path) -> None:
    if len(instance.tracks) > 1:
        *others, last = instance.tracks
        is_sum = math.isclose(last.length_m, sum(track.length_m for track in others))
        if is_sum and re.match(r"(grand )?(total|sum|gesamt)", last.id, re.IGNORECASE):
            raise InputError(
                f"'{last.id}' is the sum of the other tracks, and no track. Remove that row.", path, "tracks"
            )
    offered = {service for track in instance.tracks for service in track.services}
    lacking = sorted({need for visit in instance.visits() for need in visit.needs} - offered)
    if lacking:
        warn(f"no track offers {some(lacking)}, so the units that need it find no room", path)
    for earlier, later in pairwise(instance.arrivals):
        if earlier.time - later.time > DAY / 2 and later.time < _MORNING:
            warn(
                f"{later.title} is listed after {earlier.title}, but is read as arriving the morning before. "
                f"For the morning after, write {format_clock(later.time + DAY)}.",
                path,
            )
    _review_returning_units(instance, path)


def _review_returning_units(instance: Instance, path: str | Path) -> None:
    """Each visit is planned as a unit of its own, so only `wants` makes sure that a unit has left before it returns."""
    last_visit: dict[str, Visit] = {}
    for visit in sorted((visit for visit in instance.visits() if visit.unit_id), key=lambda visit: visit.time):
        before = last_visit.get(visit.unit_id)
        last_visit[visit.unit_id] = visit
        if not before:
            continue
        between = [train for train in instance.departures if before.ready <= train.time <= visit.time]
        twice = f"unit {visit.unit_id} comes with {before.train.title} and again with {visit.train.title}"
        if visit.type != before.type:
            raise InputError(f"{twice}, as another type", path, "unit_ids")
        if not any(visit.type.id in train.units for train in between):
            raise InputError(f"{twice}, and no train could take it away in between", path, "unit_ids")
        if not any({visit.unit_id, before.train.id}.intersection(train.wants) for train in between):
            warn(
                f"{twice}. Name it in the `wants` of the departure in between, or it may be planned there twice.", path
            )
