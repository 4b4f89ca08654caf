"""A tiny day is solved as one model, so the bounds that only larger days use are tried here."""

import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.search.bounds import linear_bound, relaxation
from tests.rollingstock.brute_force import best_figures
from tests.rollingstock.tiny import tiny_instance


@given(st.integers(0, 10**9))
def test_any_of_the_trips_give_a_bound(seed):
    instance = tiny_instance(seed)
    best = best_figures(instance)
    if best is None:
        return
    standing, cost = best
    rng = random.Random(seed)
    trips = rng.sample(range(len(instance.trips)), rng.randint(1, len(instance.trips)))
    arcs = relaxation(Day.of(instance), Fleet(instance, standing=standing > 0), np.array(trips))
    if standing:
        arcs.price_standing()
        arcs.model.set_costs(arcs.units, 0)
    assert linear_bound(arcs, 30) <= (standing or cost) + 1e-5
    arcs.make_integer()
    arcs.model.without_presolve()
    assert arcs.model.solve(30).objective <= (standing or cost) + 1e-5
