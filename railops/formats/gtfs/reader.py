"""One service day of a GTFS feed, or a period of several, as a timetable."""

import datetime
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from railops.clock import DAY, format_clock
from railops.errors import some
from railops.formats.gtfs.day import GtfsDay
from railops.formats.gtfs.distances import Distances, Sections
from railops.formats.gtfs.one_train import OneTrain
from railops.formats.gtfs.onward import onward_links
from railops.formats.gtfs.pools import pools_by_line
from railops.formats.gtfs.running_days import not_daily
from railops.formats.gtfs.selection import Selection
from railops.formats.gtfs.stations import joined_stations, with_platforms
from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.formats.gtfs.tables.routes import asks_for_buses, clock_differences, is_wanted
from railops.formats.gtfs.tables.stop_times import COLUMNS, StopTime
from railops.formats.gtfs.tables.stops import Stop, read_stops, stations_of
from railops.formats.gtfs.tables.transfers import TransferLinks, linked_runs, read_transfers
from railops.formats.gtfs.tables.trips import ListedTrip
from railops.records import revised, unvalidated
from railops.timetable import Call, Link, Run, Station, Timetable
from railops.timetable.days import WEEKDAYS, dated_id, dates_of
from railops.timetable.directions import Directions
from railops.timetable.pools import PoolRule, regrouped
from railops.timetable.repairs import Repair, both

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


def read_gtfs(
    path: str | Path,
    date: datetime.date | None = None,
    *,
    days: int = 1,
    pool: PoolRule | None = None,
    route_types: Collection[int] = (),
    skip_faulty: bool = False,
    as_listed: bool = False,
    with_distances: bool = True,
) -> GtfsDay:
    """Without a date, a typical weekday is read; without route types, the rail ones.

    Several `days` from the date make one period, in which each day has its own trains, named as in `t1@2027-03-01`.
    `as_listed` makes every trip a train of its own, and takes stations and pools as the feed has them.
    """
    pool = pool or ("agency-type" if as_listed else "line")
    reading = _Reading(Feed(Path(path)), pool, route_types, skip_faulty, as_listed)
    return reading.period(dates_of(date or reading.default_date(days), days), with_distances)


