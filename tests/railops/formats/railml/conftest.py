import pytest

from railops.formats.railml import RailmlDay


@pytest.fixture
def read(tmp_path):
    def read_text(text, date=None):
        path = tmp_path / "line.railml"
        path.write_text(text, "utf-8")
        return RailmlDay(path, date)

    return read_text
