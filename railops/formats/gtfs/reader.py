"""One service day of a GTFS feed as a timetable."""

import datetime
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from railops.clock import format_clock
from railops.errors import InputError, some
from railops.formats.gtfs.calendar import Calendar
from railops.formats.gtfs.feed import Feed, column_or_blank
from railops.formats.gtfs.one_train import OneTrain
from railops.formats.gtfs.onward import onward_links
from railops.formats.gtfs.pools import pools_by_line
from railops.formats.gtfs.routes import asks_for_buses, clock_differences, is_named_as_bus, is_wanted, read_routes
from railops.formats.gtfs.running_days import not_daily
from railops.formats.gtfs.stations import joined_stations, with_platforms
from railops.formats.gtfs.stop_times import COLUMNS, FaultyTrip, StopTime, read_stop_times, rows_by_trip
from railops.formats.gtfs.stops import Stop, read_stops, stations_of
from railops.formats.gtfs.transfers import LINKED_TYPES, TransferLinks, read_transfers
from railops.formats.gtfs.trips import MAX_CALLS, Frequencies, ListedTrip, read_trips, require_unique_ids
from railops.scenario import PoolRule
from railops.timetable import Call, Link, Run, Station, Timetable
from railops.timetable.directions import Directions
from railops.timetable.pools import regrouped
from railops.timetable.repairs import Repair, both
from railops.timetable.typical_day import typical_weekday

