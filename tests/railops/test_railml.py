import datetime

import pytest

from railops.formats.railml import RailmlDay
from railops.timetable import read_timetable
from tests.commands import error_of, run
from tests.railops.suite.test_sources import RAILML
from tests.scenarios import planned


@pytest.fixture
def railml(tmp_path):
    (path := tmp_path / "day.railml").write_text(RAILML, encoding="latin-1")
    return path


def test_railml_joins_parts_counts_days_and_follows_bit_masks(railml):
    timetable = RailmlDay(railml, datetime.date(2027, 1, 2)).timetable
    assert [(train.label, train.times) for train in timetable.runs] == [
        ("7", [(85200, 85200), (86100, 86280), (87000, 87000)])
    ]
    assert timetable.stations[0].name == "Zürich"
    assert len(RailmlDay(railml, datetime.date(2027, 1, 3)).timetable.runs) == 2


def test_railml_is_written_back_with_its_platform_tracks(railml, tmp_path):
    planned("plan", railml, "-o", tmp_path / "out")
    final = read_timetable(tmp_path / "out/timetable.json").runs_by_id()
    for train in RailmlDay(tmp_path / "out/timetable.railml").timetable.runs:
        assert train.times == final[train.id].times
        assert [call.published_platform for call in train.calls] == [
            call.platform or "?" for call in final[train.id].calls
        ]


def test_a_bad_railml_time_names_its_place(railml, tmp_path):
    railml.write_bytes(railml.read_bytes().replace(b"06:30:00", b"half past"))
    line = error_of(run("railops", "plan", railml, "-o", tmp_path / "out"))
    assert "day.railml" in line and "p3" in line and "half past" in line
