"""Trips that do not fit into the period."""

from dataclasses import replace

import pytest

import rollingstock
from railops import InputError
from railops.clock import HOUR
from rollingstock.instance import Connection, Instance, Trip, Unit, UnitType
from rollingstock.period import beyond_the_period


def leaving_at(*hours, night="cyclic", **rules):
    trips = tuple(
        Trip(id=f"R{hour}", origin="A", destination="A", departure=hour * HOUR, arrival=(hour + 1) * HOUR)
        for hour in hours
    )
    return Instance(night=night, turnaround_min=5, unit_types=(UnitType(id="U"),), trips=trips, **rules)


def test_trips_of_three_days_in_a_period_of_one_are_refused_with_the_way_out():
    with pytest.raises(InputError) as refusal:
        rollingstock.solve(leaving_at(8, 56))
    assert str(refusal.value) == (
        "the trips span 3 days, from R8 at 08:00 to R56 at 56:00, but the period is 1 day. "
        "Write period_days = 3, or fold_late_trips = true if they all run in every period."
    )


@pytest.mark.parametrize(
    "instance",
    [
        pytest.param(leaving_at(8, 56, period_days=3), id="a period that is long enough"),
        pytest.param(leaving_at(8, 56, fold_late_trips=True), id="folded on purpose"),
        pytest.param(leaving_at(8, 56, night="free"), id="nothing repeats"),
        pytest.param(leaving_at(4, 29), id="the end of the night"),
        pytest.param(leaving_at(12, 33), id="from noon to noon"),
        pytest.param(
            leaving_at(8, 40, connections=(Connection(giver="R8", taker="R40", rule="through"),)), id="a later leg"
        ),
    ],
)
def test_trips_that_fit(instance):
    assert beyond_the_period(instance) == ""


def test_a_dated_run_starts_at_its_first_midnight():
    instance = leaving_at(12, 33, night="free", units=(Unit(id="1", station="A"),))
    assert "Write period_days = 2" in beyond_the_period(instance)


def test_the_checker_refuses_a_plan_for_too_short_a_period():
    instance = leaving_at(8, 60, period_days=2)
    plan = rollingstock.solve(replace(instance, fold_late_trips=True), threads=1).plan
    (violation,) = rollingstock.check(instance, plan)
    assert violation.rule == "period"
    assert "but the period is 2 days" in violation.message
