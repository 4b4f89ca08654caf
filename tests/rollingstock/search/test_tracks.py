"""Turns that keep to the published tracks, which may change nothing else."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollingstock
from railops.clock import parse_clock
from rollingstock.instance import Connection, Instance, Maintenance, Trip, UnitType
from rollingstock.itinerary import describe
from tests.rollingstock.rules import judge
from tests.rollingstock.tiny import tiny_instance


def terminus(tracks, night="cyclic", units=1, **rules):
    """Trains a and b reach Zed, and then c and d leave it. `tracks` has one for each."""
    times = {"a": ("07:00", "08:00"), "b": ("07:04", "08:04"), "c": ("08:10", "09:10"), "d": ("08:14", "09:14")}
    trips = []
    for (name, (leaves, arrives)), track in zip(times.items(), tracks, strict=True):
        inward = {"origin": "Ash", "destination": "Zed", "arrival_track": track}
        ends = inward if name in "ab" else {"origin": "Zed", "destination": "Ash", "departure_track": track}
        trips.append(
            Trip(id=name, departure=parse_clock(leaves), arrival=parse_clock(arrives), min_units=units, **ends)
        )
    return Instance(night=night, turnaround_min=5, unit_types=(UnitType(id="U"),), trips=tuple(trips), **rules)


def duties(instance):
    result = rollingstock.solve(instance, threads=1)
    assert result.status == "optimal" and rollingstock.check(instance, result.plan) == []
    listed = (duty for rotation in result.plan.rotations for duty in rotation.duties)
    return {"".join(activity.trip or "" for activity in duty.activities) for duty in listed}


@pytest.mark.parametrize("night", ["cyclic", "free"])
@pytest.mark.parametrize("units", [1, 2])
def test_units_leave_from_the_track_that_they_came_to(night, units):
    assert duties(terminus("1212", night, units)) == {"ac", "bd"}
    assert duties(terminus("1221", night, units)) == {"ad", "bc"}


def test_the_operators_own_turn_is_as_good():
    instance = terminus("1122")
    trips = tuple(replace(trip, next_in_block={"a": "c", "b": "d"}.get(trip.id, "")) for trip in instance.trips)
    assert duties(replace(instance, trips=trips)) == {"ac", "bd"}


@pytest.mark.parametrize(("taker", "rule"), [("c", "forbidden"), ("d", "required")])
def test_connections_come_first(taker, rule):
    assert duties(terminus("1212", connections=(Connection(giver="a", taker=taker, rule=rule),))) == {"ad", "bc"}


@pytest.mark.parametrize(("tracks", "wanted"), [("1212", {"ac", "bd"}), ("1221", {"ad", "bc"})])
def test_maintenance_is_kept(tracks, wanted):
    workshop = Maintenance(station="Ash", every_days=1, duration_min=60, earliest=36000, latest=72000)
    assert duties(terminus(tracks, maintenance=workshop)) == wanted


@settings(max_examples=settings().max_examples // 8)
@given(st.integers(0, 10**9))
def test_tracks_change_no_figure(seed):
    instance, rng = tiny_instance(seed), random.Random(seed)
    plain = rollingstock.solve(instance, threads=1)
    if plain.plan is None:
        return
    trips = (replace(trip, arrival_track=rng.choice("12"), departure_track=rng.choice("12")) for trip in instance.trips)
    named = replace(instance, trips=tuple(trips))
    result = rollingstock.solve(named, threads=1, start=plain.plan)
    assert judge(named, result.plan)[:2] == pytest.approx(judge(instance, plain.plan)[:2])
    assert describe(named, result.plan)["empty_min"] <= describe(instance, plain.plan)["empty_min"]
    assert rollingstock.check(named, result.plan) == []
