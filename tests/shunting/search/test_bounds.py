"""The linear programme's proof, in each way of pricing. A tiny yard by itself would only list its codes."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.network import binary_places
from railops.solving import Limits, SearchContext
from shunting.generate import generate
from shunting.instance import Yard
from shunting.model.sorting import Sorting
from shunting.search import columns
from shunting.search.bounds import prove_least_steps
from tests.shunting import rules
from tests.shunting.yards import tiny_yard

seeds = st.integers(0, 10**9)


@pytest.fixture(scope="module", params=["listed", "by bits", "compiled"])
def every_way(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param != "listed":
            patch.setattr(columns, "_LISTED_CODES", 0)
        if request.param == "compiled":
            patch.setattr(binary_places, "_MOST_CELLS_TOGETHER", 0)
        yield


def context():
    return SearchContext(Limits.from_now(60), lambda *_: None)


@given(seeds)
def test_the_steps_that_are_ruled_out_are_too_few(every_way, seed):
    instance = replace(tiny_yard(seed, most_cars=5), outbound=())
    if not instance.yard.limits_length:
        instance = replace(instance, yard=Yard(track_length_m=max(car.length_m for car in instance.humped_cars())))
    fewest = min(rules.fewest_late_by_steps(instance, instance.inbound), default=0)
    if fewest:
        assert 1 <= prove_least_steps(Sorting.of(instance), context(), 1) <= fewest


@given(seeds)
def test_no_codes_cost_less_than_pricing_finds_even_if_they_part_a_block(every_way, seed):
    instance = generate(4, outbound=1, groups=3, seed=seed)
    cars = rules.cars_of(instance.inbound)
    per_metre = np.random.default_rng(seed).random(2)
    by_code = [0, *per_metre, per_metre.sum()]
    least = min(
        sum(car.length_m * by_code[code] for car, code in zip(cars, codes, strict=True))
        for codes in product(range(4), repeat=len(cars))
        if rules.play(Yard(), cars, (1, 2), {car.id: code for car, code in zip(cars, codes, strict=True)}) is not None
    )
    master = columns.Master(Sorting.of(instance), [0, 1], context(), np.zeros(2))
    (cost,), _ = master._price(np.zeros(2), per_metre)
    assert cost == pytest.approx(least)
