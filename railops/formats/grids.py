"""The raw cells of a CSV file or a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railops.errors import InputError
from railops.formats.text import decode, read_bytes

MAX_CELLS = 20_000_000
MAX_WORKBOOK_BYTES = 400 * 2**20
_MAX_COLUMNS = 500
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Grid:
    sheet: str
    """Empty for a CSV file."""
    rows: Iterator[tuple[int, list[Any]]]
    """With their line or row numbers."""
    point_is_decimal: bool = False


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """A workbook's sheets, or a text file cut at each of the usual separators. Rows are read on demand."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old or a password-protected Excel file. Save it as .xlsx or CSV.", path)
    if data.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx":
        return _sheets(path, data)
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


def _sheets(path: Path, data: bytes) -> list[Grid]:
    import openpyxl

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_WORKBOOK_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_WORKBOOK_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [Grid(sheet.title, _rows(path, sheet)) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except Exception as error:  # openpyxl has no error class of its own
        raise InputError(f"this is not a readable xlsx workbook ({error})", path) from None


def _rows(path: Path, sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    cells = 0
    try:
        sheet.reset_dimensions()  # some programs write a wrong size
        for number, row in enumerate(sheet.iter_rows(), 1):
            if (cells := cells + len(row) + 10) > MAX_CELLS:
                raise ValueError(f"it has more than {MAX_CELLS:,} cells")
            yield number, [_shown(cell) for cell in row[:_MAX_COLUMNS]]
    except Exception as error:
        raise InputError(f"the sheet cannot be read ({error})", path, f"sheet {sheet.title}") from None


def _shown(cell: Any) -> Any:
    """A number formatted as 000 or 00.00 is the text 007 or 07.50 to the person who typed it."""
    if type(cell.value) in (int, float) and (match := re.fullmatch(r"(00+)(\.00)?", cell.number_format or "")):
        decimals = 2 * bool(match[2])
        if round(cell.value, decimals) == cell.value:
            return f"{cell.value:0{len(match[0])}.{decimals}f}"
    return cell.value
