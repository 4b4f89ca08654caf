"""Synthetic days that are too large to be solved as one model at once."""

import random
from dataclasses import replace

import pytest

import rollingstock
from railops.clock import HOUR, MINUTE
from railops.solving import Limits, SearchContext
from rollingstock.instance import Connection, Instance, Maintenance, Trip, UnitType
from rollingstock.itinerary import describe
from rollingstock.search import composition
from rollingstock.search.reforming import Reformer

TYPES = (UnitType(id="S", seats=100, cost=900, cost_per_km=2), UnitType(id="L", seats=180, cost=1200, cost_per_km=3))
FORMATIONS = (("S",), ("L",), ("S", "S"), ("L", "S"), ("S", "L"), ("L", "L"))


def through_day(trains=32, **fields):
    """Each train runs from one end of the line over the middle to the other."""
    rng = random.Random(1)
    trips, connections = [], []
    for number in range(trains):
        stations = "AMB" if number % 2 else "BMA"
        leaves = 5 * HOUR + rng.randrange(15 * 60) * MINUTE
        for leg in range(2):
            times = {"departure": leaves + leg * HOUR, "arrival": leaves + leg * HOUR + 55 * MINUTE}
            ends = {"origin": stations[leg], "destination": stations[leg + 1]}
            trips.append(Trip(id=f"{number}.{leg}", seats=rng.randrange(50, 350), distance_km=60, **ends, **times))
        connections.append(Connection(giver=f"{number}.0", taker=f"{number}.1", rule="through", uncouple="rear"))
    rules = {"unit_types": TYPES, "formations": FORMATIONS, **fields}
    return Instance(turnaround_min=10, trips=tuple(trips), connections=tuple(connections), **rules)


@pytest.mark.parametrize("fields", [{}, {"night": "cyclic"}, {"formations": ()}])
def test_the_neighbourhood_search_offers_valid_plans_above_its_bound(fields, monkeypatch):
    monkeypatch.setattr(composition, "_MOST_LINEUPS", 2)  # so that a train without formations gets likely ones
    instance = through_day(**fields)
    plans = []
    context = SearchContext(Limits.from_now(60, 0, 1), lambda kind, plan: kind == "plan" and plans.append(plan))
    work = composition.Composer(instance, context, number=0)
    search = Reformer(work.guesser, work.guesser.fleet.covers, work.excess_cost)
    bound = search.relax(30)
    search.round_relaxation(30)
    for _ in range(3):
        search.step()
        search.publish()
    assert plans and all(rollingstock.check(instance, plan) == [] for plan in plans)
    assert bound - 1e-6 <= describe(instance, plans[-1])["cost"] <= search.objective + 1e-6


def test_a_rule_of_thumb_gives_the_first_plan():
    instance = through_day()
    plans = []
    context = SearchContext(Limits.from_now(60, 0, 1), lambda kind, plan: kind == "plan" and plans.append(plan))
    composition.Composer(instance, context, number=0).any_plan()
    assert [rollingstock.check(instance, plan) for plan in plans] == [[]]


def test_a_unit_has_no_visit_that_it_does_not_need():
    there = Trip(id="1", origin="A", destination="A", departure=7 * HOUR, arrival=8 * HOUR, distance_km=100)
    week = tuple(
        replace(
            there, id=str(day), departure=there.departure + day * 24 * HOUR, arrival=there.arrival + day * 24 * HOUR
        )
        for day in range(7)
    )
    maintenance = Maintenance(station="A", every_km=700, duration_min=60)
    instance = Instance(
        night="cyclic", period_days=7, turnaround_min=5, unit_types=TYPES[:1], maintenance=maintenance, trips=week
    )
    (rotation,) = rollingstock.solve(instance, threads=1).plan.rotations
    assert len([activity for activity in rotation.duties[0].activities if activity.maintenance is not None]) == 1
