from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shunting
from shunting.baselines.heuristics import classic
from shunting.generate import generate
from shunting.instance import Inbound
from shunting.model.chains import outbound_trains
from shunting.model.codes import as_bits, codes_for, is_allowed, next_code, sortable_chains, sortable_runs
from shunting.model.pricing import Pricer
from shunting.search.hump_order import chain_counts
from shunting.search.unlimited import trade_offs
from tests.shunting.yards import fewest_car_pulls, fewest_steps_by_moves, tiny_yard, yard_of

seeds = st.integers(0, 10**6)


def test_the_papers_train_has_four_chains_and_takes_two_steps():
    groups = (9, 4, 5, 7, 1, 2, 8, 6, 3)
    (train,) = outbound_trains(yard_of(groups).humped_cars())
    assert [[groups[car] for car in chain] for chain in train.chains()] == [[1, 2, 3], [4, 5, 6], [7, 8], [9]]
    result = shunting.solve(yard_of(groups))
    assert (result.status, result.objective) == ("optimal", 2)


def test_two_tracks_give_the_fibonacci_numbers_in_both_conventions():
    assert [sortable_runs(steps, 2) for steps in range(1, 9)] == [1, 1, 2, 3, 5, 8, 13, 21]
    assert [sortable_chains(steps, 2) + 1 for steps in range(6)] == [2, 3, 5, 8, 13, 21]
    assert [shunting.solve(yard_of(range(cars, 0, -1), sorting_tracks=2)).objective for cars in (12, 13)] == [4, 5]


def test_five_tracks_of_three_cars_sort_eleven_reversed_cars():
    results = [shunting.solve(yard_of(range(cars, 0, -1), track_length_m=3)) for cars in (11, 12)]
    assert [(result.status, result.objective) for result in results] == [("optimal", 5), ("optimal", 6)]


@pytest.mark.parametrize(
    ("method", "options", "steps"),
    [
        ("by-train", {}, 9),
        ("simultaneous", {}, 8),
        ("triangular", {}, 4),
        ("triangular", {"roll_ins": 2}, 8),
        ("geometric", {}, 4),
    ],
)
def test_classic_methods_take_their_known_steps(method, options, steps):
    instance = yard_of((5, 6, 7, 8, 1, 2, 3, 4))
    blind, seeing, direct = (
        shunting.solve(instance, method=name, direct=direct, **options).objective
        for name, direct in ((method, False), (f"{method}-chains", False), (method, True))
    )
    assert (blind, seeing, direct) == (steps, 2 + (method == "by-train"), steps - (steps != 4 or method == "geometric"))
    assert len(classic(instance, method, use_order=False, **options).pulls) == steps


@given(st.lists(st.integers(1, 3), max_size=7))
def test_listed_codes_are_the_allowed_ones(pulls):
    codes = codes_for(pulls)
    assert codes == [code for code in range(2 ** len(pulls)) if is_allowed(code, pulls)]
    assert [next_code(code, pulls) for code in codes] == [*codes[1:], None]


@given(
    seeds,
    st.sampled_from(
        [
            {"sorting_tracks": 1},
            {"sorting_tracks": 2},
            {"sorting_tracks": 3, "track_length_m": 2},
            {"sorting_tracks": 2, "track_length_m": 4},
            {"track_lengths_m": (2, 5)},
        ]
    ),
)
def test_steps_equal_those_of_a_search_over_physical_moves(seed, yard):
    instance = tiny_yard(seed, **yard)
    expected, result = fewest_steps_by_moves(instance), shunting.solve(instance, time_limit=3, threads=1)
    assert (result.objective, result.warnings) == (expected, ())
    assert expected is None or result.status == "optimal"


@given(seeds)
def test_the_trade_off_has_the_fewest_car_pulls(seed):
    instance = tiny_yard(seed, cars=5)
    for steps, car_pulls, exact in (point for point in trade_offs(instance) if point.steps <= 3):
        assert exact and car_pulls == fewest_car_pulls(instance, steps)


@given(seeds)
def test_both_pricers_agree(seed):
    cars, prices = generate(40, 3, 7, seed).humped_cars(), np.random.default_rng(seed).random(5)
    lengths, bits = np.array([car.length_m for car in cars]), as_bits(range(32), 5)
    some_cuts, every_cut = (Pricer(outbound_trains(cars), lengths, every_car=every) for every in (False, True))
    assert some_cuts.on_all(np.zeros(5), prices, np.full(3, 5))[0] == pytest.approx(
        every_cut.on_list(np.zeros(32), bits @ prices)[0]
    )


@pytest.mark.parametrize(("inbound", "groups"), [(4, 5), (7, 0)])
def test_the_hump_order_is_the_best_of_all(inbound, groups):
    cars = generate(3 * inbound, 2, groups, seed=3).humped_cars()
    instance = replace(
        yard_of([]), inbound=tuple(Inbound(id=str(n), cars=tuple(cars[n::inbound])) for n in range(inbound))
    )
    plan = shunting.solve(instance, reorder=True).plan
    fewest = min(chain_counts(instance, order)[0] for order in permutations(range(inbound)))
    assert plan.hump_order.exact and chain_counts(instance, list(map(int, plan.hump_order.inbound)))[0] == fewest
    assert shunting.check(instance, plan) == []


def test_weights_choose_the_steps():
    instance = yard_of(range(8, 0, -1))
    assert [shunting.solve(instance, weights=(pull, 1)).objective for pull in (100, 0.1)] == [3, 7]
