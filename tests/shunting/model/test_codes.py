from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shunting
from shunting.instance import Car
from shunting.model.chains import outbound_trains
from shunting.model.codes import as_bits, codes_for, is_allowed, next_code, sortable_chains
from shunting.model.pricing import Pricer
from tests.shunting.yards import yard_of


def test_the_papers_train_has_four_chains_and_takes_two_steps():
    groups = (9, 4, 5, 7, 1, 2, 8, 6, 3)
    (train,) = outbound_trains(yard_of(groups).humped_cars())
    assert [[groups[car] for car in chain] for chain in train.chains()] == [[1, 2, 3], [4, 5, 6], [7, 8], [9]]
    result = shunting.solve(yard_of(groups))
    assert (result.status, result.objective) == ("optimal", 2)


def test_two_tracks_give_the_fibonacci_numbers():
    assert [sortable_chains(steps, 2) + 1 for steps in range(6)] == [2, 3, 5, 8, 13, 21]
    assert [shunting.solve(yard_of(range(cars, 0, -1), sorting_tracks=2)).objective for cars in (12, 13)] == [4, 5]


def test_no_order_of_pulls_allows_more_codes_than_round_robin():
    assert max(len(codes_for(pulls)) for pulls in product(range(3), repeat=6)) == sortable_chains(6, 3)


@given(st.lists(st.integers(1, 3), max_size=7))
def test_listed_codes_are_the_allowed_ones(pulls):
    codes = codes_for(pulls)
    assert codes == [code for code in range(2 ** len(pulls)) if is_allowed(code, pulls)]
    assert [next_code(code, pulls) for code in codes] == [*codes[1:], None]


@given(st.integers(0, 10**6))
def test_both_pricers_find_the_cheapest_of_all_codes_for_all_cars(seed):
    """The bound on the steps rests on this."""
    rng = np.random.default_rng(seed)
    groups, lengths, prices = rng.integers(1, 5, 5), rng.random(5), rng.random(3)
    per_metre = as_bits(range(8), 3) @ prices
    choices = np.indices((8,) * 5).reshape(5, -1).T
    formed = np.argsort(choices, axis=1, kind="stable")
    is_sorted = (np.diff(groups[formed]) >= 0).all(axis=1)
    cheapest = (per_metre[choices[is_sorted]] @ lengths).min()

    cars = [Car(id=str(n), train="X", group=group) for n, group in enumerate(groups.tolist())]
    pricer = Pricer(outbound_trains(cars), lengths)
    assert pricer.among_all(np.zeros(3), prices, [3])[0] == pytest.approx([cheapest])
    assert pricer.among_listed(range(8), np.zeros(8), per_metre)[0] == pytest.approx([cheapest])
