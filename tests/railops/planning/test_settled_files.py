import json
import os
import sys
import threading
import time
from dataclasses import replace

import pytest

from railops.formats.outputs import as_bytes
from railops.planning import settled_files
from railops.planning.pipeline import plan_day
from railops.planning.settled_files import TIMETABLE, FilesAhead
from tests.scenarios import trip, write_scenario

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="no copy is made elsewhere"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


@pytest.fixture
def day(tmp_path, monkeypatch):
    monkeypatch.setattr(settled_files, "_LEAST_CALLS", 0)
    return plan_day(write_scenario(tmp_path, {"in": trip("Å", 460, "B", 490), "out": trip("B", 510, "Å", 540)}))


def _files(day, ahead=None):
    return [(name, as_bytes(content)) for name, content in settled_files.settled_files(day, ahead)]


def _wait_until_made(ahead, name, record):
    for _ in range(3000):
        if ahead.made_from(name, record):
            return
        time.sleep(0.01)
    raise TimeoutError


def test_the_copy_makes_the_same_files(day, monkeypatch):
    expected = _files(day)
    with FilesAhead() as ahead:
        ahead.begin(day)
        _wait_until_made(ahead, "rollingstock.instance.json", day.parts["rollingstock"][0].job.instance)
        monkeypatch.setattr(settled_files, "as_json", None)
        assert _files(day, ahead) == expected


def test_a_record_that_is_replaced_later_is_written_anew(day):
    with FilesAhead() as ahead:
        ahead.begin(day)
        _wait_until_made(ahead, TIMETABLE, day.timetable)
        day.timetable = replace(day.timetable, name="later")
        assert json.loads(dict(_files(day, ahead))[TIMETABLE])["name"] == "later"


@pytest.mark.parametrize("mishap", ["an error", "a held lock"])
def test_a_copy_that_fails_or_is_stuck_is_not_waited_for_and_is_ended(day, monkeypatch, mishap):
    expected = _files(day)
    held = threading.Lock()
    held.acquire()
    with FilesAhead() as ahead:
        with monkeypatch.context() as patch:
            patch.setattr(settled_files, "as_json", None if mishap == "an error" else lambda _: held.acquire())
            ahead.begin(day)
        process = ahead._copy._process
        assert _files(day, ahead) == expected
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)
