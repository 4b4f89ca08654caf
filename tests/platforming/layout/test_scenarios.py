import json

import pytest

from platforming.layout.proposal import proposed_directions
from platforming.stage.templates import templates
from railops.clock import MINUTE
from railops.timetable import Call, Run, Station, Timetable
from tests.commands import error_of, run
from tests.platforming.layout.ash import write_station

PLACES = {"Hub": (0, 0), "w1": (-1, 0), "w2": (-2, 0), "w9": (-9, 0.5), "e1": (1, 0), "e2": (2, 0), "n1": (1, 1)}


def timetable(*routes, dwell_min=1):
    runs = []
    for number, route in enumerate(routes):
        calls, clock, last = [], 0, PLACES[route.split()[0]]
        for name in route.split():
            clock += round(abs(complex(*PLACES[name]) - complex(*last)) * 5 * MINUTE)
            calls.append(Call(station=name, arrival=clock, departure=clock + dwell_min * MINUTE))
            clock, last = calls[-1].departure, PLACES[name]
        runs.append(Run(id=str(number), calls=tuple(calls)))
    stations = [Station(id=name, longitude=east / 20, latitude=north / 20) for name, (east, north) in PLACES.items()]
    return Timetable(stations=tuple(stations), runs=tuple(runs))


@pytest.mark.parametrize(
    ("routes", "dwell_min", "expected"),
    [
        (["w2 w1 Hub e1 e2", "w2 Hub e2", "w1 Hub n1"], 1, ["A w1 w2", "B e1 e2", "B n1"]),
        (["w1 Hub e1", "w9 Hub", "Hub n1"], 1, ["A w1 w9", "B e1", "B n1"]),
        (["w1 Hub", "Hub w1", "Hub e1"], 1, ["A w1", "A e1"]),
        (["w1 Hub e1"] * 10, 6, ["A w1", "A e1"]),
        (["w1 Hub e1"], 6, ["A w1", "B e1"]),
    ],
)
def test_directions_and_ends_follow_from_the_trains(routes, dwell_min, expected):
    proposed = proposed_directions(timetable(*routes, dwell_min=dwell_min), "Hub")
    found = {frozenset(each.stops): each.end for each in proposed}
    wanted = {frozenset(text.split()[1:]): text[0] for text in expected}
    mirrored = {stops: "A" if end == "B" else "B" for stops, end in wanted.items()}
    assert found in (wanted, mirrored)


def test_the_sketch_of_a_chosen_station_chains_without_a_warning(tmp_path):
    table, files = templates(timetable("w2 w1 Hub e1", "w2 Hub e1"), "w1")
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    result = run("platforming", "layout", tmp_path / "layout.toml")
    assert 'station = "w1"' in table and "4 paths" in result.stdout and not result.stderr


CALLS = """train,station,arrival,departure,line
1,Elm,,07:00,RE
1,Ash,07:10,07:12,
1,Yew,07:30,,
2,Yew,,07:00,S
2,Ash,07:20,07:22,
2,Elm,07:40,,
"""
SCENARIO = """[timetable]
calls = "calls.csv"
[[platforming.stations]]
station = "Ash"
layout = "ash.toml"
"""
RULES = """neighbours = { west = ["Elm", "Closed Halt"], east = ["Y*"] }
types = { freight = ["S"] }
penalties = [
  { train = "1", path = "west > 2", other_train = "2", other_path = "east > 2", cost = 5000 },
  { train = "1", path = "west > 2", other_train = "99", other_path = "east > 1", cost = 5000 },
]"""


def test_bans_penalties_and_types_hold_in_a_scenario(tmp_path):
    write_station(tmp_path, top=RULES, station='bans = [{ platforms = ["1"], lines = ["RE"] }]')
    (tmp_path / "calls.csv").write_text(CALLS)
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    result = run("railops", "plan", tmp_path / "scenario.toml", "-o", tmp_path / "out", "--threads", 1)
    assert result.exit_code == 0 and "do not call here: 99" in result.stderr
    instance, plan = (
        json.loads((tmp_path / f"out/platforming/Ash.{kind}.json").read_text()) for kind in ("instance", "plan")
    )
    assert [(train["type"], train["lines"]) for train in instance["trains"]] == [
        ("passenger", ["RE"]),
        ("freight", ["S"]),
    ]
    assert all(train["stock"] for train in instance["trains"])
    assert [train["platform"] for train in plan["trains"]] == ["2", "1"]
    assert "Track layout" in (tmp_path / "out/report.html").read_text("utf-8")


def test_init_sketches_the_station_that_is_asked_for(tmp_path):
    (tmp_path / "calls.csv").write_text(CALLS)
    command = ("railops", "init", tmp_path / "calls.csv", "-o", tmp_path / "new", "--station")
    assert "Did you mean 'Ash'?" in error_of(run(*command, "Ashh"))
    assert run(*command, "Ash").exit_code == 0
    rows = (tmp_path / "new/directions.csv").read_text("utf-8").splitlines()
    assert rows[1:] == ["Elm,A,Elm in,Elm out", "Yew,B,Yew in,Yew out"]
