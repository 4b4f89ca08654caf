"""The [rollingstock] table of a scenario."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from railops.formats.dated_tables import with_dated_tables
from railops.formats.documents import validate
from railops.formats.tables import TableForm
from railops.planning.scenario import Scenario
from railops.records import Amount, Count, Minutes, record
from railops.timetable import Timetable
from rollingstock.instance import Coupling, Deadhead, End, Maintenance, Night, Stabling, Turnaround, UnitType
from rollingstock.reading import TABLES, with_formations_split
from rollingstock.stage.demand import Demand
from rollingstock.stock import EndStock, Unit

_USUAL_MAX_UNITS = 2


@record
class ConnectionRow:
    """A connection by ids or train numbers. In a period, it holds on each day."""

    giver: Annotated[str, Field(alias="from")]
    taker: Annotated[str, Field(alias="to")]
    rule: Literal["required", "forbidden", "through"]
    reverses: bool | None = None
    """Without it, the ways that the two trains take decide."""
    couple: End = "either"
    uncouple: End = "either"


@record
class Settings:
    turnaround_min: Minutes | None = None
    """Without it, the operator's own blocks give each station's, and five minutes hold elsewhere."""
    reversal_min: Minutes | None = None
    turnarounds: tuple[Turnaround, ...] = ()
    night: Night = "cyclic"
    infer_deadheads: bool = True
    deadheads: tuple[Deadhead, ...] = ()
    max_empty_min: Minutes | None = None
    """Without it, no empty run of a day or more is inferred."""
    max_empty_km: Amount | None = None
    unit_types: tuple[UnitType, ...] = ()
    formations: tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...] = ()
    available: dict[str, Count] | None = None
    """By unit type or pool; replaces the fleet's own numbers."""
    demand: tuple[Demand, ...] = ()
    max_units: Annotated[int, Field(ge=1)] | None = None
    allow_standing: bool = False
    maintenance: Maintenance | None = None
    coupling: Coupling | None = None
    stabling: Stabling | None = None
    connections: tuple[ConnectionRow, ...] = ()
    units: tuple[Unit, ...] = ()
    end_stock: tuple[EndStock, ...] = ()

    def __post_init__(self) -> None:
        if self.demand and not self.unit_types:
            raise ValueError("demand needs unit_types, which say how many seats a unit has")
        if self.formations and not self.unit_types:
            raise ValueError("formations need unit_types")

    @property
    def most_units(self) -> int:
        """Of a trip whose demand sets no limit."""
        return self.max_units or max(map(len, self.formations), default=_USUAL_MAX_UNITS)

    @property
    def reversals_take_time(self) -> bool:
        return bool(self.reversal_min) or any(row.reversal_min for row in self.turnarounds)


SETTINGS_TABLES = {key: form for key, form in TABLES.items() if key != "trips"} | {
    "connections": TableForm(ConnectionRow),
    "demand": TableForm(
        Demand, {"trip id": "trip", "train": "trip", "route": "line", "passengers": "seats", "day": "days"}
    ),
}


def read_settings(timetable: Timetable, scenario: Scenario) -> Settings:
    """Dated times count from the timetable's first midnight."""
    table = scenario.tables.get("rollingstock", {})
    with scenario.reading("rollingstock"):
        data, dates = with_dated_tables(table, SETTINGS_TABLES, scenario.path, scenario.encoding, timetable.date)
        if dates and timetable.date is None:
            raise ValueError("some times have a date, but the timetable has none. Give [timetable] its date.")
    settings = validate(Settings, with_formations_split(data), scenario.path, "[rollingstock]")
    return replace(settings, night="free") if settings.units else settings
