from dataclasses import replace

import pytest

import shunting
from shunting.instance import Inbound
from tests.shunting import rules
from tests.shunting.yards import plan_of, yard_of


@pytest.mark.parametrize(
    ("groups", "yard"),
    [((1, 2, 3, 4), {}), ((4, 1, 5, 2, 3), {"sorting_tracks": 2}), ((3, 2, 3, 1, 2), {"track_length_m": 3})],
)
@pytest.mark.parametrize(
    "robust",
    [
        ("moved-car", "none"),
        ("moved-car", "one-code"),
        ("moved-car", "all-codes"),
        ("new-car", "one-code"),
        ("new-car", "all-codes"),
    ],
)
def test_a_robust_schedule_is_recovered_from_every_disruption(yard, groups, robust):
    instance = yard_of(groups, **yard)
    plan = shunting.solve(instance, robust=robust, threads=1).plan
    old = rules.codes_of(plan)
    assert shunting.check(instance, plan) == []
    assert plan.robustness.steps_without <= min(rules.fewest_late_by_steps(instance, instance.inbound))
    for cars in rules.disruptions(instance.humped_cars(), robust[0]):
        actual = replace(instance, inbound=(Inbound(id="IN", cars=tuple(cars)),))
        repaired = shunting.recover(actual, plan, threads=1).plan
        assert repaired.pulls == plan.pulls and rules.judged(actual, repaired)
        changes = {(old.get(car), code) for car, code in rules.codes_of(repaired).items() if old.get(car) != code}
        assert len(changes) <= {"none": 0, "one-code": 1, "all-codes": len(cars)}[robust[1]]


def test_no_schedule_takes_a_new_car_unchanged():
    result = shunting.solve(yard_of((1, 2)), robust=("new-car", "none"))
    assert result.status == "infeasible" and "Theorem 5" in result.cause


def test_too_few_given_steps_yield_no_plan_that_is_called_robust():
    result = shunting.solve(yard_of((2, 1, 3)), robust=("new-car", "all-codes"), steps=1)
    assert (result.status, result.warnings) == ("unknown", ())


def test_a_schedule_without_slack_cannot_be_repaired():
    assert shunting.recover(yard_of((2, 1)), shunting.solve(yard_of((1, 2))).plan).status == "infeasible"


def test_a_code_that_the_pulls_do_not_allow_is_repaired():
    result = shunting.recover(yard_of((2, 1)), plan_of((1, 1), "10", "00"))
    assert rules.judged(yard_of((2, 1)), result.plan) and result.warnings == ()
