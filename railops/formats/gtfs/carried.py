"""The source's other tables, which go into the written feed as far as they still apply."""

from dataclasses import dataclass, field

import pandas as pd

from railops.errors import InputError
from railops.formats.gtfs.day import GtfsDay
from railops.formats.gtfs.tables import shapes
from railops.formats.gtfs.tables.feed import column_or_blank
from railops.formats.gtfs.tables.routes import route_type_of
from railops.timetable.repairs import Repair

_REWRITTEN = ("trips.txt", "stop_times.txt", "frequencies.txt", "calendar.txt", "calendar_dates.txt")
_OWN_SERVICES = {"timeframes.txt": "service_id", "booking_rules.txt": "prior_notice_service_id"}
"""Tables that name services which are no trip's."""
_USELESS_WITHOUT = {"fare_rules.txt": "fare_attributes.txt", "route_networks.txt": "networks.txt"}
ZONES = "locations.geojson"


@dataclass
class Carried:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    zones: bytes | None = None
    repairs: list[Repair] = field(default_factory=list)

    def leave_out(self, name: str, cause: str, *, is_a_loss: bool = True) -> None:
        kind = "gtfs.zip is written without tables that cannot be read" if is_a_loss else "gtfs.zip leaves out"
        self.repairs.append(Repair(kind, name, cause, changes_answer=is_a_loss))


def carried_tables(day: GtfsDay) -> Carried:
    """Planning needs none of them, so one that is faulty is left out and reported."""
    carried = Carried()
    for name in sorted(day.feed.names.difference(_REWRITTEN)):
        try:
            if name == ZONES:
                carried.zones = day.feed.content(name)
            elif name.endswith(".txt"):
                _carry(day, name, carried)
            else:
                carried.leave_out(name, "it is no GTFS table", is_a_loss=False)
        except InputError as error:
            carried.leave_out(name, f"{error.place}: {error.cause}")
    for name, needed in _USELESS_WITHOUT.items():
        if name in carried.tables and needed not in carried.tables and day.feed.has(needed):
            del carried.tables[name]
            carried.leave_out(name, f"it needs {needed}")
    _drop_untyped_routes(carried)
    _keep_own_services(day, carried)
    return carried


def _carry(day: GtfsDay, name: str, carried: Carried) -> None:
    if name == "shapes.txt":
        used = set(column_or_blank(day.trips, "shape_id"))
        table = shapes.read_shapes(day.feed, used) if day.shapes is None else day.shapes
        for column in shapes.NUMBERS:
            for line in table.index[pd.to_numeric(table[column], errors="coerce").isna()]:
                raise day.feed.fault(name, line, f"{column} '{table[column][line]}' is not a number")
    else:
        table = day.feed.table(name, ["transfer_type"] if name == "transfers.txt" else [], optional=True)
    if any(separator in column for column in table.columns[:1] for separator in ";\t"):
        raise day.feed.fault(name, 1, "GTFS separates columns by commas")
    if "service_id" in table and name not in _OWN_SERVICES:
        carried.leave_out(name, "it is about services that the planned day replaces", is_a_loss=False)
    elif any(" " in column for column in table.columns[:1]):
        carried.leave_out(name, "it is no GTFS table", is_a_loss=False)
    else:
        carried.tables[name] = table.drop_duplicates()


def _drop_untyped_routes(carried: Carried) -> None:
    routes = carried.tables["routes.txt"]
    untyped = set(routes["route_id"][routes["route_type"].map(route_type_of).isna()])
    for route in sorted(untyped):
        carried.leave_out(f"route {route}", "it has no route_type, and no trip on this day", is_a_loss=False)
    for name, table in carried.tables.items() if untyped else ():
        columns = [column for column in table if column.endswith("route_id")]
        carried.tables[name] = table[~table[columns].isin(untyped).any(axis=1)]


def _keep_own_services(day: GtfsDay, carried: Carried) -> None:
    services = {
        service
        for name, column in _OWN_SERVICES.items()
        if name in carried.tables
        for service in column_or_blank(carried.tables[name], column)
    }
    for name in ("calendar.txt", "calendar_dates.txt") if services - {""} else ():
        carried.tables[name] = day.feed.table(name, ["service_id"], optional=True, where=("service_id", services))
