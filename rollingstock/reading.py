"""Reading an instance from JSON, or from a TOML file beside planners' tables."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from railops.clock import parse_clock
from railops.formats.dated_tables import with_dated_tables
from railops.formats.dated_times import days_spanned
from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_instance_file
from railops.records import Id, record
from rollingstock.instance import Connection, Deadhead, Instance, Trip, Turnaround, UnitType
from rollingstock.maintenance import Slot, Workshop
from rollingstock.stock import EndStock, Unit


@record
class FormationRow:
    formation: Id
    """Unit types from front to rear, such as `A + B`."""


_LEG = {"origin": "from", "destination": "to", "distance": "distance_km", "km": "distance_km"}
TABLES = {
    "trips": TableForm(
        Trip,
        {
            **_LEG,
            "trip": "id",
            "trip id": "id",
            "train": "id",
            "dep": "departure",
            "arr": "arrival",
            "demand": "seats",
        },
        dated=("departure", "arrival"),
    ),
    "unit_types": TableForm(UnitType, {"type": "id", "unit type": "id", "count": "available", "capacity": "seats"}),
    "formations": TableForm(FormationRow, {"formations": "formation", "composition": "formation"}),
    "deadheads": TableForm(Deadhead, {**_LEG, "minutes": "duration_min"}),
    "connections": TableForm(Connection),
    "turnarounds": TableForm(Turnaround, {"minutes": "turnaround_min", "type": "unit_type"}),
    "units": TableForm(Unit, {"unit": "id", "unit type": "type"}, dated=("ready",), may_be_earlier=("ready",)),
    "end_stock": TableForm(EndStock, {"unit type": "type", "count": "units"}, dated=("time",)),
    "maintenance.workshops": TableForm(Workshop, {"workshop": "station", "minutes": "duration_min"}),
    "maintenance.slots": TableForm(Slot, {"workshop": "station"}, dated=("start", "end")),
}
_SPANNING = {"trips": "departure", "units": "ready", "end_stock": "time"}
"""The times that say how many days there are. A train may arrive, and a slot may end, after the last."""


def read(path: str | Path) -> Instance:
    data = load_instance_file(Path(path), "rollingstock", TABLES)
    encoding = data.pop("encoding", None)
    date_type: Any = datetime.date | None
    first_date = validate(date_type, data.get("first_date"), path, "first_date")
    data, dates = with_dated_tables(data, TABLES, Path(path), encoding, first_date)
    if dates:
        data["first_date"] = dates.first_date
        data.setdefault("period_days", days_spanned(_spanning_times(data) or [0]))
    return validate(Instance, with_formations_split(data), path)


def _spanning_times(data: Mapping[str, Any]) -> list[int]:
    """What is no time is passed over here, and refused by the instance."""
    times = []
    for key, field in _SPANNING.items():
        rows = data[key] if isinstance(data.get(key), list) else []
        for row in rows:
            with suppress(KeyError, TypeError, ValueError):
                times.append(parse_clock(str(row[field])))
    return times


def with_formations_split(data: dict[str, Any]) -> dict[str, Any]:
    """A formation may be a list of types, a text such as `A + B`, or a table's row with that text."""
    formations = data.get("formations")
    return data | {"formations": list(map(_types_of, formations))} if isinstance(formations, list) else data


def _types_of(formation: Any) -> Any:
    text = formation.get("formation") if isinstance(formation, dict) else formation
    if not isinstance(text, str):
        return formation
    # A type's own name may have a plus, as in "IC+ + IC+".
    separator = r"\s\+\s" if " + " in text else r"\+(?=.)"
    return [name.strip() for name in re.split(separator, text)]
