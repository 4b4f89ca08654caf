"""Warnings about what an instance may not mean."""

from dataclasses import replace

import rollingstock
from railops.clock import HOUR
from rollingstock.doubts import doubts
from rollingstock.instance import Connection, Deadhead, Instance, Maintenance, Trip, UnitType
from rollingstock.plan import Activity, Duty, Rotation

OUT = Trip(id="out", origin="A", destination="B", departure=8 * HOUR, arrival=9 * HOUR, min_units=2)
BACK = Trip(id="back", origin="B", destination="A", departure=10 * HOUR, arrival=11 * HOUR, min_units=2)
DAY = Instance(
    turnaround_min=10,
    unit_types=(UnitType(id="U"),),
    deadheads=(Deadhead(origin="A", destination="B", duration_min=30),),
    trips=(OUT, BACK),
)
TRIPS = "2 trips have no distance_km, and count as 0 km: out, back"
RUNS = "1 deadheads have no distance_km, and count as 0 km: A to B"


def plan_of(*duties):
    written = (Duty(activities=tuple(Activity(trip=trip) for trip in duty)) for duty in duties)
    return rollingstock.Plan(rotations=tuple(Rotation(type="U", duties=(duty,)) for duty in written))


def test_distances_are_missed_only_where_they_count():
    by_km = Maintenance(station="A", every_km=100, duration_min=60)
    assert list(doubts(DAY, None)) == []
    assert list(doubts(replace(DAY, max_empty_km=5), None)) == [RUNS]
    assert list(doubts(replace(DAY, maintenance=by_km), None)) == [TRIPS, RUNS]


def test_a_solve_warns_of_a_price_on_distances_that_are_missing():
    priced = replace(DAY, unit_types=(UnitType(id="U", cost_per_km=2),))
    assert rollingstock.solve(priced, threads=1).warnings == (TRIPS, RUNS)


def test_a_required_connection_is_doubted_where_the_plan_swaps_the_other_units():
    instance = replace(DAY, connections=(Connection(giver="out", taker="back", rule="required"),))
    assert list(doubts(instance, plan_of(["out", "back"], ["out", "back"]))) == []
    (doubt,) = doubts(instance, plan_of(["out", "back"], ["out"], ["back"]))
    assert "the plan swaps the others at out to back" in doubt
    assert 'write rule = "through"' in doubt
