import json
import warnings
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from railops.errors import InputError, InputWarning
from railops.formats.documents import as_json
from railops.solving import stopwatch
from shunting import depot
from shunting.depot.causes import with_causes
from shunting.depot.chart import obstacle_table, track_charts
from shunting.depot.cli import app
from shunting.depot.generate import generate
from shunting.depot.instance import UnitType
from tests.shared_data import shared
from tests.shunting.depot.depots import depot_of

WASH = {"services": [{"id": "wash", "duration_min": 40}]}


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def test_tables_give_a_move_list(tmp_path):
    files = {
        "d.toml": 'arrivals = "in.csv"\ndepartures = "out.csv"\ntracks = "tracks.csv"\n'
        'unit_types = [{id = "S", length_m = 50}, {id = "L", length_m = 100}]\n',
        "tracks.csv": "Track;Length;Open\n1;150,5;a\n",
        "in.csv": "Train;Arrival;Formation;Unit numbers\n=71;22:10;S + L;401 + 602\n",
        "out.csv": "Train;Departure;Formation;Wants\n<8>;29:40;L;602\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = run("solve", tmp_path / "d.toml", "-o", tmp_path / "p.json", "--move-list", tmp_path / "m.csv")
    assert result.exit_code == 0 and "optimal" in result.stdout
    assert (tmp_path / "m.csv").read_text("utf-8-sig").splitlines()[1:] == [
        ",22:10,park,401,S,'=71,,track 1,A,split from the units below,stays",
        ",22:10,park,602,L,'=71,,track 1,A,,for <8> at 29:40",
        ",29:40,send out,602,L,track 1,A,<8>,,,",
    ]
    run("solve", tmp_path / "d.toml", "-o", tmp_path / "p.json", "--move-list", tmp_path / "m.html")
    assert "&lt;8&gt;" in (tmp_path / "m.html").read_text("utf-8")


def test_a_second_move_is_made_only_when_allowed(tmp_path):
    needs = {"needs": ["wash"]}
    instance = depot_of(["100 A wash", "100 A"], [("20:00 S S", needs), ("22:00 L", needs)], ["30:00 S S L"], **WASH)
    file, plan = tmp_path / "d.json", tmp_path / "p.json"
    file.write_text(as_json(instance))
    once = run("solve", file, "-o", tmp_path / "old.json").stdout
    assert "No room for A2 (L) from 22:00 until 30:00" in once and "Track 2: no wash" in once
    flags = "--start", tmp_path / "old.json", "--report", tmp_path / "r.html"
    moved = run("solve", file, "-o", plan, "--move-time", 10, *flags)
    assert "unparked 0, moves 2, splits 0, couplings 1" in moved.stdout and "proven fewest" in moved.stdout
    assert run("check", file, plan).exit_code == 1
    assert run("check", file, plan, "--move-time", 10).exit_code == 0
    assert run("check", file, plan, "--move-time", 0).exit_code == 2
    (chart,) = track_charts(replace(instance, move_min=10), depot.read_plan(plan))
    assert len(chart.marks) == 4 and sum(bar.style == "service: wash" for bar in chart.bars) == 3


def test_generate_and_compare(tmp_path):
    assert run("generate", "--tracks", 1, "--seed", 2, "-o", tmp_path / "d.json").exit_code == 0
    (methods,) = (row["methods"] for row in json.loads(run("compare", tmp_path / "d.json", "--json").stdout))
    assert methods["auto"]["objective"] == methods["cp-sat"]["objective"] == 0 <= methods["same-type"]["objective"]


def test_a_work_limit_repeats():
    plans = []
    for _ in range(2):
        with stopwatch.counting_work():
            plans.append(depot.solve(generate(5, fill=0.97), time_limit=0.08, seed=3).plan)
    assert plans[0] == plans[1]


def test_what_is_in_the_way_on_each_track():
    instance = depot_of(
        ["200 A", "60 A", "120 A"], ["20:00 S", "20:30 S", "21:00 L"], ["28:00 S", "29:00 S", "30:00 L"]
    )
    parked = {"arrival_position": 0, "departure_position": 0, "enters": "A", "leaves": "A"}
    rows = [("A1", "D1", "1"), ("A2", "D2", "3"), ("A3", "D3", None)]
    plan = depot.Plan(units=[{"arrival": a, "departure": d, "track": track, **parked} for a, d, track in rows])
    assert [row[2:] for row in obstacle_table(instance, plan).rows] == [
        ("1", "it would shut in A1, which leaves with D1 at 28:00"),
        ("3", "only 70 m free at 21:00"),
        ("2", "only 60 m long"),
    ]


def test_a_departure_without_units_is_named():
    result = depot.solve(depot_of(["200 A"], ["20:00 S", "21:50 S"], ["21:00 S", "22:00 S"], min_stay_min=20))
    assert result.status == "infeasible"
    assert result.cause.startswith("D2 at 22:00 gets no S: by then D1, D2 need 2 such units, and only 1 can be ready.")
    assert "from A2, is ready at 22:10" in result.cause


@pytest.mark.parametrize("layout", ["dead-end", "through"])
def test_the_chart_keeps_units_apart_and_on_their_track(layout):
    instance = generate(1, layout=layout, seed=4)
    (chart,) = track_charts(instance, depot.solve(instance, method="same-type").plan)
    ends = [bar.row for bar in chart.bars if bar.style in ("open end", "buffer stop")]
    boxes = [(bar, chart.styles[bar.style].thickness / 2) for bar in chart.bars if bar.style.startswith("type")]
    assert boxes and all(ends[0] < bar.row - half and bar.row + half < ends[1] for bar, half in boxes)
    for one, half in boxes:
        beside = [(bar, size) for bar, size in boxes if bar is not one and bar.start < one.end and one.start < bar.end]
        assert all(abs(bar.row - one.row) > half + size - 1e-6 for bar, size in beside)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"standing": [{"id": "S1", "track": "1", "units": ["L", "L"]}]}, "50 m too long"),
        ({"standing": [{"id": "A1", "track": "1", "units": ["L"]}]}, "A1 is listed 2 times"),
        ({"tracks": [{"id": "1", "length_m": 90}, {"id": "Total", "length_m": 90}]}, "sum of the other tracks"),
        ({"period_min": 1440}, "1 arrive and 0 leave"),
        ({"units": [{"id": "401"}]}, "no train has it"),
        ({"departures": [{"id": "D", "time": "23:00", "units": ["S"], "wants": ["A7"]}]}, "'A7', which is not listed"),
        ({"departures": [{"id": "D", "time": "23:00", "units": ["S"], "wants": ["A1", "any"]}]}, "2 entries in wants"),
        ({"unit_types": [{"id": "S", "length_m": 50, "needs": ["wash"]}]}, "service 'wash'"),
    ],
)
def test_bad_input_is_refused(tmp_path, more, message):
    (tmp_path / "d.json").write_text(json.dumps(json.loads(as_json(depot_of(["150 A"], ["20:00 S"], []))) | more))
    with pytest.raises(InputError, match=message):
        depot.read(tmp_path / "d.json")


