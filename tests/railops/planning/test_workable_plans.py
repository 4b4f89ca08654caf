"""Plans that a planner would keep: through trains, turn times, empty runs and the platforms of a terminus."""

import pytest

from railops.clock import format_clock
from railops.planning.pipeline import plan_day
from railops.planning.scenario import read_scenario
from railops.planning.sources import load_source
from railops.planning.stages import installed_stages
from rollingstock.stage import deadheads, from_timetable
from tests.commands import run
from tests.feeds import feed_of, platforms_at, transfers
from tests.scenarios import differences, planned, write_layout


def scenario_of(feed, **tables):
    scenario = read_scenario(feed, installed_stages())
    for table, values in tables.items():
        scenario = scenario.overridden(table, **values)
    return scenario


def day_of(feed, **tables):
    day = plan_day(scenario_of(feed, **tables))
    assert day.complete, day.violations
    return day


def units(day):
    return day.parts["rollingstock"][0].result.plan.units


def platforms(day, station):
    trains = (train for train in day.timetable.runs if train.kind != "empty")
    return {call.platform for train in trains for call in train.calls if call.station == station}


def fleet_instance(feed, **tables):
    scenario = scenario_of(feed, **tables)
    return from_timetable.fleet_job(load_source(scenario).timetable, scenario).instance


def metro(turn, every=6, ride=16, ends=("Zed",), count=12):
    """Out and back all morning. Each block keeps its unit, which turns in `turn` minutes at both ends."""
    trips, cycle = {}, 2 * (ride + turn) // every
    for number in range(count):
        times = [
            format_clock(60 * (420 + number * every + offset)) for offset in (0, ride, ride + turn, 2 * ride + turn)
        ]
        end, block = ends[number % len(ends)], {"block_id": f"k{number % cycle}"}
        trips[f"out{number}"] = f"Ash {times[0]}, {end} {times[1]}", block
        trips[f"in{number}"] = f"{end} {times[2]}, Ash {times[3]}", block
    return trips


THROUGH = {"a": "Ash 07:00, Mill 07:20", "b": "Mill 07:21, Zed 07:40", "back": "Zed 09:00, Mill 09:20, Ash 09:40"}


def test_a_train_that_goes_on_keeps_its_unit_and_platform_even_when_late(tmp_path):
    feed = feed_of(tmp_path, THROUGH, transfers=transfers("Mill,Mill,a,b,4,"))
    day = day_of(feed, timetable={"late_min": {"a": 10}})
    assert (units(day), platforms(day, "Mill")) == (1, {"P1"})
    assert format_clock(day.timetable.runs_by_id()["b"].departure) == "07:31"


def test_the_check_misses_no_through_train(tmp_path):
    planned("plan", feed_of(tmp_path, THROUGH, transfers=transfers("Mill,Mill,a,b,4,")), "-o", tmp_path / "out")
    path = tmp_path / "out/rollingstock.instance.json"
    path.write_text(
        path.read_text().replace('"through"', '"required"').replace('"turnaround_min": 5', '"turnaround_min": 0')
    )
    assert "a goes on as b in the timetable" in run("railops", "check", tmp_path / "out").stdout


@pytest.mark.parametrize("fleet", [{}, {"unit_types": [{"id": "S", "seats": 100}], "demand": [{"seats": 80}]}])
def test_joined_portions_leave_no_unit_for_another_train(tmp_path, fleet):
    trips = {"a": "Ash 07:00, Mill 07:20", "b": "Birch 07:00, Mill 07:18", "c": "Mill 07:30, Zed 07:50"}
    feed = feed_of(tmp_path, trips | {"x": "Mill 07:45, Ash 08:05"}, transfers=transfers(",,a,c,4,", ",,b,c,4,"))
    day = day_of(feed, rollingstock={"night": "free", **fleet})
    assert (units(day), len(day.timetable.runs_by_id()["c"].formation)) == (3, 2)


def test_coupled_portions_share_a_platform_and_a_route(tmp_path):
    trips = {"a": "Ash 07:00, Mill 07:20-07:24, Zed 07:40", "b": "Ash 07:00, Mill 07:20:30-07:27, Birch 07:50"}
    write_layout(tmp_path / "mill.json", {"1": 400}, ["Ash", "Zed", "Birch"], travel=2)
    layouts = {"stations": [{"station": "Mill", "layout": "mill.json"}]}
    day = day_of(feed_of(tmp_path, trips), rollingstock={"night": "free"}, platforming=layouts)
    assert (units(day), platforms(day, "Ash"), platforms(day, "Mill")) == (2, {"P1"}, {"1"})


