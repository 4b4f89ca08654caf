"""A scenario's rules in the instance, and its plan in the timetable."""

from dataclasses import replace

import pytest

from railops.clock import HOUR
from railops.errors import InputError
from railops.formats.documents import validate
from railops.timetable import Link, Pool, apply_changes
from rollingstock import check
from rollingstock.itinerary import Itineraries
from rollingstock.plan import Plan
from rollingstock.stage.into_timetable import Circulation
from rollingstock.stage.replanning import without_cancelled
from rollingstock.stage.verify import disagreements
from tests.rollingstock.stage.timetables import job_of, period_of, train

FLEET = [{"id": "A", "seats": 100}, {"id": "B", "seats": 100}]
OUT, BACK = "Ash 07:00, Mill 07:30, Zed 08:00", "Zed 09:00, Mill 09:30, Ash 10:00"


def shuttle(days=1, **fields):
    runs = (train(name, day, stops, **fields) for day in range(days) for name, stops in (("out", OUT), ("back", BACK)))
    return period_of(days, *runs)


def plan_of(*rotations):
    return validate(Plan, {"status": "feasible", "rotations": rotations}, None)


def test_rows_for_through_trains_hold_on_each_day_and_reversals_are_inferred():
    links = tuple(Link(kind="through", giver=f"out/{day}", taker=f"back/{day}", station="Zed") for day in range(2))
    timetable = replace(shuttle(2), links=links)
    row = {"from": "out", "to": "back", "rule": "through", "uncouple": "rear"}
    settings = {"unit_types": FLEET, "formations": ["A", "A + B + A"]}
    instance = job_of(timetable, connections=[row], **settings).instance
    assert [(rule.giver, rule.reverses, rule.uncouple) for rule in instance.connections] == [
        ("out/0", True, "rear"),
        ("out/1", True, "rear"),
    ]
    assert {trip.max_units for trip in instance.trips} == {3}
    instance = job_of(timetable, connections=[row | {"reverses": False}], reversal_min=3, **settings).instance
    assert not any(map(Itineraries(instance, plan_of()).reverses, instance.connections))


def test_trips_get_sides_only_with_a_reversal_time():
    halves = train("west", 0, "Ash 11:00, Mill 11:30"), train("east", 0, "Mill 12:00, Zed 12:30")
    timetable = period_of(1, *shuttle().runs, *halves, train("home", 0, "Mill 13:00, Ash 13:30"))
    *_, west, east, home = job_of(timetable, reversal_min=9).instance.trips
    assert west.arrival_side == home.departure_side != east.departure_side
    assert not any(trip.arrival_side for trip in job_of(timetable).instance.trips)


def test_a_types_turnaround_yields_only_to_the_planners_own_stations():
    rows = [{"unit_type": "B", "turnaround_min": 20}, {"station": "Zed", "turnaround_min": 2, "couple_min": 7}]
    instance = job_of(shuttle(), unit_types=FLEET, turnarounds=rows).instance
    units = Itineraries(instance, plan_of())
    turns = [units.minutes("turnaround_min", at, unit) for at in ("Ash", "Zed") for unit in instance.unit_types]
    assert turns == [5, 20, 2, 2]
    assert units.minutes("couple_min", "Zed", instance.unit_types[0]) == 7


def test_a_locomotive_and_its_coaches_get_room():
    demand = [{"seats": 0, "min_of_type": {"A": 1, "B": 3}, "max_of_type": {"A": 1}}]
    trip = job_of(shuttle(), unit_types=FLEET, demand=demand).instance.trips[0]
    assert (trip.max_units, trip.min_of_type, trip.max_of_type) == (4, {"A": 1, "B": 3}, {"A": 1})


def test_no_empty_run_of_a_day_is_inferred_unless_the_scenario_allows_it():
    timetable = period_of(7, train("far", 0, "Ash 07:00, Zed 40:00"))
    job = job_of(timetable)
    assert (job.instance.deadheads, job.instance.night) == ((), "free")
    assert "cannot repeat without empty runs of a day or more" in job.alerts[0]
    allowed = job_of(timetable, max_empty_min=3000).instance
    assert (len(allowed.deadheads), allowed.night) == (2, "cyclic")


