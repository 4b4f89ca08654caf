"""A period in which every day has the same trains."""

from dataclasses import replace

from railops.clock import DAY
from railops.timetable.days import dated_id
from railops.timetable.model import Link, Run, Timetable


def repeated(timetable: Timetable, days: int) -> Timetable:
    """One day's timetable on each of so many days."""

    def run_on(run: Run, day: int) -> Run:
        offset = day * DAY
        calls = (replace(call, arrival=call.arrival + offset, departure=call.departure + offset) for call in run.calls)
        return replace(run, id=dated_id(run.id, timetable.date, day), day=day, listed_as=run.id, calls=tuple(calls))

    def link_on(link: Link, day: int) -> Link:
        periods, takers_day = divmod(day + link.days, days)
        giver = dated_id(link.giver, timetable.date, day)
        taker = dated_id(link.taker, timetable.date, takers_day)
        return replace(link, giver=giver, taker=taker, days=periods * days)

    return replace(
        timetable,
        period_days=days,
        runs=tuple(run_on(run, day) for day in range(days) for run in timetable.runs),
        links=tuple(link_on(link, day) for day in range(days) for link in timetable.links),
        visits=(),
        layovers=(),
    )
