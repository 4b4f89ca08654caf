"""Rules that cannot all hold are named by their trips."""

from dataclasses import replace

import pytest

import rollingstock
from railops.clock import HOUR, MINUTE
from rollingstock.instance import Connection, Deadhead, EndStock, Instance, Maintenance, Slot, Trip, Unit, UnitType
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.search.contradictions import contradictions

OUT = Trip(id="out", origin="A", destination="B", departure=8 * HOUR, arrival=9 * HOUR, distance_km=80)
BACK = Trip(id="back", origin="B", destination="A", departure=9 * HOUR + 5 * MINUTE, arrival=10 * HOUR, distance_km=60)
TYPES = (UnitType(id="U"), UnitType(id="V"))
DAY = Instance(turnaround_min=10, unit_types=TYPES, trips=(OUT, BACK))


def connection(rule, giver="out", taker="back", **more):
    return Connection(giver=giver, taker=taker, rule=rule, **more)


def slot(hour, capacity=1):
    return Slot(station="A", start=hour * HOUR, end=(hour + 2) * HOUR, capacity=capacity)


REQUIRED = (connection("required"),)
THROUGH = (connection("through"),)
FROM_C = (OUT, replace(BACK, origin="C"))
CASES = {
    'out to back is required but leaves 5 min, and the turnaround is 10. For one train that goes on, write rule = "through"': {
        "connections": REQUIRED
    },
    "out to back is required but no empty run leads from B to C": {"connections": REQUIRED, "trips": FROM_C},
    "out to back is required but leaves 5 min, and the turnaround is 10, with 20 more for the empty run": {
        "connections": REQUIRED,
        "trips": FROM_C,
        "deadheads": (Deadhead(origin="B", destination="C", duration_min=20),),
    },
    "back to out is required but it leaves at 08:00, before the other arrives": {
        "connections": (connection("required", "back", "out"),)
    },
    "out goes on as back, but no unit type may work both": {
        "connections": THROUGH,
        "trips": (replace(OUT, unit_types=("U",)), replace(BACK, unit_types=("V",))),
    },
    "out goes on as back and reverses in 5 min, but a reversal takes 7": {
        "connections": (connection("through", reverses=True),),
        "reversal_min": 7,
    },
    "out must hand units on to back, branch, but has max_units 1": {
        "connections": (*THROUGH, connection("through", taker="branch")),
        "trips": (replace(OUT, max_units=1), BACK, replace(BACK, id="branch")),
    },
    "out → back is one train, but none of its formations can become one for back by what may be added or taken off at B": {
        "connections": (connection("through", couple="front"),),
        "formations": (("U",), ("U", "V")),
        "trips": (replace(OUT, max_units=1), replace(BACK, min_units=2)),
    },
    "trip out is 80 km long, and maintenance is due every 70": {
        "maintenance": Maintenance(station="A", every_km=70, duration_min=60)
    },
    "every unit needs maintenance, but no slot has any capacity": {
        "maintenance": Maintenance(every_days=3, slots=(slot(12, capacity=0),))
    },
    "maintenance is due every 3 days, but the slots leave a gap of 5": {
        "period_days": 7,
        "maintenance": Maintenance(every_days=3, slots=(slot(12), slot(60))),
    },
    "the end stock asks for 2 units of type U, and there are 1": {
        "units": (Unit(id="1", type="U", station="A"), Unit(id="2", type="V", station="B")),
        "end_stock": (EndStock(station="A", type="U", units=2),),
    },
}


def found_in(instance):
    return contradictions(Day.of(instance), Fleet(instance))


@pytest.mark.parametrize("cause", CASES)
def test_a_contradiction_is_the_cause_of_no_plan(cause):
    result = rollingstock.solve(replace(DAY, **CASES[cause]), threads=1)
    assert (result.status, result.cause) == ("infeasible", cause)


def test_a_short_turn_can_wait_for_the_next_day_in_a_cyclic_night():
    assert found_in(replace(DAY, connections=REQUIRED, night="cyclic")) == ""


def test_a_trip_that_need_not_run_contradicts_nothing():
    trips = (replace(OUT, min_units=0), BACK)
    assert found_in(replace(DAY, trips=trips, maintenance=Maintenance(station="A", every_km=70, duration_min=60))) == ""


def test_only_the_first_causes_are_named():
    trips = tuple(replace(OUT, id=f"R{number}") for number in range(8))
    cause = found_in(replace(DAY, trips=trips, maintenance=Maintenance(station="A", every_km=70, duration_min=60)))
    assert cause.endswith("trip R4 is 80 km long, and maintenance is due every 70; and 3 more like it")
