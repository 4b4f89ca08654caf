import csv
import json

import pytest

import rollingstock
from rollingstock.trade_off import trade_off
from tests.commands import run
from tests.rollingstock.chart.plans import instance_of, trip
from tests.scenarios import planned, write_scenario
from tests.scenarios import trip as train


def _three_lines(folder, with_km=True, **more):
    """On each line, one unit works both trips if it runs back empty: 10, 30 and 90 km, in 12, 11 and 10 minutes."""
    trips, deadheads = [], []
    for line, (km, minutes) in enumerate([(10, 12), (30, 11), (90, 10)]):
        start, end, distance = f"A{line}", f"B{line}", {"distance_km": km} if with_km else {}
        trips += [trip(f"{line}{hour}", start, f"{hour}:00", end, f"{hour}:30", **distance) for hour in (10, 12)]
        deadheads.append({"from": end, "to": start, "duration_min": minutes, **distance})
    return instance_of(folder, trips=trips, deadheads=deadheads, **more)


@pytest.mark.parametrize(
    ("with_km", "measure", "empty"), [(True, "km", [130, 40, 10, 0]), (False, "min", [33, 21, 10, 0])]
)
def test_each_further_unit_saves_the_longest_empty_run(tmp_path, with_km, measure, empty):
    instance = _three_lines(tmp_path, with_km, unit_types=[{"id": "U", "cost": 7}])
    curve = trade_off(instance, threads=1)
    assert curve.measure == measure
    assert [point[:4] for point in curve.points] == [
        (units, empty[units - 3], 7 * units, True) for units in range(3, 7)
    ]
    for point in curve.points:
        assert rollingstock.check(instance, point.plan) == []
        assert (point.plan.objective, point.plan.status, point.plan.bound) == (point.cost, "feasible", None)


def test_a_limit_on_the_distance_between_visits_holds_and_leaves_the_points_unproven(tmp_path):
    trips = [trip(str(hour), "A", f"{hour}:00", "B", f"{hour}:30", distance_km=50) for hour in (10, 12)]
    instance = instance_of(
        tmp_path,
        night="cyclic",
        trips=trips,
        deadheads=[{"from": "B", "to": "A", "duration_min": 20, "distance_km": 50}],
        maintenance={"station": "A", "every_km": 150, "duration_min": 300},
    )
    (point,) = trade_off(instance, time_limit=10, threads=1, solves=3).points
    assert (point.units, point.empty, point.proven) == (2, 100, False)
    assert rollingstock.check(instance, point.plan) == []


def test_the_command_keeps_to_the_fleet_and_writes_plans_that_pass_the_check(tmp_path):
    _three_lines(tmp_path, unit_types=[{"id": "U", "available": 4}])
    day, plans, report = tmp_path / "day.json", tmp_path / "plans", tmp_path / "curve.html"
    result = run("rollingstock", "trade-off", day, "--json", "--plans", plans, "--report", report)
    assert [(point["units"], point["empty_km"]) for point in json.loads(result.stdout)] == [(3, 130), (4, 40)]
    assert run("rollingstock", "check", day, plans / "4-units.json").exit_code == 0
    assert "Units against empty running" in report.read_text("utf-8")


def test_the_command_says_why_there_is_no_plan(tmp_path):
    _three_lines(tmp_path, unit_types=[{"id": "U", "available": 2}])
    result = run("rollingstock", "trade-off", tmp_path / "day.json")
    assert result.exit_code == 1
    assert "no plan" in result.output


def test_a_planned_timetable_gets_the_trade_off_only_with_ample_time(tmp_path):
    trains = {"1": train("A", 480, "B", 510), "2": train("A", 600, "B", 630)}
    trains |= {"3": train("B", 900, "A", 930), "4": train("B", 1020, "A", 1050)}
    scenario = write_scenario(tmp_path, trains)
    planned("plan", scenario, "-o", tmp_path / "ample")
    rows = csv.reader((tmp_path / "ample" / "trade_off.csv").read_text("utf-8-sig").splitlines()[1:])
    assert [row[:2] for row in rows] == [["1", "60"], ["2", "0"]]
    planned("plan", scenario, "-o", tmp_path / "short", "--work-limit", "2")
    assert "empty running was skipped" in (tmp_path / "short" / "summary.json").read_text("utf-8")
