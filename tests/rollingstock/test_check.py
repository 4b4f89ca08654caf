from dataclasses import replace

import pytest

from rollingstock import Instance, Plan, check
from rollingstock.instance import Connection, Coupling, Deadhead, Maintenance, Stabling, Trip, UnitType
from rollingstock.plan import Activity, Duty, Rotation

UNIT = UnitType(id="U", seats=100, cars=4)
OUT = Trip(id="out", origin="A", destination="B", departure="06:00", arrival="07:00", seats=150)
BACK = Trip(id="back", origin="B", destination="A", departure="07:10", arrival="08:00")
DAY = Instance(turnaround_min=10, unit_types=(UNIT,), trips=(OUT, BACK))


def plan_of(*duties, **header):
    listed = (
        Duty(activities=tuple(Activity(maintenance=a) if ":" in a else Activity(trip=a) for a in duty))
        for duty in duties
    )
    return Plan(rotations=(Rotation(type="U", duties=tuple(listed)),), **header)


PLAN = plan_of(["out", "back"], ["out"])


def test_the_plan_is_valid():
    assert check(DAY, PLAN) == []


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"turnaround_min": 11}, "turnaround"),
        ({"night": "cyclic"}, "deadhead"),
        ({"night": "cyclic", "deadheads": (Deadhead(origin="B", destination="A", duration_min=1371),)}, "turnaround"),
        ({"unit_types": (replace(UNIT, available=1),)}, "fleet"),
        ({"unit_types": (replace(UNIT, seats=74),)}, "seats"),
        ({"trips": (replace(OUT, max_units=1), BACK)}, "units"),
        ({"trips": (replace(OUT, max_cars=7), BACK)}, "length"),
        ({"trips": (OUT,)}, "unknown"),
        ({"unit_types": (UNIT, UnitType(id="V")), "trips": (OUT, replace(BACK, unit_types=("V",)))}, "type"),
        ({"coupling": Coupling(uncouple_min=1)}, "turnaround"),
        ({"coupling": Coupling(banned_at=("B",))}, "coupling"),
        ({"stabling": Stabling(capacity={"B": 0})}, "stabling"),
        ({"connections": (Connection(giver="out", taker="back", rule="forbidden"),)}, "connection"),
        ({"connections": (Connection(giver="back", taker="out", rule="required"),)}, "connection"),
        ({"maintenance": Maintenance(station="A", every_days=2, duration_min=60)}, "maintenance"),
    ],
)
def test_each_rule_can_fail(change, rule):
    assert {violation.rule for violation in check(replace(DAY, **change), PLAN)} == {rule}


@pytest.mark.parametrize(
    ("start", "every_days", "valid"), [("08:00", 2, True), ("08:00", 1, False), ("23:30", 2, False)]
)
def test_maintenance_needs_no_turnaround_but_its_window_and_interval(start, every_days, valid):
    instance = replace(DAY, maintenance=Maintenance(station="A", every_days=every_days, duration_min=60))
    assert (check(instance, plan_of(["out", "back", start], ["out"])) == []) == valid


@pytest.mark.parametrize("header", [{"objective": 1}, {"bound": 3}, {"status": "optimal", "bound": 1}])
def test_false_claims_are_refused(header):
    assert len(check(DAY, replace(PLAN, **header))) == 1
