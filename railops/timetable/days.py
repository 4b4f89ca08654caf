"""The days of a period, as people name them."""

import datetime

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
LONGEST_PERIOD_DAYS = 35
"""Five weeks, whose hours still fit the three digits of the clock."""


def dates_of(first: datetime.date, days: int) -> list[datetime.date]:
    if not 1 <= days <= LONGEST_PERIOD_DAYS:
        raise ValueError(f"a period has 1 to {LONGEST_PERIOD_DAYS} days, not {days}")
    if (datetime.date.max - first).days < days - 1:
        raise ValueError(f"the calendar has no {days} days from {first}")
    return [first + datetime.timedelta(day) for day in range(days)]


def day_name(first: datetime.date | None, day: int) -> str:
    """Its date, or in a period without dates its number from 1."""
    return str(dates_of(first, day + 1)[-1]) if first else str(day + 1)


def dated_id(name: str, first: datetime.date | None, day: int) -> str:
    return f"{name}@{day_name(first, day)}"


def find_day(text: str, first: datetime.date | None, days: int) -> int:
    """The day, from 0, that a person means by a date, a weekday or a number from 1."""
    word = text.strip().lower()
    found = [day for day in range(days) if word in (str(day + 1), day_name(first, day))]
    if first:
        weekdays = [WEEKDAYS[(first.weekday() + day) % len(WEEKDAYS)] for day in range(days)]
        found += [day for day, weekday in enumerate(weekdays) if word in (weekday, weekday[:3])]
    if len(found) > 1:
        raise ValueError(f"the period has several days '{text}'. Write a date, such as {day_name(first, found[0])}.")
    if not found:
        dates = f"a weekday, a date from {first} to {day_name(first, days - 1)}, or " if first else ""
        raise ValueError(f"'{text}' is no day of the period. Write {dates}a number from 1 to {days}.")
    return found[0]


def dates_in_words(first: datetime.date, days: int) -> str:
    if days == 1:
        return f"{first:%A} {first}"
    last = dates_of(first, days)[-1]
    return f"{first:%A} {first} to {last:%A} {last}"
