"""The one reader behind every CSV and xlsx input. A record's fields say what the columns hold."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from unicodedata import normalize

from railops.errors import InputError, some, warn
from railops.formats import cells
from railops.formats.dated_times import DatedTimes, WrittenTime
from railops.formats.documents import RecordError, load_document, require_kind, validate
from railops.formats.grids import Grid, column_letters, read_grids
from railops.formats.headers import Column, Columns, TableForm
from railops.formats.moments import is_dated

__all__ = [
    "OpenTable",
    "Row",
    "TableForm",
    "load_instance_file",
    "load_with_tables",
    "open_table",
    "read_rows",
    "read_table",
    "require_encoding",
    "split_sheet",
    "table_file",
    "with_tables",
]

_HEADER_WITHIN_ROWS = 50
_MOST_COLUMNS_NAMED = 30
_WORDS_OF_A_NOTE = 4
_Line = tuple[int, list[Any]]
"""A row's number and its cells."""


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    """Such as "line 7" or "sheet Trips row 7"."""
    data: dict[str, Any]
    """As it would stand in a JSON file. It has passed the record's own rules."""
    typed: dict[str, Any]
    """By field, the cells that are not empty."""


def read_table(path: Path, form: TableForm, sheet: str = "", encoding: str | None = None) -> list[dict[str, Any]]:
    """The rows as they would stand in a JSON file. Each has passed the record's own rules."""
    return [row.data for row in read_rows(path, form, sheet, encoding)]


def read_rows(path: Path, form: TableForm, sheet: str = "", encoding: str | None = None) -> list[Row]:
    """The rows with their places, for readers that have rules across rows."""
    return open_table(path, form, sheet, encoding).read()


def open_table(path: Path, form: TableForm, sheet: str = "", encoding: str | None = None) -> "OpenTable":
    columns = Columns(form)
    grid, header = _find_header(path, read_grids(path, encoding), columns, sheet)
    lines = [(number, row) for number, row in grid.rows if row != header]
    return OpenTable(path, grid, columns, header, lines)


