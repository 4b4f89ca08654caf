import math
import random
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import platforming
from platforming import Instance, Plan, check
from platforming.instance import Closure, Direction, Path, Pin, Platform, Station, Train
from platforming.occupation import Layout, describe
from platforming.plan import Placement, Replanning
from tests.platforming.brute_force import Rules
from tests.platforming.tiny import tiny_station

STATION = Station(
    headway_min=1,
    threshold_min=1,
    platforms=(Platform(id="1", length_m=200), Platform(id="2")),
    directions=(Direction(id="N", travel_min=3),),
    paths=tuple(Path(id=f"n{p}", direction="N", platform=p, resources=("throat",)) for p in "12"),
)
A = Train(id="A", origin="N", destination="N", arrival="00:05", departure="00:20", priority=2)
B = Train(id="B", origin="N", destination="N", arrival="00:07", departure="00:30", priority=3)
DAY = Instance(station=STATION, trains=(A, B))
ON_1, ON_2 = (
    Placement(
        id=t.id, platform=p, arrival_path=f"n{p}", departure_path=f"n{p}", arrival=t.arrival, departure=t.departure
    )
    for t, p in ((A, "1"), (B, "2"))
)
PLAN = Plan(trains=(ON_1, ON_2))


@given(st.lists(st.tuples(st.integers(-70, 130), st.integers(-5, 70)), max_size=8), st.sampled_from([None, 1]))
def test_each_two_spans_that_share_a_second_are_found_once(starts_and_lengths, period_min):
    spans = [(start, start + length) for start, length in starts_and_lengths]
    held = [{second % 60 if period_min else second for second in range(*span)} for span in spans]
    sharing = [[one, other] for one, other in combinations(range(len(spans)), 2) if held[one] & held[other]]
    layout = Layout(Instance(station=replace(STATION, period_min=period_min), trains=()))
    assert sorted(map(sorted, layout.overlapping(spans))) == sharing


def test_a_tolerated_crossing_is_paid_once():
    assert check(DAY, PLAN) == []
    assert describe(DAY, PLAN)["cost"] == 2000 + 5 * 2 * 3


@pytest.mark.parametrize(
    ("station", "train", "placement", "rules"),
    [
        ({"threshold_min": 0}, {}, {}, {"crossing"}),
        ({}, {}, {"arrival": 240}, {"shift"}),
        ({}, {"min_dwell_min": 16}, {}, {"dwell"}),
        ({}, {"length_m": 201}, {}, {"length"}),
        ({}, {"needs": ("wires",)}, {}, {"restriction"}),
        ({}, {"allowed_platforms": ("2",)}, {}, {"restriction"}),
        ({}, {"pinned": Pin(platform="2")}, {}, {"pin"}),
        ({}, {}, {"arrival_path": "n2"}, {"path"}),
        ({}, {}, {"platform": "2", "arrival_path": "n2", "departure_path": "n2"}, {"platform"}),
        ({"closures": (Closure(platform="1", start="00:20", end="01:00"),)}, {}, {}, {"closure"}),
        (
            {"closures": (Closure(resource="throat", start="24:00", end="24:03"),), "period_min": 1440},
            {},
            {},
            {"closure"},
        ),
        (
            {"period_min": 1440},
            {"arrival": "24:07", "departure": "24:20"},
            {"arrival": "24:07", "departure": "24:20"},
            {"crossing"},
        ),
        ({"period_min": 60}, {"max_departure_shift_min": 50}, {"departure": "01:04"}, {"period", "crossing"}),
        ({}, {"origin": None}, {}, {"path"}),
        ({}, {}, {"platform": None}, {"path"}),
        ({}, {}, {"platform": None, "arrival_path": None, "departure_path": None, "arrival": 0}, {"shift"}),
        ({}, {}, {"blocked": {"2": "B stands there 00:07–00:30"}}, {"blocked"}),
        ({}, {}, {"id": "C"}, {"trains", "unknown"}),
    ],
)
def test_each_rule_can_fail(station, train, placement, rules):
    instance = Instance(station=replace(STATION, **station), trains=(replace(A, **train), B))
    assert {violation.rule for violation in check(instance, Plan(trains=(replace(ON_1, **placement), ON_2)))} == rules


