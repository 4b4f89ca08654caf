import random
from dataclasses import replace

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from shunting.depot import Plan, check, solve
from shunting.depot.plan import Move, ParkedUnit, ServiceTime
from tests.shunting.depot import rules
from tests.shunting.depot.depots import depot_of, score_of, tiny_depot


@given(st.integers(0, 10**9))
def test_no_false_claim_of_the_checker(seed):
    """On plans drawn at random, it agrees with the brute force about the tracks and the figures."""
    instance, rng = tiny_depot(seed), random.Random(seed)
    instance = replace(
        instance,
        unit_types=tuple(replace(unit_type, needs=()) for unit_type in instance.unit_types),
        units=tuple(replace(unit, needs=()) for unit in instance.units),
        arrivals=tuple(replace(train, needs=()) for train in instance.arrivals),
    )
    units, matchings = rules.units_of(instance), list(rules.matchings(instance))
    assume(matchings)
    for _ in range(10):
        matching = rng.choice(matchings)
        chosen = [rng.choice([*rules.routes(instance, *pair), None]) for pair in zip(units, matching, strict=True)]
        entries = list(zip(units, matching, chosen, strict=True))
        plan = Plan(units=tuple(row_of(*entry) for entry in entries))
        if rules.tracks_cope(instance, [entry for entry in entries if entry[2]]):
            assert score_of(instance, plan)[2] == rules.joints(instance, units, matching, chosen)
        else:
            assert {violation.rule for violation in check(instance, plan)} & {"length", "shut in"}


def row_of(unit, place, route):
    way = {**route._asdict(), "move": route.move and Move(**route.move._asdict())} if route else {}
    departure = {"departure": place.train.id, "departure_position": place.position} if place else {}
    return ParkedUnit(arrival=unit.train, arrival_position=unit.position, **departure, **way)


HOUR = 3600
DEPOT = depot_of(
    ["100 A wash test", "200 both"],
    [("20:00 S", {"needs": ["wash", "test"]}), "21:00 S", "21:30 L"],
    [("30:00 S", {"wants": ["A1"]}), "21:20 S"],
    services=[{"id": "wash", "duration_min": 30}, {"id": "test", "duration_min": 10}],
    min_stay_min=20,
    move_min=10,
)
WASH, TEST = ServiceTime(id="wash", start=20 * HOUR), ServiceTime(id="test", start=21 * HOUR)
MOVE = Move(time=22 * HOUR, leaves="A", track="2", enters="B")
ROWS = (
    ParkedUnit(
        arrival="A1",
        arrival_position=0,
        departure="D1",
        departure_position=0,
        track="1",
        enters="A",
        leaves="B",
        move=MOVE,
        services=(WASH, TEST),
    ),
    ParkedUnit(
        arrival="A2", arrival_position=0, departure="D2", departure_position=0, track="1", enters="A", leaves="A"
    ),
    ParkedUnit(arrival="A3", arrival_position=0, track="2", enters="A"),
)


@pytest.mark.parametrize(
    ("row", "change", "rule"),
    [
        (0, {}, None),
        (0, {"arrival_position": 1}, "arrival"),
        (0, {"departure": None}, "departure"),
        (0, {"track": "9"}, "track"),
        (0, {"track": None}, "unparked"),
        (0, {"enters": "B"}, "end"),
        (0, {"leaves": None}, "end"),
        (0, {"leaves": "A"}, "shut in"),
        (2, {"track": "1"}, "length"),
        (0, {"services": (WASH,)}, "service"),
        (0, {"services": (WASH, replace(TEST, start=20 * HOUR + 60))}, "service"),
        (0, {"services": (WASH, replace(TEST, start=23 * HOUR))}, "service"),
        (0, {"services": (WASH, replace(TEST, start=22 * HOUR - 60))}, "service"),
        (0, {"move": replace(MOVE, time=22 * HOUR + 60)}, "move"),
        (0, {"move": replace(MOVE, time=30 * HOUR - 300)}, "move"),
        (2, {"move": replace(MOVE, time=23 * HOUR)}, "move"),
        (2, {"move": replace(MOVE, time=21 * HOUR, track="1", enters="A")}, "move"),
    ],
)
def test_each_rule(row, change, rule):
    rows = tuple(replace(old, **change) if number == row else old for number, old in enumerate(ROWS))
    assert next((violation.rule for violation in check(DEPOT, Plan(units=rows))), None) == rule


def test_a_departure_gets_the_type_and_the_unit_that_it_wants_after_the_least_stay():
    def broken(*departures):
        rows = [
            replace(row, departure=name, departure_position=name and 0, track=None, move=None, services=())
            for row, name in zip(ROWS, departures, strict=True)
        ]
        return {violation.rule for violation in check(DEPOT, Plan(units=tuple(rows)))}

    assert broken("D2", "D1", None) == {"wanted unit"}
    assert broken("D1", None, "D2") == {"type", "least stay"}


def test_a_move_needs_leave():
    assert [violation.rule for violation in check(replace(DEPOT, move_min=None), Plan(units=ROWS))] == ["move"]


@pytest.mark.parametrize("claim", [{"objective": 1}, {"moves": 0}, {"moves_bound": 2}, {"splits_and_couplings": 1}])
def test_what_a_plan_says_of_itself(claim):
    assert len(check(DEPOT, Plan(units=ROWS, **claim))) == 1


def test_the_next_night_can_be_in_the_way():
    instance = depot_of(["100 A"], ["05:00 L", "22:00 S"], ["06:00 L", "30:00 S"])
    plan = solve(instance, method="same-type").plan
    assert plan.objective == 0
    assert {violation.rule for violation in check(replace(instance, period_min=1440), plan)} == {"length"}
