"""Every claim of every method, against a brute force that knows only the tests' own rules."""

import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rollingstock
from railops import InputError
from tests.rollingstock.brute_force import best_figures
from tests.rollingstock.rules import judge
from tests.rollingstock.tiny import tiny_instance

EXACT = ("auto", "plain")
METHODS = ("auto", "auto", "auto", "auto", "plain", "plain", "paper", "fifo", "best-fit")


def assert_true_claims(instance, method, must_prove=True):
    best = best_figures(instance)
    result = rollingstock.solve(instance, method=method, time_limit=30, threads=1)
    expected = ("not everyone has a seat", "a required connection")
    if not must_prove:
        expected += (f"the search '{method}' failed: HiGHS",)
    assert [warning for warning in result.warnings if not warning.startswith(expected)] == []
    if must_prove and method in EXACT:
        assert result.status == ("optimal" if best else "infeasible")
    if best is None:
        assert result.plan is None
        return
    assert result.status != "infeasible"
    if result.plan is None:
        assert (result.bound or 0) <= best[1] + 1e-6
        return

    figures = judge(instance, result.plan)
    assert figures is not None
    assert rollingstock.check(instance, result.plan) == []
    standing, cost, _ = figures
    goal = 0 if standing else 1
    assert result.plan.minimises == ("standing", "cost")[goal]
    assert result.objective == pytest.approx(figures[goal], rel=1e-12)
    tolerance = 1e-6 + 1e-12 * best[goal]
    assert (result.bound or 0) - tolerance <= best[goal] <= result.objective + tolerance
    if result.status == "optimal":
        assert figures[: goal + 1] == pytest.approx(best[: goal + 1], abs=tolerance)
    if must_prove and method == "auto":
        assert (standing, cost) == pytest.approx(best)


@given(st.integers(0, 10**9))
def test_no_false_claim(seed):
    assert_true_claims(tiny_instance(seed), random.Random(f"method {seed}").choice(METHODS))


def test_a_day_whose_best_plan_the_presolve_of_highs_cuts_off():
    assert_true_claims(tiny_instance(13368), "auto")


@pytest.mark.parametrize("costs", [(1e9, 999_999_999), (1e9, 0.0001), (0.0001, 0.0003)])
@pytest.mark.parametrize("method", ["auto", "plain", "paper"])
def test_huge_and_fine_costs_give_no_false_claim(costs, method):
    mixed = (instance for instance in map(tiny_instance, range(100)) if len(instance.unit_types) == 2)
    for _, instance in zip(range(3), mixed, strict=False):
        types = tuple(replace(unit, cost=cost) for unit, cost in zip(instance.unit_types, costs, strict=True))
        assert_true_claims(replace(instance, unit_types=types), method, must_prove=False)


def test_a_cost_within_the_tolerance_of_a_proof_is_refused():
    instance = tiny_instance(1)
    types = tuple(replace(unit, cost=1e-7) for unit in instance.unit_types)
    with pytest.raises(InputError, match="too small to tell from 0"):
        rollingstock.solve(replace(instance, unit_types=types))
