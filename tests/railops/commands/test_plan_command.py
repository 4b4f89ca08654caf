import json
from dataclasses import replace

import pytest

from railops.formats.gtfs import read_gtfs
from tests.commands import error_of, run
from tests.feeds import write_feed


def planned(tmp_path, *flags, **changes):
    result = run("railops", "plan", write_feed(tmp_path, **changes), "-o", tmp_path / "out", *flags)
    assert result.exit_code == 0, result.output
    return json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))


def test_a_feed_is_planned_and_checked(tmp_path):
    summary = planned(tmp_path)
    fleet = summary["rollingstock"]
    assert (summary["trips"], fleet["status"], fleet["units"], fleet["bound"]) == (4, "optimal", 1, 1)
    assert fleet["operator"] == {"blocks": 2, "most_out_at_once": 2, "trips": 4}
    ash = summary["platforming"]["stations"][0]
    assert (ash["station"], ash["platforms"], ash["least_platforms"], ash["tracks_in_feed"]) == ("Ash", 2, 1, 2)
    assert run("railops", "check", tmp_path / "out").exit_code == 0


def test_the_feed_reads_back_with_blocks_that_keep_the_night_trips(tmp_path):
    planned(tmp_path, "--turnaround", 30, "--as-listed")
    source, copy = (read_gtfs(path).timetable for path in (tmp_path / "feed.zip", tmp_path / "out" / "gtfs.zip"))
    # The plan needs one of the two tracks that the feed names at Ash.
    on_track_1 = [
        (run.id, tuple(replace(call, published_platform=call.published_platform and "1") for call in run.calls))
        for run in source.runs
    ]
    assert [(run.id, run.calls) for run in copy.runs] == on_track_1
    blocks = {run.id: run.published_block for run in copy.runs}
    assert blocks["t1"] != blocks["t2"] and blocks["t3"] != blocks["t4"] and len(set(blocks.values())) == 2


def test_a_long_layover_goes_to_a_siding(tmp_path):
    def trains_at_zed(limit):
        return planned(tmp_path, "--max-layover", limit)["platforming"]["stations"][2]["trains"]

    assert (trains_at_zed(20), trains_at_zed(19)) == (2, 4)


@pytest.mark.parametrize(("flags", "remedy"), [((), "against the direction"), (("--no-deadheads",), "free night")])
def test_a_day_that_cannot_balance_names_the_stations(tmp_path, flags, remedy):
    summary = planned(tmp_path, *flags, trips="route_id,service_id,trip_id\nr,w,t1\n")
    (note,) = [note for note in summary["assumptions"] if "cannot repeat" in note]
    assert "Zed (+1)" in note and "Ash (-1)" in note and remedy in note
    assert summary["rollingstock"]["units"] == 1
    assert run("railops", "check", tmp_path / "out").exit_code == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "train"),
    [
        ("platforming/Zed.plan.json", '"06:40"', '"06:41"', "t1"),
        ("rollingstock.instance.json", '"07:40"', '"07:39"', "t2"),
        ("rollingstock.plan.json", '{"trip":"t2"},', "", "t2"),
        ("timetable.json", '"departure":"07:00"', '"departure":"07:01"', "t2"),
    ],
)
def test_an_edited_file_fails_the_check_and_names_the_train(tmp_path, file, old, new, train):
    planned(tmp_path)
    path = tmp_path / "out" / file
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    result = run("railops", "check", tmp_path / "out")
    assert result.exit_code == 1 and train in result.stdout


def test_a_truncated_zip_gets_one_line(tmp_path):
    feed = write_feed(tmp_path)
    feed.write_bytes(feed.read_bytes()[:400])
    assert "not a whole zip" in error_of(run("railops", "plan", feed, "-o", tmp_path / "out"))
    assert not (tmp_path / "out").exists()


def test_an_input_is_never_overwritten(tmp_path):
    planned(tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")}
    assert "is an input" in error_of(run("railops", "plan", tmp_path / "out" / "gtfs.zip", "-o", tmp_path / "out"))
    assert {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*")} == before


def test_planning_again_removes_only_its_own_stale_files(tmp_path):
    planned(tmp_path)
    (tmp_path / "out" / "platforming" / "notes.txt").write_text("mine")
    planned(tmp_path, stops=("Mill", "Moor"))
    names = {path.name.split(".")[0] for path in (tmp_path / "out" / "platforming").iterdir()}
    assert names == {"Ash", "Moor", "Zed", "notes"}
