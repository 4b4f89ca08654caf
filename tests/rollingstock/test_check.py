from dataclasses import replace

import pytest

from rollingstock import Instance, Plan, check
from rollingstock.instance import Connection, Coupling, Deadhead, Maintenance, Stabling, Trip, Turnaround, UnitType
from rollingstock.plan import Activity, Duty, EmptyRun, Rotation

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


def test_a_station_may_have_a_turnaround_of_its_own():
    def rules(station):
        return [
            v.rule for v in check(replace(DAY, turnarounds=(Turnaround(station=station, turnaround_min=11),)), PLAN)
        ]

    assert (rules("A"), rules("B")) == ([], ["turnaround"])


@pytest.mark.parametrize(
    ("leaves", "reversal", "rules"),
    [("07:10", 20, []), ("07:10", 21, ["turnaround"]), ("07:09", 5, ["deadhead"]), ("07:26", 5, ["deadhead"])],
)
def test_an_empty_run_leaves_time_at_both_ends(leaves, reversal, rules):
    day = replace(
        DAY,
        trips=(replace(OUT, seats=0), replace(OUT, id="again", departure="08:00", arrival="09:00", seats=0)),
        deadheads=(Deadhead(origin="B", destination="A", duration_min=30, reversal_min=reversal),),
    )
    duty = Duty(
        activities=(Activity(trip="out"), Activity(deadhead=EmptyRun(departure=leaves)), Activity(trip="again"))
    )
    assert [v.rule for v in check(day, Plan(rotations=(Rotation(type="U", duties=(duty,)),)))] == rules


@pytest.mark.parametrize(
    ("duties", "rules"),
    [
        ([["out", "back"], ["out"]], []),
        ([["out", "back"], ["out", "back"]], []),
        ([["out", "back"], ["out"], ["back"]], ["through"]),
        ([["out"], ["out"], ["back"]], ["through"]),
    ],
    ids=["one taken off", "both stay", "one swapped", "none stays"],
)
def test_a_through_train_needs_no_turnaround_and_swaps_no_unit(duties, rules):
    day = replace(DAY, turnaround_min=60, connections=(Connection(giver="out", taker="back", rule="through"),))
    assert [violation.rule for violation in check(day, plan_of(*duties))] == rules


def test_a_violation_names_its_trips_place_and_time():
    (violation,) = check(replace(DAY, turnaround_min=11), PLAN)
    assert (violation.trains, violation.place, violation.time) == (("out", "back"), "B", OUT.arrival)


ONE_SHORT = plan_of(["out", "back"])


@pytest.mark.parametrize(
    ("allow_standing", "plan", "minimises", "objective", "status", "rules"),
    [
        (False, PLAN, "standing", 0, "feasible", {"minimises", "objective"}),
        (False, PLAN, "standing", 2, "feasible", {"minimises"}),
        (True, PLAN, "cost", 2, "optimal", set()),
        (True, PLAN, "standing", 0, "feasible", set()),
        (True, PLAN, "standing", 0, "optimal", {"status"}),
        (True, ONE_SHORT, "standing", 50, "optimal", set()),
        (True, ONE_SHORT, "cost", 1, "feasible", set()),
        (True, ONE_SHORT, "cost", 1, "optimal", {"status"}),
    ],
)
def test_a_plan_cannot_choose_its_goal(allow_standing, plan, minimises, objective, status, rules):
    claiming = replace(plan, minimises=minimises, objective=objective, bound=objective, status=status)
    assert {violation.rule for violation in check(replace(DAY, allow_standing=allow_standing), claiming)} == rules


def empty(**fields):
    return Activity(deadhead=EmptyRun(**fields))


@pytest.mark.parametrize(
    ("night", "before", "after", "valid"),
    [
        ("free", [empty()], [empty(), empty()], True),
        ("free", [empty(origin="B", arrival="06:00")], [empty(destination="A", departure="07:00")], True),
        ("free", [empty(origin="B", arrival="06:01")], [], False),
        ("free", [], [empty(destination="A", departure="06:59")], False),
        ("free", [], [empty(destination="Z")], False),
        ("cyclic", [empty(departure="05:30")], [], True),
        ("cyclic", [empty(departure="05:31")], [], False),
        ("cyclic", [], [empty(arrival="07:29")], False),
        ("cyclic", [], [empty(destination="Z"), empty(departure="08:00")], False),
    ],
)
def test_every_empty_run_that_a_plan_describes_is_judged(night, before, after, valid):
    deadheads = (Deadhead(origin="B", destination="A", duration_min=30),)
    day = replace(DAY, night=night, trips=(replace(OUT, seats=0),), deadheads=deadheads)
    duty = Duty(activities=(*before, Activity(trip="out"), *after))
    rules = [violation.rule for violation in check(day, Plan(rotations=(Rotation(type="U", duties=(duty,)),)))]
    assert rules == ([] if valid else ["deadhead"])
