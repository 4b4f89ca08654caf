import pytest

from railops.planning import settled_files
from railops.planning.pipeline import plan_day
from railops.planning.settled_files import FilesAhead
from tests.scenarios import trip, write_scenario


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("copy_fails", [False, True])
def test_the_files_are_the_same_whoever_makes_them(tmp_path, monkeypatch, copy_fails):
    day = plan_day(write_scenario(tmp_path, {"in": trip("Å", 460, "B", 490), "out": trip("B", 510, "Å", 540)}))
    expected = list(settled_files.settled_files(day))
    monkeypatch.setattr(settled_files, "_LEAST_CALLS", 0)
    with FilesAhead() as ahead:
        with monkeypatch.context() as patch:
            if copy_fails:
                patch.setattr(settled_files, "as_json", None)
            ahead.begin(day)
        made = [(name, data.decode() if isinstance(data, bytes) else data) for name, data in ahead.files(day)]
    assert made == expected
