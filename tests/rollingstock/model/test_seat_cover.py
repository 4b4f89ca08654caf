from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from rollingstock.baselines.path_model import PathModel
from rollingstock.generate import generate
from rollingstock.instance import Instance, Trip, UnitType
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.seat_cover import two_unit_inequalities, undominated


def test_the_papers_example():
    rows = two_unit_inequalities([1150, 1044, 786, 702, 543, 516, 495, 360], 1302)
    assert rows == [
        (1, 1, 1, 1, 1, 1, 1, 1),
        (2, 1, 1, 1, 1, 1, 1, 1),
        (2, 2, 1, 1, 1, 1, 0, 0),
        (2, 2, 2, 1, 0, 0, 0, 0),
        (2, 2, 2, 2, 0, 0, 0, 0),
    ]
    assert undominated(rows) == [rows[0], rows[2], rows[3]]


def covering(seats, demand, most):
    return [
        w
        for w in product(range(most + 1), repeat=len(seats))
        if 1 <= sum(w) <= most and np.all(np.dot(w, seats) >= demand)
    ]


@given(st.lists(st.integers(1, 12), min_size=1, max_size=6), st.integers(1, 24), st.integers(0, 999))
def test_the_inequalities_are_valid_and_describe_the_hull(seats, demand, seed):
    seats.sort(reverse=True)
    assume(covers := covering(seats, demand, 2))
    rows = np.array(undominated(two_unit_inequalities(seats, demand)))
    assert (rows @ np.array(covers).T >= 2).all()
    costs = np.random.default_rng(seed).random(len(seats))
    assert linprog(costs, -rows, [-2] * len(rows)).fun == pytest.approx(min(costs @ w for w in covers))


def one_trip(seats, demand, most, costs):
    def split(pair):
        return {"first": pair[0], "second": pair[1]}

    return Instance(
        turnaround_min=5,
        unit_types=tuple(UnitType(id=str(k), seats=split(pair), cost=costs[k]) for k, pair in enumerate(seats)),
        trips=(
            Trip(id="T", origin="A", destination="B", departure=0, arrival=60, seats=split(demand), max_units=most),
        ),
    )


pairs = st.tuples(st.integers(0, 6), st.integers(0, 9))


@given(st.lists(pairs, min_size=1, max_size=3), pairs, st.integers(1, 4), st.integers(0, 999))
def test_formations_are_as_strong_for_more_units_and_classes(seats, demand, most, seed):
    assume(covers := covering(seats, demand, most))
    costs = np.random.default_rng(seed).random(len(seats))
    instance = one_trip(seats, demand, most, costs)
    fleet = Fleet(instance)
    assert ArcModel(Day.of(instance), fleet, fleet.covers).model.solve(30).objective == pytest.approx(
        min(costs @ w for w in covers)
    )


def test_demand_is_raised_to_what_a_formation_offers():
    assert Fleet(one_trip([(0, 5), (0, 8)], (0, 11), 2, [1, 1])).covers[0].seats.tolist() == [0, 13]


@pytest.mark.parametrize(("night", "maintenance"), list(product(["free", "cyclic"], [False, True])))
def test_arc_and_path_relaxations_agree(night, maintenance):
    instance = generate(30, 3, seed=4, night=night, maintenance=maintenance)
    day, fleet = Day.of(instance), Fleet(instance)
    master = PathModel(day, fleet)
    master.set_penalty(100)
    while (priced := master.price((solution := master.model.solve(30, "primal")).duals))[0]:
        master.add(priced[0])
    expected = ArcModel(day, fleet, fleet.covers, ages=True).model.solve(30).objective
    assert (solution.objective, priced[1]) == pytest.approx((expected, expected), abs=1e-4)