def test_a_price_per_km_without_distances_is_an_alert():
    fleet = [{"id": "A", "cost_per_km": 2}]
    assert "count as 0 km for cost_per_km" in job_of(shuttle(km=None), unit_types=fleet).alerts[0]
    assert not job_of(shuttle(), unit_types=fleet).alerts


@pytest.mark.parametrize(("stations", "are_joined"), [(["Zed", "Yew"], False), (["Ash"], False), (["Zed"], True)])
def test_pools_stay_apart_if_each_has_a_workshop(stations, are_joined):
    branch = train("up", 0, "Ash 07:00, Yew 08:00", pool="b"), train("down", 0, "Yew 09:00, Ash 10:00", pool="b")
    pools = (Pool(id="a", part_of="all"), Pool(id="b", part_of="all"))
    timetable = period_of(1, *shuttle(pool="a").runs, *branch, pools=pools)
    maintenance = {"every_days": 3, "duration_min": 60, "workshops": [{"station": name} for name in stations]}
    assert job_of(timetable, maintenance=maintenance).settings.in_wider_pools == are_joined


DATED_RUN = {
    "units": [{"id": "u1", "station": "Zed", "ready": "2027-03-04 22:00"}],
    "end_stock": [{"station": "Zed", "time": "2027-03-06 12:00"}],
    "maintenance": {
        "every_km": 900,
        "slots": [{"station": "Mill", "start": "2027-03-06 01:00", "end": "2027-03-06 05:00"}],
    },
}


def dated_plan():
    def empty(departure, arrival):
        return {"deadhead": {"departure": departure, "arrival": arrival}}

    activities = [
        empty("05:00", "06:00"),
        {"trip": "out/0"},
        {"trip": "back/0"},
        empty("11:00", "11:30"),
        {"maintenance": "25:00", "station": "Mill"},
        empty("30:00", "30:30"),
    ]
    return plan_of({"type": "unit", "unit": "u1", "end_stock": 0, "duties": [{"activities": activities}]})


def test_a_dated_runs_visits_and_empty_runs_are_in_the_timetable():
    timetable, plan = shuttle(), dated_plan()
    instance = job_of(timetable, **DATED_RUN).instance
    assert (instance.night, check(instance, plan)) == ("free", [])
    planned = apply_changes(timetable, Circulation(timetable, instance, plan).changes(), "rollingstock")
    assert [(visit.station, visit.start, visit.block) for visit in planned.visits] == [("Mill", 25 * HOUR, "u1")]
    empty = [(run.origin, run.departure // HOUR, run.distance_km) for run in planned.runs if run.kind == "empty"]
    assert empty == [("Zed", 5, 60), ("Ash", 11, 30), ("Mill", 30, 30)]
    assert not list(disagreements(planned, instance, plan))
    for damaged, fault in (
        (replace(planned, visits=()), "visit at Mill"),
        (replace(planned, runs=planned.runs[:-1]), "empty run from Mill"),
    ):
        assert [fault in violation.message for violation in disagreements(damaged, instance, plan)] == [True]


def test_dated_times_need_a_timetable_with_a_date():
    with pytest.raises(InputError, match="the timetable has none"):
        job_of(replace(shuttle(), date=None), **DATED_RUN)


def test_a_cancelled_trip_leaves_positions_and_names_as_they_were():
    timetable = period_of(1, *shuttle().runs, train("late", 0, "Ash 15:00, Mill 15:30, Zed 16:00"))
    units = [{"id": name, "type": name, "station": "Ash"} for name in "AB"]
    instance = job_of(timetable, unit_types=FLEET, formations=["B + A"], units=units).instance
    rotations = [
        {
            "type": name,
            "unit": name,
            "duties": [{"activities": [{"trip": run.id, "position": position} for run in timetable.runs]}],
        }
        for name, position in (("A", 1), ("B", 0))
    ]
    instance = replace(instance, trips=instance.trips[::2])
    plan = without_cancelled(instance, plan_of(*rotations))
    circulation = Circulation(timetable, instance, plan)
    assert not check(instance, plan)
    assert circulation.units["late/0"][:2] == ("B", ("B", "A"))
    assert [(run.block, run.origin, run.destination) for run in circulation.empty_runs] == [
        (name, "Zed", "Ash") for name in "AB"
    ]
