"""The date that looks like most weekdays of a published timetable, and the week that looks like most weeks."""

import datetime
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from statistics import median, median_high

_ALIKE = 0.05
"""Days whose numbers of trains differ by no more than this share belong to one timetable."""
_MOST_DATES_COMPARED = 40


def typical_weekday(
    trains: Mapping[datetime.date, int], pattern_of: Callable[[datetime.date], Hashable] = lambda _: None
) -> datetime.date:
    """`trains` counts the trains of each date that has any. `pattern_of` tells apart dates with as many trains.

    The timetable that counts is the one under which most trains run in all. Days alone would choose the thin tail
    that many feeds have, and trains alone a day on which two timetables overlap.
    """
    weekdays = {date: count for date, count in sorted(trains.items()) if date.weekday() < 5} or dict(trains)
    days_with = Counter(weekdays.values())

    def alike(level: int) -> list[int]:
        return [count for count in days_with if abs(count - level) <= _ALIKE * level]

    level = max(days_with, key=lambda level: (sum(count * days_with[count] for count in alike(level)), -level))
    counts = alike(level)
    middle = median(count for count in weekdays.values() if count in counts)
    usual = max(counts, key=lambda count: (days_with[count], -abs(count - middle), count))
    dates = [date for date, count in weekdays.items() if count == usual][:_MOST_DATES_COMPARED]
    patterns = {date: pattern_of(date) for date in dates}
    repeats = Counter(patterns.values())
    # Many calendars open on New Year's Day and forget that it is a holiday.
    return max(dates, key=lambda date: (repeats[patterns[date]], (date.month, date.day) != (1, 1)))


def typical_start(trains: Mapping[datetime.date, int], weekday: datetime.date, days: int) -> datetime.date:
    """The Monday that starts the most usual period under the timetable of `weekday`, which is a typical one."""
    level = trains[weekday]
    peers = [date for date, count in trains.items() if abs(count - level) <= _ALIKE * level]
    mondays = [date - datetime.timedelta(date.weekday()) for date in peers if date.weekday() == weekday.weekday()]
    counts = {
        monday: [trains.get(datetime.date.fromordinal(day), 0) for day in _ordinals(monday, days)] for monday in mondays
    }
    usual = [median_high(of_day) for of_day in zip(*counts.values(), strict=False)]

    def oddness(monday: datetime.date) -> tuple[int, int]:
        strays = sum(abs(count - expected) for count, expected in zip(counts[monday], usual, strict=False))
        return strays, abs((weekday - monday).days - weekday.weekday())

    return min((monday for monday in mondays if any(counts[monday])), key=oddness, default=weekday)


def _ordinals(first: datetime.date, days: int) -> range:
    return range(first.toordinal(), min(first.toordinal() + days, datetime.date.max.toordinal()))
