"""The trips that trains work, and the departures of those that are templates."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from railops.clock import parse_clock
from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.formats.gtfs.tables.routes import (
    Route,
    asks_for_buses,
    is_named_as_bus,
    is_replacement,
    is_wanted,
    opens_as_bus,
    route_type_of,
)
from railops.formats.gtfs.tables.stop_times import StopTime
from railops.timetable import Run

MAX_CALLS = 3_000_000


@dataclass
class ListedTrip:
    """A run, and what the feed says of it beyond the timetable."""

    run: Run
    trip_id: str
    row: int
    """Its line in trips.txt."""
    route: Route
    stop_times: list[StopTime]

    @property
    def is_from_template(self) -> bool:
        return self.run.listed_id != self.trip_id


@dataclass(frozen=True)
class TripTables:
    """Rows of trips.txt, for all dates."""

    trains: pd.DataFrame
    buses: pd.DataFrame
    """Those that run in place of trains."""
    doubtful: pd.DataFrame
    """Those whose route is missing or has no type, so that they might be trains."""
    all_ids: set[str]


def read_trips(feed: Feed, routes: Mapping[str, Route], chosen: Collection[int], *, as_listed: bool) -> TripTables:
    trips = feed.table("trips.txt", ["trip_id", "route_id", "service_id"]).drop_duplicates()
    all_ids = set(trips["trip_id"])
    typed = {name for name, route in routes.items() if route.route_type is not None}
    wanted = {name for name in typed if is_wanted(routes[name].route_type, chosen)}
    doubtful, trips = trips[~trips["route_id"].isin(typed)], trips[trips["route_id"].isin(wanted)]
    if as_listed or asks_for_buses(chosen):
        return TripTables(trips, trips[:0], doubtful, all_ids)
    replaced = {name for name in wanted if is_replacement(routes[name])}
    is_bus = trips["route_id"].isin(replaced)
    rules = {
        "trip_route_type": lambda code: route_type_of(code) is not None and asks_for_buses([int(code)]),
        "trip_short_name": is_named_as_bus,
        "trip_headsign": opens_as_bus,
    }
    for column in rules.keys() & set(trips):
        is_bus |= trips[column].isin([value for value in trips[column].unique() if rules[column](value)])
    return TripTables(trips[~is_bus], trips[is_bus], doubtful, all_ids)


def require_unique_ids(feed: Feed, trips: pd.DataFrame) -> None:
    for line in trips.index[trips["trip_id"] == ""]:
        raise feed.fault("trips.txt", line, "the trip_id is empty")
    for line, trip in trips["trip_id"][trips["trip_id"].duplicated()].items():
        raise feed.fault("trips.txt", line, f"trip {trip} is listed twice")


class Frequencies:
    """A faulty row matters only if its trip runs on the planned day, so its error waits until then."""

    def __init__(self, feed: Feed, trips: Collection[str]) -> None:
        self.faults: dict[str, tuple[int, str]] = {}
        """By trip: the line and the cause."""
        self.inexact: set[str] = set()
        """The templates that promise a headway and no times."""
        name, columns = "frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"]
        table = feed.table(name, columns, optional=True, where=("trip_id", trips))
        departures: dict[str, set[int]] = defaultdict(set)
        total = 0
        for line, trip, start, end, headway, exact in zip(
            table.index, *(column_or_blank(table, name) for name in (*columns, "exact_times")), strict=True
        ):
            try:
                starts = _starts(start, end, headway)
            except ValueError as error:
                self.faults.setdefault(trip, (line, str(error)))
                continue
            total += len(starts)
            if total > MAX_CALLS:
                raise feed.fault(name, line, f"the frequencies give more than {MAX_CALLS:,} trips")
            departures[trip].update(starts)
            if exact != "1":
                self.inexact.add(trip)
        self.departures = {trip: sorted(times) for trip, times in departures.items()}

    def copies(self, trip: str) -> int:
        return len(self.departures[trip]) if trip in self.departures else 1


def _starts(start: str, end: str, headway: str) -> range:
    if not (headway.isdecimal() and len(headway) < 9 and int(headway)):
        raise ValueError(f"headway_secs must be a whole number above 0, not '{headway}'")
    first, last = parse_clock(start), parse_clock(end)
    if not 0 <= first <= last:
        raise ValueError(f"it ends ({end}) before it starts ({start})")
    return range(first, max(last, first + 1), int(headway))
