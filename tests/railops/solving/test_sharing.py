import tempfile

import numpy as np

from railops.solving.sharing import Shelf


def test_searches_share_one_file_and_keep_their_changes_to_themselves():
    shelf, large = Shelf(), np.arange(100_000)
    one, other = shelf.pack({"model": large, "small": np.ones(3)}), shelf.pack([large])
    assert len(one.pickled) < 1000
    assert one.files == other.files != []
    one.unpack()["model"][:] = 0
    assert np.array_equal(other.unpack()[0], large)
    shelf.clear()
    assert not one.files[0].parent.exists()


def test_arrays_are_copied_where_no_file_can_be_written(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    packed = Shelf().pack(np.arange(100_000))
    assert packed.files == []
    assert packed.unpack()[-1] == 99_999
