"""The shape of the code. pyproject.toml has the rules on imports."""

import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

from railops import moved

ROOT = Path(__file__).parents[1]
PACKAGES = ("railops", "rollingstock", "platforming", "shunting", "tests")


def test_no_folder_holds_more_than_twenty_modules():
    sizes = Counter(path.parent for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    assert sizes and {folder: size for folder, size in sizes.items() if size > 20} == {}


@pytest.mark.parametrize(("old", "new"), moved.MODULES.items())
def test_an_old_path_gives_the_module_itself(old, new):
    assert import_module(old) is import_module(new)
    assert import_module(new).__spec__.name == new


def test_old_imports_work_as_the_first_thing_that_a_script_does():
    program = """
import railops.sbb.instance, railops.pipeline
from railops import folder, timetabling
from railops.timetable import read_timetable
assert railops.pipeline.plan_day and folder.check_folder and timetabling.solve and railops.sbb.solve
assert not hasattr(timetabling, "solved")
"""
    subprocess.run([sys.executable, "-c", program], check=True)
