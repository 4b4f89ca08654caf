"""Reading an instance from JSON, or from a TOML file beside planners' tables."""

from pathlib import Path

from railops.formats.documents import validate
from railops.formats.tables import TableForm, load_with_tables
from rollingstock.instance import Connection, Deadhead, Instance, Trip, Turnaround, UnitType

_ENDS = {"origin": "from", "destination": "to"}
TABLES = {
    "trips": TableForm(
        Trip,
        {
            **_ENDS,
            "trip": "id",
            "trip id": "id",
            "train": "id",
            "dep": "departure",
            "arr": "arrival",
            "demand": "seats",
        },
    ),
    "unit_types": TableForm(UnitType, {"type": "id", "unit type": "id", "count": "available", "capacity": "seats"}),
    "deadheads": TableForm(Deadhead, {**_ENDS, "minutes": "duration_min"}),
    "connections": TableForm(Connection),
    "turnarounds": TableForm(Turnaround, {"minutes": "turnaround_min"}),
}


def read(path: str | Path) -> Instance:
    return validate(Instance, load_with_tables(Path(path), "rollingstock", TABLES), path)
