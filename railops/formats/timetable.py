"""The timetable's own file."""

from pathlib import Path

from railops.formats.documents import read_document
from railops.timetable import Timetable


def read_timetable(path: str | Path) -> Timetable:
    return read_document(Timetable, path, "timetable")
