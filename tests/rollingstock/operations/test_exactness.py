"""Every claim about formations, times, kilometres, periods and dated runs, against the tests' own brute force."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rollingstock
from tests.rollingstock.operations.brute_force import least_cost
from tests.rollingstock.operations.rules import judge
from tests.rollingstock.operations.tiny import FAMILIES, tiny_instance

METHODS = ("auto", "auto", "auto", "auto", "plain", "fifo")
TOLERANCE = 1e-6


def may_stay_unproven(instance):
    """With maintenance, the model does not follow the order of the units along a train of three legs."""
    rows = [row for row in instance.connections if row.rule == "through"]
    has_three_legs = {row.giver for row in rows} & {row.taker for row in rows}
    return bool(instance.formations and instance.maintenance and has_three_legs)


def assert_true_claims(instance, method):
    result = rollingstock.solve(instance, method=method, time_limit=30, threads=1)
    assert [warning for warning in result.warnings if not warning.startswith("a required connection")] == []
    if result.plan:
        assert judge(instance, result.plan) == pytest.approx(result.objective, abs=TOLERANCE)
        # The brute force must find a plan at least as good, which tests it too.
        best = least_cost(instance, below=result.objective + TOLERANCE)
        assert best is not None
    else:
        best = least_cost(instance)
    if best is not None:
        assert result.status != "infeasible"
        assert (result.bound or 0) <= best + TOLERANCE
    if result.status == "optimal":
        assert result.objective == pytest.approx(best, abs=TOLERANCE)
    if method == "auto" and not may_stay_unproven(instance):
        assert result.status == ("infeasible" if best is None else "optimal")
    return result


@pytest.mark.parametrize("family", FAMILIES)
@given(seed=st.integers(0, 10**9))
def test_no_false_claim(family, seed):
    assert_true_claims(tiny_instance(family, seed), random.Random(f"method {seed}").choice(METHODS))


@pytest.mark.parametrize("method", ["auto", "plain"])
@pytest.mark.parametrize("seed", [10, 45, 451])
def test_a_unit_that_works_only_trips_of_no_distance_still_needs_a_visit(seed, method):
    assert assert_true_claims(tiny_instance("wear", seed), method).status in ("optimal", "infeasible")


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_no_unit_rides_on_a_trip_that_takes_none_of_its_type(method):
    assert assert_true_claims(tiny_instance("times", 686), method).status == "optimal"
