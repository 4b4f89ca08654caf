from dataclasses import replace

import platforming
import rollingstock
from railops.formats.timetable import read_timetable
from tests.commands import error_of, run
from tests.scenarios import differences, planned


def test_an_unchanged_day_keeps_every_plan(demo, tmp_path):
    planned("replan", demo, "-o", tmp_path / "same")
    assert differences(demo, tmp_path / "same") == []


def test_a_closure_moves_only_the_trains_that_it_forces(demo, tmp_path):
    planned("replan", demo, "--close", "Eschau,1,10:00,11:00", "-o", tmp_path / "closed")
    assert run("railops", "check", tmp_path / "closed").exit_code == 0
    found = differences(demo, tmp_path / "closed")
    assert found and {item["station"] for item in found} == {"Eschau"}
    instance = platforming.read(tmp_path / "closed/platforming/Eschau.instance.json")
    old, new = (
        platforming.read_plan(folder / "platforming/Eschau.plan.json") for folder in (demo, tmp_path / "closed")
    )
    before = {row.id: row for row in old.trains}
    for moved in (row for row in new.trains if row != before[row.id]):
        put_back = tuple(before[row.id] if row is moved else row for row in new.trains)
        assert platforming.check(instance, replace(new, trains=put_back, objective=None)), moved.id


def test_cancelled_and_late_trains_add_up_over_two_replannings(demo, tmp_path):
    planned("replan", demo, "--cancel", "L15", "-o", tmp_path / "one")
    planned("replan", tmp_path / "one", "--late", "L29=4", "-o", tmp_path / "two")
    before, after = (read_timetable(folder / "timetable.json").runs_by_id() for folder in (demo, tmp_path / "two"))
    assert "L15" not in after and after["L29"].arrival == before["L29"].arrival + 240
    assert (
        rollingstock.read(tmp_path / "one/rollingstock.instance.json").connections == ()
    )  # the bound is the whole day's
    assert after["V1"] == replace(before["V1"], block=after["V1"].block)
    assert run("railops", "check", tmp_path / "two").exit_code == 0


def test_fewer_units(demo, tmp_path):
    planned("replan", demo, "--units", "Class 2=1", "--units", "Class 4=20", "-o", tmp_path / "fewer")
    rotations = rollingstock.read_plan(tmp_path / "fewer/rollingstock.plan.json").rotations
    assert sum(len(rotation.duties) for rotation in rotations if rotation.type == "Class 2") <= 1


def test_the_earlier_plan_is_never_overwritten(demo):
    assert "input" in error_of(run("railops", "replan", demo, "-o", demo))


def test_an_unknown_train_is_named(demo, tmp_path):
    assert "V999" in error_of(run("railops", "replan", demo, "--cancel", "V999", "-o", tmp_path))