class _Reading(Selection):
    """Turns the selected trips into trains, stations and pools."""

    def __init__(
        self, feed: Feed, pool: PoolRule, route_types: Collection[int], skip_faulty: bool, as_listed: bool
    ) -> None:
        super().__init__(feed, route_types, skip_faulty, as_listed)
        self.pool = pool

    def period(self, dates: Sequence[datetime.date], with_distances: bool) -> GtfsDay:
        feed, date = self.feed, dates[0]
        trips = self.trips_on(dates)
        stop_times = feed.table("stop_times.txt", COLUMNS, where=("trip_id", set(trips["trip_id"])))
        stops = read_stops(feed) if self.as_listed else with_platforms(read_stops(feed))
        patterns = self.patterns(trips["trip_id"].tolist(), stop_times, stops)
        by_day = [trips[trips["service_id"].isin(self.calendar.services(other))] for other in dates]
        self.require_few_calls(by_day, patterns)
        if not (self.as_listed or asks_for_buses(self.route_types)):
            patterns = self.without_buses(trips, patterns)
        stations = self.stations(trips, patterns, stops)
        distances = Distances(feed, trips, patterns, stations) if with_distances else None
        listed = []
        for day, of_day in enumerate(by_day):
            running = list(self.listed_trips(of_day, patterns, stations, distances, dates, day))
            if not running:
                self.repairs.append(Repair("Days of the period have no train", f"{dates[day]:%A} {dates[day]}"))
            listed += running
        self.repairs += clock_differences({trip.route for trip in listed}, date)
        hosts: Mapping[str, str] = {}
        shortened: Collection[str] = ()
        if self.as_listed:
            timetable = self.timetable(listed, stations, dates, [])
        else:
            one_train, links = self.linked_trains(listed, stations, len(dates) * DAY)
            hosts, shortened = one_train.hosts, one_train.shortened
            timetable = self.timetable(one_train.trips, stations, dates, links)
            if len(dates) % len(WEEKDAYS):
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
        if distances:
            assumptions.append(distances.assumption(trip.trip_id for trip in listed if trip.run.id not in hosts))
        if len(dates) > 1:
            self.repairs = list(dict.fromkeys(self.repairs))  # Most are made on every day.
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
            date_choice=self.date_choice,
            inexact=self.frequencies.inexact,
            shapes=distances.shapes if distances else None,
        )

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
        self,
        trips: pd.DataFrame,
        patterns: dict[str, list[StopTime]],
        stations: dict[str, Station],
        distances: Distances | None,
        dates: Sequence[datetime.date],
        day: int,
    ) -> Iterator[ListedTrip]:
        """Those of one day, on the period's clock."""
        is_period = len(dates) > 1
        lines = {self.routes[route].line for route in trips["route_id"]}
        lines_are_numbers = not self.as_listed and len(lines) > max(_MOST_LINES_OF_ONE_TRAIN, 0.9 * len(trips))
        departures, names = self.frequencies.departures, set()
        columns = (column_or_blank(trips, name) for name in ("trip_id", "route_id", "trip_short_name", "block_id"))
        for line, trip, route_id, number, block in zip(trips.index, *columns, strict=True):
            if trip not in patterns:
                continue
            calls, route, is_template = patterns[trip], self.routes[route_id], trip in departures
            pool = route.pool(self.pool)
            sections = distances.sections(trip) if distances else [None] * (len(calls) - 1)
            for start in departures.get(trip, [calls[0].departure]):
                own_id = f"{trip}@{format_clock(start, True)}" if is_template else trip
                run = Run(
                    id=dated_id(own_id, dates[0], day) if is_period else own_id,
                    day=day,
                    listed_as=own_id if is_period else "",
                    name="" if is_template else number or (route.line if lines_are_numbers else ""),
                    line=route.line,
                    pool=pool,
                    published_block=None if is_template else block or None,
                    calls=_calls(calls, start - calls[0].departure, day * DAY, stations, sections),
                )
                if run.id in names:
                    raise self.feed.fault("trips.txt", line, f"two trips would have the id {run.id}")
                names.add(run.id)
                yield ListedTrip(run, trip, line, route, calls)

    def linked_trains(
        self, listed: list[ListedTrip], stations: dict[str, Station], period: int
    ) -> tuple[OneTrain, list[Link]]:
        transfers, faults = read_transfers(self.feed, {trip.trip_id for trip in listed}, self.tables.all_ids)
        names = {station.id: station.name or station.id for station in stations.values()}
        one_train = OneTrain(listed, linked_runs(transfers, listed), names, period)
        stated = TransferLinks(transfers, listed, one_train.hosts, stations, period)
        runs = {trip.run.id: trip.run for trip in one_train.trips}
        known = list(dict.fromkeys([*one_train.links, *stated.links]))
        inferred = list(onward_links(one_train.trips, Directions(stations.values(), runs.values()), known, period))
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
        self, trips: list[ListedTrip], stations: dict[str, Station], dates: Sequence[datetime.date], links: list[Link]
    ) -> Timetable:
        wanted = (route for route in self.routes.values() if is_wanted(route.route_type, self.route_types))
        operator = Counter(route.operator for route in wanted).most_common(1)[0][0]
        called = {call.station for trip in trips for call in trip.run.calls}
        timetable = Timetable(
            name=operator or self.feed.path.stem,
            date=dates[0],
            period_days=len(dates),
            stations=tuple({station.id: station for station in stations.values() if station.id in called}.values()),
            runs=tuple(sorted((trip.run for trip in trips), key=lambda run: run.departure)),
            links=tuple(links),
        )
        if self.pool == "line":
            pool_of, pools = pools_by_line(trips, links, timetable.station_labels())
            by_run = {trip.run.id: pool_of[trip.route.id] for trip in trips}
            return revised(regrouped(timetable, by_run)[0], pools=pools)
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


def _calls(
    stop_times: list[StopTime], offset: int, midnight: int, stations: dict[str, Station], sections: Sections
) -> tuple[Call, ...]:
    """The stop times were checked as they were read, and the run checks their order."""
    new_call = unvalidated(Call)
    last = len(stop_times) - 1
    calls = [
        new_call(
            station=stations[call.stop.id].id,
            arrival=midnight + max(0, call.arrival + offset),
            departure=midnight + call.departure + offset,
            passes=call.passes and call.arrival == call.departure and 0 < index < last,
            published_platform=call.track or call.stop.platform or None,
            distance_km=sections[index - 1] if index else None,
        )
        for index, call in enumerate(stop_times)
    ]
    return tuple(calls)
