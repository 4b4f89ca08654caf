import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import platforming
from platforming.chart import occupation_chart
from platforming.doubts import doubts
from platforming.occupation import Occupation
from platforming.plan import Placement, Plan
from railops.clock import format_clock
from tests.commands import error_of, run
from tests.platforming.layout.ash import with_warnings, write_station
from tests.shared_data import shared

POSTER = """[poster]
events = "poster.csv"
siding = "east"
[neighbours]
west = ["Elm *"]
[types]
freight = ["DB - *"]
"""


def write_poster(folder, *rows):
    (folder / "poster.csv").write_text("\n".join(["event,time,number,stop,track,type", *rows]), "utf-8")
    return write_station(folder, rest=POSTER)


def read(file):
    return with_warnings(platforming.read, file)[0]


@pytest.mark.parametrize(
    ("rows", "stays"),
    [
        (["a,08:00,7,west,1,", "d,09:00,7,east,1,"], ["7 08:00 09:00"]),
        (["d,00:03,7,east,1,", "a,23:57,7,west,1,"], ["7 23:57 24:03"]),
        (["a,08:00,7,west,1,", "d,08:20,8,west,1,"], ["7 → 8 08:00 08:20"]),
        (["a,08:00,7,west,1,", "d,08:40,8,west,1,"], ["7 08:00 08:02", "8 08:37 08:40"]),
        (["a,08:00,7,west,1,IC", "d,08:20,8,west,1,RB"], ["7 08:00 08:02", "8 08:17 08:20"]),
        (["a,08:00,7,west,1,", "d,08:20,7,west,2,"], ["7 08:00 08:02", "7@08:17 08:17 08:20"]),
        (["a,08:00,7,west,1,", "a,08:00,7,west,1,"], ["7 08:00 08:02"]),
        (["a,08:00,IC 7,west,1,", "d,08:40,ic7,east,1,"], ["IC 7 → ic7 08:00 08:40"]),
        (
            ["a,08:00,1,west,1,", "d,08:10,2,west,1,", "a,08:10,3,east,1,", "d,08:20,4,east,1,"],
            ["1 → 2 08:00 08:10", "3 → 4 08:10 08:20"],
        ),
        (["d,00:01,7,west,1,"], ["7 23:58 24:01"]),
        (
            ["a,08:00,7,west,1,", "a,08:09,5,west,1,", "d,08:10,5,east,1,", "d,08:20,8,west,1,"],
            ["7 08:00 08:02", "5 08:09 08:10", "8 08:17 08:20"],
        ),
    ],
)
def test_rows_are_paired_by_number_and_then_by_track(tmp_path, rows, stays):
    trains = read(write_poster(tmp_path, *rows)).trains
    assert [f"{each.id} {format_clock(each.arrival)} {format_clock(each.departure)}" for each in trains] == stays


def test_a_row_gives_the_direction_the_type_and_the_preferred_track(tmp_path):
    instance = read(write_poster(tmp_path, "Arrival,8:00,7,Elm\u00a0Road,2,DB\u00a0-\u00a0Cargo"))
    (train,) = instance.trains
    assert (train.origin, train.destination, train.type, train.preferred_platforms) == (
        "west",
        "east",
        "freight",
        ("2",),
    )
    assert (instance.costs.platform, instance.station.period_min) == (0, 1440)


def test_types_that_meet_no_running_time_are_pointed_out(tmp_path):
    instance = platforming.read(write_poster(tmp_path, "a,08:00,7,west,1,Cargo"))
    assert list(doubts(instance)) == ["a running time for freight has no effect, as the trains' types are Cargo"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,08:00,7,Fir,1,", "no direction leads to 'Fir'"),
        ("a,08:00,7,west,9,", "arrival of 7 at 08:00 names platform '9'"),
    ],
)
def test_unknown_stops_and_tracks_are_refused(tmp_path, row, message):
    assert message in error_of(run("platforming", "solve", write_poster(tmp_path, row), "-o", tmp_path / "plan.json"))


def test_a_train_off_its_posted_track_gets_a_cause(tmp_path):
    file = write_poster(tmp_path, "a,08:00,7,west,1,", "d,08:30,7,east,1,", "a,08:10,8,west,1,", "d,08:12,8,east,1,")
    report = tmp_path / "plan.html"
    result = run("platforming", "solve", file, "-o", tmp_path / "plan.json", "--method", "greedy", "--report", report)
    assert "1 of 2 trains keep their posted" in result.stdout
    assert "08:10 8: 2 instead of 1 (obstacle: 7 stands there 08:00–08:30)" in result.stdout
    assert "7 stands there" in report.read_text("utf-8") and "Track layout" in report.read_text("utf-8")


def test_two_trains_at_one_platform_are_drawn_in_two_lanes(tmp_path):
    rows = ["a,08:00,7,west,1,", "d,08:30,7,east,1,", "a,08:10,8,west,1,", "d,08:40,8,east,1,", "a,12:00,9,west,1,"]
    instance = read(write_poster(tmp_path, *rows))
    long = replace(instance.station.platforms[0], shared=True, length_m=400)
    instance = replace(instance, station=replace(instance.station, platforms=(long, instance.station.platforms[1])))
    placements = [Placement(id=t.id, platform="1", arrival=t.arrival, departure=t.departure) for t in instance.trains]
    chart = occupation_chart(Occupation(instance, Plan(trains=tuple(placements))))
    upper, lower, alone = chart.bars
    assert lower.row - upper.row >= chart.styles[upper.style].thickness and alone.row == 0


def test_katowice_is_read_from_its_published_tables(tmp_path):
    for name in ("network_paths.csv", "day_2021-07-14.csv"):
        shutil.copy(shared(f"data/katowice/{name}"), tmp_path)
    instance = read(shutil.copy(Path(__file__).parents[3] / "docs/examples/katowice.toml", tmp_path))
    ends = [end for train in instance.trains for end in (train.origin, train.destination)]
    assert sum(end != "sidings" for end in ends) == 621
    assert len({(path.direction, path.platform, path.use) for path in instance.station.paths}) == 4 * 8 * 2


def test_two_posted_tracks_for_one_stop_are_pointed_out(tmp_path):
    _, warned = with_warnings(platforming.read, write_poster(tmp_path, "a,08:00,7,west,1,", "d,08:02,7,east,2,"))
    assert "two tracks are posted for 7" in warned


def test_a_ban_may_use_the_posters_word_for_a_type(tmp_path):
    write_poster(tmp_path, "a,08:00,7,west,1,DB - Cargo")
    file = write_station(tmp_path, station='bans = [{ platforms = ["1"], types = ["DB - Cargo"] }]', rest=POSTER)
    assert platforming.solve(read(file), threads=1).plan.trains[0].platform == "2"


def test_the_drawing_is_never_written_over_the_poster(tmp_path):
    file = write_poster(tmp_path, "a,08:00,7,west,1,")
    assert "poster.csv" in error_of(run("platforming", "layout", file, "-o", tmp_path / "poster.csv"))
    assert (tmp_path / "poster.csv").read_text("utf-8").startswith("event")
