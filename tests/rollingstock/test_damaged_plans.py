"""The checker against the tests' own rules, on solved plans that are changed at random and on other days' plans."""

import random
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

import rollingstock
from rollingstock.itinerary import describe
from rollingstock.plan import Activity, Duty, Rotation
from tests.rollingstock.rules import judge
from tests.rollingstock.tiny import tiny_instance

SHIFTS = [-7200, -3600, -60, -1, 1, 60, 3600, 7200]


def jobs_in(duty):
    """Each trip or visit with the empty run after it."""
    jobs = []
    for activity in duty.activities:
        if activity.deadhead:
            jobs[-1].append(activity)
        else:
            jobs.append([activity])
    return jobs


def damaged(instance, plan, rng):
    rotations = [[rotation.type, [jobs_in(duty) for duty in rotation.duties]] for rotation in plan.rotations]
    rotation = rng.choice(rotations)
    duty = rng.choice(rotation[1])
    other = rng.choice(rng.choice(rotations)[1])
    job = rng.choice(duty) if duty else None
    match rng.choice(["type", "day", "twin", "trip", "move", "drop", "untimed", "run", "run", "visit", "visit"]):
        case "type":
            rotation[0] = rng.choice(instance.unit_types).id
        case "day":
            rotation[1].insert(rng.randint(0, len(rotation[1])), [])
        case "twin":
            rotations.append(rotation)
        case "trip":
            duty.insert(rng.randint(0, len(duty)), [Activity(trip=rng.choice(instance.trips).id)])
        case "move" if job:
            duty.remove(job)
            other.insert(rng.randint(0, len(other)), job[:1])
        case "drop" if job:
            duty.remove(job)
        case "untimed" if job:
            del job[1:]
        case "run" if job and job[1:]:
            run, shift = job[1].deadhead, rng.choice(SHIFTS)
            arrival = run.arrival + rng.choice([0, shift, shift])
            job[1] = Activity(deadhead=replace(run, departure=run.departure + shift, arrival=arrival))
        case "visit" if job and job[0].maintenance is not None:
            job[0] = Activity(maintenance=job[0].maintenance + rng.choice(SHIFTS))
    written = (
        Rotation(type=unit, duties=tuple(Duty(activities=tuple(a for job in jobs for a in job)) for jobs in duties))
        for unit, duties in rotations
    )
    return rollingstock.Plan(rotations=tuple(written))


@given(st.integers(0, 10**9))
def test_the_checker_agrees_with_the_rules(seed):
    instance = tiny_instance(seed)
    rng = random.Random(seed)
    # Solved without some rules, a plan may break them in ways that no small change would.
    dropped = {"stabling": None, "coupling": None, "connections": (), "turnarounds": (), "allow_standing": True}
    easier = replace(instance, **{rule: value for rule, value in dropped.items() if rng.random() < 0.5})
    solved = rollingstock.solve(easier).plan
    if not (solved and solved.rotations):
        return
    plans = [rollingstock.Plan(rotations=solved.rotations)]
    for _ in range(20):
        plans.append(damaged(instance, rng.choice([plans[0], plans[0], plans[-1]]), rng))
    for plan in plans:
        expected = judge(instance, plan)
        assert (rollingstock.check(instance, plan) == []) == (expected is not None)
        if expected:
            figures = describe(instance, plan)
            assert (figures.get("standing", 0), figures["cost"], figures["empty_min"]) == expected