_BUSES = "Replacement buses are not planned as trains"
_MOST_LINES_OF_ONE_TRAIN = 10
"""A feed that has more, and hardly any other, names a route for each train."""
_POOL_RULES = {
    "line": "among the lines of one agency and route type that share a section, and those that the feed's blocks join",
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
    repairs: list[Repair] = field(default_factory=list)
    stops: Mapping[str, Stop] = field(default_factory=dict)
    stations: Mapping[str, Station] = field(default_factory=dict)
    """By stop."""
    runs_of: Mapping[str, list[str]] = field(default_factory=dict)
    """For each trip the runs that it has become: itself, a template's copies, or the run that it was merged into."""
    shortened: Collection[str] = ()
    """The runs that start later than their trip, as another trip of the same train covers the rest."""
    inexact: Collection[str] = ()
    """The trips whose frequencies promise a headway and no times."""

    def merged(self) -> dict[str, str]:
        """For the id and the number of each trip that was merged away, the run that it went into."""
        numbers = dict(zip(self.trips["trip_id"], column_or_blank(self.trips, "trip_short_name"), strict=True))
        gone = {
            trip: runs[0]
            for trip, runs in self.runs_of.items()
            if len(runs) == 1 and not runs[0].startswith(f"{trip}@")
        }
        return {name: host for trip, host in gone.items() if trip != host for name in (trip, numbers[trip]) if name}

    def routes(self) -> dict[str, str]:
        """By run."""
        route_of_row = self.trips["route_id"].to_dict()
        return {run: route_of_row[row] for run, (row, _) in self.sources.items()}


def read_gtfs(
    path: str | Path,
    date: datetime.date | None = None,
    *,
    pool: PoolRule | None = None,
    route_types: Collection[int] = (),
    skip_faulty: bool = False,
    as_listed: bool = False,
) -> GtfsDay:
    """Without a date, a typical weekday is read; without route types, the rail ones.

    `as_listed` makes every trip a train of its own, and takes stations and pools as the feed has them.
    """
    pool = pool or ("agency-type" if as_listed else "line")
    return _Reading(Feed(Path(path)), pool, route_types, skip_faulty, as_listed).day(date)


class _Reading:
    def __init__(
        self, feed: Feed, pool: PoolRule, route_types: Collection[int], skip_faulty: bool, as_listed: bool
    ) -> None:
        self.feed, self.pool, self.route_types = feed, pool, route_types
        self.skip_faulty, self.as_listed = skip_faulty, as_listed
        self.assumptions: list[str] = []
        self.repairs: list[Repair] = []
        self.skipped: list[tuple[str, str]] = []
        self.routes = read_routes(feed, route_types)
        self.tables = tables = read_trips(feed, self.routes, route_types, as_listed=as_listed)
        self.frequencies = Frequencies(feed, set(tables.trains["trip_id"]))
        per_service = Counter(dict.fromkeys([*tables.buses["service_id"], *tables.doubtful["service_id"]], 0))
        for trip, service in zip(tables.trains["trip_id"].tolist(), tables.trains["service_id"].tolist(), strict=True):
            per_service[service] += self.frequencies.copies(trip)
        self.calendar = Calendar(feed, per_service)

    def day(self, date: datetime.date | None) -> GtfsDay:
        feed, date = self.feed, date or self.default_date()
        trips = self.trips_on(date)
        stop_times = feed.table("stop_times.txt", COLUMNS, where=("trip_id", set(trips["trip_id"])))
        stops = read_stops(feed) if self.as_listed else with_platforms(read_stops(feed))
        patterns = self.patterns(trips["trip_id"].tolist(), stop_times, stops)
        if not (self.as_listed or asks_for_buses(self.route_types)):
            patterns = self.without_buses(trips, patterns)
        stations = self.stations(trips, patterns, stops)
        listed = list(self.listed_trips(trips, patterns, stations))
        self.repairs += clock_differences({trip.route for trip in listed}, date)
        hosts: Mapping[str, str] = {}
        shortened: Collection[str] = ()
        if self.as_listed:
            timetable = self.timetable(listed, stations, date, [])
        else:
            one_train, links = self.linked_trains(listed, stations)
            hosts, shortened = one_train.hosts, one_train.shortened
            timetable = self.timetable(one_train.trips, stations, date, links)
            self.repairs += not_daily(feed, self.calendar, self.tables.trains, one_train.trips, date, stops)
        runs_of: dict[str, list[str]] = {}
        for trip in listed:
            runs_of.setdefault(trip.trip_id, []).append(hosts.get(trip.run.id, trip.run.id))
        sources = {
            trip.run.id: (trip.row, [call.line for call in trip.stop_times])
            for trip in listed
            if trip.run.id not in hosts
        }
        assumptions = [*self.assumptions, *self.general_assumptions(timetable, patterns)]
        return GtfsDay(
            timetable,
            assumptions,
            self.skipped,
            feed,
            trips,
            stop_times,
            sources,
            repairs=self.repairs,
            stops=stops,
            stations=stations,
            runs_of=runs_of,
            shortened=shortened,
            inexact=self.frequencies.inexact,
        )

    def default_date(self) -> datetime.date:
        calendar = self.calendar
        if self.as_listed:
            date, kind = calendar.busiest_ordinary_weekday(), "the busiest ordinary weekday"
        else:
            date = typical_weekday(calendar.published_dates(), lambda date: frozenset(calendar.services(date)))
            kind = "a typical weekday" if date.weekday() < 5 else "a typical day"
        self.assumptions.append(f"No date was given: planning {date:%A} {date}, {kind}.")
        return date

    def trips_on(self, date: datetime.date) -> pd.DataFrame:
        services = self.calendar.services(date)
        trains, buses, doubtful = (
            table[table["service_id"].isin(services)]
            for table in (self.tables.trains, self.tables.buses, self.tables.doubtful)
        )
        for line, trip, route in doubtful[["trip_id", "route_id"]].itertuples():
            if route in self.routes:
                self.leave_out(
                    trip, "routes.txt", self.routes[route].row, f"has the route {route}, whose route_type is no number"
                )
            else:
                self.leave_out(trip, "trips.txt", line, f"has the route '{route}', which is not in routes.txt")
        for trip, number, route in zip(
            *(column_or_blank(buses, name) for name in ("trip_id", "trip_short_name", "route_id")), strict=True
        ):
            self.repairs.append(Repair(_BUSES, number or trip, f"trip {trip} of {self.routes[route].line}"))
        if trains.empty:
            raise self.calendar.no_service(date)
        require_unique_ids(self.feed, trains)
        faulty = trains["trip_id"].isin(self.frequencies.faults.keys())
        for trip in trains["trip_id"][faulty]:
            line, cause = self.frequencies.faults[trip]
            self.leave_out(trip, "frequencies.txt", line, f"has a faulty frequency: {cause}")
        if faulty.all():
            raise InputError("every trip of the day has a faulty frequency", self.feed.path, "frequencies.txt")
        return trains[~faulty]

    def leave_out(self, trip: str, table: str, line: int, cause: str) -> None:
        if not self.skip_faulty:
            raise self.feed.fault(
                table, line, f"trip {trip} {cause}. With --skip-faulty, the day is planned without it."
            )
        self.skipped.append((trip, cause))

    def patterns(self, trips: list[str], stop_times: pd.DataFrame, stops: dict[str, Stop]) -> dict[str, list[StopTime]]:
        rows = rows_by_trip(stop_times)
        patterns, faults = {}, {}
        for trip in trips:
            timed = [row for row in rows.get(trip, []) if not row.is_on_demand]
            if len(timed) < len(rows.get(trip, [])):
                is_left_out = len(timed) < 2
                kind = (
                    "On-demand trips (GTFS-Flex) are left out"
                    if is_left_out
                    else "On-demand stops (GTFS-Flex) are passed over"
                )
                self.repairs.append(Repair(kind, trip, changes_answer=is_left_out))
                if is_left_out:
                    continue
            try:
                patterns[trip] = read_stop_times(timed, stops)
            except FaultyTrip as fault:
                faults[trip] = fault
        if faults and not (self.skip_faulty and patterns):
            trip, first = next(iter(faults.items()))
            count = "it" if len(faults) == 1 else f"it and {len(faults) - 1} more"
            way_out = f"With --skip-faulty, the day is planned without {count}." if patterns else "No trip is sound."
            raise self.feed.fault("stop_times.txt", first.line, f"trip {trip} {first.cause.rstrip('.')}. {way_out}")
        if not patterns:
            raise self.feed.fault("stop_times.txt", None, "every trip of the day runs on demand (GTFS-Flex)")
        if sum(len(calls) * self.frequencies.copies(trip) for trip, calls in patterns.items()) > MAX_CALLS:
            raise InputError(f"the day has more than {MAX_CALLS:,} calls, which is the limit", self.feed.path)
        self.skipped += [(trip, fault.cause) for trip, fault in faults.items()]
        return patterns

    def without_buses(self, trips: pd.DataFrame, patterns: dict[str, list[StopTime]]) -> dict[str, list[StopTime]]:
        """Some feeds show a bus only by the platform that they give it."""
        platforms = {
            trip: {call.track or call.stop.platform for call in calls} - {""} for trip, calls in patterns.items()
        }
        buses = {trip for trip, names in platforms.items() if names and all(map(is_named_as_bus, names))}
        if len(buses) == len(patterns):
            return patterns
        for trip, number in zip(trips["trip_id"], column_or_blank(trips, "trip_short_name"), strict=True):
            if trip in buses:
                self.repairs.append(
                    Repair(_BUSES, number or trip, f"trip {trip} has the platform {min(platforms[trip])}")
                )
        return {trip: calls for trip, calls in patterns.items() if trip not in buses}

    def stations(
        self, trips: pd.DataFrame, patterns: dict[str, list[StopTime]], stops: dict[str, Stop]
    ) -> dict[str, Station]:
        """By stop."""
        used = {call.stop.id for calls in patterns.values() for call in calls}
        for stop in (stops[name] for name in sorted(used) if stops[name].faulty_position):
            kind = "Positions that cannot be read are taken as unknown"
            self.repairs.append(Repair(kind, stop.name or stop.id, stop.faulty_position, changes_answer=False))
        if self.as_listed:
            return stations_of(stops, used)
        courses = {
            (self.routes[route].line, tuple(call.stop.id for call in patterns[trip]))
            for trip, route in zip(trips["trip_id"], trips["route_id"], strict=True)
            if trip in patterns
        }
        stations, repairs = joined_stations(stops, courses)
        self.repairs += repairs
        return stations

    def listed_trips(
        self, trips: pd.DataFrame, patterns: dict[str, list[StopTime]], stations: dict[str, Station]
    ) -> Iterator[ListedTrip]:
        lines = {self.routes[route].line for route in trips["route_id"]}
        lines_are_numbers = not self.as_listed and len(lines) > max(_MOST_LINES_OF_ONE_TRAIN, 0.9 * len(trips))
        departures, names = self.frequencies.departures, set()
        columns = (column_or_blank(trips, name) for name in ("trip_id", "route_id", "trip_short_name", "block_id"))
        for line, trip, route_id, number, block in zip(trips.index, *columns, strict=True):
            if trip not in patterns:
                continue
            calls, route, is_template = patterns[trip], self.routes[route_id], trip in departures
            pool = route.pool(self.pool)
            for start in departures.get(trip, [calls[0].departure]):
                run = Run(
                    id=f"{trip}@{format_clock(start, True)}" if is_template else trip,
                    name="" if is_template else number or (route.line if lines_are_numbers else ""),
                    line=route.line,
                    pool=pool,
                    published_block=None if is_template else block or None,
                    calls=_calls(calls, start - calls[0].departure, stations),
                )
                if run.id in names:
                    raise self.feed.fault("trips.txt", line, f"two trips would have the id {run.id}")
                names.add(run.id)
                yield ListedTrip(run, trip, line, route, calls)

    def linked_trains(self, listed: list[ListedTrip], stations: dict[str, Station]) -> tuple[OneTrain, list[Link]]:
        transfers, faults = read_transfers(self.feed, {trip.trip_id for trip in listed}, self.tables.all_ids)
        names = {station.id: station.name or station.id for station in stations.values()}
        one_train = OneTrain(listed, [(row.giver, row.taker) for row in transfers if row.kind in LINKED_TYPES], names)
        stated = TransferLinks(transfers, listed, one_train.hosts, stations)
        runs = {trip.run.id: trip.run for trip in one_train.trips}
        known = list(dict.fromkeys([*one_train.links, *stated.links]))
        inferred = list(onward_links(one_train.trips, Directions(stations.values(), runs.values()), known))
        self.repairs += [*faults, *one_train.repairs, *stated.repairs]
        for kind, links in (
            ("Linked trips keep their units", stated.links),
            ("Trips that run on in one block, or under one number, keep their units", inferred),
        ):
            self.repairs += [
                Repair(kind, both(runs[link.giver], "→", runs[link.taker]), f"at {names[link.station]}")
                for link in links
                if link.kind == "through"
            ]
        return one_train, known + inferred

    def timetable(
        self, trips: list[ListedTrip], stations: dict[str, Station], date: datetime.date, links: list[Link]
    ) -> Timetable:
        wanted = (route for route in self.routes.values() if is_wanted(route.route_type, self.route_types))
        operator = Counter(route.operator for route in wanted).most_common(1)[0][0]
        called = {call.station for trip in trips for call in trip.run.calls}
        timetable = Timetable(
            name=operator or self.feed.path.stem,
            date=date,
            stations=tuple({station.id: station for station in stations.values() if station.id in called}.values()),
            runs=tuple(sorted((trip.run for trip in trips), key=lambda run: run.departure)),
            links=tuple(links),
        )
        if self.pool == "line":
            pool_of, pools = pools_by_line(trips, links, timetable.station_labels())
            by_run = {trip.run.id: pool_of[trip.route.id] for trip in trips}
            return replace(regrouped(timetable, by_run)[0], pools=pools)
        timetable, repairs = regrouped(timetable, {})
        self.repairs += repairs
        return timetable

    def general_assumptions(self, timetable: Timetable, patterns: dict[str, list[StopTime]]) -> Iterator[str]:
        modes = (
            f"route types {some(self.route_types)}" if self.route_types else "rail routes (tram, metro, rail, monorail)"
        )
        yield f"Only {modes} are planned."
        if self.as_listed:
            yield "A station is a stop's parent station, or else the stops of one name within 500 m."
        else:
            yield "A station is a parent station with its stops, stops of one name within 500 m, or stops at one position."
        yield f"Units are shared {_POOL_RULES[self.pool]}."
        if len({(run.pool, run.line) for run in timetable.runs}) > len({run.pool for run in timetable.runs}):
            yield "A feed tells no gauge, power supply or class of train. `railops init` writes the pools to edit."
        if blanks := sum(not call.timed for calls in patterns.values() for call in calls):
            yield f"{blanks:,} stops have no time in the feed; theirs is estimated from the distance."
        if garbled := [station.name for station in timetable.stations if "\ufffd" in station.name]:
            yield f"stops.txt is not UTF-8, as GTFS requires, so some letters are lost: {some(garbled, 3)}."
        journeys = {(run.origin, run.departure, run.destination, run.arrival, run.pool) for run in timetable.runs}
        if self.as_listed and (twins := len(timetable.runs) - len(journeys)):
            yield f"{twins:,} trips have the same ends and times as another; each is taken as a train of its own."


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
