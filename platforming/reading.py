"""Reading an instance."""

from pathlib import Path

from platforming.instance import Instance
from railops.formats.documents import read_document


def read(path: str | Path) -> Instance:
    return read_document(Instance, path, "platforming")
