"""What commit f828c62 offered keeps working, and what it stored keeps opening.

names.txt, commands.txt and the folders in f828c62/ were written by that commit from synthetic input, less the
reports and tables, which nothing reads. Never edit or regenerate them.
"""

import json
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from railops.stages import installed_stages

from railops.formats.documents import as_data
from railops.timetable import read_timetable
from tests.commands import run
from tests.feeds import write_feed
from tests.released.surface import commands, parameters
from tests.scenarios import differences, planned
from tests.shared_data import shared

HERE = Path(__file__).parent


def lines(name):
    return (HERE / name).read_text("utf-8").splitlines()


def broken_calls(then, now):
    """Why a call that fitted the parameters `then` might not fit those of `now`."""

    def by_position(words):
        return [word.rstrip("?") for word in words[: words.index("*") if "*" in words else None]]

    faults = [f"{word} is gone or required" for word in then if not {word, f"{word}?"} & {"*", *now}]
    faults += [f"{word} is new and required" for word in now if word not in ("*", *then) and word[-1] != "?"]
    if by_position(now)[: len(by_position(then))] != by_position(then):
        faults.append("the order has changed")
    return faults


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        ("a b? c?", False),
        ("a? b?", False),
        ("a", True),
        ("a b", True),
        ("b? a", True),
        ("a * b?", True),
        ("a b? * c", True),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(now, breaks):
    assert bool(broken_calls(["a", "b?"], now.split())) == breaks


def test_every_name_takes_the_arguments_that_it_took():
    faults = {}
    for line in lines("names.txt"):
        place, *then = line.split()
        module, name = place.split(":")
        faults[place] = broken_calls(then, parameters(getattr(import_module(module), name)))
    assert {place: found for place, found in faults.items() if found} == {}


def test_every_command_has_the_flags_that_it_had():
    now = commands()
    for name, flags in (line.split(":") for line in lines("commands.txt")):
        assert set(flags.split()) <= set(now[name]), name


@pytest.mark.parametrize("rule", ["agency-type", "agency", "type", "route", "all"])
def test_every_pool_rule_is_still_taken(tmp_path, rule):
    assert planned("plan", write_feed(tmp_path), "--pool", rule, "-o", tmp_path / "out")["complete"]


@pytest.fixture(params=["line", "feed", "shared"])
def stored(request, tmp_path):
    """A scenario file, and the folder that was planned from it."""
    if request.param == "shared":
        shutil.copytree(shared("released/f828c62"), tmp_path / "copy", copy_function=shutil.copyfile)
        return tmp_path / "copy/scenario/scenario.toml", tmp_path / "copy/day"
    shutil.copytree(HERE / "f828c62" / request.param, tmp_path / "copy")
    return tmp_path / "copy/scenario.toml", tmp_path / "copy/planned"


def test_a_stored_folder_passes_the_check(stored):
    result = run("railops", "check", stored[1])
    assert result.exit_code == 0, result.output


def test_stored_files_open_whole(stored):
    folder = stored[1]
    documents = {folder / "timetable.json": read_timetable}
    for name, stage in installed_stages().items():
        for pattern in (f"{name}.{{}}.json", f"{name}/*.{{}}.json"):
            documents |= dict.fromkeys(folder.glob(pattern.format("instance")), stage.problem.read)
            documents |= dict.fromkeys(folder.glob(pattern.format("plan")), stage.problem.read_plan)
    assert len(documents) > 5
    for path, read in documents.items():
        assert as_data(read(path)) == json.loads(path.read_text("utf-8")), path.name


def test_a_stored_folder_is_replanned_without_a_change(stored, tmp_path):
    assert planned("replan", stored[1], "-o", tmp_path / "again")["complete"]
    assert differences(stored[1], tmp_path / "again") == []


def test_a_stored_scenario_is_planned_at_no_more_cost(stored, tmp_path):
    then = json.loads((stored[1] / "summary.json").read_text("utf-8"))
    now = planned("plan", stored[0], "-o", tmp_path / "new")
    assert now["rollingstock"]["objective"] <= then["rollingstock"]["objective"]
    assert then.keys() - {"scenario", "files"} <= now.keys()
