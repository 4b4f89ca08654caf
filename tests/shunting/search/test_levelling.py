from dataclasses import replace
from itertools import combinations_with_replacement, groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shunting
from railops.kernels import Kernel
from railops.solving import Limits, SearchContext
from railops.solving.stopwatch import counting_work
from shunting.generate import generate
from shunting.instance import Yard
from shunting.model.codes import steps_of
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting
from shunting.search import levelling_moves, portfolio
from shunting.search.columns import Master
from shunting.search.levelling import Leveller
from shunting.search.levelling_moves import Stretch
from shunting.search.robust import RobustSorting
from tests.shunting import rules

seeds = st.integers(0, 10**6)


def leveller_from_chains(sorting, steps, seed):
    """Each train starts on the lowest codes."""
    start = Schedule.blank(sorting, steps)
    codes = sorting.codes(start.pulls, 2**steps, 0)
    for train in sorting.trains:
        start.assign_chains(train, codes)
    return Leveller(sorting, start, codes, np.random.default_rng(seed))


def schedules_found(leveller, batches):
    return list(filter(None, (leveller.advance() for _ in range(batches))))


def interpret_kernels(patch):
    patch.setattr(Kernel, "__call__", lambda self, *arguments: self.interpreted(*arguments))
    patch.setitem(vars(levelling_moves.level), "compiled", levelling_moves.level.interpreted)


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
@given(seeds)
def test_a_stretch_gets_the_cheapest_rising_codes(way, seed):
    sorting = Sorting.of(generate(5, outbound=1, groups=4, seed=seed, track_length=40))
    (train,) = sorting.trains
    leveller, rng = leveller_from_chains(sorting, 3, seed), np.random.default_rng(seed)
    cars, steps, scratch = leveller._cars, leveller._steps, leveller._scratch
    steps.room[:], steps.price[:], steps.weight[:] = rng.uniform(-1, 3, (3, 3)).clip([[-1], [-1], [0]])
    scratch.is_tried[:] = True

    def cost(codes):
        total, since = 0, 0
        for code, chain in groupby(codes):
            until = since + len(list(chain))
            if until > train.reach[since]:
                return np.inf
            length = cars.length[since:until].sum()
            for step in steps_of(code):
                overflow = max(0, length - steps.room[step]) - max(0, -steps.room[step])
                total += until - since + steps.price[step] * length + steps.weight[step] * overflow
            since = until
        return total

    getattr(levelling_moves._recode, way)(cars, leveller._codes, steps, scratch, Stretch(0, 5, 0, 8))
    assert cost(cars.code.tolist()) == pytest.approx(min(map(cost, combinations_with_replacement(range(8), 5))))


def test_python_makes_the_same_moves_as_the_machine_code(monkeypatch):
    sorting = Sorting.of(generate(60, outbound=4, groups=5, track_length=190))
    compiled, interpreted = (leveller_from_chains(sorting, 5, seed=0) for _ in range(2))
    expected = compiled.advance()
    interpret_kernels(monkeypatch)
    assert expected and interpreted.advance() == expected
    assert np.array_equal(interpreted._steps.weight, compiled._steps.weight)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("yard", [Yard(track_length_m=170), Yard(sorting_tracks=3, track_length_m=330)])
def test_each_schedule_sorts_the_cars_with_fewer_pulls_than_the_last(yard, seed):
    instance = replace(generate(50, outbound=4, groups=5, seed=seed), yard=yard)
    found = schedules_found(leveller_from_chains(Sorting.of(instance), 6, seed), batches=4)
    pulls = [rules.judged(instance, schedule.plan(instance))[2] for schedule in found]
    assert pulls and pulls == sorted(set(pulls), reverse=True)


def test_a_hurried_train_keeps_to_the_first_steps():
    sorting = replace(Sorting.of(generate(50, outbound=4, groups=4, track_length=170)), hurried={"F1": 2})
    (hurried,) = [train for train in sorting.trains if train.name == "F1"]
    found = schedules_found(leveller_from_chains(sorting, 6, seed=0), batches=4)
    assert found and all(schedule.codes[car] < 4 for schedule in found for car in hurried.cars)


@pytest.mark.parametrize("robust", [("moved-car", "none"), ("moved-car", "one-code"), ("new-car", "one-code")])
def test_a_robust_schedule_stays_robust(robust):
    instance = generate(9, outbound=2, groups=3, track_length=80)
    sorting = RobustSorting.protecting(instance, *robust)
    master = Master(sorting, [1, 2, 3, 4], SearchContext(Limits.from_now(60), send=None))
    assert master.relax()
    found = schedules_found(Leveller(sorting, master.rounded(), master.light_codes(), np.random.default_rng(0)), 3)
    assert found and all(rules.survives(instance, schedule.plan(instance), *robust) for schedule in found)


def test_a_large_yard_with_nearly_full_tracks_is_proven_repeatably():
    instance = generate(900, outbound=30, groups=8, seed=1)
    sorting = Sorting.of(instance)
    waiting = sorting.lengths[sorting.waiting_cars].sum()
    instance = replace(instance, yard=Yard(track_length_m=round(1.005 * waiting / 14)))
    with counting_work():
        first, second = (shunting.solve(instance, time_limit=5) for _ in range(2))
    assert (first.status, first.objective, first.plan.car_pulls) == ("optimal", 14, len(sorting.waiting_cars))
    assert first.plan == second.plan


def test_a_small_yard_needs_no_kernel(monkeypatch):
    monkeypatch.setattr(Kernel, "compiled", property(lambda _: pytest.fail("a kernel was compiled")))
    sent = []
    with counting_work():
        context = SearchContext(Limits.from_now(60), lambda *message: sent.append(message))
        portfolio.search(generate(60, outbound=4, groups=3, track_length=71), context, None, None)
    last = dict(sent)
    assert len(last["plan"].pulls) == last["bound"][0] > 10  # so it was priced bit by bit
