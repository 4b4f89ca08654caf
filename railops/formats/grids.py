"""The raw cells of a CSV file or a workbook."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from railops.errors import InputError
from railops.formats.text import decode, read_bytes
from railops.formats.workbooks import read_sheets

MAX_CELLS = 20_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Grid:
    sheet: str
    """Empty for a CSV file."""
    rows: Iterator[tuple[int, list[Any]]]
    """With their line or row numbers."""
    point_is_decimal: bool = False

    def place(self, number: int) -> str:
        return f"sheet {self.sheet} row {number}" if self.sheet else f"line {number}"


def column_letters(index: int) -> str:
    """A spreadsheet's name for a column: A for 0, AA for 26."""
    before, last = divmod(index, len(ascii_uppercase))
    return (column_letters(before - 1) if before else "") + ascii_uppercase[last]


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """A workbook's sheets, or a text file cut at each of the usual separators. Rows are read on demand."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old or a password-protected Excel file. Save it as .xlsx or CSV.", path)
    if data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        return [Grid(title, rows) for title, rows in read_sheets(path, data, MAX_CELLS)]
    text = decode(data, path, encoding)
    return [Grid("", _lines(path, text, separator), separator == ",") for separator in ",;\t|"]


def _lines(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[Any]]]:
    reader = csv.reader(io.StringIO(text.rstrip("\x1a"), newline=""), delimiter=separator, skipinitialspace=True)
    cells = 0
    try:
        for row in reader:
            if (cells := cells + len(row) + 1) > MAX_CELLS:
                raise InputError(f"the table has more than {MAX_CELLS:,} cells, which is the limit", path)
            if sum(cell.count("\n") for cell in row) > 3:
                raise csv.Error("a cell runs over many lines; a closing quote may be missing")
            yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"this is not a CSV table ({error})", path, f"line {reader.line_num}") from None
