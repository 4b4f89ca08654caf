import random
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from railops.timetabling import allocation
from tests.railops.timetabling.allocation.brute_force import Truth, tiny_instance, tolerance

SEEDS = st.integers(0, 10**9)


@given(SEEDS, st.sampled_from(["auto", "auto", "auto", "plain", "plain", "priority"]))
@example(121960816, "auto")  # a huge negative value beside tiny slopes
def test_no_false_claim(seed, method):
    instance = tiny_instance(seed)
    truth = Truth(instance)
    optimum = truth.optimum()
    result = allocation.solve(instance, method=method, threads=1, time_limit=60)
    assert result.warnings == ()
    if optimum is None:
        assert result.status == ("unknown" if method == "priority" else "infeasible")
        return
    assert result.status != "infeasible"
    margin = tolerance(instance, optimum)
    worse = -1 if instance.goal == "profit" else 1
    if result.bound is not None:
        assert worse * (result.bound - optimum) <= margin
    if result.plan:
        assert truth.value(result.plan) == pytest.approx(result.objective, abs=margin, rel=0)
        assert worse * (result.objective - optimum) >= -margin
        assert allocation.check(instance, result.plan) == []
    if result.status == "optimal":
        assert result.objective == pytest.approx(optimum, abs=margin, rel=0)
    assert result.status == "optimal" or method != "auto"
    if method == "plain":
        largest = max(abs(request.value) for request in instance.requests) + abs(optimum)
        assert result.objective == pytest.approx(optimum, abs=1e-5 + 1e-8 * largest, rel=0)


def damaged(plan, rng):
    path = rng.choice(plan.paths)
    visits = list(path.visits)
    index = rng.randrange(len(visits))
    visit = visits[index]
    shift = rng.choice([-2, -1, 1, 2])
    match rng.randrange(6):
        case 0:
            visits[index] = replace(visit, stops=not visit.stops)
        case 1:
            visits[index] = replace(visit, track=rng.choice(["AB", "BC", "CB", "nowhere", None]))
        case 2:
            del visits[index]
        case 3:
            return replace(plan, paths=(*plan.paths, path))
        case _:  # from here on it is earlier or later
            visits[index:] = [
                replace(v, arrival=v.arrival + shift, departure=v.departure + shift) for v in visits[index:]
            ]
            if 0 < index < len(visits) - 1:
                visits[index] = replace(visits[index], arrival=visit.arrival)
    changed = replace(path, visits=tuple(visits))
    return replace(plan, paths=tuple(changed if other is path else other for other in plan.paths))


@given(SEEDS)
def test_the_checker_agrees_on_random_and_damaged_plans(seed):
    instance = tiny_instance(seed)
    truth = Truth(instance)
    rng = random.Random(seed)
    for _ in range(12):
        plan = truth.random_plan(rng)
        for tried in (plan, damaged(plan, rng)) if plan.paths else (plan,):
            value = truth.value(tried)
            if value is None:
                violations = allocation.check(instance, tried)
                assert violations and all(violation.trains for violation in violations)
            else:
                margin = tolerance(instance, value)
                assert allocation.check(instance, tried) == []
                (wrong,) = allocation.check(instance, replace(tried, objective=value + 2 * margin))
                assert wrong.rule == "objective"
