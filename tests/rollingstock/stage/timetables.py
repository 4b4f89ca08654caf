"""Small timetables, and the instances that scenarios make of them."""

import datetime
from pathlib import Path

from railops.clock import DAY, parse_clock
from railops.planning.scenario import Scenario
from railops.timetable import Call, Run, Station, Timetable
from rollingstock.stage.from_timetable import fleet_job

FRIDAY = datetime.date(2027, 3, 5)


def train(name, day, stops, km=30, **fields):
    """`stops` is such as "Ash 07:00, Zed 08:00"."""
    calls = []
    for station, clock in map(str.split, stops.split(",")):
        time = parse_clock(clock) + day * DAY
        calls.append(Call(station=station, arrival=time, departure=time, distance_km=km if calls else None))
    return Run(id=f"{name}/{day}", listed_as=name, day=day, calls=tuple(calls), **fields)


def period_of(days, *runs, **fields):
    stations = dict.fromkeys(call.station for run in runs for call in run.calls)
    return Timetable(
        date=FRIDAY, period_days=days, stations=tuple(Station(id=s) for s in stations), runs=runs, **fields
    )


def job_of(timetable, **settings):
    return fleet_job(timetable, Scenario(Path("scenario.toml"), tables={"rollingstock": settings}))
