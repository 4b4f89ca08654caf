import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.solving import Limits
from railops.timetabling import allocation
from railops.timetabling.allocation.generate import network
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.search.annealing import typical_loss
from railops.timetabling.allocation.search.coupling import Ascent, Coupling, climb
from railops.timetabling.allocation.search.insertion import by_priority
from railops.timetabling.allocation.solve import relaxation_bounds
from tests.railops.timetabling.allocation.brute_force import Truth, tiny_instance, tolerance


def bound_of(instance, steps):
    space = PathSpace(instance)
    coupling = Coupling(space)
    coupling.solve(typical_loss(space, by_priority(space).chosen), 1e6, steps, lambda: True)
    return coupling.bound


@given(st.integers(0, 10**9))
def test_the_bound_never_passes_the_optimum(seed):
    instance = tiny_instance(seed)
    optimum = Truth(instance).optimum()
    if optimum is not None:
        least_loss = optimum if instance.goal == "delay" else instance.total_value() - optimum
        assert bound_of(instance, 150) <= least_loss + tolerance(instance, optimum)


def test_configurations_bound_a_crowded_network_better_than_cliques():
    instance = network(stations=4, tracks=6, requests=16, hours=0.3, seed=1)
    by_cliques, *_ = relaxation_bounds(instance, Limits.from_now(60)).values()
    best = allocation.solve(instance, threads=1).objective
    assert best <= instance.total_value() - bound_of(instance, 2000) < by_cliques


@pytest.mark.parametrize("method", ["configurations", "packing"])
def test_each_model_is_a_method_with_a_plan_and_a_bound(method):
    instance = network(stations=4, tracks=6, requests=10, hours=0.3, seed=1)
    first, best, result = (allocation.solve(instance, method=name, threads=1) for name in ("priority", "auto", method))
    assert result.warnings == ()
    assert first.objective < result.objective <= best.objective <= result.bound


@pytest.mark.parametrize("run", [climb.interpreted, climb.compiled])
def test_a_toll_follows_its_excess_but_stays_at_0_or_above(run):
    ascent = Ascent(np.array([0, 0, 5, 0.1]), *np.zeros((3, 4)))
    run(ascent, np.array([1.0, -1, -1, -1]), 2.0)
    change = 2 * 0.1 / np.sqrt(0.02)
    assert ascent.tolls == pytest.approx([change, 0, 5 - change, 0])
    assert ascent.direction == pytest.approx([0.1, 0, -0.1, -0.1])
    assert ascent.average == pytest.approx(0.02 * ascent.tolls)
