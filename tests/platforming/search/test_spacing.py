"""Platforms that cost nothing: preferences against brute force, and the time between trains."""

import random
from dataclasses import replace
from itertools import pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import platforming
from platforming import Instance
from platforming.gaps import gaps_between_trains
from platforming.instance import Closure, Costs, Direction, Path, Platform, Station, Train
from platforming.model.colouring import is_assignment, least_platforms
from platforming.occupation import Occupation
from platforming.search.spacing.alike import AlikePlatforms
from railops.solving import stopwatch
from tests.platforming.brute_force import Rules
from tests.platforming.test_exactness import assert_true_claims, earlier_plan
from tests.platforming.tiny import tiny_station

seeds = st.integers(0, 10**9)
FREE = Costs(platform=0)


def station_of(names, stays, travel=0, **rules):
    """Each stay is its two times in minutes, and any other fields of its train."""
    station = Station(
        **{"headway_min": 1, "threshold_min": 0} | rules,
        platforms=tuple(Platform(id=name) for name in names),
        directions=(Direction(id="N", travel_min=travel),),
        paths=tuple(Path(id=f"N{name}", direction="N", platform=name) for name in names),
    )
    trains = (
        Train(id=f"T{number}", origin="N", destination="N", arrival=60 * came, departure=60 * went, **fields)
        for number, (came, went, fields) in enumerate(stays)
    )
    return Instance(station=station, costs=FREE, trains=tuple(trains))


def choosy_station(seed):
    rng = random.Random(seed)
    names = "123"[: rng.randint(2, 3)]
    stays = []
    for time in (rng.randrange(20) for _ in range(5)):
        fields = {
            "preferred_platforms": tuple(rng.sample(names, rng.choice([0, 1, 1, 1, 2]))),
            "allowed_platforms": tuple(rng.sample(names, rng.choice([0, 0, 0, 0, 1, 2]))),
            "priority": rng.choice([0.5, 1, 2]),
        }
        stays.append((time, time + rng.choice([0, 1, 3, 6]), fields))
    starts = [60 * rng.randrange(20) for _ in range(rng.choice([0, 0, 1, 2]))]
    closures = tuple(Closure(platform=rng.choice(names), start=start, end=start + 120) for start in starts)
    rules = {"headway_min": rng.choice([0, 0.5, 1]), "period_min": rng.choice([None, 15, 1440]), "closures": closures}
    costs = replace(FREE, non_preferred=rng.choice([100, 100, 0.7]), unplaced=rng.choice([None, None, 150, 40]))
    return replace(station_of(names, stays, **rules), costs=costs)


def gaps_of(instance, plan):
    return gaps_between_trains(Occupation(instance, plan))


@given(seeds)
def test_the_assignment_against_brute_force(seed):
    instance = choosy_station(seed)
    assert is_assignment(instance)
    least = Rules(instance).least_cost()
    plan, bound = AlikePlatforms(instance, None, 0).cheapest(stopwatch.now() + 10)
    assert Rules(instance).cost(plan) == pytest.approx(least) == bound


@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_no_false_claim_with_changes(seed):
    instance = choosy_station(seed)
    previous = earlier_plan(instance, random.Random(seed))
    result = platforming.solve(instance, threads=1, start=previous, change_cost=70)
    assert_true_claims(Rules(instance, previous, 70), result)
    assert result.status == "optimal"


@settings(max_examples=settings().max_examples // 4)
@given(seeds)
def test_no_false_claim_with_paths(seed):
    instance = tiny_station(seed)
    instance = replace(instance, costs=replace(instance.costs, platform=0))
    assert_true_claims(Rules(instance), platforming.solve(instance, threads=1))


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(1, 9)), min_size=4, max_size=6), st.booleans())
def test_the_shortest_gap_is_the_longest_possible(stays, from_a_packed_plan):
    def shortest(places):
        lines = [sorted(stay for stay, place in zip(stays, places, strict=True) if place == name) for name in "123"]
        return min(later[0] - sum(earlier) for line in lines for earlier, later in pairwise(line))

    best = max(map(shortest, product("123", repeat=len(stays))))
    if best < 2:
        return
    instance = station_of("123", [(time, time + dwell, {}) for time, dwell in stays])
    packed = platforming.solve(replace(instance, costs=Costs())).plan if from_a_packed_plan else None
    assert gaps_of(instance, platforming.solve(instance, start=packed).plan).shortest == best


@given(seeds)
def test_the_least_number_of_platforms_against_brute_force(seed):
    instance = choosy_station(seed)
    counting = replace(instance, costs=Costs(platform=1, non_preferred=0))
    fewest = Rules(counting).least_cost()
    least, is_reached = least_platforms(instance)
    assert least <= fewest
    assert least == fewest or not is_reached


def test_the_train_of_lower_priority_gives_way_and_takes_the_roomiest_platform():
    wish = {name: {"preferred_platforms": (name,)} for name in "123"}
    stays = [(10, 12, wish["1"]), (11, 20, wish["1"] | {"priority": 2}), (0, 7, wish["2"]), (0, 2, wish["3"])]
    result = platforming.solve(station_of("123", stays))
    assert [row.platform for row in result.plan.trains] == ["3", "1", "2", "3"]
    assert (result.status, result.objective) == ("optimal", 100)


def test_trains_spread_out_where_paths_take_time():
    instance = station_of("123", [(10 * number, 10 * number + 5, {}) for number in range(9)], travel=2)
    packed = platforming.solve(replace(instance, costs=Costs()), threads=1).plan
    result = platforming.solve(instance, threads=1, start=packed)
    assert (gaps_of(instance, packed).shortest, gaps_of(instance, result.plan).shortest) == (5, 25)
    assert (result.status, result.objective, result.warnings) == ("optimal", 0, ())


def test_gaps_run_round_the_period():
    instance = station_of("1", [(2, 10, {}), (30, 35, {}), (45, 57, {})], period_min=60)
    assert gaps_of(instance, platforming.solve(instance).plan) == (5, 10)
