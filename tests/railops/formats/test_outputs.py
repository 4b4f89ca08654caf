import errno
from pathlib import Path

import pytest

from railops import OutputError
from railops.formats.outputs import write_files


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), OutputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_full_disk_or_ctrl_c_leaves_earlier_outputs_whole(tmp_path, monkeypatch, fault, raised):
    write_files((tmp_path / name, "old") for name in "ab")
    write_bytes = Path.write_bytes

    def fail_halfway(path, data):
        write_bytes(path, data[:3])
        if data == b"too much":
            raise fault

    monkeypatch.setattr(Path, "write_bytes", fail_halfway)
    with pytest.raises(raised):
        write_files([(tmp_path / "a", "new"), (tmp_path / "b", "too much")])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OutputError, match="cannot be written"):
        write_files([(tmp_path / "file/plan.json", "{}")])
