"""The bounds that the default method uses only where the exact methods are slow."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import platforming
from platforming.generate import generate
from platforming.model.greedy import greedy
from platforming.model.options import Options
from platforming.search.bounding.clique_cuts import CliqueCuts
from platforming.search.bounding.clique_search import find_cuts
from platforming.search.bounding.pricing import cheapest_patterns
from platforming.search.bounding.programme import Programme
from platforming.search.columns import Columns
from platforming.search.rough_tree import RoughTree
from platforming.search.sweep.sets import SetSweeps
from platforming.search.sweep.states import find_cheapest_of_each, sweep
from platforming.search.sweep.steps import list_steps
from railops.solving import Limits, SearchContext
from tests.platforming.brute_force import Rules
from tests.platforming.tiny import tiny_station

seeds = st.integers(0, 10**9)


def crowded_station(seed, trains):
    """All within 40 minutes, and some off the whole minute."""
    rng = np.random.default_rng(seed)
    instance = generate(trains=trains, platforms=4, threshold=int(rng.integers(3)), seed=seed)
    arrivals = (36_000 + rng.choice([30, 60]) * rng.integers(40, size=trains)).tolist()
    moved = [
        replace(train, arrival=arrival, departure=arrival + (train.departure - train.arrival) // 2)
        for train, arrival in zip(instance.trains, arrivals, strict=True)
    ]
    costs = replace(instance.costs, platform=60, dummy_platform=200, dummy_stop=150)
    return replace(instance, trains=tuple(moved), costs=costs)


def rough_tree_results(instance, best):
    """Every bound and plan that it reports while it knows only a dearer plan than the best."""
    options, sent = Options(instance), {"bound": [], "plan": []}
    context = SearchContext(Limits.from_now(60), lambda kind, content: sent.setdefault(kind, []).append(content))
    context.best_objective = 1.05 * best + 10
    tree = RoughTree(options, Programme(options, 20, np.random.default_rng(0)), context, SetSweeps(options, context))
    tree.run(math.inf)
    return [bound for bound, _ in sent["bound"]], sent["plan"]


@given(seeds)
def test_no_false_claim_from_the_rough_tree(seed):
    instance = tiny_station(seed)
    rules = Rules(instance)
    best = rules.least_cost()
    if math.isfinite(best):
        bounds, plans = rough_tree_results(instance, best)
        assert max(bounds) <= best + 1e-9
        assert all(math.isfinite(rules.cost(plan)) for plan in plans)


@settings(max_examples=settings().max_examples // 8)
@given(seeds)
def test_crowded_stations_get_close_and_true_bounds(seed):
    instance = crowded_station(seed, trains=7)
    exact = platforming.solve(instance, method="cp-sat", threads=1)
    assert exact.status == "optimal"
    bounds, _ = rough_tree_results(instance, exact.objective)
    assert 0.6 * exact.objective < max(bounds) <= exact.objective + 1e-9


def values_of(schedule, columns):
    """The plan in the relaxation's columns, worked out minute by minute."""
    options, values = schedule.options, np.zeros(len(columns))
    values[schedule.choice] = 1
    values[columns.gates] = options.gates_in_use(schedule.opened())
    links, first_link = columns.links()
    for movement, mine in enumerate(schedule.choice):
        for link in links[first_link[movement] : first_link[movement + 1]]:
            theirs = schedule.choice[link.other]
            for column, minute in enumerate(range(link.first_minute, link.end_minute), link.first_column):
                since = max(options.start[mine], options.start[theirs], 60 * minute)
                until = min(options.end[mine], options.end[theirs], 60 * minute + 60)
                values[column] = options.crosses[options.path[mine], options.path[theirs]] * max(0, until - since) / 60
    return values


@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_rows_hold_for_plans_and_cut_off_mixtures_of_options(seed):
    options, rng = Options(crowded_station(seed, trains=12)), np.random.default_rng(seed)
    columns = Columns(options)
    mixture = np.zeros(len(columns))
    for movement in range(len(options.unplaced)):
        own = options.of_movement(movement)
        mixture[rng.choice(own[options.real[options.berth[own]]], 2, replace=False)] = 1 / 2
    cuts = CliqueCuts(columns, rng).violated(mixture, np.arange(len(options)))
    assert cuts.shape[0] > 0
    assert (cuts @ mixture > 1).all()
    for _ in range(10):
        schedule = greedy(options, options.allowed & (rng.random(len(options)) < 0.7), rng)
        if options.allowed[schedule.choice].all():
            values = values_of(schedule, columns)
            assert (cuts @ values).max() <= 1 + 1e-9
            assert (columns.platform_rows() @ values).max() <= 0
            assert columns.cost[values > 0] @ values[values > 0] == pytest.approx(schedule.cost())


def test_python_and_machine_code_find_the_same_cuts(monkeypatch):
    options = Options(crowded_station(1, trains=4))
    columns = Columns(options)
    values = np.zeros(len(columns))
    values[: len(options) : 7] = 0.4

    def cuts():
        return CliqueCuts(columns, np.random.default_rng(0)).violated(values, np.arange(len(options))).toarray()

    compiled = cuts()
    monkeypatch.setattr(find_cuts, "compiled", find_cuts.interpreted)
    assert len(compiled) > 0
    assert np.array_equal(cuts(), compiled)


@given(seeds)
def test_pricing_finds_each_end_its_cheapest_partner(seed):
    options = Options(tiny_station(seed))
    prices = np.random.default_rng(seed).normal(size=len(options))
    cheapest = cheapest_patterns(options, prices)
    for first in options.first_movement[:-1]:
        arrivals, departures = options.of_movement(first), options.of_movement(first + 1)
        both = np.where(options.stay_fits(arrivals, departures), prices[arrivals, None] + prices[departures], np.inf)
        assert cheapest.price[arrivals].tolist() == both.min(axis=1).tolist()
        assert cheapest.price[departures].tolist() == both.min(axis=0).tolist()


@given(seeds)
def test_a_narrow_sweep_lies_on_the_right_side_of_a_wide_one(seed):
    options = Options(crowded_station(seed, trains=4))
    steps = list_steps(options, Columns(options).holds(), options.allowed)
    exact = sweep(steps, 10**6, lambda: True, for_bound=True)
    assert exact.chosen is not None
    for width in (1, 4, 20):
        assert sweep(steps, width, lambda: True, for_bound=True).cost <= exact.cost + 1e-9
        assert sweep(steps, width, lambda: True, for_bound=False).cost >= exact.cost - 1e-9


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
def test_the_cheapest_state_of_each_kind_is_found(way):
    rng = np.random.default_rng(0)
    rows, cost = rng.integers(3, size=(200, 4), dtype=np.int32), rng.random(200)
    table = np.full(128, -1, dtype=np.int32)
    getattr(find_cheapest_of_each, way)(rows, cost, table)
    cheapest = {tuple(rows[state]): state for state in np.argsort(-cost)}
    assert sorted(table[table >= 0]) == sorted(cheapest.values())
