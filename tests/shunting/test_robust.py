from dataclasses import replace

import pytest

import shunting
from shunting.instance import Car, Inbound
from tests.shunting.yards import yard_of


def disruptions(instance, against):
    cars = instance.humped_cars()
    if against == "moved-car":
        pairs = [(car, [other for other in cars if other is not car]) for car in cars]
    else:
        pairs = [(Car(id="new", train="OUT", group=group, length_m=1), cars) for group in range(1, 12)]
    for car, rest in pairs:
        for place in range(len(rest) + 1):
            yield replace(instance, inbound=(Inbound(id="IN", cars=(*rest[:place], car, *rest[place:])),))


@pytest.mark.parametrize("yard", [{}, {"sorting_tracks": 2}, {"track_length_m": 3}])
@pytest.mark.parametrize("groups", [(2, 4, 6, 8, 10), (8, 2, 10, 4, 6), (6, 4, 6, 2, 4)])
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
def test_a_robust_schedule_survives_every_disruption(yard, groups, robust):
    instance = yard_of(groups, **yard)
    plan = shunting.solve(instance, robust=robust, threads=1).plan
    old = {row.id: row.code for row in plan.cars}
    assert plan.robustness.steps_without <= shunting.solve(instance, threads=1).objective <= len(plan.pulls)
    for actual in disruptions(instance, robust[0]):
        repaired = shunting.recover(actual, plan, threads=1).plan
        assert repaired.pulls == plan.pulls
        changes = {(old.get(row.id), row.code) for row in repaired.cars if old.get(row.id) != row.code}
        assert len(changes) <= {"none": 0, "one-code": 1, "all-codes": 9}[robust[1]]


def test_no_schedule_takes_a_new_car_unchanged():
    result = shunting.solve(yard_of((1, 2)), robust=("new-car", "none"))
    assert result.status == "infeasible" and "Theorem 5" in result.cause


def test_a_schedule_without_slack_cannot_be_repaired():
    assert shunting.recover(yard_of((2, 1)), shunting.solve(yard_of((1, 2))).plan).status == "infeasible"
