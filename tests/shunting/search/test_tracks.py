from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import shunting
from shunting.instance import Yard
from shunting.model.sorting import Sorting
from shunting.search.long_tracks import trade_offs
from shunting.search.parking import park_longest_first, roll_back
from tests.shunting import rules
from tests.shunting.yards import plan_of, tiny_yard, yard_of

seeds = st.integers(0, 10**6)


def test_five_tracks_of_three_cars_sort_eleven_reversed_cars():
    results = [shunting.solve(yard_of(range(cars, 0, -1), track_length_m=3), threads=1) for cars in (11, 12)]
    assert [(result.status, result.objective) for result in results] == [("optimal", 5), ("optimal", 6)]


@given(seeds, st.sampled_from([None, 1, 2]))
def test_an_exact_point_of_the_trade_off_has_the_fewest_car_pulls(seed, width):
    instance = replace(tiny_yard(seed, most_cars=4), yard=Yard(sorting_tracks=width))
    for steps, car_pulls, exact in trade_offs(instance):
        assert exact or (width == 2 and steps > 2)
        assert not exact or car_pulls == rules.fewest_car_pulls(instance, steps)


def test_round_robin_is_not_called_exact_where_other_pulls_move_fewer_cars():
    instance = yard_of([5] * 6 + [4, 3, 2], sorting_tracks=2)
    (point,) = [point for point in trade_offs(instance) if point.steps == 3]
    _, _, car_pulls = rules.judged(instance, plan_of((1, 1, 2), *["100"] * 6, "011", "001", "000"))
    assert car_pulls < point.car_pulls and not point.exact


@given(seeds)
def test_cars_that_can_be_parked_are_sorted_with_a_step_for_each(seed):
    instance = tiny_yard(seed)
    sorting = Sorting.of(instance)
    parking = park_longest_first(sorting)
    if parking is not None:
        _, steps, _ = rules.judged(instance, roll_back(sorting, parking).plan(instance))
        assert steps <= len(parking)


@pytest.mark.parametrize(("steps", "status"), [(2, "infeasible"), (3, "optimal"), (4, "feasible")])
def test_given_steps_leave_the_bound_that_of_the_yard(steps, status):
    result = shunting.solve(yard_of((4, 3, 2, 1), track_length_m=1), steps=steps, threads=1)
    assert (result.status, result.bound) == (status, None if status == "infeasible" else 3)
