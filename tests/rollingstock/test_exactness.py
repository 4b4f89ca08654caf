from hypothesis import given
from hypothesis import strategies as st

import rollingstock
from rollingstock.itinerary import describe
from tests.rollingstock.brute_force import best_figures
from tests.rollingstock.tiny import tiny_instance

seeds = st.integers(0, 10**6)


def assert_exact(instance, *, empty_too=False, **options):
    expected, result = best_figures(instance), rollingstock.solve(instance, **options)
    assert result.warnings == ()
    if expected is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", expected[0])
        assert not empty_too or describe(instance, result.plan)["empty_min"] == expected[1]


@given(seeds)
def test_one_unit_per_trip(seed):
    assert_exact(tiny_instance(seed, trips=5), empty_too=True)


@given(seeds)
def test_several_units_of_one_type(seed):
    assert_exact(tiny_instance(seed, trips=3, most=2), empty_too=True)
