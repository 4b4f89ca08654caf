"""Tables for planners' spreadsheets."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

Cell = str | int | float | None
_RISKY = frozenset("=+-@ \t\r\n")
_NEEDS_QUOTES = re.compile('[,"\r\n]')


@dataclass(frozen=True)
class Table:
    name: str
    """The stem of its CSV file."""
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


class _Fields(dict[Cell, str]):
    """Each text as a CSV field. Most recur, and looking one up is several times as quick as the csv module."""

    def __init__(self, edit: Callable[[str], str]) -> None:
        super().__init__({None: ""})
        self._edit = edit

    def __missing__(self, cell: Cell) -> str:
        if not isinstance(cell, str):
            return str(cell)  # not kept, as 1 and 1.0 are one key
        text = self._edit(cell)
        self[cell] = '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
        return self[cell]


def csv_lines(rows: Iterable[Iterable[Cell]], line_end: str, edit: Callable[[str], str] = str) -> str:
    """`edit` is applied to each text. A single empty field is quoted, lest it be read as an empty line."""
    field = _Fields(edit).__getitem__
    lines = [",".join(map(field, row)) or '""' for row in rows]
    return line_end.join([*lines, ""])


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return "'" + text if text.lstrip(" ")[:1] in _RISKY else text


def as_csv(table: Table) -> str:
    """With a byte-order mark, without which Excel misreads accents."""
    return "\ufeff" + csv_lines([table.columns], "\r\n") + csv_lines(table.rows, "\r\n", _inert)


def merged(tables: Iterable[Table]) -> list[Table]:
    """Tables of one name as one."""
    found: dict[str, Table] = {}
    for table in tables:
        first = found.get(table.name)
        found[table.name] = replace(first, rows=[*first.rows, *table.rows]) if first else table
    return list(found.values())