class OpenTable:
    """A table whose header has been found. Its times can be looked at before its rows are read."""

    def __init__(self, path: Path, grid: Grid, columns: Columns, header: list[Any], lines: Sequence[_Line]) -> None:
        self.lines = lines
        self.dates: DatedTimes | None = None
        self.path, self.grid, self.columns, self.header = path, grid, columns, header
        self.meaning = columns.match(header)
        self.name_columns = {index for index, column in self.meaning.items() if columns.holds_names(column)}
        self.respaced: dict[str, str] = {}
        self.dashed_numbers: list[str] = []
        fault = columns.fault_in_headers(header) if columns.form.headers else None
        if fault:
            raise InputError(fault, path)
        if columns.form.allows_notes:
            self.lines = lines = [(number, _without_notes(row, len(header))) for number, row in lines]
        self._require_columns_once()
        self._require_header_width(lines)
        self.decimal_marks = {
            index: cells.decimal_mark(row[index] for _, row in lines if index < len(row))
            for index, column in self.meaning.items()
            if columns.holds_fractions(column)
        }

    def times(self) -> Iterator[WrittenTime]:
        """Each different cell of the columns that may be dated, where it first stands."""
        form = self.columns.form
        fields = {index: column.field for index, column in self.meaning.items() if column.field in form.dated}
        seen = set()
        for number, row in self.lines:
            for index, name in fields.items():
                if index < len(row) and row[index] not in seen:
                    seen.add(row[index])
                    yield WrittenTime(row[index], self.path, self._place(number, index), name in form.may_be_earlier)

    def read(self, dates: DatedTimes | None = None) -> list[Row]:
        """`dates` has counted this table's times."""
        lines, self.dates = self.lines, dates
        self._warn_of_unread_columns(lines)
        self.respaced = self._names_spaced_in_several_ways(lines)
        rows: list[Row] = []
        for number, row in lines:
            filled = self._filled_cells(number, row)
            if filled:
                rows.append(self._row(number, filled, rows[-1].data if rows else {}))
        if self.respaced:
            names = some(f"'{name}'" for name in dict.fromkeys(self.respaced.values()))
            warn(
                f"names that differ only in their spaces or in invisible characters are read as one: {names}", self.path
            )
        if self.dashed_numbers:
            warn(f"a dash is read as an empty cell, not as 0, in {some(self.dashed_numbers)}", self.path)
        return rows

    def _title(self, index: int) -> str:
        return cells.as_text(self.header[index]) if index < len(self.header) else ""

    def _place(self, number: int, index: int) -> str:
        return f"{self.grid.place(number)}, column {self._title(index)}"

    def _fault(self, cause: str, number: int, index: int) -> InputError:
        return InputError(cause, self.path, self._place(number, index))

    def _require_columns_once(self) -> None:
        first: dict[Column, int] = {}
        for index, column in self.meaning.items():
            earlier = first.setdefault(column, index)
            if earlier != index:
                letters = f"{column_letters(earlier)} and {column_letters(index)}"
                raise InputError(f"two columns are headed {self._title(index)} ({letters})", self.path)

    def _require_header_width(self, lines: Sequence[_Line]) -> None:
        """In a text file, a longer row means that a cell has been cut in two."""
        if self.grid.sheet:
            return
        width = len(self.header)
        for number, row in lines:
            if any(map(cells.as_text, row[width:])):
                cause = f"it has {len(row)} cells and the header {width}. Put quotes around a cell with a comma."
                raise InputError(cause, self.path, self.grid.place(number))

    def _warn_of_unread_columns(self, lines: Sequence[_Line]) -> None:
        used = {index for index, cell in enumerate(self.header) if cells.as_text(cell)}
        for _, row in lines:
            used.update(index for index, cell in enumerate(row) if index not in used and cells.as_text(cell))
        unread = {index: self._title(index) for index in sorted(used - self.meaning.keys())}
        if not unread:
            return
        guesses = self.columns.guesses(unread, self.meaning.values())
        listed = []
        # Columns with a guess come first, so that a long list does not hide them.
        for index in sorted(unread, key=lambda index: index not in guesses):
            name = cells.quoted(unread[index]) if unread[index] else f"{column_letters(index)} (no header)"
            listed.append(f"{name} (did you mean '{guesses[index]}'?)" if index in guesses else name)
        subject = "this column is" if len(unread) == 1 else "these columns are"
        place = f"sheet {self.grid.sheet}" if self.grid.sheet else None
        warn(f"{subject} not read: {some(listed, _MOST_COLUMNS_NAMED)}", self.path, place)

    def _names_spaced_in_several_ways(self, lines: Sequence[_Line]) -> dict[str, str]:
        """Each such spelling, with the plain one. A name with one spelling keeps a double space: a feed may have it."""
        typed = (row[index] for _, row in lines for index in self.name_columns if index < len(row))
        spellings: dict[str, list[str]] = defaultdict(list)
        for name in dict.fromkeys(cell.strip() for cell in typed if isinstance(cell, str)):
            spellings[" ".join(cells.as_text(name).split())].append(name)
        return {
            cells.as_text(name): plain
            for plain, names in spellings.items()
            if plain and len({normalize("NFC", name) for name in names}) > 1
            for name in names
        }

    def _filled_cells(self, number: int, row: list[Any]) -> dict[int, Any]:
        """By index, the cells that are read and say something."""
        filled, dashed = {}, []
        for index, cell in enumerate(row):
            text = cells.as_text(cell) if index in self.meaning else ""
            if cells.is_dash(text):
                dashed.append(index)
            elif text:
                filled[index] = cell
        if filled and dashed:  # and so more than a ruled line
            # Accounting formats show 0 as a dash, and an empty cell may mean "no limit".
            doubtful = (index for index in dashed if self.columns.empty_is_not_zero(self.meaning[index]))
            self.dashed_numbers += [f"{column_letters(index)}{number} ({self._title(index)})" for index in doubtful]
        return filled

    def _row(self, number: int, filled: dict[int, Any], above: dict[str, Any]) -> Row:
        data = {name: above[name] for name in self.columns.form.written_once if name in above}
        for index, cell in filled.items():
            name, part = self.meaning[index]
            value = self._value(number, index, cell)
            data[name] = {**data.get(name, {}), part: value} if part else value
        try:
            validate(self.columns.form.model, data, self.path, self.grid.place(number))
        except RecordError as error:
            raise self._in_the_users_words(error, number, filled) from None
        return Row(self.grid.place(number), data, {self.meaning[index].field: cell for index, cell in filled.items()})

    def _value(self, number: int, index: int, cell: Any) -> Any:
        lack = cells.lack_of_value(cell)
        if lack:
            raise self._fault(f"cell {column_letters(index)}{number} {lack}", number, index)
        try:
            value = self._parsed(index, cell)
        except ValueError as error:
            raise self._fault(str(error), number, index) from None
        return self.respaced.get(value, value) if index in self.name_columns else value

    def _parsed(self, index: int, cell: Any) -> Any:
        column, mark = self.meaning[index], self.decimal_marks.get(index)
        if self.dates and column.field in self.columns.form.dated:
            return self.dates.clock(self.path, cell) or cells.as_clock(cell)
        if self.columns.holds_times(column) and is_dated(cell):
            raise ValueError(f"{cells.quoted(cell)} has a date. Write the time alone; after midnight, as 25:10.")
        if mark == "," and isinstance(cell, str) and re.fullmatch(r"\d+,\d+", cell.strip()):
            cell = cell.replace(",", ".")
        return self.columns.parse(column, cell, self.grid.point_is_decimal or bool(mark))

    def _in_the_users_words(self, error: RecordError, number: int, filled: dict[int, Any]) -> InputError:
        # Of a union's members, the one that the value fits best fails deepest inside it.
        same_field = [fault for fault in error.faults if fault["loc"][:1] == error.faults[0]["loc"][:1]]
        fault = max(same_field, key=lambda fault: len(fault["loc"]))
        steps, rule = fault["loc"], fault["msg"].removeprefix("Value error, ")
        blamed = [
            index for index, (name, part) in self.meaning.items() if steps[:1] == (name,) and part in ("", *steps)
        ]
        if not blamed:
            return InputError(self._reworded(error.cause, filled), self.path, error.place)
        index = blamed[0]
        if index not in filled:
            return self._fault("the cell needs a value", number, index)
        if rule.startswith("Input "):
            return self._fault(f"{rule.removeprefix('Input ')}, not {cells.quoted(filled[index])}", number, index)
        return self._fault(f"{cells.quoted(filled[index])} cannot be used ({rule})", number, index)

    def _reworded(self, cause: str, filled: dict[int, Any]) -> str:
        """A rule across cells, with the user's headers for the fields that it names and the times as typed."""
        words, times = {}, {}
        for index, column in self.meaning.items():
            if "_" in column.field and not column.part:  # other fields' names are plain words of the sentence too
                words[column.field] = self._title(index)
            if self.columns.holds_times(column) and isinstance(filled.get(index), str):
                times[self._parsed(index, filled[index])] = cells.as_typed(filled[index])
        if self.dates and self.columns.form.dated:
            cause = self.dates.with_dates(cause, times)
        else:
            words |= times
        return re.sub(r"\w+(?::\d\d)*", lambda word: words.get(word[0], word[0]), cause)


