"""The checker against the tests' own rules, on solved plans that are changed at random or solved without some rules."""

import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rollingstock
from railops.clock import DAY, HOUR
from rollingstock.itinerary import describe
from rollingstock.plan import Activity, Duty
from tests.rollingstock.operations.lives import openings
from tests.rollingstock.operations.rules import judge
from tests.rollingstock.operations.tiny import FAMILIES, tiny_instance

SHIFTS = [-DAY, -HOUR, -1, 1, HOUR, DAY]
DAMAGES = ["type", "duty", "twin", "trip", "move", "drop", "swap", "swap", "visit", "new visit", "unit", "stock"]


def easier(instance, rng):
    """Solved without some rules, a plan may break them in ways that no small change would."""
    any_end = {"couple": "either", "uncouple": "either", "reverses": False}
    relaxed = {
        "stabling": None,
        "coupling": None,
        "turnarounds": (),
        "reversal_min": None,
        "max_empty_min": None,
        "max_empty_km": None,
        "connections": tuple(replace(row, **any_end) for row in instance.connections),
        "trips": tuple(replace(trip, min_of_type=None, max_of_type=None) for trip in instance.trips),
        "units": tuple(replace(unit, km_since_maintenance=0, days_since_maintenance=0) for unit in instance.units),
        "end_stock": tuple(replace(stock, time=None, km_left=0, days_left=0) for stock in instance.end_stock),
    }
    if instance.maintenance:
        slots = tuple(replace(slot, capacity=9) for slot in instance.maintenance.slots)
        limit = rng.choice([{"every_km": 1000}, {"every_days": 9}, {"slots": slots}])
        relaxed["maintenance"] = replace(instance.maintenance, **limit)
    return replace(instance, **{rule: value for rule, value in relaxed.items() if rng.random() < 0.5})


def damaged(instance, plan, rng):
    """Its empty runs are left out, as they follow from the rest."""
    rotations = list(plan.rotations)
    duties = [[[a for a in duty.activities if not a.deadhead] for duty in rotation.duties] for rotation in rotations]
    number = rng.randrange(len(rotations))
    rotation, duty, other = rotations[number], rng.choice(duties[number]), rng.choice(rng.choice(duties))
    place = rng.randrange(len(duty)) if duty else 0
    match rng.choice(DAMAGES):
        case "type":
            rotations[number] = replace(rotation, type=rng.choice(instance.unit_types).id)
        case "duty":
            duties[number].insert(rng.randint(0, len(duties[number])), [])
        case "twin":
            rotations.append(rotation)
            duties.append(duties[number])
        case "trip":
            duty.insert(rng.randint(0, len(duty)), Activity(trip=rng.choice(instance.trips).id, position=place))
        case "move" if duty:
            activity = duty.pop(place)
            other.insert(rng.randint(0, len(other)), activity)
        case "drop" if duty:
            del duty[place]
        case "swap":
            turn_round(rng.choice(instance.trips).id, [duty for own in duties for duty in own])
        case "visit" if duty and duty[place].maintenance is not None:
            duty[place] = replace(duty[place], maintenance=max(0, duty[place].maintenance + rng.choice(SHIFTS)))
        case "new visit" if instance.maintenance:
            opening = rng.choice(openings(instance))
            duty.insert(rng.randint(0, len(duty)), Activity(maintenance=opening.earliest, station=opening.station))
        case "unit" if instance.units:
            rotations[number] = replace(rotation, unit=rng.choice(instance.units).id)
        case "stock" if instance.units:
            rotations[number] = replace(rotation, end_stock=rng.choice([None, *range(len(instance.end_stock))]))
    written = (
        replace(rotation, duties=tuple(Duty(activities=tuple(duty)) for duty in own))
        for rotation, own in zip(rotations, duties, strict=True)
    )
    return rollingstock.Plan(rotations=tuple(written))


def turn_round(trip, duties):
    places = [(duty, index) for duty in duties for index, activity in enumerate(duty) if activity.trip == trip]
    for duty, index in places:
        duty[index] = replace(duty[index], position=max(0, len(places) - 1 - (duty[index].position or 0)))


def verdicts(family, seed):
    """Whether each plan is valid, on which the checker and the rules must agree."""
    instance = tiny_instance(family, seed)
    rng = random.Random(seed)
    solved = rollingstock.solve(easier(instance, rng), threads=1).plan
    if not (solved and solved.rotations):
        return []
    plans = [rollingstock.Plan(rotations=solved.rotations)]
    for _ in range(20):
        plans.append(damaged(instance, rng.choice([plans[0], plans[0], plans[-1]]), rng))
    costs = [judge(instance, plan) for plan in plans]
    for plan, cost in zip(plans, costs, strict=True):
        violations = rollingstock.check(instance, plan)
        assert (violations == []) == (cost is not None), (violations, plan)
        if cost is not None:
            assert describe(instance, plan)["cost"] == pytest.approx(cost)
    return [cost is not None for cost in costs]


@given(st.sampled_from(FAMILIES), st.integers(0, 10**9))
def test_the_checker_agrees_with_the_rules(family, seed):
    verdicts(family, seed)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_damage_leaves_some_plans_valid_and_breaks_others(family):
    assert {verdict for seed in range(4) for verdict in verdicts(family, seed)} == {True, False}
