"""Dated times as times that count from a first midnight. All the times of one input are judged together."""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from railops.clock import DAY, END_OF_THE_NIGHT, HOUR, format_clock, parse_clock
from railops.errors import InputError, warn
from railops.formats import cells
from railops.formats.moments import Order, as_moment, is_dated, order_shown
from railops.timetable.days import LONGEST_PERIOD_DAYS

_DEAD_OF_NIGHT = 3 * HOUR
"""Until then it does so even where the first day has earlier trains, as on a railway that never closes."""


class WrittenTime(NamedTuple):
    cell: object
    file: Path
    place: str
    may_be_earlier: bool = False
    """Before the first midnight, it means from the start."""

    def __str__(self) -> str:
        return f"{cells.quoted(self.cell)} ({self.file.name} {self.place})"

    def fault(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.place)


@dataclass(frozen=True)
class DatedTimes:
    first_date: datetime.date
    seconds: Mapping[tuple[Path, object], int]
    """By file and cell."""

    def clock(self, file: Path, cell: object) -> str | None:
        """None for what is no dated time."""
        time = self.seconds.get((file, cell))
        return None if time is None else format_clock(time)

    def with_dates(self, text: str, written: Mapping[str, str]) -> str:
        """A message with its times as `written`, and dates on the others."""

        def dated(clock: re.Match[str]) -> str:
            days, time = divmod(parse_clock(clock[0]), DAY)
            return written.get(clock[0], f"{self.first_date + datetime.timedelta(days)} {format_clock(time)}")

        return re.sub(r"(?<=[ (])\d\d\d?:[0-5]\d(:[0-5]\d)?(?=[ ).])", dated, text)


def days_spanned(times: Collection[int]) -> int:
    """A time shortly after the last midnight belongs to the day before."""
    full_days, rest = divmod(max(times), DAY)
    is_before_the_first = rest < min(END_OF_THE_NIGHT, *times)
    runs_by_day = any(time % DAY >= END_OF_THE_NIGHT for time in times)
    ends_the_night = is_before_the_first or (runs_by_day and rest < _DEAD_OF_NIGHT)
    return max(1, full_days if ends_the_night else full_days + 1)


def count_dated(times: Sequence[WrittenTime], first_date: datetime.date | None = None) -> DatedTimes | None:
    """None if no time has a date. They count from `first_date`, or else from the earliest date."""
    dated = [time for time in times if is_dated(time.cell)]
    if not dated:
        return None
    moments = _on_one_clock(_moments(dated))
    _refuse_undated(times, dated[0])
    earliest = min(moments, key=moments.__getitem__)
    start = f"the first date, {first_date}" if first_date else f"the earliest time, {earliest}"
    first_date = first_date or moments[earliest].date()
    midnight = datetime.datetime.combine(first_date, datetime.time())
    seconds = {}
    for time, moment in moments.items():
        counted = round((moment - midnight).total_seconds())
        if counted < 0 and not time.may_be_earlier:
            raise time.fault(f"{cells.quoted(time.cell)} is before {start}")
        if counted >= LONGEST_PERIOD_DAYS * DAY + END_OF_THE_NIGHT:
            raise time.fault(f"{cells.quoted(time.cell)} is more than {LONGEST_PERIOD_DAYS} days after {start}")
        seconds[time.file, time.cell] = max(0, counted)
    return DatedTimes(first_date, seconds)


def _refuse_undated(times: Sequence[WrittenTime], dated: WrittenTime) -> None:
    for time in times:
        if not is_dated(time.cell) and cells.is_clock(time.cell):
            raise time.fault(f"{cells.quoted(time.cell)} has no date, but {dated} has. Give every time one, or none.")


def _moments(times: Sequence[WrittenTime]) -> dict[WrittenTime, datetime.datetime]:
    orders = _orders(times)
    moments = {}
    for time in times:
        try:
            moments[time] = as_moment(time.cell, orders.get(time.file))
        except ValueError as error:
            raise time.fault(str(error)) from None
    return moments


def _orders(times: Sequence[WrittenTime]) -> dict[Path, Order]:
    """For the files whose dates show whether the day or the month comes first."""
    shown: dict[Path, tuple[Order, WrittenTime]] = {}
    for time in times:
        order = order_shown(time.cell)
        if order is None:
            continue
        usual, witness = shown.setdefault(time.file, (order, time))
        if order != usual:
            raise time.fault(f"{cells.quoted(time.cell)} has the {order}, but {witness} has the {usual}")
    return {file: order for file, (order, _) in shown.items()}


def _on_one_clock(moments: Mapping[WrittenTime, datetime.datetime]) -> dict[WrittenTime, datetime.datetime]:
    """That of the earliest time with an offset, so that a change to summer time keeps every duration right."""
    with_offset = {time: moment for time, moment in moments.items() if moment.tzinfo}
    if not with_offset:
        return dict(moments)
    earliest = min(with_offset, key=with_offset.__getitem__)
    usual = moments[earliest].utcoffset() or datetime.timedelta()
    other = next((time for time, moment in with_offset.items() if moment.utcoffset() != usual), None)
    local = next((time for time in moments if time not in with_offset), None)
    zone = datetime.timezone(usual)
    if other and local:
        cause = f"{cells.quoted(local.cell)} has no offset from UTC, while {earliest} and {other} have different ones"
        raise local.fault(f"{cause}. Give every time its offset.")
    if other:
        cause = f"{cells.quoted(other.cell)} has another offset from UTC than {earliest}"
        warn(f"{cause}. All times are converted to {zone}, and shown so.", other.file, other.place)
    if local:
        cause = f"{cells.quoted(local.cell)} has no offset from UTC, but {earliest} has"
        warn(f"{cause}. Times without one are read as {zone} too.", local.file, local.place)
    ahead = {time: (moment.utcoffset() or datetime.timedelta()) - usual for time, moment in with_offset.items()}
    return {
        time: moment.replace(tzinfo=None) - ahead.get(time, datetime.timedelta()) for time, moment in moments.items()
    }
