"""Whatever a solve claims, against brute force."""

import random
from dataclasses import replace
from itertools import permutations

import pytest
from hypothesis import event, given
from hypothesis import strategies as st

import shunting
from railops.errors import InputError
from railops.solving import Limits, SearchContext
from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from shunting.model.sorting import Sorting
from shunting.model.timing import Timing
from shunting.search import deadlines
from shunting.search.long_tracks import lightest
from tests.shunting import rules
from tests.shunting.yards import plan_of, tiny_yard, urgent_and_long, yard_of

seeds = st.integers(0, 10**9)
ROBUST = [(against, recovery) for against in ("moved-car", "new-car") for recovery in ("none", "one-code", "all-codes")]


def drawn_options(seed):
    rng = random.Random(-seed - 1)
    classic = [name for name in shunting.METHODS if name not in ("auto", "plain", "cp-sat")]
    method = rng.choice(["auto"] * 7 + ["plain", "plain", "cp-sat", rng.choice(classic)])
    options = {"method": method, "reorder": rng.random() < 0.15, "direct": rng.random() < 0.5}
    if method == "auto" and rng.random() < 0.15:
        options["steps"] = rng.randint(1, 4)
    if method == "auto" and rng.random() < 0.15:
        options["robust"] = rng.choice(ROBUST)
    return options


@given(seeds)
def test_no_false_claim(seed):
    options = drawn_options(seed)
    steps, robust = options.get("steps"), options.get("robust")
    instance = tiny_yard(seed, most_cars=4 if robust else 6)
    orders = permutations(instance.inbound) if options["reorder"] else [instance.inbound]
    scores = [(late, taken) for order in orders for taken, late in rules.fewest_late_by_steps(instance, order).items()]
    is_possible = any(steps is None or taken <= steps for _, taken in scores) and robust != ("new-car", "none")

    result = shunting.solve(instance, time_limit=20, threads=1, **options)
    event(f"{result.status}")
    event(f"optimum (late, steps): {min(scores, default=None)}")
    event(f"more steps save a late train: {len(scores) > 1 and not options['reorder']}")
    assert result.stop_reason in ("proved", "finished")
    assert not any("checker" in warning or "contradicts" in warning for warning in result.warnings)
    if result.status == "infeasible":
        assert not is_possible
    if scores and result.bound is not None:
        assert result.bound <= min(scores)[1]
    if result.plan:
        late, taken, car_pulls = rules.judged(instance, result.plan)
        assert (result.objective, result.plan.car_pulls) == (taken, car_pulls)
        assert (late, taken) >= min(scores) and steps in (None, taken)
        assert result.status != "optimal" or (late, taken) == min(scores)
        assert not robust or rules.survives(instance, result.plan, *robust)
        assert shunting.check(instance, result.plan, reorder=options["reorder"]) == []
    if options["method"] == "auto" and not (robust or options["reorder"]):
        if not is_possible:
            assert result.status == "infeasible"
        else:
            assert result.plan and (steps or result.status == "optimal")


@pytest.mark.parametrize("yard", [{}, {"sorting_tracks": 2, "track_length_m": 300}])
def test_a_further_step_is_taken_to_keep_a_train_on_time(yard):
    instance = urgent_and_long(400, departure=500, **yard)
    result = shunting.solve(instance, threads=1)
    assert (result.status, rules.judged(instance, result.plan)) == ("optimal", (0, 2, 201))


def test_a_further_step_is_found_without_the_exact_model(monkeypatch):
    monkeypatch.setattr(deadlines, "_MOST_BITS", 0)
    instance = urgent_and_long(400, departure=500)
    sorting, context = Sorting.of(instance), SearchContext(Limits.from_now(60), send=None)

    def offer(schedule):
        context.best_plan = schedule.plan(instance)
        context.best_score = min(context.best_score, rules.judged(instance, context.best_plan))
        context.best_objective = context.best_score[1]

    first = lightest(sorting, 1).schedule
    offer(first)
    deadlines.DeadlineSearch(sorting, context, offer, fixed=False).improve(first, 1)
    assert context.best_score == (0, 2, 201)


def test_steps_that_meet_the_bound_are_not_optimal_while_lateness_is_open():
    result = shunting.solve(urgent_and_long(20, departure=85), steps=1)
    assert (result.status, result.objective, result.bound) == ("feasible", 1, 1)
    assert (
        result.warnings[-1] == "the steps meet their bound, but it is not proven that no schedule has fewer late trains"
    )


