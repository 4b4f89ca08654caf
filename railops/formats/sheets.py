"""Tables for planners' spreadsheets."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

Cell = str | int | float | None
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
