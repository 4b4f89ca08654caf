"""The records of a dated run: where each unit is now, and where units must be afterwards."""

from railops.records import Amount, Clock, Count, Id, Omissible, record


@record
class Unit:
    id: Id
    type: Omissible[Id | None] = None
    """It may be left out where there is only one."""
    station: Id
    ready: Clock = 0
    """From when it may leave."""
    km_since_maintenance: Amount = 0
    days_since_maintenance: Count = 0
    """From the day of its last visit to the run's first day."""


@record
class EndStock:
    """So many units must be here at the end, each fit to go this far and this long before its next visit."""

    station: Id
    time: Omissible[Clock | None] = None
    """By when. Without one they may come at any time, and `days_left` counts from the run's last day."""
    type: Omissible[Id | None] = None
    units: Count = 1
    km_left: Amount = 0
    days_left: Count = 0
