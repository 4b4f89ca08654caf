import random
from dataclasses import replace

import pytest
from hypothesis import event, given
from hypothesis import strategies as st

from shunting import check
from shunting.claims.counting import Codes, codes_offered
from shunting.claims.robustness import unsurvived
from shunting.instance import Car, Inbound, Instance, Yard
from shunting.plan import Robustness
from tests.shunting import rules
from tests.shunting.yards import plan_of, random_plan, yard_of

YARDS = [{}, {"sorting_tracks": 2}, {"track_length_m": 4}, {"track_length_m": 6}, {"track_lengths_m": (2, 7, 4)}]


def valid_plan(rng):
    while True:
        groups = [rng.randint(1, 4) for _ in range(rng.randint(2, 5))]
        groups.sort(key=lambda group: group + rng.gauss(0, 1))
        cars = tuple(
            Car(id=f"C{n}", train=rng.choice("XXXXY"), group=group, length_m=rng.choice([1, 1, 2]))
            for n, group in enumerate(groups)
        )
        instance = Instance(yard=Yard(**rng.choice(YARDS)), inbound=(Inbound(id="IN", cars=cars),))
        plan = random_plan(instance, rng, most_steps=rng.choice([1, 2, 3, 4]))
        if rules.judged(instance, plan):
            return instance, plan


@given(st.integers(0, 10**9))
def test_the_verdict_is_that_of_trying_every_disruption(seed):
    instance, plan = valid_plan(random.Random(seed))
    for against in ("moved-car", "new-car"):
        for recovery in ("none", "one-code", "all-codes"):
            passes = not any(unsurvived(instance, plan, against, recovery))
            event(f"{against}, {recovery}: {passes}")
            may_be_too_strict = recovery == "all-codes" and instance.yard.limits_length
            if passes or not may_be_too_strict:
                assert passes == rules.survives(instance, plan, against, recovery)


@given(st.lists(st.integers(1, 3), max_size=5), st.integers(0, 31))
def test_the_codes_offered_are_those_that_a_car_can_follow(pulls, usable):
    (car,) = yard_of([1]).humped_cars()
    every = [code for code in range(2 ** len(pulls)) if rules.play(Yard(), [car], pulls, {car.id: code}) is not None]
    assert codes_offered(pulls) == len(every)
    for number in range(-1, 2 ** len(pulls)):
        expected = next((code for code in every if code > number and not code & ~usable), None)
        assert Codes(pulls, usable).above(number) == expected


@pytest.mark.parametrize(
    ("change", "violations"),
    [
        ({}, 0),
        ({"recovery": "none"}, 1),
        ({"against": "new-car"}, 1),
        ({"price": 1}, 1),
        ({"price": None}, 1),
        ({"steps_without": 2, "price": 1}, 1),
        ({"steps_without": 0, "price": None}, 1),
    ],
)
def test_every_field_of_the_claim_is_judged(change, violations):
    claim = Robustness(against="moved-car", recovery="one-code", steps_without=1, price=2)
    plan = plan_of((1, 2), "10", "00", "00", robustness=replace(claim, **change))
    assert [violation.rule for violation in check(yard_of((3, 1, 2)), plan)] == ["robustness"] * violations
