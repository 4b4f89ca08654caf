"""The annealer of empty running, against the checker and a plain enumeration of its moves."""

import math
import random
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollingstock
from railops.kernels import new_dice
from railops.solving import Limits, SearchContext
from rollingstock.generate import generate
from rollingstock.itinerary import describe
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.plan_writer import VISIT, Assignment
from rollingstock.model.rotations import Roster
from rollingstock.search.annealing import exchanges
from rollingstock.search.annealing.annealer import Annealer, can_anneal
from rollingstock.search.annealing.rehearsal import ANNEALING
from rollingstock.search.greedy import greedy_formations
from rollingstock.search.routing import routed
from tests.rollingstock.rules import judge


def varied(seed, trips=30):
    """With classes, families, lengths and limits on the trips, and with some empty runs missing."""
    rng = random.Random(seed)
    day = generate(trips, 4, seed=seed, maintenance=rng.random() < 0.3)
    types = tuple(
        replace(
            unit,
            available=None,
            seats={"first": rng.choice([20, 60]), "second": unit.seats},
            cars=rng.randint(2, 4),
            family=rng.choice("aaab"),
        )
        for unit in day.unit_types
    )

    def with_limits(trip):
        unit, count = rng.choice(types), rng.randint(1, 2)
        return replace(
            trip,
            seats={name: rng.randint(0, count * seats) for name, seats in unit.seats.items()},
            min_units=rng.randint(0, count),
            max_units=rng.randint(count, 3),
            max_cars=rng.choice([None, count * unit.cars + 2]),
            unit_types=tuple(other.id for other in types if other is unit or rng.random() < 0.8),
        )

    missing = 0 if day.maintenance else rng.choice([0, 0.3])
    deadheads = tuple(run for run in day.deadheads if rng.random() >= missing)
    return replace(day, unit_types=types, trips=tuple(map(with_limits, day.trips)), deadheads=deadheads)


def first_roster(instance):
    day, fleet = Day.of(instance), Fleet(instance)
    loose = Roster(day)
    for (trip, unit_type), count in np.ndenumerate(greedy_formations(day, fleet)):
        for _ in range(count):
            loose.add_rotation(unit_type, [[loose.assignment(trip)]])
    return rerouted(loose, fleet), fleet


def rerouted(roster, fleet):
    found = routed(roster, fleet, SearchContext(Limits.from_now(60), print), 60)
    return Roster.from_plan(roster.day, found.plan())


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_every_state_is_a_plan_with_no_more_units(seed):
    instance = varied(seed)
    roster, fleet = first_roster(instance)
    if not can_anneal(roster):
        return
    annealer = Annealer(roster, fleet, np.random.default_rng(seed))
    for heat in (3000.0, 300.0, 0.0):
        annealer.stage(30, heat)
        plan = annealer.roster().plan()
        assert judge(instance, plan)
        assert (annealer.roster().units() <= roster.units()).all()
        taken = annealer.places[annealer.places["unit"] != exchanges.VACANT]
        assert taken["empty"].sum() == describe(instance, plan)["empty_min"] * 60


def test_python_and_machine_code_make_the_same_moves():
    roster, fleet = first_roster(varied(1))
    outcomes = []
    for anneal in (exchanges.anneal.interpreted, exchanges.anneal.compiled):
        annealer = Annealer(roster, fleet, np.random.default_rng(0))
        at_first = annealer.places.tolist()
        anneal(annealer.rules, annealer.places, new_dice(np.random.default_rng(0)), 10, 600.0)
        outcomes.append(annealer.places.tolist())
    assert outcomes[0] == outcomes[1] != at_first


def empty_seconds(day, duty):
    total = 0
    for first, second in pairwise(duty):
        seconds = day.empty[day.destination[first], day.origin[second]]
        total += seconds if day.ready[first] + seconds <= day.departure[second] else math.inf
    return total


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
def test_the_best_exchange_is_the_best_of_all_that_keep_the_seats(way):
    instance = generate(40, 3, seed=2)
    roster, fleet = first_roster(instance)
    day, seats = roster.day, roster.formations() @ fleet.size
    annealer = Annealer(roster, fleet, np.random.default_rng(0))
    duties = [(fleet.size[unit_type], [step.trip for step in duty]) for unit_type, duty in roster.duties()]
    dice = new_dice(np.random.default_rng(0))

    def place(unit, trip):
        return np.flatnonzero((annealer.places["unit"] == unit) & (annealer.places["trip"] == trip))[0]

    def costs(own_size, own, cut, other_size, other, other_cut):
        for end, other_end in product(range(cut, len(own) + 1), range(other_cut + 1, len(other) + 1)):
            given, taken = own[cut:end], other[other_cut:other_end]
            gains = {trip: (own_size - other_size) * ((trip in taken) - (trip in given)) for trip in given + taken}
            if all(seats[trip] + gain >= instance.trips[trip].seats for trip, gain in gains.items()):
                after = own[:cut] + taken + own[end:], other[:other_cut] + given + other[other_end:]
                yield (
                    sum(empty_seconds(day, duty) for duty in after)
                    - empty_seconds(day, own)
                    - empty_seconds(day, other)
                )

    found = []
    for (unit, (size, own)), (partner, (other_size, other)) in product(enumerate(duties), repeat=2):
        for cut, other_cut in product(range(1, len(own) + 1), range(len(other))):
            if unit != partner and empty_seconds(day, [own[cut - 1], other[other_cut]]) < math.inf:
                ends = place(unit, own[cut - 1]), place(partner, other[other_cut])
                added = getattr(exchanges.best_exchange, way)(annealer.rules, annealer.places, dice, *ends)[0]
                found.append(added if added < exchanges.TOO_LATE / 2 else math.inf)
                assert found[-1] == min(costs(size, own, cut, other_size, other, other_cut), default=math.inf)
    assert min(found) < 0 < max(found)


@pytest.mark.parametrize("night", ["free", "cyclic"])
def test_cooling_saves_empty_running_that_no_routing_can(night):
    instance = generate(130, 3, seed=3)
    instance = replace(instance, night=night, unit_types=tuple(replace(u, available=None) for u in instance.unit_types))
    roster, fleet = first_roster(instance)
    annealer = Annealer(roster, fleet, np.random.default_rng(0))
    annealer.cool(until=math.inf)
    plan = rerouted(annealer.roster(), fleet).plan()
    before, after = describe(instance, roster.plan()), describe(instance, plan)
    assert not rollingstock.check(instance, plan)
    assert after["cost"] <= before["cost"]
    assert after["empty_min"] < before["empty_min"] / 2


def test_visits_that_would_fit_into_one_duty_are_not_annealed():
    day = Day.of(generate(20, 2, maintenance=True))
    window = day.daily_window
    roster = Roster(day)
    roster.add_rotation(0, [[Assignment(VISIT, window.earliest)]])
    assert can_anneal(roster)
    roster.add_rotation(0, [[Assignment(VISIT, window.earliest + window.duration)]])
    assert not can_anneal(roster)


def test_the_rehearsal_stores_the_kernel():
    ANNEALING.run()
    assert ANNEALING.is_stored
