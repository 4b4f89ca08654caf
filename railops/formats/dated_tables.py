"""A file's lists, inline or as tables beside it, whose times may have dates."""

import datetime
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from railops.errors import InputError, warn
from railops.formats import cells
from railops.formats.dated_times import DatedTimes, WrittenTime, count_dated
from railops.formats.documents import validate
from railops.formats.moments import is_dated
from railops.formats.tables import TableForm, open_table, require_encoding, table_file


def with_dated_tables(
    data: Mapping[str, Any],
    forms: Mapping[str, TableForm],
    beside: Path,
    encoding: object = None,
    first_date: datetime.date | None = None,
) -> tuple[dict[str, Any], DatedTimes | None]:
    """The data with each table's name replaced by its rows, and with dated times counted from the first midnight."""
    filled = {key: dict(value) if isinstance(value, dict) else value for key, value in data.items()}
    lists = [_List(filled, key, form, beside, require_encoding(encoding, beside)) for key, form in forms.items()]
    dates = count_dated([time for listed in lists for time in listed.times()], first_date)
    for listed in lists:
        listed.fill_in(dates)
    return filled, dates


class _List:
    """What stands under a key such as `trips` or `maintenance.slots`."""

    def __init__(self, data: dict[str, Any], key: str, form: TableForm, beside: Path, encoding: str | None) -> None:
        self.form, self.beside, self.title = form, beside, key.replace(".", " ")
        outer, _, self.key = key.rpartition(".")
        owner = data.get(outer) if outer else data
        self.owner: dict[str, Any] = owner if isinstance(owner, dict) else {}
        given = self.owner.get(self.key)
        self.inline = given if isinstance(given, list) else []
        self.table = None
        if isinstance(given, str):
            path, sheet = table_file(beside, given)
            self.table = open_table(path, form, sheet, encoding)

    def _inline_times(self, row: object) -> dict[str, object]:
        if not isinstance(row, dict):
            return {}
        return {name: row[name] for name in self.form.dated if isinstance(row.get(name), str | datetime.datetime)}

    def times(self) -> Iterator[WrittenTime]:
        if self.table:
            yield from self.table.times()
        for index, row in enumerate(self.inline):
            for name, cell in self._inline_times(row).items():
                yield WrittenTime(cell, self.beside, f"{self.title}[{index}] {name}", name in self.form.may_be_earlier)

    def fill_in(self, dates: DatedTimes | None) -> None:
        if self.table:
            self.owner[self.key] = [row.data for row in self.table.read(dates)]
            if not self.owner[self.key]:
                warn(f"the table has no rows, which is read as if {self.title} were left out", self.table.path)
        elif self.inline and dates:
            self.owner[self.key] = [self._counted(index, row, dates) for index, row in enumerate(self.inline)]

    def _counted(self, index: int, row: Any, dates: DatedTimes) -> Any:
        written = {name: cell for name, cell in self._inline_times(row).items() if is_dated(cell)}
        if not written:
            return row
        counted = row | {name: dates.clock(self.beside, cell) for name, cell in written.items()}
        try:
            validate(self.form.model, counted, self.beside, f"{self.title}[{index}]")
        except InputError as error:
            as_written = {counted[name]: cells.as_typed(cell) for name, cell in written.items()}
            raise InputError(dates.with_dates(error.cause, as_written), self.beside, error.place) from None
        return counted
