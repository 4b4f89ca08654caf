"""The depot parks the very units that leave the platforms, and `check` holds its files to the timetable."""

import json
import shutil

import pytest

from platforming.stage.into_timetable import with_sidings_set
from railops.formats.timetable import read_timetable
from railops.planning.folder import check_folder
from tests.scenarios import trip
from tests.shunting.depot.stage.depots import commuter_line, depot, links, plan, plan_on_tracks, table

NO_EMPTY_RUNS = "[rollingstock]\ninfer_deadheads = false\n"
BACK_TO_THE_SAME_TRACK = [
    "long Ash 06:00 1 Zed 06:40 2",
    "home Zed 13:45 2 Ash 14:25 1",
    "in1 Ash 06:05 2 Zed 06:45 1",
    "out1 Zed 07:10 1 Ash 07:50 2",
    "in2 Ash 06:25 1 Zed 07:05 2",
    "out2 Zed 07:15 1 Ash 07:55 1",
]
"""At Zed, more units wait than the depot's one place and the two platforms can take without a siding."""


def times_at_the_platforms(folder, station):
    rows = [row for row in table(folder, "platforms") if row["station"] == station]
    going = {(row["train"], row["departure"]) for row in rows if row["to"] == "siding"}
    return going, {(row["train"], row["arrival"]) for row in rows if row["from"] == "siding"}


def times_in_the_depot(folder):
    rows = table(folder, "depot_moves")
    coming = {(row["from"], row["time"]) for row in rows if row["action"] == "park"}
    return coming, {(row["to"], row["time"]) for row in rows if row["action"] == "send out"}


def test_a_turn_that_returns_to_its_track_is_parked_meanwhile(tmp_path):
    day = plan_on_tracks(tmp_path, BACK_TO_THE_SAME_TRACK, NO_EMPTY_RUNS + depot("Zed", 100, 100, 100))
    assert day.complete and not check_folder(tmp_path / "out")
    coming, going = times_in_the_depot(tmp_path)
    assert len(coming) > 1 and (coming, going) == times_at_the_platforms(tmp_path, "Zed")


def test_a_depot_without_room_for_that_turn_is_not_valid(tmp_path):
    day = plan_on_tracks(
        tmp_path, BACK_TO_THE_SAME_TRACK, NO_EMPTY_RUNS + "available = { unit = 3 }\n" + depot("Zed", 100)
    )
    assert not day.complete
    assert any("finds no room: on track 1, only 0 m free" in found.message for found in check_folder(tmp_path / "out"))


def test_the_circulation_makes_room_for_a_turn_by_the_siding(tmp_path):
    rows = ["long Ash 05:00 1 Zed 05:40 2", "home Zed 18:00 2 Ash 18:40 1"]
    rows += ["in Ash 06:20 1 Zed 07:00 1", "out Zed 07:28 2 Ash 08:08 1"]
    day = plan_on_tracks(tmp_path, rows, depot("Zed", 100))
    assert day.complete and not check_folder(tmp_path / "out")
    assert "at most 0 m of units at Zed from 07:02 to 07:25" in " ".join(day.lessons)
    assert ("long", "home") not in links(day, "Zed")


def test_where_no_room_can_be_made_the_turn_is_given_up(tmp_path):
    """Without empty runs, the long stay cannot go elsewhere. The other pairing is too quick for a siding."""
    rows = ["long Ash 05:00 1 Zed 05:40 2", "home Zed 18:00 2 Ash 18:40 1"]
    rows += ["in1 Ash 06:20 1 Zed 07:00 1", "in2 Ash 06:26 2 Zed 07:06 2"]
    rows += ["out1 Zed 07:12 2 Ash 07:52 1", "out2 Zed 07:19 2 Ash 07:59 2"]
    day = plan_on_tracks(tmp_path, rows, NO_EMPTY_RUNS + depot("Zed", 100))
    assert day.complete and "Turnarounds given up: in1 → out2" in " ".join(day.lessons)
    assert links(day, "Zed") == {("long", "home"), ("in1", "out1"), ("in2", "out2")}


def test_the_depot_takes_over_shortened_alighting(tmp_path):
    rows = [
        "a Ash 06:00 1 Zed 06:40 1",
        "b Ash 06:03 2 Zed 06:43 1",
        "c Zed 18:00 1 Ash 18:40 1",
        "d Zed 19:00 1 Ash 19:40 2",
    ]
    assert plan_on_tracks(tmp_path, rows, depot("Zed", 200)).complete
    coming, going = times_in_the_depot(tmp_path)
    assert ("a", "06:41") in coming and (coming, going) == times_at_the_platforms(tmp_path, "Zed")


