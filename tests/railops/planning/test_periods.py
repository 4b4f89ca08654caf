"""A period of several days through every stage."""

import json

import pytest

from railops.clock import DAY, HOUR
from railops.formats.timetable import read_timetable
from railops.planning.scenario import read_scenario
from railops.planning.sources import load_source
from railops.planning.stages import installed_stages
from railops.timetable import Call, Link, Run, Station, Timetable, Track
from railops.timetable.conflicts import conflicts
from railops.timetable.distances import with_distances
from railops.timetable.repetition import repeated
from shunting.stage.from_timetable import yard_jobs
from tests.commands import error_of, run
from tests.feeds import EVERY_DAY, feed_of

SERVICES = [EVERY_DAY, "mon,1,0,0,0,0,0,0,20270301,20270328", "thu,0,0,0,1,0,0,0,20270301,20270328"]


def planned(*arguments):
    result = run("railops", *arguments, "--json")
    assert result.exit_code == 0, result.output
    assert run("railops", "check", arguments[-1]).exit_code == 0
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    folder = tmp_path_factory.mktemp("week")
    trips = {
        "out": ("Ash 07:00, Mill 07:20, Zed 07:40", {"trip_short_name": "101"}),
        "back": ("Zed 08:00, Mill 08:20, Ash 08:40", {"trip_short_name": "102"}),
    }
    planned("plan", feed_of(folder, trips), "--days", 7, "-o", folder / "out")
    return folder / "out"


def test_a_weekly_train_needs_one_unit(tmp_path):
    trips = {"a": ("Ash 10:00, Zed 60:00", {"service_id": "mon"}), "b": ("Zed 10:00, Ash 60:00", {"service_id": "thu"})}
    feed = feed_of(tmp_path, trips, services=SERVICES)
    summary = planned("plan", feed, "--days", 7, "-o", tmp_path / "out")
    assert (summary["period_days"], summary["rollingstock"]["units"]) == (7, 1)
    assert len(read_timetable(tmp_path / "out" / "timetable.json").runs) == 2
    assert "--days 7" not in str(summary["repairs"])
    one_day = load_source(read_scenario(feed, ()))
    assert any("--days 7" in repair.kind for repair in one_day.repairs)


def test_trains_of_different_days_share_a_platform(week):
    timetable = read_timetable(week / "timetable.json")
    assert {call.platform for train in timetable.runs for call in train.calls} == {"P1"}
    assert ",3,07:20" in (week / "platforms.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("101", "Add its day, as in 101@2027-03-01"), ("101@8", "no day of the period"), ("9@tue", "no train")],
)
def test_a_train_is_named_with_its_day(week, tmp_path, name, cause):
    assert cause in error_of(run("railops", "replan", week, "--cancel", name, "-o", tmp_path))


@pytest.mark.parametrize("day", ["tue", "Tuesday", "2", "2027-03-02"])
def test_ways_to_name_a_day(week, day):
    assert read_timetable(week / "timetable.json").find_run(f"101@{day}").id == "out@2027-03-02"


def test_a_late_train_changes_its_own_day_alone(week, tmp_path):
    planned("replan", week, "--late", "102@wed=10", "-o", tmp_path)
    differences = run("railops", "diff", week, tmp_path).stdout
    assert "102@2027-03-03 at Zed: departure 08:00 → 08:10" in differences
    assert "Trains that differ: 1" in differences


@pytest.mark.parametrize(("until", "days"), [("09:00@tue", {1}), ("09:00", set(range(7)))])
def test_a_closure_holds_on_its_day_or_on_all(week, tmp_path, until, days):
    planned("replan", week, "--close", f"Mill,P1,07:00,{until}", "-o", tmp_path)
    runs = read_timetable(tmp_path / "timetable.json").runs
    assert {train.day for train in runs if train.calls[1].platform != "P1"} == days


@pytest.mark.parametrize("days", [0, 36])
def test_a_period_has_limits(week, tmp_path, days):
    assert "days" in error_of(run("railops", "plan", week.parent / "feed.zip", "--days", days, "-o", tmp_path))


def on_the_line(name, hours):
    leaves = int(hours * HOUR)
    calls = (
        Call(station="A", arrival=leaves, departure=leaves, track="t"),
        Call(station="B", arrival=leaves + 600, departure=leaves + 600),
    )
    return Run(id=name, calls=calls)


def line(*runs, **fields):
    stations = (Station(id="A", latitude=50, longitude=8), Station(id="B", latitude=50.1, longitude=8))
    track = Track(id="t", origin="A", destination="B", headway_min=5)
    return Timetable(stations=stations, tracks=(track,), runs=runs, **fields)


@pytest.mark.parametrize(("hours", "rules"), [(24, []), (48, ["headway"])])
def test_trains_meet_a_period_apart_and_not_a_day_apart(hours, rules):
    found = conflicts(line(on_the_line("a", 0), on_the_line("b", hours), period_days=2))
    assert [violation.rule for violation in found] == rules


def test_a_repeated_day_links_its_last_night_to_its_first():
    link = Link(kind="connection", giver="a", taker="b", station="B", days=1)
    period = repeated(line(on_the_line("a", 23), on_the_line("b", 0), links=(link,)), 2)
    assert [(link.giver, link.taker, link.days) for link in period.links] == [("a@1", "b@2", 0), ("a@2", "b@1", 2)]
    assert period.find_run("b@2").departure == DAY


def test_other_sources_get_an_estimate():
    timetable, (said,) = with_distances(line(on_the_line("a", 7)))
    assert timetable.runs[0].distance_km == pytest.approx(12.23, abs=0.01)
    assert "estimated" in said


def test_a_yard_sorts_each_day_on_its_own(tmp_path):
    (tmp_path / "wagons.csv").write_text("wagon,inbound,outbound,group\nw1,in,out,1\nw2,in@2,out,2\n")
    (tmp_path / "calls.csv").write_text(
        "train,station,arrival,departure\nin,A,,06:00\nin,Y,07:00,\nout,Y,,12:00\nout,A,13:00,\n"
    )
    (tmp_path / "s.toml").write_text(
        '[timetable]\ncalls = "calls.csv"\ndays = 2\n[[shunting.yards]]\nstation = "Y"\ncars = "wagons.csv"\n'
    )
    scenario = read_scenario(tmp_path / "s.toml", installed_stages())
    jobs = yard_jobs(load_source(scenario).timetable, scenario)
    cars = [[(car.id, car.train) for car in job.instance.inbound[0].cars] for job in jobs]
    assert cars == [[("w1", "out@1")], [("w1", "out@2"), ("w2", "out@2")]]
