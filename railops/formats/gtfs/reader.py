"""One service day of a GTFS feed as a timetable."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from railops.clock import format_clock, parse_clock
from railops.errors import InputError, some
from railops.formats.gtfs.calendar import Calendar
from railops.formats.gtfs.feed import Feed, column_or_blank
from railops.formats.gtfs.stop_times import COLUMNS, FaultyTrip, StopTime, read_stop_times, rows_by_trip
from railops.formats.gtfs.stops import Stop, read_stops, stations_of
from railops.scenario import PoolRule
from railops.timetable import Call, Run, Station, Timetable

MAX_CALLS = 3_000_000
_MODES = {
    "tram": {0, *range(900, 907)},
    "metro": {1, *range(400, 405), 500, 600},
    "rail": {2, *range(100, 118), 300},
    "monorail": {12, 405},
}
_POOL_RULES = {
    "agency-type": "within one agency and route type",
    "agency": "within one agency",
    "type": "within one route type",
    "route": "within one route",
    "all": "among all trips",
}


@dataclass(frozen=True)
class GtfsDay:
    """A timetable, and what is needed to write it back as a feed."""

    timetable: Timetable
    assumptions: list[str]
    skipped: list[tuple[str, str]]
    """Faulty trips that were left out, each with the cause."""
    feed: Feed
    trips: pd.DataFrame
    stop_times: pd.DataFrame
    sources: dict[str, tuple[int, list[int]]]
    """For each run its line in trips.txt, and its calls' lines in stop_times.txt."""


def read_gtfs(
    path: str | Path,
    date: datetime.date | None = None,
    *,
    pool: PoolRule = "agency-type",
    route_types: Collection[int] = (),
    skip_faulty: bool = False,
) -> GtfsDay:
    """Without a date, the busiest ordinary weekday is read; without route types, the rail ones."""
    feed, assumptions = Feed(Path(path)), []
    all_routes, operator = _read_routes(feed, pool, route_types)
    routes = {route: planned for route, planned in all_routes.items() if planned}
    trips = _read_trips(feed, all_routes)
    trips = trips[trips["route_id"].isin(routes.keys())]
    departures = _read_frequencies(feed, set(trips["trip_id"]))
    per_service: Counter[str] = Counter()
    for trip, service in zip(trips["trip_id"], trips["service_id"], strict=True):
        per_service[service] += len(departures.get(trip, [0]))
    calendar = Calendar(feed, per_service)
    if date is None:
        date = calendar.busiest_ordinary_weekday()
        assumptions.append(f"No date was given: planning {date:%A} {date}, the busiest ordinary weekday.")
    trips = trips[trips["service_id"].isin(calendar.services(date))]
    if trips.empty:
        raise calendar.no_service(date)

    stop_times = feed.table("stop_times.txt", COLUMNS, where=("trip_id", set(trips["trip_id"])))
    stops = read_stops(feed)
    patterns, skipped = _read_patterns(feed, trips["trip_id"].tolist(), stop_times, stops, skip_faulty)
    if sum(len(calls) * len(departures.get(trip, [0])) for trip, calls in patterns.items()) > MAX_CALLS:
        raise InputError(f"the day has more than {MAX_CALLS:,} calls, which is the limit", feed.path)
    stations = stations_of(stops, {call.stop.id for calls in patterns.values() for call in calls})

    runs, sources = [], {}
    columns = (column_or_blank(trips, name) for name in ("trip_id", "route_id", "trip_short_name", "block_id"))
    for line, trip, route, number, block in zip(trips.index, *columns, strict=True):
        if trip not in patterns:
            continue
        calls = patterns[trip]
        for start in departures.get(trip, [calls[0].departure]):
            run = Run(
                id=f"{trip}@{format_clock(start, True)}" if trip in departures else trip,
                name=number if trip not in departures else "",
                line=routes[route][0],
                pool=routes[route][1],
                published_block=(block or None) if trip not in departures else None,
                calls=_calls(calls, start - calls[0].departure, stations),
            )
            if run.id in sources:
                raise feed.fault("trips.txt", line, f"two trips would have the id {run.id}")
            runs.append(run)
            sources[run.id] = line, [call.line for call in calls]
    timetable = Timetable(
        name=operator or feed.path.stem,
        date=date,
        stations=tuple(dict.fromkeys(stations.values())),
        runs=tuple(sorted(runs, key=lambda run: run.departure)),
    )
    assumptions += _assumptions(timetable, patterns, pool, route_types)
    return GtfsDay(timetable, assumptions, skipped, feed, trips, stop_times, sources)


