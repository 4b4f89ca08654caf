import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import shunting
from shunting import check, remarks
from shunting.bowl import describe
from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from shunting.plan import HumpOrder, Readiness
from tests.shunting import rules
from tests.shunting.yards import plan_of, random_plan, tiny_yard, yard_of


@pytest.mark.parametrize(
    ("yard", "plan", "broken"),
    [
        ({}, plan_of((1, 2), "10", "01", "00"), set()),
        ({}, plan_of((1, 2), "01", "01", "00"), {"order"}),
        ({}, plan_of((1, 1), "10", "01", "00"), {"pull"}),
        ({"sorting_tracks": 1}, plan_of((1, 2), "10", "01", "00"), {"width"}),
        ({"track_lengths_m": (1, 9)}, plan_of((1, 2), "11", "01", "00"), {"length"}),
        ({}, plan_of((1, 2), "10", "1", "00"), {"code"}),
        ({}, plan_of((1, 2), "10", "01"), {"cars"}),
        ({}, plan_of((1, 2), "10", "01", "00", car_pulls=1), {"car_pulls"}),
        ({}, plan_of((1, 2), "10", "01", "00", set_aside=("C1",)), {"set_aside"}),
        ({}, plan_of((1, 2), "10", "01", "00", outbound=(Readiness(id="OUT", ready=0),)), {"ready"}),
        ({}, plan_of((1, 2), "10", "01", "00", hump_order=HumpOrder(inbound=("IN", "IN"))), {"order"}),
        ({}, plan_of((1, 2), "10", "01", "00", objective=1), {"objective"}),
    ],
)
def test_each_rule_can_fail(yard, plan, broken):
    assert {violation.rule for violation in check(yard_of((3, 2, 1), **yard), plan)} == broken


@pytest.mark.parametrize(("departure", "late"), [("06:33", 0), ("06:10", 23)])
def test_an_urgent_train_is_finished_first_or_reported_late(departure, late):
    cars = [
        Car(id=f"{train}{g}", train=train, group=g)
        for train, size in (("slow", 8), ("urgent", 2))
        for g in range(size, 0, -1)
    ]
    instance = Instance(
        yard=Yard(pull_min=18, car_min=1),
        inbound=(Inbound(id="IN", arrival="06:00", cars=tuple(cars)),),
        outbound=(Outbound(id="urgent", departure=departure),),
    )
    result = shunting.solve(instance)
    assert (result.objective, result.plan.outbound[1].late_min, len(result.warnings)) == (3, late, late > 0)
    assert {v.rule for v in check(replace(instance, yard=Yard(pull_min=1)), result.plan)} == {"ready"}


@given(st.integers(0, 10**9))
def test_the_checker_agrees_with_the_rules_on_random_and_damaged_plans(seed):
    instance, rng = tiny_yard(seed), random.Random(seed)
    for _ in range(10):
        plan = random_plan(instance, rng)
        if rng.random() < 0.5:
            rows = list(plan.cars)
            index = rng.randrange(len(rows))
            other_code = replace(rows[index], code="".join(rng.choices("01", k=len(plan.pulls))))
            rows[index : index + 1] = rng.choice([[other_code]] * 4 + [[], [rows[index]] * 2])
            plan = replace(plan, cars=tuple(rows))
        if rng.random() < 0.2:
            names = [train.id for train in instance.inbound]
            plan = replace(plan, hump_order=HumpOrder(inbound=tuple(rng.sample(names, len(names)))))
        expected = rules.judged(instance, plan)
        assert (check(instance, plan) == []) == (expected is not None)
        if expected:
            figures = describe(instance, plan)
            assert (figures.get("late_trains", 0), figures["steps"], figures["car_pulls"]) == expected


def timed_yard():
    cars = (*yard_of((2, 1)).inbound[0].cars, Car(id="tank", train="OUT", group=1, no_hump=True))
    return Instance(
        yard=Yard(track_length_m=1, pull_min=10, car_min=1),
        inbound=(Inbound(id="IN", arrival="06:00", cars=cars),),
        outbound=(Outbound(id="OUT", departure="06:10"),),
    )


def test_a_violation_says_which_trains_where_and_when():
    violations = check(timed_yard(), plan_of((4,), "1", "1"))
    assert [(v.rule, v.trains, v.place, v.time) for v in violations] == [
        ("length", ("OUT",), "4", 6 * 3600 + 120),
        ("order", ("OUT",), None, 6 * 3600 + 840),
    ]


def test_ready_times_and_cars_set_aside_may_be_left_out_but_not_misstated():
    instance, plan = timed_yard(), plan_of((1,), "1", "0")
    true = Readiness(id="OUT", ready="06:13", late_min=3)
    assert check(instance, plan) == check(instance, replace(plan, outbound=(true,), set_aside=("tank",))) == []
    assert remarks(instance, plan) == ["OUT is formed 3 min after its departure time"]
    for false in ((replace(true, late_min=0),), (replace(true, ready=0),), (true, true)):
        assert [violation.rule for violation in check(instance, replace(plan, outbound=false))] == ["ready"]
    assert [violation.rule for violation in check(instance, replace(plan, set_aside=("tank",) * 2))] == ["set_aside"]


def a_train_for_each_car(groups):
    return Instance(inbound=tuple(Inbound(id=car.id, cars=(car,)) for car in yard_of(groups).inbound[0].cars))


def test_another_hump_order_passes_with_a_remark_or_is_refused_on_request():
    instance = a_train_for_each_car((2, 1))
    plan = plan_of((), "", "", hump_order=HumpOrder(inbound=("C1", "C0"), exact=True))
    assert check(instance, plan) == []
    assert remarks(instance, plan) == [
        "the plan humps the inbound trains in another order than the instance lists: C1, C0"
    ]
    assert [(v.rule, v.trains) for v in check(instance, plan, reorder=False)] == [("hump_order", ("C1", "C0"))]

    as_listed = plan_of((1,), "1", "0", hump_order=HumpOrder(inbound=("C0", "C1")))
    assert check(instance, as_listed, reorder=False) == remarks(instance, as_listed) == []


@pytest.mark.parametrize(("trains", "doubts"), [(3, 0), (12, 1)])
def test_an_order_is_not_exact_if_a_better_one_is_found(trains, doubts):
    instance = a_train_for_each_car((trains, *range(1, trains)))
    order = HumpOrder(inbound=tuple(train.id for train in instance.inbound), exact=True)
    plan = plan_of((1,), "1", *"0" * (trains - 1), hump_order=order)
    assert [violation.rule for violation in check(instance, plan)] == ["hump_order"]
    assert len(remarks(instance, plan)) == doubts
