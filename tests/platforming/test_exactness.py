import math
import random
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import platforming
from platforming import Instance, Plan
from platforming.instance import Closure, Direction, Path, Pin, Platform, Station, Train
from railops.errors import InputError
from tests.platforming.brute_force import Rules
from tests.platforming.tiny import tiny_station, with_extreme_costs

seeds = st.integers(0, 10**9)
EXACT_METHODS = ("auto", "paper", "cp-sat", "plain")


def earlier_plan(instance, rng):
    """For most of the trains, valid or not, and perhaps over a path that no longer exists."""
    rules = Rules(instance)
    placements = [rng.choice(list(rules.placements(train))) for train in instance.trains if rng.random() < 0.9]
    return Plan(trains=tuple(replace(p, arrival_path="gone") if rng.random() < 0.1 else p for p in placements))


def assert_true_claims(rules, result):
    best = rules.least_cost()
    rounding = 0 if math.isinf(best) else 2e-6 + 1e-11 * best
    assert [warning for warning in result.warnings if not re.search("could not be placed|has no effect", warning)] == []
    if result.plan is not None:
        assert rules.cost(result.plan) == pytest.approx(result.objective, abs=rounding)
        assert platforming.check(rules.instance, result.plan) == []
        assert best <= result.objective + rounding
    if result.bound is not None:
        assert result.bound <= best + rounding
    if result.status == "optimal":
        assert result.objective == pytest.approx(best, abs=rounding)
    if result.status == "infeasible":
        assert math.isinf(best)


@given(seeds, st.sampled_from(["auto", "auto", *EXACT_METHODS, "greedy"]))
def test_no_false_claim(seed, method):
    assert_no_false_claim(tiny_station(seed), seed, method)


def assert_no_false_claim(instance, seed, method):
    rng = random.Random(seed + 1)
    previous, change_cost = (earlier_plan(instance, rng), rng.choice([3, 70])) if rng.random() < 0.25 else (None, 0)
    result = platforming.solve(instance, method=method, threads=1, start=previous, change_cost=change_cost)
    assert_true_claims(Rules(instance, previous, change_cost), result)
    if method == "paper" and instance.station.platforms[0].shared:
        assert "one train at a time" in result.cause or result.plan
    elif method in EXACT_METHODS:
        assert result.status in ("optimal", "infeasible")


def test_a_window_that_gains_20_beside_an_unplaced_trains_million():
    assert_no_false_claim(tiny_station(38637, further_rules=()), 38637, "auto")


@settings(max_examples=settings().max_examples // 8)
@given(seeds, st.sampled_from(EXACT_METHODS))
def test_extreme_costs_give_a_true_result_or_a_clear_error(seed, method):
    instance = with_extreme_costs(tiny_station(seed), seed)
    try:
        result = platforming.solve(instance, method=method, threads=1, time_limit=2)
    except InputError as error:
        assert "costs" in str(error)
    else:
        assert_true_claims(Rules(instance), result)


def one_platform(*trains, travel_min=2, **station):
    fields = {"headway_min": 1, "threshold_min": 0, **station}
    return Instance(
        station=Station(
            platforms=(Platform(id="1"), Platform(id="X", dummy=True)),
            directions=(Direction(id="N", travel_min=travel_min),),
            paths=(Path(id="n", direction="N", platform="1"),),
            **fields,
        ),
        trains=trains,
    )


def turning(arrival, departure, name="A", shift=0, **fields):
    shifts = {"max_arrival_shift_min": shift, "max_departure_shift_min": shift}
    return Train(id=name, origin="N", destination="N", arrival=arrival, departure=departure, **shifts, **fields)


KNOWN_OPTIMA = {
    # It must leave by 10:01 or come from 10:05 on, and either takes five minutes of shifts.
    "a closure within the shifts": (
        one_platform(
            turning("10:00", "10:06", shift=6, min_dwell_min=1),
            closures=(Closure(platform="1", start="10:02", end="10:04"),),
        ),
        1005,
    ),
    "the same closure a day later": (
        one_platform(
            turning("10:00", "10:06", shift=6, min_dwell_min=1),
            closures=(Closure(platform="1", start="34:02", end="34:04"),),
            period_min=1440,
        ),
        1005,
    ),
    "it leaves while its next run comes in": (one_platform(turning("10:00", "10:17"), period_min=20), 1000),
    # The path is closed until 10:19, and so late a departure would hold the platform for 21 minutes.
    "no shift past the period": (
        one_platform(
            turning("10:00", "10:17", min_dwell_min=17, shift=3, pinned=Pin(arrival="10:00")),
            travel_min=1,
            closures=(Closure(path="n", start="10:17", end="10:19"),),
            period_min=20,
        ),
        110_000,
    ),
    # The arrivals share two separate minutes, of which one counts, and so do the departures. The others share 2.
    "paths that overlap twice": (
        one_platform(
            turning("10:00", "10:01"),
            turning("10:03", "10:04", name="B"),
            travel_min=4,
            threshold_min=4,
            period_min=6,
        ),
        1000 + 5 * (1 + 1 + 2 + 2),
    ),
}


@pytest.mark.parametrize("method", [*EXACT_METHODS, "greedy"])
@pytest.mark.parametrize("case", KNOWN_OPTIMA)
def test_every_method_finds_the_known_optimum(case, method):
    instance, optimum = KNOWN_OPTIMA[case]
    result = platforming.solve(instance, method=method, threads=1)
    assert (result.objective, result.warnings) == (optimum, ())
    assert result.status == ("optimal" if method in EXACT_METHODS else "feasible")


def test_a_stay_longer_than_the_period_is_refused():
    assert platforming.solve(one_platform(turning("10:00", "10:18"), period_min=20), threads=1).status == "optimal"
    too_long = one_platform(turning("10:00", "10:19"), period_min=20)
    for function in (platforming.solve, platforming.plain_model):
        with pytest.raises(InputError, match=r"train A holds its platform for 21 min.*every 20 min"):
            function(too_long)


def test_costs_beyond_a_float_are_refused():
    instance = one_platform(*(turning("10:00", "10:05", name, priority=1e9) for name in "AB"), threshold_min=1)
    with pytest.raises(InputError, match="costs and priorities"):
        platforming.solve(instance, threads=1)
