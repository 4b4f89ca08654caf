"""Whatever a solve claims of blocks, a rolling day or the fewest tracks, against brute force."""

import random
from dataclasses import replace
from itertools import combinations
from unittest.mock import patch

from hypothesis import event, given, settings
from hypothesis import strategies as st

import shunting
from railops.solving import Limits, stopwatch
from shunting.plan import CarCode, Humping, Plan
from shunting.search import small_yard
from shunting.search.blocks.choice import BlockChoice
from shunting.search.demands import Demands
from tests.shunting import day_rules
from tests.shunting.day_rules import tiny_day

seeds = st.integers(0, 10**9)
fewer_examples = settings(max_examples=settings().max_examples // 3)
"""A rolling day takes long, as its bound is seldom met."""


def drawn_day(seed):
    rolling, blocks = [(True, False), (True, True), (False, True)][seed % 3]
    return tiny_day(seed, rolling=rolling, blocks=blocks)


def solved(instance, *, as_large=True, **options):
    """`as_large` keeps it from trying every schedule."""
    with stopwatch.counting_work(), patch.object(small_yard, "MOST_CARS", 0 if as_large else small_yard.MOST_CARS):
        result = shunting.solve(instance, time_limit=1 if instance.is_rolling else 20, **options)
    assert result.stop_reason in ("proved", "finished", "time limit")
    assert not any("checker" in warning or "contradicts" in warning for warning in result.warnings)
    assert result.plan is None or shunting.check(instance, result.plan) == []
    event(result.status)
    return result


@fewer_examples
@given(seeds)
def test_no_false_claim(seed):
    instance = drawn_day(seed)
    scores = [(late, steps) for steps, late in day_rules.fewest_late_by_steps(instance).items()]
    blocks = BlockChoice.find(instance, Limits.from_now())
    demands = Demands(blocks.numbered, blocks.free)
    assert all(late >= demands.least_late and steps >= demands.least_steps for late, steps in scores)
    assert all(steps >= demands.least_steps_if_punctual() for late, steps in scores if late == demands.least_late)

    result = solved(instance)
    assert result.status != "infeasible" or not scores
    if result.plan is None:
        event(f"no plan, and there is one: {bool(scores)}")
        assert result.cause
        return
    score = day_rules.late_trains(instance, result.plan), result.objective
    event(f"the optimum is found: {score == min(scores)}")
    assert score >= min(scores)
    assert result.bound <= min(steps for late, steps in scores if late <= score[0])
    assert result.status != "optimal" or score == min(scores)


@fewer_examples
@given(seeds)
def test_a_small_yard_is_solved_exactly(seed):
    instance = drawn_day(seed)
    late_by_steps = day_rules.fewest_late_by_steps(instance)
    result = solved(instance, as_large=False)
    assert result.status == ("optimal" if late_by_steps else "infeasible")
    if result.plan:
        score = day_rules.late_trains(instance, result.plan), result.objective
        assert score == min((late, steps) for steps, late in late_by_steps.items())
    within_two = small_yard.SmallYard(instance).best(Limits.from_now(), steps=2)
    fewest_late = min((late for steps, late in late_by_steps.items() if steps <= 2), default=None)
    assert (within_two and day_rules.late_trains(instance, within_two.plan)) == fewest_late


def narrower_yards(yard):
    for width in range(1, yard.width + 1):
        if yard.track_lengths_m:
            yield from (replace(yard, track_lengths_m=kept) for kept in combinations(yard.track_lengths_m, width))
        else:
            yield replace(yard, sorting_tracks=width)


@fewer_examples
@given(seeds)
def test_no_false_claim_of_fewest_tracks(seed):
    instance = tiny_day(seed, rolling=seed % 4 == 0, blocks=seed % 3 == 0)
    most_steps = random.Random(seed).choice([None, 1, 2, 2, 3])
    scores = [
        (late, yard.width if steps else 0, steps)
        for yard in narrower_yards(instance.yard)
        for steps, late in day_rules.fewest_late_by_steps(replace(instance, yard=yard)).items()
        if most_steps is None or steps <= most_steps
    ]
    result = solved(instance, as_large=seed % 5 < 3, goal="tracks", steps=most_steps)
    assert result.status != "infeasible" or not scores
    if result.plan is None:
        assert instance.is_rolling or not scores
        return
    late, claim = day_rules.late_trains(instance, result.plan), result.plan.fewest_tracks
    fewest = min(tracks for others_late, tracks, _ in scores if others_late <= late)
    event(f"tracks {claim.tracks}, fewest {fewest}, bound {claim.bound}")
    assert claim.bound <= fewest <= claim.tracks == len(set(result.plan.pulls))
    assert most_steps is None or result.objective <= most_steps
    assert result.bound <= min(steps for others_late, _, steps in scores if others_late <= late)
    assert result.status != "optimal" or (late, claim.tracks, result.objective) == min(scores)
    assert instance.is_rolling or instance.departures or claim.bound == claim.tracks


def random_plan(instance, rng):
    """Cars take only steps after their humping, so it is sometimes valid."""
    steps = rng.randint(1, 3)
    order = [*(Humping(inbound=train.id) for train in instance.inbound)]
    places = sorted(rng.choice([len(order), rng.randint(1, len(order))]) for _ in range(steps))
    for step, place in enumerate(places):
        order.insert(place + step, Humping(step=step + 1))
    cars = []
    for number, train in enumerate(instance.inbound):
        missed = sum(place <= number for place in places) if rng.random() < 0.95 else 0
        codes = (rng.getrandbits(steps) >> missed << missed for _ in train.cars)
        cars += [CarCode(id=car.id, code=f"{code:0{steps}b}") for car, code in zip(train.cars, codes, strict=True)]
    pulls = tuple(1 + step % instance.yard.width for step in range(steps))
    return Plan(pulls=pulls, timeline=tuple(order), cars=tuple(cars))


def test_the_checker_agrees_with_the_rules():
    verdicts = []
    for seed in range(60):
        instance, rng = drawn_day(seed), random.Random(seed)
        for _ in range(25):
            plan = random_plan(instance, rng)
            late = day_rules.late_trains(instance, plan)
            assert (shunting.check(instance, plan) == []) == (late is not None)
            assert late is None or late == len(shunting.remarks(instance, plan))
            verdicts.append(late)
    assert {None, 0, 1} <= set(verdicts)
