"""What a planned folder says is so, for the problem as the scenario states it."""

import json
import shutil
from dataclasses import replace

import pytest

from platforming.stage import layouts
from railops.planning import pipeline
from railops.planning.folder import check_folder, write_folder
from railops.planning.objections import Objection
from railops.planning.replanning import changed_scenario
from railops.planning.stages import installed_stages
from rollingstock.instance import Connection
from tests.commands import run
from tests.scenarios import planned, trip, write_layout, write_scenario

FREE_NIGHT = '[rollingstock]\nnight = "free"\ninfer_deadheads = false\n'
LAID_OUT = (
    '[platforming]\nrunning_margin_percent = 25\nstations = [{ station = "B", layout = "b.json", max_shift_min = 4 }]'
)
BLOCKED = {
    "up": trip("A", 700, "B", 730),
    "down": trip("B", 755, "A", 785),
    "goods": ("freight", ("A", 720, 720), ("B", 742, 743), ("C", 760, 760)),
}
"""One unit would do, if it could wait on the only platform."""


def one_platform(folder, trains, settings=FREE_NIGHT + LAID_OUT):
    write_layout(folder / "b.json", {"1": 200}, ["A", "C"])
    return write_scenario(folder, trains, settings)


def claims(document):
    return document["status"], document["objective"], document["bound"]


def test_a_guessed_restriction_proves_nothing_also_after_replanning(tmp_path):
    planned("plan", one_platform(tmp_path, BLOCKED), "-o", tmp_path / "out")
    planned("replan", tmp_path / "out", "--late", "down=1", "-o", tmp_path / "again")
    for folder in (tmp_path / "out", tmp_path / "again"):
        assert claims(json.loads((folder / "summary.json").read_text())["rollingstock"]) == ("feasible", 2, 1)
        assert claims(json.loads((folder / "rollingstock.plan.json").read_text())) == ("feasible", 2, 1)
        assert check_folder(folder) == []


def test_an_earlier_days_restriction_does_not_make_a_fleet_infeasible(tmp_path):
    planned("plan", one_platform(tmp_path, BLOCKED), "-o", tmp_path / "out")
    summary = planned("replan", tmp_path / "out", "--cancel", "goods", "--units", "unit=1", "-o", tmp_path / "again")
    assert claims(summary["rollingstock"]) == ("optimal", 1, 1)


@pytest.mark.parametrize("name", ["2", "B", "platform"])
def test_a_train_keeps_its_shift_whatever_it_is_called(tmp_path, name):
    shifted = {
        name: ("passenger", ("C", 300, 300), ("B", 340, 342), ("A", 380, 380)),
        "early goods": ("freight", ("A", 300, 300), ("B", 338, 339), ("C", 390, 390)),
    }
    assert planned("plan", one_platform(tmp_path, BLOCKED | shifted), "-o", tmp_path / "out")["complete"]


NIGHT_OWLS = {
    "owl": ("freight", ("A", 1450, 1450), ("B", 1490, 1496), ("C", 1520, 1520)),
    "lark": ("freight", ("C", 20, 20), ("B", 52, 54), ("A", 80, 80)),
}


def test_a_layout_holds_over_midnight(tmp_path):
    summary = planned("plan", one_platform(tmp_path, NIGHT_OWLS), "-o", tmp_path / "out", status=1)
    assert ["has no real platform at B" in line for line in summary["unreconciled"]] == [True]


