"""Which trains of the planned day do not run daily, so that a day that repeats misstates their fleet."""

import datetime
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress

import pandas as pd

from railops.clock import MINUTE, parse_clock
from railops.formats.gtfs.tables.calendar import Calendar
from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.formats.gtfs.tables.stop_times import COLUMNS
from railops.formats.gtfs.tables.stops import Stop
from railops.formats.gtfs.tables.trips import ListedTrip
from railops.timetable.days import WEEKDAYS
from railops.timetable.repairs import Repair

_WEEKDAYS_THAT_MAY_DIFFER = 1
"""Many timetables have a Friday of their own."""


def not_daily(
    feed: Feed,
    calendar: Calendar,
    all_trips: pd.DataFrame,
    day: Sequence[ListedTrip],
    date: datetime.date,
    stops: Mapping[str, Stop],
) -> list[Repair]:
    """Many feeds list a train anew for each day, so it is also known by its number, or by where and when it starts."""
    weekdays_of: dict[str, set[int]] = defaultdict(set)
    nearby = calendar.nearby_weekdays(date)
    for other in nearby:
        for service in calendar.services(other):
            weekdays_of[service].add(other.weekday())
    weekdays = {other.weekday() for other in nearby}
    trips = all_trips[all_trips["service_id"].isin(weekdays_of.keys())]
    runs_on: dict[Hashable, set[int]] = defaultdict(set)
    for trip, service, number in zip(
        *(column_or_blank(trips, name) for name in ("trip_id", "service_id", "trip_short_name")), strict=True
    ):
        runs_on["trip", trip] = weekdays_of[service]
        if number:
            runs_on["number", number] |= weekdays_of[service]

    def missed(trip: ListedTrip) -> set[int]:
        first = trip.stop_times[0]
        start = ("start", first.stop.name or first.stop.id, first.departure // MINUTE)
        return weekdays.difference(
            *(runs_on[key] for key in (("trip", trip.trip_id), ("number", trip.run.name), start))
        )

    if any(len(missed(trip)) > _WEEKDAYS_THAT_MAY_DIFFER for trip in day):
        for trip_id, stop, departure in _starts(feed, set(trips["trip_id"])):
            name = stops[stop].name if stop in stops else ""
            runs_on["start", name or stop, departure // MINUTE] |= runs_on["trip", trip_id]
    kind = (
        "Some trains do not run daily, so this plan's fleet and empty runs do not hold for the week, "
        "which --days 7 plans"
    )
    return [
        Repair(kind, trip.run.label, f"not on {', '.join(WEEKDAYS[n].title() for n in sorted(missed(trip)))}")
        for trip in {trip.trip_id: trip for trip in day}.values()
        if len(missed(trip)) > _WEEKDAYS_THAT_MAY_DIFFER
    ]


def _starts(feed: Feed, trips: set[str]) -> Iterator[tuple[str, str, int]]:
    """Each trip's first stop and departure."""
    table = feed.table("stop_times.txt", COLUMNS, where=("trip_id", trips), others=False)
    order = pd.to_numeric(table["stop_sequence"], errors="coerce")
    firsts = table.loc[order.sort_values(kind="stable").index].drop_duplicates("trip_id")
    for trip, stop, arrival, departure in firsts[["trip_id", "stop_id", "arrival_time", "departure_time"]].itertuples(
        index=False
    ):
        with suppress(ValueError):  # a fault of another day
            yield trip, stop, parse_clock(departure or arrival)