def test_a_train_that_fits_nowhere_is_explained_and_the_rest_planned():
    instance = replace(DAY, trains=(replace(A, length_m=300), replace(B, pinned=Pin(platform="2"))))
    left, placed = platforming.solve(instance, threads=1).plan.trains
    assert (left.platform, placed.platform) == (None, "2")
    assert "too long" in left.blocked["1"] and "B stands there 00:07–00:30" in left.blocked["2"]


def test_a_violation_says_who_where_and_when():
    both_on_1 = Plan(trains=(ON_1, replace(ON_2, platform="1", arrival_path="n1", departure_path="n1")))
    closed = replace(STATION, threshold_min=0, closures=(Closure(resource="throat", start="00:31", end="00:40"),))
    found = [(v.rule, v.trains, v.place, v.time) for v in check(replace(DAY, station=closed), both_on_1)]
    assert found == [
        ("closure", ("B",), "throat", 30 * 60),
        ("platform", ("A", "B"), "1", 7 * 60),
        ("crossing", ("A", "B"), "n1", 4 * 60),
    ]


@pytest.mark.parametrize(("blocked", "is_true"), [({"2": "in any words"}, True), ({"3": "in any words"}, False)])
def test_only_a_real_platform_can_be_called_blocked(blocked, is_true):
    unplaced = Placement(id="A", platform=None, arrival=A.arrival, departure=A.departure, blocked=blocked)
    rules = [violation.rule for violation in check(DAY, Plan(trains=(unplaced, ON_2)))]
    assert rules == ([] if is_true else ["blocked"])


@pytest.mark.parametrize(
    "lie",
    [
        {"objective": 2030, "bound": 2030},
        {"changes": 3},
        {"bound": 2100},
        {"status": "feasible", "bound": 2200},
        {"status": "infeasible"},
        {"changes": 100, "change_cost": 1},
        {"changes": -2, "change_cost": -50},
    ],
)
def test_the_figures_of_replanning_are_judged(lie):
    truth = Replanning(changes=2, change_cost=50, status="optimal", objective=2130, bound=2130)
    assert check(DAY, replace(PLAN, replanning=truth)) == []
    assert {violation.rule for violation in check(DAY, replace(PLAN, replanning=replace(truth, **lie)))} == {
        "replanning"
    }


def test_a_plan_cannot_be_called_infeasible():
    assert [violation.rule for violation in check(DAY, replace(PLAN, status="infeasible"))] == ["status"]


def damaged(placement, instance, rng):
    path = rng.choice([None, *(path.id for path in instance.station.paths)])
    shift = rng.choice([-180, -60, 30, 60, 180])
    damages = [
        {"arrival": placement.arrival + shift},
        {"departure": placement.departure + shift},
        {"platform": rng.choice([None, "nowhere", *(platform.id for platform in instance.station.platforms)])},
        {"arrival_path": path},
        {"departure_path": path},
        {"portion_paths": (path,) if path else ()},
        {"id": "T0"},
    ]
    return replace(placement, **rng.choice(damages))


@given(st.integers(0, 10**9))
def test_the_checker_agrees_with_the_rules_on_random_and_damaged_plans(seed):
    instance, rng = tiny_station(seed), random.Random(seed + 1)
    rules = Rules(instance)
    any_placement = [list(rules.placements(train)) for train in instance.trains]
    valid_alone = [[stop.placement for stop in rules.stops(train)] for train in instance.trains]
    for _ in range(20):
        placements = [rng.choice(valid or every) for valid, every in zip(valid_alone, any_placement, strict=True)]
        victim = rng.randrange(len(placements))
        kept = placements[victim]
        placements[victim] = rng.choice([kept, kept, rng.choice(any_placement[victim]), damaged(kept, instance, rng)])
        plan = Plan(trains=tuple(placements))
        cost = rules.cost(plan)
        assert (check(instance, plan) == []) == math.isfinite(cost)
        if math.isfinite(cost):
            assert describe(instance, plan)["cost"] == pytest.approx(cost, rel=1e-12)
