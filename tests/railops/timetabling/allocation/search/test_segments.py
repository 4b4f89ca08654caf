import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railops.solving import Limits, SearchContext
from railops.timetabling import allocation
from railops.timetabling.allocation.generate import corridor
from railops.timetabling.allocation.line import as_instance
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.model.stretches import Stretches
from railops.timetabling.allocation.search import ordering, segments
from railops.timetabling.allocation.search.insertion import by_priority
from tests.railops.timetabling.allocation.brute_force import Truth, tiny_instance, tolerance


def bounds_of(space):
    """After each step."""
    parted = segments.Segments(Stretches(space))
    context = SearchContext(Limits.from_now(600), lambda *_: None)
    chosen = by_priority(space).chosen
    bounds = []
    while parted.step(context, chosen):
        bounds.append(parted.bound)
    return bounds


def test_joined_segments_raise_the_bound_towards_the_optimum():
    instance = as_instance(corridor(trains=28, loops=4, hours=11))
    bounds = bounds_of(PathSpace(instance))
    optimum = allocation.solve(instance, threads=1).objective
    assert len(bounds) > 3
    assert bounds == sorted(bounds)
    assert 0.8 * optimum < bounds[-1] <= optimum


@settings(max_examples=settings().max_examples * 2)
@given(st.integers(0, 10**9))
def test_no_bound_passes_the_optimum(seed):
    instance = tiny_instance(seed)
    space = PathSpace(instance)
    if not ordering.applies(space):
        return
    optimum = Truth(instance).optimum()
    if optimum is not None:
        least_loss = optimum if instance.goal == "delay" else instance.total_value() - optimum
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(segments, "_FIRST_SIZES", range(1, 2))
            assert max(bounds_of(space)) <= least_loss + tolerance(instance, optimum)
