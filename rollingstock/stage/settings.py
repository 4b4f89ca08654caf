"""The [rollingstock] table of a scenario."""

from typing import Annotated

from pydantic import Field

from railops.formats.tables import TableForm
from railops.records import Count, Minutes, record
from rollingstock.instance import (
    Connection,
    Coupling,
    Deadhead,
    Maintenance,
    Night,
    Stabling,
    Turnaround,
    UnitType,
)
from rollingstock.reading import TABLES
from rollingstock.stage.demand import Demand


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