def _read_routes(
    feed: Feed, pool: PoolRule, route_types: Collection[int]
) -> tuple[dict[str, tuple[str, str] | None], str]:
    """Each route's line name and pool, or None for a route that is not planned; and the operator's name."""
    agency = feed.table("agency.txt", [], optional=True)
    names = dict(zip(column_or_blank(agency, "agency_id"), column_or_blank(agency, "agency_name"), strict=True))
    name_uses = Counter(names.values())
    labels = {key: name if name and name_uses[name] == 1 else f"{name} {key}".strip() for key, name in names.items()}
    table = feed.table("routes.txt", ["route_id", "route_type"])
    columns = ("route_id", "route_type", "agency_id", "route_short_name", "route_long_name")
    routes: dict[str, tuple[str, str] | None] = {}
    operators: Counter[str] = Counter()
    for line, route, code, owner, short, long in zip(
        table.index, *(column_or_blank(table, name) for name in columns), strict=True
    ):
        if not (code.isdecimal() and len(code) < 6):
            raise feed.fault("routes.txt", line, f"route_type '{code}' is not a number")
        mode = next((mode for mode, codes in _MODES.items() if int(code) in codes), None)
        if not (int(code) in route_types if route_types else mode):
            routes[route] = None
            continue
        operator = next(iter(labels.values())) if len(labels) == 1 else labels.get(owner, owner)
        kind = mode if mode and int(code) < 100 else f"{mode or 'type'} {code}"
        pools = {
            "agency-type": f"{operator} {kind}",
            "agency": operator,
            "type": kind,
            "route": route,
            "all": "all",
        }
        routes[route] = short or long or route, pools[pool].strip() or "all"
        operators[operator] += 1
    if not operators:
        cause = f"no route is a rail route; the route types are {some(sorted(set(table['route_type']))) or 'none'}."
        raise feed.fault("routes.txt", None, f"{cause} Choose others with --route-type.")
    return routes, operators.most_common(1)[0][0]


def _read_trips(feed: Feed, routes: Collection[str]) -> pd.DataFrame:
    trips = feed.table("trips.txt", ["trip_id", "route_id", "service_id"]).drop_duplicates()
    for line, trip, route in trips[["trip_id", "route_id"]].itertuples():
        if not trip:
            raise feed.fault("trips.txt", line, "the trip_id is empty")
        if route not in routes:
            raise feed.fault("trips.txt", line, f"trip {trip} has the route '{route}', which is not in routes.txt")
    for line, trip in trips["trip_id"][trips["trip_id"].duplicated()].items():
        raise feed.fault("trips.txt", line, f"trip {trip} is listed twice")
    return trips


def _read_frequencies(feed: Feed, trips: set[str]) -> dict[str, list[int]]:
    """The departure times of each trip that is a template."""
    name, columns = "frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"]
    departures: dict[str, set[int]] = defaultdict(set)
    total = 0
    table = feed.table(name, columns, optional=True, where=("trip_id", trips))
    for line, trip, start, end, headway in table[columns].itertuples():
        if not (headway.isdecimal() and len(headway) < 9 and int(headway)):
            raise feed.fault(name, line, f"headway_secs must be a whole number above 0, not '{headway}'")
        try:
            first, last = parse_clock(start), parse_clock(end)
        except ValueError as error:
            raise feed.fault(name, line, str(error)) from None
        if not 0 <= first <= last:
            raise feed.fault(name, line, f"it ends ({end}) before it starts ({start})")
        starts = range(first, max(last, first + 1), int(headway))
        if (total := total + len(starts)) > MAX_CALLS:
            raise feed.fault(name, line, f"the frequencies give more than {MAX_CALLS:,} trips")
        departures[trip].update(starts)
    return {trip: sorted(times) for trip, times in departures.items()}


def _read_patterns(
    feed: Feed, trips: list[str], stop_times: pd.DataFrame, stops: dict[str, Stop], skip_faulty: bool
) -> tuple[dict[str, list[StopTime]], list[tuple[str, str]]]:
    rows = rows_by_trip(stop_times)
    patterns, faults = {}, {}
    for trip in trips:
        try:
            patterns[trip] = read_stop_times(rows.get(trip, []), stops)
        except FaultyTrip as fault:
            faults[trip] = fault
    if faults and not (skip_faulty and patterns):
        trip, first = next(iter(faults.items()))
        count = "it" if len(faults) == 1 else f"it and {len(faults) - 1} more"
        way_out = f"With --skip-faulty, the day is planned without {count}." if patterns else "No trip is sound."
        raise feed.fault("stop_times.txt", first.line, f"trip {trip} {first.cause.rstrip('.')}. {way_out}")
    return patterns, [(trip, fault.cause) for trip, fault in faults.items()]


def _calls(stop_times: list[StopTime], offset: int, stations: dict[str, Station]) -> tuple[Call, ...]:
    return tuple(
        Call(
            station=stations[call.stop.id].id,
            arrival=max(0, call.arrival + offset),
            departure=call.departure + offset,
            passes=call.passes and call.arrival == call.departure and 0 < index < len(stop_times) - 1,
            published_platform=call.track or call.stop.platform or None,
        )
        for index, call in enumerate(stop_times)
    )


def _assumptions(
    timetable: Timetable, patterns: dict[str, list[StopTime]], pool: PoolRule, route_types: Collection[int]
) -> list[str]:
    modes = f"route types {some(route_types)}" if route_types else "rail routes (tram, metro, rail, monorail)"
    notes = [
        f"Only {modes} are planned.",
        "A station is a stop's parent station, or else the stops of one name within 500 m.",
        f"Units are shared {_POOL_RULES[pool]}.",
    ]
    if blanks := sum(not call.timed for calls in patterns.values() for call in calls):
        notes.append(f"{blanks:,} stops have no time in the feed; theirs is estimated from the distance.")
    if garbled := [station.name for station in timetable.stations if "\ufffd" in station.name]:
        notes.append(f"stops.txt is not UTF-8, as GTFS requires, so some letters are lost: {some(garbled, 3)}.")
    journeys = {(run.origin, run.departure, run.destination, run.arrival, run.pool) for run in timetable.runs}
    if twins := len(timetable.runs) - len(journeys):
        notes.append(f"{twins:,} trips have the same ends and times as another; each is taken as a train of its own.")
    return notes
