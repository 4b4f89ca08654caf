"""Seat demand and the other needs of trips, joined onto a timetable."""

import datetime
from collections.abc import Iterable, Sequence
from typing import Any

from railops.clock import DAY
from railops.errors import some, warn
from railops.records import Clock, Count, record
from railops.timetable import Run, Timetable
from railops.timetable.days import WEEKDAYS
from rollingstock.instance import Seats

_WEEKDAYS_BY_NAME = {
    **{spelling: {number} for number, name in enumerate(WEEKDAYS) for spelling in (name, name[:3])},
    "weekdays": {0, 1, 2, 3, 4},
    "weekend": {5, 6},
    "weekends": {5, 6},
}
_NEEDS = ("seats", "min_units", "max_units", "max_cars", "unit_types", "min_of_type", "max_of_type")


@record
class Demand:
    """It holds for the trips that match every selector it has."""

    trip: str | None = None
    """An id or a train number."""
    line: str | None = None
    days: tuple[str, ...] | str = ()
    """Days of the week, `weekdays`, `weekend`, dates, or the period's days from 1."""
    earliest: Clock | None = None
    latest: Clock | None = None
    """On the clock of the trip's own day."""
    seats: Seats
    min_units: Count | None = None
    max_units: Count | None = None
    max_cars: Count | None = None
    unit_types: tuple[str, ...] | None = None
    min_of_type: dict[str, Count] | None = None
    max_of_type: dict[str, Count] | None = None


def trip_needs(
    timetable: Timetable, runs: Sequence[Run], demand: Sequence[Demand], max_units: int
) -> list[dict[str, Any]]:
    """For each run, the fields of its trip that the demand sets. Where several rows match, the later one wins."""
    needs: list[dict[str, Any]] = [{} for _ in runs]
    by_name: dict[str | None, list[int]] = {None: list(range(len(runs)))}
    for index, run in enumerate(runs):
        own_id = run.listed_as or run.id
        for name in {run.id, run.label, own_id, own_id.rpartition("@")[0]}:
            by_name.setdefault(name, []).append(index)
    unmatched = []
    for number, row in enumerate(demand, 1):
        fields = {key: getattr(row, key) for key in _NEEDS}
        room = max(max_units, sum((row.min_of_type or {}).values()))
        fields = {"max_units": room} | {key: value for key, value in fields.items() if value is not None}
        days = _chosen_days(timetable, [row.days] if isinstance(row.days, str) else row.days)
        matches = [index for index in by_name.get(row.trip, []) if runs[index].day in days and _holds(row, runs[index])]
        for index in matches:
            needs[index] = fields
        if days and not matches:
            unmatched.append(row.trip or row.line or f"row {number}")
    planned = "this day" if timetable.period_days == 1 else "these days"
    if unmatched and len(unmatched) == len(demand):
        raise ValueError(f"no row of the demand matches a trip of {planned}: {some(unmatched)}")
    if unmatched:
        warn(f"{len(unmatched)} rows of the demand match no trip of {planned}: {some(unmatched)}")
    return needs


def _holds(row: Demand, run: Run) -> bool:
    leaves = run.departure - run.day * DAY
    is_in_time = (row.earliest or 0) <= leaves and (row.latest is None or leaves <= row.latest)
    return is_in_time and row.line in (None, run.line)


def _chosen_days(timetable: Timetable, names: Iterable[str]) -> set[int]:
    """Of the period, from 0. Without names, all."""
    period = set(range(timetable.period_days))
    chosen = [_days_called(timetable, name) for name in names]
    return period & set().union(*chosen) if chosen else period


def _days_called(timetable: Timetable, name: str) -> set[int]:
    if name.isdecimal() and 1 <= len(name) <= 2 and int(name) > 0:
        return {int(name) - 1}
    weekdays = _WEEKDAYS_BY_NAME.get(name.casefold())
    date = None if weekdays else _date(name)
    first = timetable.date
    if first is None:
        raise ValueError(f"the demand names the day '{name}', but the timetable has no date. Number the days from 1.")
    if date:
        return {(date - first).days}
    return {day for day in range(timetable.period_days) if (first.weekday() + day) % len(WEEKDAYS) in (weekdays or ())}


def _date(text: str) -> datetime.date:
    try:
        return datetime.datetime.fromisoformat(text).date()
    except ValueError:
        choices = "mon to sun, weekdays, weekend, a date such as 2027-03-01, or a day's number from 1"
        raise ValueError(f"the demand names the day '{text}'. Write {choices}.") from None