def test_a_connection_is_lost_only_with_a_word(tmp_path):
    feed = feed_of(tmp_path, THROUGH, transfers=transfers("Mill,Mill,a,b,1,"))
    day = day_of(feed, timetable={"late_min": {"a": 10}})
    assert any("Connections are lost" in note and "a and b" in note for note in day.assumptions)


@pytest.mark.parametrize(("tracks", "lost"), [({"1": 400, "2": 400}, False), ({"1": 400}, True)])
def test_a_shift_gives_up_a_connection_only_for_want_of_a_platform(tmp_path, tracks, lost):
    trips = {"feeder": "Birch 07:00, Mill 07:20", "taker": "Ash 06:50, Mill 07:10-07:21, Zed 07:50"}
    write_layout(tmp_path / "mill.json", tracks, ["Ash", "Zed", "Birch"])
    layouts = {"stations": [{"station": "Mill", "layout": "mill.json", "max_shift_min": 5}]}
    feed = feed_of(tmp_path, trips, transfers=transfers("Mill,Mill,feeder,taker,2,60"))
    day = day_of(feed, rollingstock={"night": "free"}, platforming=layouts)
    assert [repair.subject for repair in day.source.repairs] == ["feeder → taker at Mill"] * lost
    assert any(link.kind == "connection" for link in day.timetable.links) != lost


def test_turnarounds_come_from_the_blocks_unless_they_are_given(tmp_path):
    def minutes(**tables):
        return fleet_instance(feed, **tables).turnaround_min_by_station()

    feed = feed_of(tmp_path, metro(turn=2))
    assert minutes() == {"Ash": 2, "Zed": 2}
    assert minutes(timetable={"as_listed": True}) == {"Ash": 5, "Zed": 5}
    assert minutes(rollingstock={"turnaround_min": 3}) == {"Ash": 3, "Zed": 3}
    assert minutes(rollingstock={"turnarounds": [{"station": "Zed", "turnaround_min": 9}]}) == {"Ash": 2, "Zed": 9}


def test_a_turn_of_no_time_is_not_learnt(tmp_path):
    assert fleet_instance(feed_of(tmp_path, metro(turn=0, ride=18))).turnaround_min == 1


def test_a_fleet_unlike_the_operators_is_explained(tmp_path):
    feed = feed_of(tmp_path, metro(turn=2))
    assert units(day_of(feed)) == 6
    said = run("railops", "plan", feed, "--turnaround", 5, "-o", tmp_path / "out").stdout
    assert "have 6 out at once. The likeliest cause is the turnaround: --turnaround 2" in said


def test_an_empty_run_takes_a_turnaround_wherever_it_reverses(tmp_path):
    trips = {
        "main": "Ash 07:00, Mill 07:20, Zed 07:40",
        "short": "Mill 08:00, Ash 08:20",
        "main back": "Zed 09:00, Mill 09:20, Ash 09:40",
        "branch": "Ash 10:00, Mill 10:20, Birch 10:30",
        "branch back": "Birch 11:00, Mill 11:10, Ash 11:30",
    }
    stops = {"Birch": {"stop_name": "Birch", "stop_lat": "50.15", "stop_lon": "8.05"}}
    instance = fleet_instance(feed_of(tmp_path, trips, stops))
    found = {(way.origin, way.destination): (way.duration_min, way.reversal_min) for way in instance.deadheads}
    assert found["Zed", "Ash"] == (40, 5)
    assert found["Zed", "Mill"] == (20, 0)
    assert found["Zed", "Birch"] == (35, 5)


@pytest.mark.parametrize(("leaves", "fleet"), [("08:30", 1), ("08:29", 2)])
def test_a_unit_cannot_reverse_twice_in_one_turnaround(tmp_path, leaves, fleet):
    trips = {"a": "Ash 07:00, Zed 07:40", "b": f"Ash {leaves}, Zed 09:10", "back": "Zed 20:00, Ash 20:40"}
    assert units(day_of(feed_of(tmp_path, trips))) == fleet


