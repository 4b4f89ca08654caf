"""A table of dated calls as a period of days."""

import datetime
from collections import Counter
from dataclasses import replace

from railops.clock import DAY, format_clock
from railops.formats.dated_times import days_spanned
from railops.timetable import Timetable
from railops.timetable.days import dated_id


def with_days(timetable: Timetable, first_date: datetime.date) -> Timetable:
    """Each run belongs to the day on which it leaves, and is listed as a table of that day alone would have it."""
    period_days = days_spanned([run.departure for run in timetable.runs])
    if period_days == 1:
        return replace(timetable, date=first_date)
    days = [min(run.departure // DAY, period_days - 1) for run in timetable.runs]
    journeys = Counter((run.label, day) for run, day in zip(timetable.runs, days, strict=True))
    runs = []
    for run, day in zip(timetable.runs, days, strict=True):
        leaves = format_clock(run.departure - day * DAY)
        own_id = run.label if journeys[run.label, day] == 1 else f"{run.label}@{leaves}"
        runs.append(replace(run, id=dated_id(own_id, first_date, day), name=run.label, listed_as=own_id, day=day))
    return replace(timetable, date=first_date, period_days=period_days, runs=tuple(runs))
