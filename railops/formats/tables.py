"""The one reader behind every CSV and xlsx input. A record's fields say what the columns hold."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

from railops.errors import InputError, some, warn
from railops.formats import cells
from railops.formats.documents import json_schema, load_document, require_kind, validate
from railops.formats.grids import Grid, read_grids

_HEADER_WITHIN_ROWS = 50
_UNITS = ("min", "m", "s")


@dataclass(frozen=True)
class TableForm:
    """A table whose rows are records of `model`."""

    model: type
    synonyms: Mapping[str, str] = field(default_factory=dict)
    """Other headers that planners use, and the field that each means."""


def _key(header: object) -> str:
    """Letter case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", cells.as_text(header))).casefold()


def _fits_a_cell(kind: dict[str, Any]) -> bool:
    return kind["type"] != "array" or kind.get("items", {}).get("type") == "string"


class _Columns:
    def __init__(self, form: TableForm) -> None:
        schema = json_schema(form.model)
        self.required: list[str] = schema.get("required", [])
        self.kinds: dict[str, list[dict[str, Any]]] = {
            name: [option for option in spec.get("anyOf", [spec]) if option.get("type") not in (None, "null")]
            for name, spec in schema["properties"].items()
        }
        self.kinds = {name: options for name, options in self.kinds.items() if options and _fits_a_cell(options[0])}
        # A record within the row, such as `pinned`, is spread over columns such as `pinned_platform`.
        self.inner = {
            name: schema["$defs"][option["$ref"].rpartition("/")[2]]["properties"]
            for name, spec in schema["properties"].items()
            for option in spec.get("anyOf", [spec])
            if "$ref" in option
        }
        self.exact = {_key(name): name for name in self.kinds}
        self.loose = {_key(name.rpartition("_")[0]): name for name in self.kinds if name.rpartition("_")[2] in _UNITS}
        self.loose |= {_key(other): name for other, name in form.synonyms.items()}
        self.split = [name for name, options in self.kinds.items() if any(o["type"] == "object" for o in options)]
        self.split += self.inner

    def match(self, header: list[Any]) -> dict[int, tuple[str, str]]:
        """For each column that is understood, its field and, for `seats_first`, the key within the field."""
        found = {i: (self.exact[_key(cell)], "") for i, cell in enumerate(header) if _key(cell) in self.exact}
        named = {name for name, _ in found.values()}
        for index, cell in enumerate(header):
            words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cells.as_text(cell)).casefold())
            if index in found:
                continue
            if (name := self.loose.get(_key(cell))) and name not in named:
                found[index] = name, ""
                named.add(name)
            elif len(words) > 1 and words[0] in self.split and words[0] not in named:
                found[index] = words[0], "_".join(words[1:])
        return found

    def parse(self, name: str, part: str, cell: Any, point_is_decimal: bool) -> Any:
        if name in self.inner:
            spec = self.inner[name].get(part, {"type": "string"})
            kind = spec.get("anyOf", [spec])[0]
        else:
            kind = self.kinds[name][0]
        if kind["type"] in ("integer", "number"):
            return cells.as_number(cell, whole=kind["type"] == "integer", point_is_decimal=point_is_decimal)
        if "pattern" in kind:
            return cells.as_clock(cell)
        if "enum" in kind:
            return cells.as_text(cell).lower()
        parsers = {"boolean": cells.as_flag, "array": cells.as_names, "string": cells.as_text}
        return parsers[kind["type"]](cell)


def read_table(path: Path, form: TableForm, sheet: str = "", encoding: str | None = None) -> list[dict[str, Any]]:
    """The rows as they would stand in a JSON file. Each has passed the record's own rules."""
    columns = _Columns(form)
    grid, header = _find_header(path, read_grids(path, encoding), columns, sheet)
    meaning = columns.match(header)
    where = f"sheet {grid.sheet} row" if grid.sheet else "line"
    _review_header(path, header, meaning, columns)
    rows = []
    for line, row in grid.rows:
        texts = [cells.as_text(cell) for cell in row]
        if not any(texts) or row == header:
            continue
        if not grid.sheet and any(texts[len(header) :]):
            cause = f"it has {len(row)} cells and the header {len(header)}. Put quotes around a cell with a comma."
            raise InputError(cause, path, f"line {line}")
        data: dict[str, Any] = {}
        for index, (name, part) in meaning.items():
            if index < len(row) and texts[index]:
                try:
                    value = columns.parse(name, part, row[index], grid.point_is_decimal)
                except ValueError as error:
                    raise InputError(
                        str(error), path, f"{where} {line}, column {cells.as_text(header[index])}"
                    ) from None
                data[name] = {**data.get(name, {}), part: value} if part else value
        validate(form.model, data, path, f"{where} {line}")
        rows.append(data)
    return rows


def _find_header(path: Path, grids: list[Grid], columns: _Columns, sheet: str) -> tuple[Grid, list[Any]]:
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
        raise InputError(
            f"no header row has the column{'s' * (len(nearest[1]) > 1)} {', '.join(nearest[1])}.{seen}", path
        )
    found.sort(key=lambda candidate: -candidate[0])
    if len(found) > 1 and found[0][1].sheet and found[1][0] == found[0][0]:
        names = some(grid.sheet for _, grid, _ in found)
        raise InputError(f"several sheets could be meant ({names}). Name one: {path.name}#{found[0][1].sheet}", path)
    return found[0][1:]


def _review_header(path: Path, header: list[Any], meaning: dict[int, tuple[str, str]], columns: _Columns) -> None:
    for name, part in meaning.values():
        if list(meaning.values()).count((name, part)) > 1:
            raise InputError(f"two columns are headed {name}", path)
    unused = {key: name for key, name in columns.exact.items() if all(name != used for used, _ in meaning.values())}
    for index, cell in enumerate(header):
        if index not in meaning and (close := get_close_matches(_key(cell), unused, n=1, cutoff=0.8)):
            warn(f"the column '{cells.as_text(cell)}' is ignored. Did you mean '{unused[close[0]]}'?", path)


def with_tables(
    data: Mapping[str, Any], forms: Mapping[str, TableForm], beside: Path, encoding: object = None
) -> dict[str, Any]:
    """The data with each table's file name, such as `day.xlsx#Trips`, replaced by its rows."""
    if encoding is not None and not isinstance(encoding, str):
        raise InputError('encoding must be a name in quotes, such as "cp1250"', beside)
    filled = dict(data)
    for key, form in forms.items():
        outer, _, inner = key.partition(".")
        if inner and isinstance(filled.get(outer), dict):
            filled[outer] = with_tables(filled[outer], {inner: form}, beside, encoding)
        elif isinstance(name := filled.get(key), str):
            file, _, sheet = name.partition("#") if ".xlsx#" in name.lower() else (name, "", "")
            filled[key] = read_table(beside.parent / file.replace("\\", "/"), form, sheet, encoding)
    return filled


def load_with_tables(path: Path, kind: str, forms: Mapping[str, TableForm]) -> dict[str, Any]:
    """A JSON or TOML instance file, any of whose lists may be the name of a table beside it."""
    if path.suffix.lower() in (".csv", ".xlsx", ".tsv", ".xls"):
        key = next(iter(forms))
        raise InputError(
            f'a table needs a small TOML file beside it that says {key} = "{path.name}". Name that file.', path
        )
    data = load_document(path)
    require_kind(data, kind, path)
    encoding = data.pop("encoding", None)
    return with_tables(data, forms, path, encoding)
