"""What the days of a period are called."""

import datetime

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def day_names(period_days: int, first_date: datetime.date | None) -> list[str]:
    """A single day needs no name. The names are English like the rest of a report, whatever the locale."""
    if period_days == 1:
        return []
    if first_date is None or (datetime.date.max - first_date).days < period_days:
        return [f"Day {day}" for day in range(1, period_days + 1)]
    dates = (first_date + datetime.timedelta(day) for day in range(period_days))
    return [f"{_WEEKDAYS[date.weekday()]} {date.day} {_MONTHS[date.month - 1]}" for date in dates]