def test_every_unit_of_a_benchmark_is_parked():
    with stopwatch.counting_work():
        result = depot.solve(depot.read(shared("instances/depot/depot-dead-ends.json")), time_limit=0.2)
    assert (result.status, result.objective) == ("optimal", 0)


def test_times_may_have_dates(tmp_path):
    (tmp_path / "in.csv").write_text("Train,Time,Units\nA,2031-03-04 22:10,S+S\n")
    (tmp_path / "out.csv").write_text("Train,Time,Units\nD,2031-03-05 05:40,S\n")
    (tmp_path / "d.toml").write_text(
        'arrivals = "in.csv"\ndepartures = "out.csv"\n'
        'tracks = [{id = "1", length_m = 100, open = "A+B"}]\nunit_types = [{id = "S", length_m = 50}]\n'
    )
    assert depot.read(tmp_path / "d.toml") == replace(
        depot_of(["100 both"], [("22:10 S S", {"id": "A"})], [("29:40 S", {"id": "D"})]),
        unit_types=(UnitType(id="S", length_m=50),),
    )


def test_a_depot_without_tracks_parks_nothing():
    result = depot.solve(depot_of([], ["20:00 S S"], ["22:00 S"]))
    assert (result.status, result.objective, result.warnings) == ("optimal", 2, ())


def _with_arrivals(folder, *rows, wants=""):
    (folder / "in.csv").write_text("\n".join(["train,arrival,formation,unit numbers", *rows]))
    (folder / "out.csv").write_text(f"train,departure,formation,wants\nD,22:00,S,{wants}")
    tables = 'arrivals = "in.csv"\ndepartures = "out.csv"\n'
    (folder / "d.toml").write_text(
        f'{tables}tracks = [{{id = "1", length_m = 200}}]\nunit_types = [{{id = "S", length_m = 50}}]'
    )
    return folder / "d.toml"


def test_a_unit_must_leave_before_it_comes_again(tmp_path):
    with pytest.raises(InputError, match="unit 401 comes with A and again with B, and no train"):
        depot.read(_with_arrivals(tmp_path, "A,20:00,S,401", "B,21:00,S,401"))
    rows = "A,20:00,S,401", "B,23:00,S,401"
    with pytest.warns(InputWarning, match="Name it in the `wants`"):
        depot.read(_with_arrivals(tmp_path, *rows))
    with warnings.catch_warnings(action="error"):
        depot.read(_with_arrivals(tmp_path, *rows, wants="401"))


def test_an_arrival_after_midnight_is_doubted(tmp_path):
    with pytest.warns(InputWarning, match="B is listed after A.*write 24:20"):
        depot.read(_with_arrivals(tmp_path, "A,21:00,S,", "B,00:20,S,"))


def test_a_unit_that_a_method_has_passed_over_is_not_said_to_lack_room():
    instance = depot_of(["100 A"], ["20:00 S"], [])
    plan = depot.solve(instance).plan
    unparked = replace(plan, units=(replace(plan.units[0], track=None, enters=None, leaves=None),))
    assert with_causes(instance, unparked).units[0].cause.startswith("Track 1 has room for it")
