"""Whether an instance's trips fit into its period."""

from railops.clock import DAY, END_OF_THE_NIGHT, format_clock
from rollingstock.instance import Instance


def beyond_the_period(instance: Instance) -> str:
    """Why the trips are more than one period's; empty if they are not. A train's later legs may leave at any time."""
    nothing_repeats = instance.night == "free" and not (instance.maintenance or instance.stabling or instance.units)
    if instance.fold_late_trips or (nothing_repeats and instance.period_days == 1):
        return ""
    later_legs = {row.taker for row in instance.connections if row.rule == "through"}
    trains = [trip for trip in instance.trips if trip.id not in later_legs]
    if not trains:
        return ""
    first = min(trains, key=lambda trip: trip.departure)
    last = max(trains, key=lambda trip: trip.departure)
    overlaps = instance.is_dated or last.departure - first.departure >= instance.period
    if not overlaps or last.departure < instance.period + END_OF_THE_NIGHT:
        return ""
    days = last.departure // DAY + 1
    period = "1 day" if instance.period_days == 1 else f"{instance.period_days} days"
    return (
        f"the trips span {days} days, from {first.label} at {format_clock(first.departure)} to {last.label} at "
        f"{format_clock(last.departure)}, but the period is {period}. Write period_days = {days}, or "
        "fold_late_trips = true if they all run in every period."
    )
