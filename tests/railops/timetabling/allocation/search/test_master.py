import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railops.solving import Limits
from railops.timetabling.allocation.solve import relaxation_bounds
from tests.railops.timetabling.allocation.brute_force import Truth, tiny_instance, tolerance


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**9))
def test_no_relaxation_passes_the_optimum(seed):
    """A solve of so small a problem ends before it comes to column generation."""
    instance = tiny_instance(seed)
    optimum = Truth(instance).optimum()
    bounds = relaxation_bounds(instance, Limits.from_now(60))
    if optimum is not None:
        weakest = min if instance.goal == "delay" else max
        for bound in bounds.values():
            assert weakest(bound, optimum) == pytest.approx(bound, abs=tolerance(instance, optimum), rel=0)
