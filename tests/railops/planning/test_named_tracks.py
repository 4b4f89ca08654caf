"""Stations whose tracks the source names: trains keep them, and each move has its cause."""

import csv

import pytest

from tests.commands import error_of, run
from tests.scenarios import differences, planned, write_layout
from tests.shared_data import shared


def plan(folder, trains, settings="", *options):
    """A train is "Ash 07:00, Zed 07:40-07:42 on 1", and its line may follow its name. Returns the facts of Zed."""
    rows = ["train,line,station,arrival,departure,platform"]
    for name, calls in trains.items():
        train, _, line = name.partition(" ")
        for station, times, *track in map(str.split, calls.split(",")):
            clocks = times.split("-")
            rows.append(",".join([train, line, station, clocks[0], clocks[-1], "".join(track[1:])]))
    (folder / "calls.csv").write_text("\n".join(rows))
    (folder / "scenario.toml").write_text(f'[timetable]\ncalls = "calls.csv"\n[platforming]\n{settings}')
    summary = planned("plan", folder / "scenario.toml", "--night", "free", *options, "-o", folder / "out")
    assert run("railops", "check", folder / "out").exit_code == 0
    return facts_of(summary, "Zed")


def facts_of(summary, station):
    return next(row for row in summary["platforming"]["stations"] if row["station"] == station)


def table(folder, name):
    path = folder / f"{name}.csv"
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) if path.exists() else []


def tracks(folder):
    return {row["train"]: row["platform"] for row in table(folder / "out", "platforms") if row["station"] == "Zed"}


def causes(folder):
    return {row["train"]: row["cause"] for row in table(folder, "moved_trains")}


def through(*stops):
    """Trains a, b, … that stop at Zed, each from a station of its own."""
    return {name: f"{name}1 06:00, Zed {stop}, {name}2 12:00" for name, stop in zip("abcdef", stops, strict=False)}


SPREAD = {f"t{n}": f"Ash 0{n}:00, Zed 0{n}:40 on {n}" for n in (1, 2, 3)}


def test_trains_keep_their_tracks_although_one_would_do(tmp_path):
    facts = plan(tmp_path, SPREAD)
    assert tracks(tmp_path) == {"t1": "1", "t2": "2", "t3": "3"}
    assert (facts["platforms"], facts["least_platforms"], facts["least_platforms_is"]) == (3, 1, "proven")
    assert (facts["calls_on_their_track"], facts["status"], causes(tmp_path / "out")) == (3, "optimal", {})


@pytest.mark.parametrize("asked", [('goal = "fewest_platforms"',), ("", "--as-listed")])
def test_the_fewest_platforms_can_be_asked_for(tmp_path, asked):
    facts = plan(tmp_path, SPREAD, *asked)
    assert (facts["platforms"], facts["objective"], causes(tmp_path / "out")) == (1, 1000, {})


def test_an_unknown_goal_is_refused(tmp_path):
    plan(tmp_path, SPREAD)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(scenario.read_text() + 'goal = "few"')
    assert "fewest_platforms" in error_of(run("railops", "plan", scenario, "-o", tmp_path / "other"))


def test_a_clash_names_the_train_that_holds_the_track(tmp_path):
    facts = plan(tmp_path, through("08:00-08:10 on 1", "08:05-08:12 on 1", "07:50-07:55 on 2", "07:00 on 3"))
    assert tracks(tmp_path) == {"a": "1", "b": "3", "c": "2", "d": "3"}
    assert causes(tmp_path / "out") == {
        "b": "Track 1 is held by a from 08:00 to 08:10; this train needs it from 08:05 to 08:12."
    }
    assert (facts["objective"], facts["bound"], facts["shortest_gap_min"]) == (100, 100, 65)


def test_the_usual_times_give_way_to_the_source_but_the_scenarios_do_not(tmp_path):
    trains = through("08:00 on 1", "08:01 on 1", "07:00 on 2") | {"e": "Zed 08:03 on 1, Yew 09:00"}
    assert plan(tmp_path, trains)["calls_on_their_track"] == 4
    assert plan(tmp_path, trains, "headway_min = 1\nboarding_min = 0.5")["calls_on_their_track"] == 3
    assert "trains keep 2 min apart" in causes(tmp_path / "out")["b"]


def test_a_unit_changes_tracks_only_if_it_has_the_time(tmp_path):
    trains = {"in": "Ash 07:00, Zed 07:40 on 1", "out": "Zed 07:50 on 2, Ash 08:30"}
    facts = plan(tmp_path, trains)
    assert (facts["calls_on_their_track"], facts["calls_moved_by_turns"]) == (1, 1)
    assert causes(tmp_path / "out") == {
        "out": "Its unit comes from in, which arrives on its own track 1 at 07:40. "
        "The turn of 10 min leaves no time to change tracks."
    }
    plan(tmp_path, trains, "track_change_min = 10")
    assert (tracks(tmp_path), causes(tmp_path / "out")) == ({"in": "1", "out": "2"}, {})


