"""The cells of an xlsx workbook, as the person who typed them sees them."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from railops.errors import InputError
from railops.formats.cells import BareFormula, ErrorCell

MAX_WORKBOOK_BYTES = 400 * 2**20
_MAX_COLUMNS = 500
_CELLS_PER_ROW = 10
"""What a row costs beside its cells, so that a sheet of empty rows meets the limit too."""
_LONGEST_TIME = datetime.timedelta(hours=1000)
"""A date this near the workbook's day 0 is a time past 24:00."""
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[\s/>]")
_TO_BE_RECALCULATED = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")

Rows = Iterator[tuple[int, list[Any]]]


def read_sheets(path: Path, data: bytes, max_cells: int) -> list[tuple[str, Rows]]:
    """The visible sheets' titles and numbered rows. Rows are read on demand."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_WORKBOOK_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        # A program that cannot calculate may store 0 for every formula, and ask the next one to recalculate.
        settings = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        zero_is_placeholder = any(map(_TO_BE_RECALCULATED.search, settings))
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [(sheet.title, _rows(path, sheet, max_cells, zero_is_placeholder)) for sheet in visible]
    except Exception as error:  # openpyxl has no error class of its own
        raise InputError(f"this is not a readable xlsx workbook ({error})", path) from None


def _rows(path: Path, sheet: Any, max_cells: int, zero_is_placeholder: bool) -> Rows:
    cells, epoch = 0, sheet.parent.epoch
    try:
        bare = _bare_formulas(sheet, zero_is_placeholder)
        sheet.reset_dimensions()  # some programs write a wrong size
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells += len(row) + _CELLS_PER_ROW
            if cells > max_cells:
                raise ValueError(f"it has more than {max_cells:,} cells")
            columns = enumerate(row[:_MAX_COLUMNS], 1)
            yield number, [bare.get((number, column)) or _shown(cell, epoch) for column, cell in columns]
    except Exception as error:
        raise InputError(f"the sheet cannot be read ({error})", path, f"sheet {sheet.title}") from None


def _bare_formulas(sheet: Any, zero_is_placeholder: bool) -> dict[tuple[int, int], BareFormula]:
    """By row and column. openpyxl gives such a cell as empty, so this looks at the sheet's own XML."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils import coordinate_to_tuple

    with sheet._get_source() as source:
        xml = source.read()
    if not _FORMULA_TAG.search(xml):
        return {}
    found, number = {}, 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        # Rows and cells may leave out their positions, and then follow the one before.
        number, column = int(float(element.get("r", number + 1))), 0
        for cell in element:
            column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
            formula = cell.find("{*}f")
            if formula is not None and not _has_result(cell, zero_is_placeholder):
                found[number, column] = BareFormula(formula.text or "")
        element.clear()
    return found


def _has_result(cell: Any, zero_is_placeholder: bool) -> bool:
    stored = cell.findtext("{*}v")
    if stored is None:
        return cell.get("t") == "inlineStr"
    if not stored:
        return cell.get("t") == "str"  # a formula that gave empty text
    return not (zero_is_placeholder and stored == "0")


def _shown(cell: Any, epoch: datetime.datetime) -> Any:
    value = cell.value
    if cell.data_type == "e" and value is not None:
        return ErrorCell(value)
    if isinstance(value, datetime.datetime):
        # The 1900 system counts a 29 February 1900, so its first days lie one after openpyxl's epoch.
        day_zero = epoch if epoch.year == 1904 else epoch + datetime.timedelta(days=1)
        if day_zero <= value < day_zero + _LONGEST_TIME:
            return value - day_zero
    if type(value) in (int, float):
        # A number formatted as 000 or 00.00 is the text 007 or 07.50 to the person who typed it.
        padded = re.fullmatch(r"(00+)(\.00)?", cell.number_format or "")
        decimals = 2 if padded and padded[2] else 0
        if padded and round(value, decimals) == value:
            return f"{value:0{len(padded[0])}.{decimals}f}"
    return value