def test_two_trains_that_cannot_both_be_on_time():
    cars = tuple(Car(id=f"{train}{group}", train=train, group=group) for train in "XY" for group in (2, 1))
    instance = Instance(
        yard=Yard(pull_min=1, car_min=1),
        inbound=(Inbound(id="IN", arrival=0, cars=cars),),
        outbound=tuple(Outbound(id=train, departure="00:06") for train in "XY"),
    )
    result = shunting.solve(instance)
    assert (result.status, rules.judged(instance, result.plan)[:2]) == ("optimal", (1, 2))


@pytest.mark.parametrize(("departure", "least_late"), [(119, 3), (120, 2), (180, 1), (240, 0)])
def test_trains_that_crowd_the_hump_bound_the_late_ones_without_a_search(departure, least_late):
    cars = tuple(Car(id=f"{train}{group}", train=train, group=group) for train in "XYZ" for group in (2, 1))
    instance = Instance(
        yard=Yard(pull_min=1, car_min=1),
        inbound=(Inbound(id="IN", arrival=-360, cars=cars),),
        outbound=tuple(Outbound(id=train, departure=departure) for train in "XYZ"),
    )
    assert Timing.of(Sorting.of(instance)).least_late == least_late


def test_the_order_with_the_fewest_chains_proves_nothing_about_lateness():
    first = Inbound(id="first", arrival=0, cars=(Car(id="a", train="X", group=2), Car(id="u", train="U", group=1)))
    second = Inbound(id="second", arrival=600, cars=(Car(id="b", train="X", group=1),))
    instance = Instance(inbound=(first, second), outbound=(Outbound(id="U", departure=60),))
    result = shunting.solve(instance, reorder=True)
    assert (rules.judged(instance, result.plan)[:2], result.bound, result.plan.hump_order.exact) == ((0, 1), 0, False)


def test_cars_that_fit_in_all_but_not_track_by_track():
    instance = yard_of((4, 3, 2, 1), sorting_tracks=2, track_length_m=1.5)
    assert shunting.solve(instance).status == "infeasible"


def test_lengths_finer_than_a_millimetre_give_no_false_proof():
    groups = (2, 2, 2, 2, 2, 2, 1)
    cars = tuple(Car(id=f"C{n}", train="X", group=group, length_m=0.3333) for n, group in enumerate(groups))
    instance = Instance(yard=Yard(sorting_tracks=2, track_length_m=1), inbound=(Inbound(id="IN", cars=cars),))
    result = shunting.solve(instance)
    assert (result.status, result.objective) == ("optimal", 2)
    assert shunting.recover(instance, plan_of((1, 2))).status == "feasible"


def test_weights_choose_the_steps():
    instance = yard_of(range(8, 0, -1))
    results = [shunting.solve(instance, weights=weights) for weights in ((1e9, 1), (0.0001, 1), (1e-10, 1e-9))]
    assert [(result.status, result.objective) for result in results] == [
        ("optimal", 3),
        ("feasible", 7),
        ("feasible", 7),
    ]
    with pytest.raises(InputError, match="weights"):
        shunting.solve(instance, weights=(-1, 1))


def test_weights_are_not_optimal_on_a_heuristic_curve():
    """Two steps cost 3 × 2 + 14. Three cost 3 × 3 + 9, but only with other pulls than round robin."""
    instance = yard_of([5] * 6 + [4, 3, 2], sorting_tracks=2)
    result = shunting.solve(instance, weights=(3, 1))
    assert rules.judged(instance, plan_of((1, 1, 2), *["100"] * 6, "011", "001", "000")) == (0, 3, 9)
    assert result.objective == result.bound == 2 and result.status == "feasible"
    assert "costs less by the weights" in result.warnings[-1]


@pytest.mark.parametrize("options", [{}, {"steps": 2}, {"reorder": True}, {"robust": ("new-car", "none")}])
def test_a_yard_without_cars(options):
    instance = Instance(inbound=())
    result = shunting.solve(instance, **options)
    assert result.objective == options.get("steps", 0) and shunting.check(instance, result.plan) == []


def test_a_starting_plan_brings_its_hump_order_only_where_that_is_allowed():
    (both,) = yard_of((2, 1)).inbound
    instance = Instance(inbound=tuple(replace(both, id=car.id, cars=(car,)) for car in both.cars))
    start = shunting.solve(instance, reorder=True).plan
    assert shunting.solve(instance, reorder=True, start=start).plan == start
    with pytest.raises(InputError, match="hump order"):
        shunting.solve(instance, start=start)
