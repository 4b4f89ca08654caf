"""Routes and their operators, and which of them are worked by trains."""

import datetime
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from zoneinfo import ZoneInfo

from railops.errors import InputError, some
from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.timetable.pools import PoolRule
from railops.timetable.repairs import Repair

_MODES = {
    "tram": {0, *range(900, 907)},
    "metro": {1, *range(400, 405), 500, 600},
    "rail": {2, *range(100, 118), 300},
    "monorail": {12, 405},
}
REPLACEMENT_SERVICE = 110
# A bare "bus" counts only at the start of a number, since many a train runs to a bus station.
_BUS_NUMBER = re.compile(r"(auto)?bus(?![^\W\d])(?! ?(station|terminal))|(sev|zka|nad)(?![^\W\d])", re.IGNORECASE)
_BUS_WORDS = re.compile(
    r"replacement (bus|coach)|rail replacement|bus replacement|(schienen)?ersatzverkehr|ersatzbus|bus sostitutiv|autosostitu"
    r"|(bus|car) de (remplacement|substitution)|vervangend|ersättningsbuss|togbus|buss for tog|pótlóbusz"
    r"|náhradn[áí] (autobus|doprava)|komunikacja zastępcza|zastępcza komunikacja",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Route:
    id: str
    row: int
    """Its line in routes.txt."""
    line: str
    operator: str
    time_zone: str
    route_type: int | None
    """None where the feed gives no number."""
    is_named_as_bus: bool

    @property
    def mode(self) -> str | None:
        return mode_of(self.route_type)

    def pool(self, rule: PoolRule) -> str:
        """Under the rule `line`, the pool that is yet to be divided."""
        is_basic = self.mode and (self.route_type or 0) < 100
        kind = self.mode if self.mode and is_basic else f"{self.mode or 'type'} {self.route_type}"
        pools = {"agency": self.operator, "type": kind, "route": self.id, "all": "all"}
        return pools.get(rule, f"{self.operator} {kind}").strip() or "all"


@cache
def mode_of(route_type: int | None) -> str | None:
    return next((mode for mode, codes in _MODES.items() if route_type in codes), None)


def route_type_of(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 6 else None


def is_wanted(route_type: int | None, chosen: Collection[int]) -> bool:
    return route_type in chosen if chosen else mode_of(route_type) is not None


def is_named_as_bus(number: str, *descriptions: str) -> bool:
    return bool(_BUS_NUMBER.match(number) or _BUS_WORDS.search(" | ".join((number, *descriptions))))


def opens_as_bus(headsign: str) -> bool:
    """Later in a headsign, the words may tell a train's passengers to change to the bus."""
    return bool(_BUS_WORDS.match(headsign))


def is_replacement(route: Route) -> bool:
    return route.route_type == REPLACEMENT_SERVICE or route.is_named_as_bus


def asks_for_buses(chosen: Collection[int]) -> bool:
    return any(route_type == REPLACEMENT_SERVICE or mode_of(route_type) is None for route_type in chosen)


def read_routes(feed: Feed, chosen: Collection[int]) -> dict[str, Route]:
    """Every route. Refuses a feed in which none has a chosen type or, where none is chosen, a rail type."""
    operators = _read_operators(feed)
    table = feed.table("routes.txt", ["route_id", "route_type"])
    columns = ("route_id", "route_type", "agency_id", "route_short_name", "route_long_name")
    routes = {}
    for row, route, code, agency, short, long in zip(
        table.index, *(column_or_blank(table, name) for name in columns), strict=True
    ):
        operator, zone = next(iter(operators.values())) if len(operators) == 1 else operators.get(agency, (agency, ""))
        line = short or long or route
        routes[route] = Route(route, row, line, operator, zone, route_type_of(code), is_named_as_bus(short, long))
    if not any(is_wanted(route.route_type, chosen) for route in routes.values()):
        types = some(sorted(f"'{code}'" if route_type_of(code) is None else code for code in set(table["route_type"])))
        cause = f"no route is a rail route; the route types are {types or 'none'}. Choose others with --route-type."
        raise feed.fault("routes.txt", None, cause)
    return routes


def _read_operators(feed: Feed) -> dict[str, tuple[str, str]]:
    """For each agency a name that no other has, and its time zone."""
    try:
        table = feed.table("agency.txt", [], optional=True)
    except InputError:  # Planning can do with the ids, and writing the feed reports the table.
        return {}
    keys, names, zones = (column_or_blank(table, f"agency_{name}") for name in ("id", "name", "timezone"))
    uses = Counter(dict(zip(keys, names, strict=True)).values())
    return {
        key: (name if name and uses[name] == 1 else f"{name} {key}".strip(), zone)
        for key, name, zone in zip(keys, names, zones, strict=True)
    }


def clock_differences(routes: Collection[Route], date: datetime.date) -> list[Repair]:
    zones = {route.operator: route.time_zone for route in routes if route.time_zone}
    if len({_offset(zone, date) for zone in zones.values()}) < 2:
        return []
    kind = "The agencies have different time zones, which GTFS forbids, and their times are read as on one clock"
    return [Repair(kind, f"{operator} ({zone})") for operator, zone in zones.items()]


def _offset(zone: str, date: datetime.date) -> object:
    try:
        return ZoneInfo(zone).utcoffset(datetime.datetime.combine(date, datetime.time(12)))
    except (KeyError, ValueError, OSError):
        return zone