def test_the_circulation_turns_units_on_their_tracks(tmp_path):
    trains = {"a": "Ash 07:00, Zed 08:00 on 1", "b": "Ash 07:04, Zed 08:04 on 2"}
    plan(tmp_path, trains | {"c": "Zed 08:10 on 1, Ash 09:10", "d": "Zed 08:14 on 2, Ash 09:14"})
    assert tracks(tmp_path) == {"a → c": "1", "b → d": "2"}


def test_a_train_without_a_track_takes_that_of_its_line_and_direction(tmp_path):
    trains = {
        "r1 R": "Ash 06:00, Zed 06:20-06:22 on 2, Yew 06:40",
        "r2 R": "Ash 07:00, Zed 07:20-07:22, Yew 07:40",
        "r3 R": "Ash 08:00, Zed 08:20-08:22, Yew 08:40",
        "s1 S": "Ash 09:00, Zed 09:20-09:22 on 1, Yew 09:40",
        "s2 S": "Ash 10:00, Zed 10:20-10:22, Yew 10:40",
        "s3 S": "Yew 08:00, Zed 08:19-08:25 on 2, Ash 08:40",
    }
    plan(tmp_path, trains)
    assert tracks(tmp_path) == {"r1": "2", "r2": "2", "r3": "1", "s1": "1", "s2": "1", "s3": "2"}
    (move,) = table(tmp_path / "out", "moved_trains")
    assert (move["train"], move["track"], move["track_is"], move["moved_to"]) == ("r3", "2", "usual", "1")


def test_a_direction_of_which_the_source_says_nothing_gets_a_platform_of_its_own(tmp_path):
    plan(tmp_path, through("08:00 on 1", "09:00"))
    assert tracks(tmp_path) == {"a": "1", "b": "P1"}


def test_only_the_train_that_has_no_room_gets_a_made_up_platform(tmp_path):
    plan(tmp_path, through("08:00-08:30 on 1", "08:05-08:10 on 1", "08:15-08:20 on 1", "08:40 on 1"))
    assert tracks(tmp_path) == {"a": "P1", "b": "1", "c": "1", "d": "1"}


def test_a_closure_moves_its_trains_and_no_others(tmp_path):
    plan(tmp_path, SPREAD)
    summary = planned("replan", tmp_path / "out", "--close", "Zed,2,02:00,03:00", "-o", tmp_path / "closed")
    assert causes(tmp_path / "closed") == {"t2": "Track 2 is closed from 02:00 to 03:00."}
    assert [change["train"] for change in differences(tmp_path / "out", tmp_path / "closed")] == ["t2"]
    assert facts_of(summary, "Zed")["status"] == "optimal"
    assert run("railops", "check", tmp_path / "closed").exit_code == 0


def test_a_layout_prefers_the_published_tracks_and_gives_its_own_causes(tmp_path):
    write_layout(tmp_path / "zed.json", {"1": 400, "2": 400}, ["a1", "a2", "b1", "b2"], travel=1)
    facts = plan(
        tmp_path, through("08:00-08:10 on 2", "08:05-08:12 on 2"), 'stations = [{station = "Zed", layout = "zed.json"}]'
    )
    (cause,) = causes(tmp_path / "out").values()
    assert cause in ("On track 2: a stands there 08:00–08:10.", "On track 2: b stands there 08:05–08:12.")
    assert (facts["least_platforms"], facts["least_platforms_is"]) == (2, "proven")


def test_grand_central(tmp_path):
    summary = planned("plan", shared("data/gtfs/metro_north_2026.zip"), "--date", "2026-08-19", "-o", tmp_path)
    facts = facts_of(summary, "Grand Central")
    moves = [row for row in table(tmp_path, "moved_trains") if row["station"] == "Grand Central"]
    assert facts["calls_on_their_track"] == facts["calls_with_a_track"] - len(moves) > 0.9 * facts["calls_with_a_track"]
    assert all("turn of" in row["cause"] or "held by" in row["cause"] for row in moves)
    assert facts["least_platforms"] < 15 < facts["platforms"]


def test_the_timetables_length_holds_where_the_units_have_none(tmp_path):
    write_layout(tmp_path / "zed.json", {"1": 120, "2": 400}, ["Ash"])
    rows = ["a,Ash,,07:00,,300", "a,Zed,07:30,,1,300", "b,Zed,,07:40,1,300", "b,Ash,08:10,,,300"]
    (tmp_path / "calls.csv").write_text("\n".join(["train,station,arrival,departure,platform,length_m", *rows]))
    layout = 'stations = [{station = "Zed", layout = "zed.json"}]'
    (tmp_path / "s.toml").write_text(f'[timetable]\ncalls = "calls.csv"\n[platforming]\n{layout}')
    planned("plan", tmp_path / "s.toml", "-o", tmp_path / "out")
    assert {row["moved_to"] for row in table(tmp_path / "out", "moved_trains")} == {"2"}
