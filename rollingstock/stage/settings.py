"""The [rollingstock] table of a scenario, and seat demand joined onto a timetable."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from railops.errors import some, warn
from railops.formats.tables import TableForm
from railops.records import Clock, Count, Minutes, record
from railops.timetable import Run
from rollingstock.instance import (
    Connection,
    Coupling,
    Deadhead,
    Maintenance,
    Night,
    Seats,
    Stabling,
    Turnaround,
    UnitType,
)
from rollingstock.reading import TABLES


@record
class Demand:
    """It holds for the trips that match every selector it has."""

    trip: str | None = None
    """An id or a train number."""
    line: str | None = None
    earliest: Clock | None = None
    latest: Clock | None = None
    seats: Seats
    min_units: Count | None = None
    max_units: Count | None = None
    max_cars: Count | None = None
    unit_types: tuple[str, ...] | None = None


@record
class Settings:
    turnaround_min: Minutes | None = None
    """Without it, the operator's own blocks give each station's, and five minutes hold elsewhere."""
    turnarounds: tuple[Turnaround, ...] = ()
    night: Night = "cyclic"
    infer_deadheads: bool = True
    deadheads: tuple[Deadhead, ...] = ()
    unit_types: tuple[UnitType, ...] = ()
    available: dict[str, Count] | None = None
    """By unit type or pool; replaces the fleet's own numbers."""
    demand: tuple[Demand, ...] = ()
    max_units: Annotated[int, Field(ge=1)] = 2
    allow_standing: bool = False
    maintenance: Maintenance | None = None
    coupling: Coupling | None = None
    stabling: Stabling | None = None
    connections: tuple[Connection, ...] = ()

    def __post_init__(self) -> None:
        if self.demand and not self.unit_types:
            raise ValueError("demand needs unit_types, which say how many seats a unit has")


SETTINGS_TABLES = {key: form for key, form in TABLES.items() if key != "trips"} | {
    "demand": TableForm(Demand, {"trip id": "trip", "train": "trip", "route": "line", "passengers": "seats"})
}


def trip_needs(runs: Sequence[Run], settings: Settings) -> list[dict[str, Any]]:
    """For each run, the fields of its trip. Where several rows match, the later one wins."""
    needs: list[dict[str, Any]] = [{"max_units": 1} for _ in runs]
    by_name: dict[str | None, list[int]] = {None: list(range(len(runs)))}
    for index, run in enumerate(runs):
        for name in {run.id, run.label, run.id.rpartition("@")[0]}:
            by_name.setdefault(name, []).append(index)
    unmatched = []
    for number, row in enumerate(settings.demand, 1):
        fields = {key: getattr(row, key) for key in ("seats", "min_units", "max_units", "max_cars", "unit_types")}
        fields = {"max_units": settings.max_units} | {key: value for key, value in fields.items() if value is not None}
        matches = [
            index
            for index in by_name.get(row.trip, [])
            if row.line in (None, runs[index].line)
            and (row.earliest or 0) <= runs[index].departure
            and (row.latest is None or runs[index].departure <= row.latest)
        ]
        for index in matches:
            needs[index] = fields
        if not matches:
            unmatched.append(row.trip or row.line or f"row {number}")
    if unmatched and len(unmatched) == len(settings.demand):
        raise ValueError(f"no row of the demand matches a trip of this day: {some(unmatched)}")
    if unmatched:
        warn(f"{len(unmatched)} rows of the demand match no trip of this day: {some(unmatched)}")
    return needs
