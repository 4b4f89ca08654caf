"""The stage on a timetable of several days."""

import pytest

import rollingstock
from railops.errors import InputError
from railops.timetable import apply_changes
from rollingstock.stage.into_timetable import Circulation
from rollingstock.stage.operator_blocks import operator_blocks
from rollingstock.stage.verify import disagreements
from tests.rollingstock.stage.timetables import FRIDAY, job_of, period_of, train


def test_links_cross_the_end_of_the_period_by_whole_periods():
    timetable = period_of(3, *(train("out", day, "Ash 07:00, Zed 08:00", line="R") for day in range(3)))
    instance = job_of(timetable).instance
    assert (instance.period_days, instance.first_date, instance.fold_late_trips) == (3, FRIDAY, False)
    assert {(trip.distance_km, trip.line) for trip in instance.trips} == {(30, "R")}
    plan = rollingstock.solve(instance, time_limit=20).plan
    planned = apply_changes(timetable, Circulation(timetable, instance, plan).changes(), "rollingstock")
    assert plan.units == 1
    assert sorted(link.days for link in planned.links) == [0, 0, 0, 0, 0, 3]
    assert [run.distance_km for run in planned.runs if run.kind == "empty"] == [30, 30, 30]
    assert not list(disagreements(planned, instance, plan))


def test_demand_matches_each_day_on_its_own_clock():
    timetable = period_of(3, *(train("out", day, "Ash 07:00, Zed 08:00") for day in range(3)))
    fleet = [{"id": "U", "seats": 100}]
    demand = [
        {"trip": "out", "earliest": "06:00", "latest": "08:00", "seats": 150},
        {"days": "weekend", "seats": 50},
        {"days": ["2027-03-07"], "seats": 20},
    ]
    assert [trip.seats for trip in job_of(timetable, unit_types=fleet, demand=demand).instance.trips] == [150, 50, 20]
    with pytest.raises(InputError, match="names the day 'payday'"):
        job_of(timetable, unit_types=fleet, demand=[{"days": "payday", "seats": 1}])


def test_the_operators_blocks_are_counted_day_by_day():
    legs = [("out", "Ash 07:00, Zed 08:00"), ("back", "Zed 09:00, Ash 10:00")]
    runs = [train(name, day, *leg, published_block=f"b{day // 2}") for day in range(3) for name, *leg in legs]
    assert operator_blocks(period_of(3, *runs)) == {"blocks": 1, "most_out_at_once": 1, "trips": 6}


def test_a_timetables_own_late_trains_are_folded():
    runs = train("out", 0, "Ash 07:00, Zed 08:00"), train("back", 0, "Zed 33:00, Ash 34:00")
    assert job_of(period_of(1, *runs)).instance.fold_late_trips