def test_a_large_network_lists_few_empty_runs_and_still_repeats(tmp_path, monkeypatch):
    monkeypatch.setattr(deadheads, "MOST_TERMINI_ALL_JOINED", 5)
    monkeypatch.setattr(deadheads, "NEAREST_TERMINI", 2)
    stops = {f"s{n}": {"stop_name": f"Halt {n}", "stop_lat": str(40 + n / 10), "stop_lon": "8"} for n in range(12)}
    trips = {f"{a}-{b}": f"s{a} 07:00, s{b} 07:10" for n in range(11) for a, b in ((n, n + 1), (n + 1, n))}
    day = day_of(feed_of(tmp_path, trips | {"one way": "s0 12:00, s11 14:00"}, stops))
    pairs = {(way.origin, way.destination) for way in day.parts["rollingstock"][0].job.instance.deadheads}
    assert ("Halt 11", "Halt 0") in pairs and len(pairs) < 12 * 11 / 3


def test_waiting_units_go_to_a_siding_to_keep_to_the_named_platforms(tmp_path):
    feed = feed_of(tmp_path, metro(turn=20, ends=("Zed1", "Zed2")), platforms_at("Zed", "1", "2"))
    day = day_of(feed)
    assert platforms(day, "Zed") == {"1", "2"}
    assert any("At Zed a waiting unit goes to a siding" in note for note in day.assumptions)
    assert len(platforms(day_of(feed, timetable={"as_listed": True}), "Zed")) > 2


def test_a_terminus_that_cannot_keep_to_its_platforms_says_so(tmp_path):
    trips = {"a": "Ash 07:00, Zed1 07:40", "b": "Yew 07:20, Zed1 07:40"}
    result = run("railops", "plan", feed_of(tmp_path, trips, platforms_at("Zed", "1")), "-o", tmp_path / "out")
    assert "! Zed cannot keep to what the source names (platform 1)" in result.stdout


def test_lines_that_share_a_terminus_keep_to_their_own_platforms(tmp_path):
    trips = {"a": "Ash 07:00, Zed1 07:40", "b": "Zed1 07:50, Ash 08:30"}
    trips |= {"c": ("Yew 09:00, Zed2 09:20", {"route_id": "S"}), "d": ("Zed2 09:30, Yew 09:50", {"route_id": "S"})}
    runs = day_of(feed_of(tmp_path, trips, platforms_at("Zed", "1", "2"))).timetable.runs_by_id()
    assert (runs["a"].calls[-1].platform, runs["c"].calls[-1].platform) == ("1", "2")


def test_a_cancelled_train_becomes_an_empty_run_and_moves_no_other(tmp_path):
    trips = {"a": "Ash 07:00, Mill 07:20, Zed1 07:40", "b": "Zed1 07:50, Mill 08:10, Ash 08:30"}
    trips |= {"c": "Ash 09:00, Mill 09:20, Zed2 09:40", "d": "Zed2 10:00, Ash 10:30"}
    planned("plan", feed_of(tmp_path, trips, platforms_at("Zed", "1", "2")), "-o", tmp_path / "out")
    planned("replan", tmp_path / "out", "--cancel", "d", "-o", tmp_path / "changed")
    changes = differences(tmp_path / "out", tmp_path / "changed")
    assert {change["train"] for change in changes} == {"c", "d", "empty Zed – Ash 09:45"}


def test_closing_the_only_platform_is_not_passed_over(tmp_path):
    feed = feed_of(tmp_path, {"a": "Ash 07:00, Zed1 07:40", "b": "Zed1 07:50, Ash 08:30"}, platforms_at("Zed", "1"))
    day = day_of(
        feed, platforming={"closures": [{"station": "Zed", "platform": "1", "start": "07:00", "end": "09:00"}]}
    )
    assert any(note.startswith("With the closure, Zed has no platform for a → b") for note in day.assumptions)


def test_a_train_stays_late_over_midnight(tmp_path):
    trips = THROUGH | {"a": "Ash 23:40, Mill 24:05", "b": "Mill 00:07, Zed 00:30"}
    day = day_of(feed_of(tmp_path, trips, transfers=transfers(",,a,b,4,")), timetable={"late_min": {"a": 20}})
    assert (units(day), format_clock(day.timetable.runs_by_id()["b"].departure)) == (1, "00:26")