def _without_notes(row: list[Any], width: int) -> list[Any]:
    """Shorter text after the last column is more likely the rest of a cell that has been cut in two."""
    beyond = [text for text in map(cells.as_text, row[width:]) if text]
    are_notes = all(len(text.split()) >= _WORDS_OF_A_NOTE for text in beyond)
    return row[:width] if are_notes else row


def _find_header(path: Path, grids: list[Grid], columns: Columns, sheet: str) -> tuple[Grid, list[Any]]:
    """The first row that names every required column. Anything above it is a title."""
    if sheet and not (grids := [grid for grid in grids if grid.sheet.casefold() == sheet.casefold()]):
        raise InputError(f"there is no sheet '{sheet}'", path)
    found, nearest, fault = [], (0, list(columns.required), list[Any]()), None
    for grid in grids:
        try:
            for _, row in islice(grid.rows, _HEADER_WITHIN_ROWS):
                named = {name for name, _ in columns.match(row).values()}
                missing = [name for name in columns.required if name not in named]
                if named and not missing:
                    found.append((len(named), grid, row))
                    break
                nearest = max(nearest, (len(named), missing, row), key=lambda candidate: candidate[0])
        except InputError as error:  # perhaps only with this separator
            fault = error
    if not found:
        if fault and not nearest[0]:
            raise fault
        seen = f" The header has {some(filter(None, map(cells.as_text, nearest[2])), 12)}." if nearest[0] else ""
        lacking = [columns.title(name) for name in nearest[1]]
        noun = "columns" if len(lacking) > 1 else "column"
        raise InputError(f"no header row has the {noun} {', '.join(lacking)}.{seen}", path)
    found.sort(key=lambda candidate: -candidate[0])
    if len(found) > 1 and found[0][1].sheet and found[1][0] == found[0][0]:
        names = some(grid.sheet for _, grid, _ in found)
        raise InputError(f"several sheets could be meant ({names}). Name one: {path.name}#{found[0][1].sheet}", path)
    return found[0][1:]


