"""Which trips of a feed are planned: the dates, their trains, and those of them that are sound."""

import datetime
from collections import Counter
from collections.abc import Collection, Sequence

import pandas as pd

from railops.errors import InputError
from railops.formats.gtfs.tables.calendar import Calendar
from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.formats.gtfs.tables.routes import is_named_as_bus, read_routes
from railops.formats.gtfs.tables.stop_times import FaultyTrip, StopTime, read_stop_times, rows_by_trip
from railops.formats.gtfs.tables.stops import Stop
from railops.formats.gtfs.tables.trips import MAX_CALLS, Frequencies, read_trips, require_unique_ids
from railops.timetable.days import WEEKDAYS, dates_in_words
from railops.timetable.repairs import Repair
from railops.timetable.typical_day import typical_start, typical_weekday

_BUSES = "Replacement buses are not planned as trains"


class Selection:
    """It collects what it assumes, repairs and skips on the way."""

    def __init__(self, feed: Feed, route_types: Collection[int], skip_faulty: bool, as_listed: bool) -> None:
        self.feed, self.route_types = feed, route_types
        self.skip_faulty, self.as_listed = skip_faulty, as_listed
        self.assumptions: list[str] = []
        self.date_choice = ""
        self.repairs: list[Repair] = []
        self.skipped: list[tuple[str, str]] = []
        self.routes = read_routes(feed, route_types)
        self.tables = tables = read_trips(feed, self.routes, route_types, as_listed=as_listed)
        self.frequencies = Frequencies(feed, set(tables.trains["trip_id"]))
        per_service = Counter(dict.fromkeys([*tables.buses["service_id"], *tables.doubtful["service_id"]], 0))
        for trip, service in zip(tables.trains["trip_id"].tolist(), tables.trains["service_id"].tolist(), strict=True):
            per_service[service] += self.frequencies.copies(trip)
        self.calendar = Calendar(feed, per_service)

    def default_date(self, days: int) -> datetime.date:
        calendar = self.calendar
        if self.as_listed:
            date, kind = calendar.busiest_ordinary_weekday(), "the busiest ordinary weekday"
        else:
            date = typical_weekday(calendar.published_dates(), lambda date: frozenset(calendar.services(date)))
            kind = "a typical weekday" if date.weekday() < 5 else "a typical day"
        if days > 1:
            date = typical_start(calendar.dates_with_service(), date, days)
            kind = "a typical week" if days == len(WEEKDAYS) else f"{days} typical days"
        self.date_choice = f"No date was given: planning {dates_in_words(date, days)}, {kind}."
        self.assumptions.append(self.date_choice)
        return date

    def trips_on(self, dates: Sequence[datetime.date]) -> pd.DataFrame:
        """Those that run on any of the dates."""
        services = {service for date in dates for service in self.calendar.services(date)}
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
            raise self.calendar.no_service(dates)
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
        self.skipped += [(trip, fault.cause) for trip, fault in faults.items()]
        return patterns

    def require_few_calls(self, days: Sequence[pd.DataFrame], patterns: dict[str, list[StopTime]]) -> None:
        trips = (trip for of_day in days for trip in of_day["trip_id"] if trip in patterns)
        if sum(len(patterns[trip]) * self.frequencies.copies(trip) for trip in trips) > MAX_CALLS:
            span = "day" if len(days) == 1 else "period"
            raise InputError(f"the {span} has more than {MAX_CALLS:,} calls, which is the limit", self.feed.path)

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
