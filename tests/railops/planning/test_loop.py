import json
import shutil

import pytest

from railops.clock import format_clock, parse_clock
from railops.formats.timetable import read_timetable
from tests.commands import error_of, run
from tests.scenarios import planned, random_scenario, trip, write_layout, write_scenario


def test_the_demo_holds_on_one_timetable(demo):
    summary = json.loads((demo / "summary.json").read_text())
    assert summary["complete"] and {"timetabling", "rollingstock", "platforming", "shunting"} <= summary.keys()
    assert run("railops", "check", demo).exit_code == 0
    assert len({unit for train in read_timetable(demo / "timetable.json").runs for unit in train.formation}) == 2


@pytest.mark.parametrize(
    ("file", "rows", "time"),
    [
        ("platforming/Eschau.plan.json", "trains", "departure"),
        ("platforming/Dornbach.plan.json", "trains", "arrival"),
        ("rollingstock.instance.json", "trips", "arrival"),
        ("shunting/Harbour*.plan.json", "outbound", "ready"),
    ],
)
def test_one_edited_time_fails_the_check_and_names_the_train(demo, tmp_path, file, rows, time):
    (path,) = shutil.copytree(demo, tmp_path / "out").glob(file)
    data = json.loads(path.read_text())
    row = data[rows][1]
    row[time] = format_clock(parse_clock(row[time]) - 60)
    path.write_text(json.dumps(data))
    result = run("railops", "check", tmp_path / "out")
    assert result.exit_code == 1 and row["id"] in result.stdout


@pytest.mark.parametrize("seed", range(4))
def test_random_scenarios_hold_and_keep_their_running_times(tmp_path, seed):
    planned("plan", random_scenario(tmp_path, seed), "-o", tmp_path / "out", "--time-limit", 30)
    assert run("railops", "check", tmp_path / "out").exit_code == 0
    for train in read_timetable(tmp_path / "out/timetable.json").runs:
        if train.kind == "passenger":
            assert all(train.calls[leg + 1].arrival - train.calls[leg].departure >= 16 * 60 for leg in (0, 1))


def _blocked_terminus(folder, settings=""):
    """The unit of `in` would wait for `out` on the only platform, which `through` needs meanwhile."""
    write_layout(folder / "b.json", {"1": 200}, ["A", "C"])
    through = ("freight", ("A", 480, 480), ("B", 500, 501), ("C", 520, 520))
    trains = {"in": trip("A", 460, "B", 490), "out": trip("B", 510, "A", 540), "through": through}
    return write_scenario(
        folder, trains, f'[platforming]\nstations = [{{ station = "B", layout = "b.json" }}]\n{settings}'
    )


def test_a_turnaround_that_forces_a_dummy_platform_is_given_up_at_a_stated_cost(tmp_path):
    summary = planned("plan", _blocked_terminus(tmp_path), "-o", tmp_path / "out", "--night", "free")
    lessons = " ".join(summary["reconciled"])
    assert "has no real platform" in lessons and "in → out" in lessons
    assert "rollingstock objective goes from 1 to 2" in lessons
    assert run("railops", "check", tmp_path / "out").exit_code == 0


def test_what_cannot_be_reconciled_is_listed(tmp_path):
    scenario = _blocked_terminus(tmp_path, '[rollingstock]\nnight = "free"\navailable = { unit = 1 }')
    summary = planned("plan", scenario, "-o", tmp_path / "out", status=1)
    assert summary["rollingstock"]["units"] == 1
    assert ["has no real platform at B" in line for line in summary["unreconciled"]] == [True]
    assert run("railops", "check", tmp_path / "out").exit_code == 1


def test_a_long_formation_takes_the_long_platform(tmp_path):
    write_layout(tmp_path / "b.json", {"short": 100, "long": 200, "other": 100}, ["A"])
    settings = """[rollingstock]
        unit_types = [{ id = "U", seats = 100, length_m = 80 }]
        demand = [{ seats = 200 }]
        [platforming]
        stations = [{ station = "B", layout = "b.json" }]"""
    scenario = write_scenario(tmp_path, {"in": trip("A", 460, "B", 490), "out": trip("B", 510, "A", 540)}, settings)
    planned("plan", scenario, "-o", tmp_path / "out")
    runs = read_timetable(tmp_path / "out/timetable.json").runs_by_id()
    assert runs["in"].calls[-1].platform == runs["out"].calls[0].platform == "long"


@pytest.mark.parametrize(("window", "status", "departure"), [(30, 0, "02:25"), (5, 1, "02:15")])
def test_a_yard_moves_a_departure_within_its_window_or_flags_it(tmp_path, window, status, departure):
    (tmp_path / "cars.csv").write_text("wagon,inbound,outbound,group\na,in,out,2\nb,in,out,1\n")
    yard = f'{{ station = "Y", cars = "cars.csv", max_delay_min = {window}, yard = {{ pull_min = 15 }} }}'
    trains = {"in": trip("A", 100, "Y", 130, "freight"), "out": trip("Y", 135, "A", 180, "freight")}
    scenario = write_scenario(tmp_path, trains, f"[shunting]\nyards = [{yard}]")
    summary = planned("plan", scenario, "-o", tmp_path / "out", status=status)
    assert read_timetable(tmp_path / "out/timetable.json").runs_by_id()["out"].departure == parse_clock(departure)
    assert ["is formed at 02:25" in line for line in summary["unreconciled"]] == [True] * status


def test_a_misspelt_station_gets_a_suggestion(tmp_path):
    settings = '[platforming]\nstations = [{ station = "Bexly", layout = "b.json" }]'
    scenario = write_scenario(tmp_path, {"T": trip("A", 460, "Bexley", 490)}, settings)
    line = error_of(run("railops", "plan", scenario, "-o", tmp_path / "out"))
    assert "scenario.toml" in line and "Bexley" in line
