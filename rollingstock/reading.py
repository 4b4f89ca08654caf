"""Reading an instance."""

from pathlib import Path

from railops.formats.documents import read_document
from rollingstock.instance import Instance


def read(path: str | Path) -> Instance:
    return read_document(Instance, path, "rollingstock")
