"""Tables for planners' spreadsheets."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

Cell = str | int | float | None
_SHEET_ROWS = 50_000  # a longer sheet takes more time to write than the plan to make
_RISKY = frozenset("=+-@ \t\r\n")


@dataclass(frozen=True)
class Table:
    name: str
    """The stem of its CSV file."""
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(cell, str) and cell[:1] in _RISKY and cell.lstrip(" ")[:1] in _RISKY:
        return "'" + cell
    return cell


def as_csv(table: Table) -> str:
    """With a byte-order mark, without which Excel misreads accents."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table.columns)
    inert = lru_cache(maxsize=None, typed=True)(_inert)  # most cells recur
    writer.writerows(map(inert, row) for row in table.rows)
    return "\ufeff" + text.getvalue()


def as_workbook(tables: Sequence[Table]) -> bytes:
    """A sheet for each table. Text is stored as text, so none of it becomes a formula or a link."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for table in tables:
            sheet, rows = book.add_worksheet(table.name[:31]), table.rows
            if len(rows) > _SHEET_ROWS:
                sheet.write_string(0, 0, f"This table has {len(rows):,} rows. It is in {table.name}.csv.")
                continue
            for column, header in enumerate(table.columns):
                sheet.write_string(0, column, header, bold)
                widest = max(len(str(cell)) for cell in (header, *(row[column] for row in rows[:200])))
                sheet.set_column(column, column, min(60, widest + 3))
            for number, row in enumerate(rows, 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(number, column, cell)
                    elif cell is not None:
                        sheet.write_number(number, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)
    return data.getvalue()


def merged(tables: Iterable[Table]) -> list[Table]:
    """Tables of one name as one."""
    found: dict[str, Table] = {}
    for table in tables:
        first = found.get(table.name)
        found[table.name] = replace(first, rows=[*first.rows, *table.rows]) if first else table
    return list(found.values())
