import json
from dataclasses import replace
from importlib import import_module

import pytest

import rollingstock
from railops.errors import InputWarning
from rollingstock.generate import generate
from rollingstock.instance import Instance, Maintenance, Trip, UnitType
from rollingstock.itinerary import describe
from tests.commands import error_of, run


def trip(name, origin, destination, hour, seats):
    return Trip(
        id=name, origin=origin, destination=destination, departure=hour * 3600, arrival=hour * 3600 + 1800, seats=seats
    )


SHORT = Instance(
    turnaround_min=5,
    unit_types=(UnitType(id="big", seats=800, available=1), UnitType(id="small", seats=300, available=2)),
    trips=(trip("R1", "A", "B", 7, 700), trip("R2", "A", "B", 7, 750)),
)


def test_a_small_fleet_is_explained():
    result = rollingstock.solve(SHORT)
    assert result.status == "infeasible"
    assert "07:00 needs 2 units of 800 seats or more; the fleet has 1" in result.cause and "R1, R2" in result.cause


def test_the_fewest_passengers_stand_on_request():
    result = rollingstock.solve(replace(SHORT, allow_standing=True))
    assert (result.status, result.objective, result.plan.minimises) == ("optimal", 100, "standing")


def test_a_plan_that_seats_everyone_is_judged_by_its_cost_however_late_it_is_found(monkeypatch):
    monkeypatch.setattr(import_module("rollingstock.solve"), "_SHARE_FOR_SEATING_EVERYONE", 0)
    types = tuple(replace(unit, available=None, cost=unit.seats) for unit in SHORT.unit_types)
    result = rollingstock.solve(replace(SHORT, unit_types=types, allow_standing=True))
    assert (result.status, result.objective, result.plan.minimises, result.warnings) == ("optimal", 1600, "cost", ())


@pytest.mark.parametrize("method", rollingstock.METHODS)
def test_a_visit_may_be_shorter_than_a_turnaround(method):
    instance = Instance(
        turnaround_min=50,
        unit_types=(UnitType(id="only", available=1),),
        maintenance=Maintenance(station="Yew", every_days=3, duration_min=20),
        trips=(trip("in", "Elm", "Yew", 6, 0), trip("out", "Yew", "Elm", 7, 0)),
    )
    assert rollingstock.solve(instance, method=method).objective == 1


def test_a_turnaround_of_weeks_takes_a_unit_for_each_day():
    types = (UnitType(id="U"), UnitType(id="V"))
    instance = Instance(night="cyclic", turnaround_min=30 * 1440, unit_types=types, trips=(trip("R", "A", "A", 6, 0),))
    result = rollingstock.solve(instance)
    assert (result.status, result.objective) == ("optimal", 31)


def test_coupled_units_stay_together_where_they_can():
    trips = [
        trip("in", "A", "B", 6, 600),
        trip("other", "C", "B", 7, 300),
        trip("solo", "B", "C", 8, 300),
        trip("on", "B", "A", 9, 600),
    ]
    trips[1:3] = [
        replace(trips[1], departure=5 * 3600, arrival=5 * 3600 + 1800, max_units=1),
        replace(trips[2], max_units=1),
    ]
    instance = Instance(turnaround_min=5, unit_types=(UnitType(id="U", seats=300),), trips=tuple(trips))
    figures = describe(instance, rollingstock.solve(instance).plan)
    assert (figures["units"], figures["couplings"], figures["uncouplings"]) == (3, 0, 0)


def test_a_start_is_never_made_worse():
    instance = generate(40, 3, seed=2)
    best = rollingstock.solve(instance)
    assert rollingstock.solve(instance, method="fifo").objective > best.objective
    assert rollingstock.solve(instance, method="fifo", start=best.plan).objective == best.objective
    with pytest.warns(InputWarning, match="starting plan is not valid"):
        assert rollingstock.solve(replace(instance, trips=instance.trips[1:]), method="fifo", start=best.plan).plan


def test_the_commands_work_together(tmp_path):
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    assert run("rollingstock", "generate", "--trips", 16, "--maintenance", "-o", day).exit_code == 0
    assert run("rollingstock", "solve", day, "-o", plan, "--report", tmp_path / "r.html").exit_code == 0
    assert run("rollingstock", "check", day, plan).exit_code == 0
    assert "is an input" in error_of(run("rollingstock", "solve", day, "-o", day))
    (comparison,) = json.loads(run("rollingstock", "compare", day, "--json").stdout)
    assert list(comparison["methods"]) == list(rollingstock.METHODS)
    weak, strong = comparison["bounds"].values()
    assert weak <= strong + 1e-6 <= comparison["methods"]["auto"]["objective"] + 1e-5