def test_a_stored_layout_plan_that_clashes_over_midnight_fails_the_check(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(layouts, "repeating", lambda station, period: station)
        write_folder(pipeline.plan_day(one_platform(tmp_path, NIGHT_OWLS)), tmp_path / "out")
    (found,) = check_folder(tmp_path / "out")
    assert set(found.trains) == {"owl", "lark"}


def test_a_replanned_fleet_seats_everyone_before_it_keeps_turnarounds(tmp_path):
    """Once `full` is late, the long unit must take `west`, and then run empty to the evening's crowd."""
    trains = {
        "full": trip("A", 400, "B", 450),
        "light": trip("A", 330, "B", 380),
        "east": trip("B", 460, "E", 600),
        "west": trip("B", 620, "W", 660),
        "crowd": trip("E", 1000, "A", 1060),
        "few": trip("W", 1000, "A", 1060),
    }
    fleet = """allow_standing = true
        max_units = 1
        deadheads = [{ from = "E", to = "W", duration_min = 30 }, { from = "W", to = "E", duration_min = 30 }]
        unit_types = [{ id = "long", seats = 400, available = 1, cost = 900 }, { id = "short", seats = 90, available = 1 }]
        demand = [{ seats = 10 }, { trip = "full", seats = 400 }, { trip = "crowd", seats = 400 }]"""
    planned("plan", write_scenario(tmp_path, trains, FREE_NIGHT + fleet), "-o", tmp_path / "out")
    summary = planned("replan", tmp_path / "out", "--late", "full=15", "-o", tmp_path / "again")
    assert not summary["rollingstock"].get("standing") and claims(summary["rollingstock"]) == ("optimal", 901, 901)


@pytest.mark.parametrize(
    "edit",
    [
        lambda summary: summary["rollingstock"].update(units=summary["rollingstock"]["units"] - 1),
        lambda summary: summary["rollingstock"].update(bound=1),
        lambda summary: summary.update(rollingstock="optimal"),
        lambda summary: summary["platforming"]["stations"][2].update(platforms=9),
        lambda summary: summary["platforming"]["stations"].pop(),
        lambda summary: summary["shunting"]["yards"][0].update(objective=0),
        lambda summary: summary["timetabling"].update(status="optimal", bound=0),
        lambda summary: summary.update(trips=True),
        lambda summary: summary["files"].remove("rollingstock.instance.json"),
    ],
)
def test_an_edited_summary_fails_the_check(demo, tmp_path, edit):
    path = shutil.copytree(demo, tmp_path / "out") / "summary.json"
    summary = json.loads(path.read_text())
    edit(summary)
    path.write_text(json.dumps(summary))
    result = run("railops", "check", path.parent, "--json")
    assert result.exit_code == 1
    assert [violation["rule"] for violation in json.loads(result.stdout)["violations"]] == ["summary.json"]


def test_a_stage_can_hand_back_an_objection_of_its_own_kind(tmp_path, monkeypatch):
    stages = installed_stages()

    class Fleet(type(stages["rollingstock"])):
        @property
        def heeds(self):
            return {"cleaning": "Cleaned after"}

        def jobs(self, timetable, scenario):
            (job,) = super().jobs(timetable, scenario)
            dirty = scenario.restrictions.subjects("cleaning")
            rules = tuple(Connection(giver=train, taker="down", rule="forbidden") for (train,) in dirty)
            return [replace(job, instance=replace(job.instance, connections=rules))]

    class Station(type(stages["platforming"])):
        def objections(self, timetable, parts):
            return {Objection("cleaning", ("up",)), Objection("painting", ("up",))}

    monkeypatch.setattr(pipeline, "installed_stages", lambda: {"rollingstock": Fleet(), "platforming": Station()})
    day = pipeline.plan_day(one_platform(tmp_path, BLOCKED))
    fleet = day.parts["rollingstock"][0].result
    assert day.complete and "Cleaned after: up." in day.lessons
    assert (fleet.status, fleet.objective, fleet.bound) == ("feasible", 2, 1)
    write_folder(day, tmp_path / "out")
    assert changed_scenario(tmp_path / "out").restrictions.objections == {Objection("cleaning", ("up",))}


def test_a_replanned_yard_does_not_keep_a_schedule_that_makes_a_train_late(tmp_path):
    """Both trains need one pull. They share it, until the short one must leave before the long one is through."""
    rows = [f"long {n},in,long,{2 if n < 20 else 1}" for n in range(21)] + ["s2,in,short,2", "s1,in,short,1"]
    (tmp_path / "cars.csv").write_text("\n".join(["wagon,inbound,outbound,group", *rows]))
    trains = {
        "in": trip("A", 70, "Y", 100, "freight"),
        "short": trip("Y", 160, "A", 190, "freight"),
        "long": trip("Y", 300, "A", 330, "freight"),
    }
    yards = '[shunting]\nyards = [{ station = "Y", cars = "cars.csv", yard = { pull_min = 5, car_min = 1 } }]'
    before = planned("plan", write_scenario(tmp_path, trains, yards), "-o", tmp_path / "out")
    after = planned("replan", tmp_path / "out", "--late", "in=20", "-o", tmp_path / "again")
    assert [claims(summary["shunting"]["yards"][0]) for summary in (before, after)] == [
        ("optimal", 1, 1),
        ("optimal", 2, 2),
    ]
    assert check_folder(tmp_path / "again") == []


@pytest.mark.parametrize("settings", ["", LAID_OUT])
def test_a_train_that_stops_for_two_days_waits_in_a_siding(tmp_path, settings):
    cruise = {"cruise": ("passenger", ("A", 600, 600), ("B", 640, 3400), ("C", 3440, 3440))}
    summary = planned("plan", one_platform(tmp_path, cruise | BLOCKED, FREE_NIGHT + settings), "-o", tmp_path / "out")
    assert summary["complete"] and check_folder(tmp_path / "out") == []
    stays = json.loads((tmp_path / "out/platforming/B.plan.json").read_text())["trains"]
    times = [(stay["arrival"], stay["departure"]) for stay in stays if stay["id"].startswith("cruise")]
    assert times == [("10:40", "10:42"), ("56:37", "56:40")]


def _lengthen_units(instance, plan):
    for unit in instance["unit_types"]:
        unit["length_m"] = 900


def _forbid_empty_runs(instance, plan):
    instance["deadheads"] = []


def _slow_the_empty_run(instance, plan):
    activities = (a for rotation in plan["rotations"] for duty in rotation["duties"] for a in duty["activities"])
    next(a for a in activities if "deadhead" in a)["deadhead"]["arrival"] = "23:00"


@pytest.mark.parametrize("edit", [_lengthen_units, _forbid_empty_runs, _slow_the_empty_run])
def test_an_edited_fleet_disagrees_with_the_timetable(tmp_path, edit):
    trains = {"1": trip("A", 400, "B", 430), "2": trip("A", 600, "B", 630), "3": trip("B", 700, "A", 730)}
    scenario = write_scenario(tmp_path, trains, '[rollingstock]\nunit_types = [{ id = "U", length_m = 70 }]')
    planned("plan", scenario, "-o", tmp_path / "out")
    paths = [tmp_path / "out" / f"rollingstock.{name}.json" for name in ("instance", "plan")]
    documents = [json.loads(path.read_text()) for path in paths]
    edit(*documents)
    for path, document in zip(paths, documents, strict=True):
        path.write_text(json.dumps(document))
    assert check_folder(tmp_path / "out")


def test_a_unit_that_loses_its_only_trip_leaves_the_fleet(tmp_path):
    scenario = write_scenario(tmp_path, {"1": trip("A", 400, "B", 430), "2": trip("A", 410, "B", 440)}, FREE_NIGHT)
    planned("plan", scenario, "-o", tmp_path / "out")
    summary = planned("replan", tmp_path / "out", "--cancel", "2", "-o", tmp_path / "again")
    assert claims(summary["rollingstock"]) == ("optimal", 1, 1)