def table_file(beside: Path, name: str) -> tuple[Path, str]:
    """The file and the sheet that a name such as `day.xlsx#Trips` stands for."""
    file, sheet = split_sheet(name)
    return beside.parent / file.replace("\\", "/"), sheet


def split_sheet(name: str) -> tuple[str, str]:
    """The sheet is empty if none is named. The names of the file and of the sheet may have a # of their own."""
    match = re.fullmatch(r"(.*?\.xlsx)#(.*)", name, re.IGNORECASE)
    return (match[1], match[2]) if match else (name, "")


def require_encoding(encoding: object, beside: Path) -> str | None:
    if encoding is not None and not isinstance(encoding, str):
        raise InputError('encoding must be a name in quotes, such as "cp1250"', beside)
    return encoding


def with_tables(
    data: Mapping[str, Any], forms: Mapping[str, TableForm], beside: Path, encoding: object = None
) -> dict[str, Any]:
    """The data with each table's file name, such as `day.xlsx#Trips`, replaced by its rows."""
    encoding = require_encoding(encoding, beside)
    filled = dict(data)
    for key, form in forms.items():
        outer, _, inner = key.partition(".")
        if inner and isinstance(filled.get(outer), dict):
            filled[outer] = with_tables(filled[outer], {inner: form}, beside, encoding)
        elif isinstance(name := filled.get(key), str):
            path, sheet = table_file(beside, name)
            filled[key] = read_table(path, form, sheet, encoding)
    return filled


def load_with_tables(path: Path, kind: str, forms: Mapping[str, TableForm]) -> dict[str, Any]:
    """A JSON or TOML instance file, any of whose lists may be the name of a table beside it."""
    data = load_instance_file(path, kind, forms)
    encoding = data.pop("encoding", None)
    return with_tables(data, forms, path, encoding)


def load_instance_file(path: Path, kind: str, forms: Mapping[str, TableForm]) -> dict[str, Any]:
    """As it is written."""
    if path.suffix.lower() in (".csv", ".xlsx", ".tsv", ".xls"):
        key = next(iter(forms))
        raise InputError(
            f'a table needs a small TOML file beside it that says {key} = "{path.name}". Name that file.', path
        )
    data = load_document(path)
    require_kind(data, kind, path)
    return data