@pytest.mark.parametrize(("tracks", "fits"), [((100,), False), ((100, 100), True)])
def test_short_waits_for_the_workshop_take_room(tmp_path, tracks, fits):
    """The depot's least stay is longer than they are, and is not for them."""
    trains = {"a": trip("Zed", 300, "Ash", 340), "b": trip("Ash", 1080, "Zed", 1120)}
    trains |= {"c": trip("Zed", 380, "Ash", 420), "d": trip("Ash", 598, "Zed", 638)}
    visit = (
        'maintenance = { station = "Ash", every_days = 2, duration_min = 120, earliest = "07:29", latest = "09:29" }\n'
    )
    day = plan(tmp_path, trains, NO_EMPTY_RUNS + visit + depot("Ash", *tracks, settings="min_stay_min = 40"))
    assert day.complete == fits
    assert fits or any("the workshop" in found.message for found in day.violations)
    coming, going = times_in_the_depot(tmp_path)
    assert ("the workshop", "09:29") in coming and ("the workshop", "07:29") in going


def test_a_station_without_a_platform_plan_sends_nothing_to_its_depot(washed_day):
    assert with_sidings_set(read_timetable(washed_day / "timetable.json"), [], []) == []


def test_a_unit_that_is_shut_in_is_told_so(tmp_path):
    rule = 'connections = [{ from = "out0", to = "home0", rule = "required" }]\n'
    day = plan(tmp_path, commuter_line(), NO_EMPTY_RUNS + rule + depot("Zed", 400))
    (message,) = {found.message for found in (*day.violations, *check_folder(tmp_path / "out"))}
    assert "finds no room: on track 1, " in message and "shut in" in message and "free" not in message


@pytest.fixture(scope="module")
def washed_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("washed")
    tracks = depot("Ash", 300, settings='services = [{ id = "wash", duration_min = 60 }]')
    assert plan(folder, commuter_line(), tracks.replace('{ id = "1",', '{ id = "1", services = ["wash"],')).complete
    return folder / "out"


def _kept_at_its_platform(timetable, instance, stored):
    row = stored["units"].pop(0)
    (layover,) = (one for one in timetable["layovers"] if one["arrival"]["run"] == row["arrival"])
    del layover["in_depot"], layover["siding"]
    gone = next(train for train in instance["arrivals"] if train["id"] == row["arrival"])
    instance["arrivals"].remove(gone)
    instance["units"] = [unit for unit in instance["units"] if unit["id"] not in gone["unit_ids"]]
    instance["departures"] = [train for train in instance["departures"] if train["id"] != row["departure"]]


def _unwashed(_, instance, stored):
    for unit, row in zip(instance["units"], stored["units"], strict=True):
        del unit["needs"], row["services"]


EDITS = {
    "never in a siding": _kept_at_its_platform,
    "needs wash": _unwashed,
    "open at both ends": lambda _, instance, __: instance["tracks"][0].update(open="both"),
    "the 60 min": lambda _, instance, __: instance["services"][0].update(duration_min=1),
    "another move_min": lambda _, instance, __: instance.update(move_min=1),
    "in a siding from 23:00": lambda timetable, *_: timetable["layovers"][0]["siding"].update(enters="23:00"),
    "(D9)": lambda timetable, *_: timetable["layovers"][0].update(duties=["D9"]),
}


@pytest.mark.parametrize("words", EDITS)
def test_an_edit_is_noticed(washed_day, tmp_path, words):
    folder = shutil.copytree(washed_day, tmp_path / "out")
    paths = [folder / name for name in ("timetable.json", "depot/Ash.instance.json", "depot/Ash.plan.json")]
    documents = [json.loads(path.read_text()) for path in paths]
    EDITS[words](*documents)
    for path, document in zip(paths, documents, strict=True):
        path.write_text(json.dumps(document))
    assert any(words in found.message for found in check_folder(folder))


@pytest.mark.parametrize(
    "settings",
    [
        "[rollingstock]\n",
        "days = 3\n[rollingstock]\n",
        '[rollingstock]\nnight = "free"\n',
        "[rollingstock]\nunits = [" + ", ".join(f'{{ id = "40{n}", station = "Ash" }}' for n in range(3)) + "]\n",
    ],
)
def test_the_move_list_names_duties_and_days(tmp_path, settings):
    """The dead ends reverse the links, so the duties are not the circulation's first."""
    zed = depot("Zed", 100, 100, 100) if "units" in settings else depot("Zed", 300)
    assert plan(tmp_path, commuter_line(), settings + depot("Ash", 100, 100, 100) + zed).complete
    duty_of = {(row.get("day"), row["number"].partition("@")[0]): row["duty"] for row in table(tmp_path, "duties")}
    moves = table(tmp_path, "depot_moves")
    assert len(moves) >= 12
    for row in moves:
        came, *_ = duties = row["units"].split(" → ")
        if row["action"] == "send out":
            assert duties[-1] == duty_of[row.get("day"), row["to"]]
        elif row["from"].startswith(("out", "home")):
            assert came == duty_of[row.get("day"), row["from"]]
    if "days" in settings:
        assert max(row["time"] for row in moves) < "24:00"
        assert any(row["day"] == "Day 3" and row["note"].endswith("at 05:57 on Day 1") for row in moves)
