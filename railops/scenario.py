"""What to plan: where the timetable comes from, and each stage's settings."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from railops.errors import InputError, suggestion
from railops.formats.documents import load_document, require_kind, validate
from railops.formats.tables import TableForm, with_tables
from railops.formats.text import files_read
from railops.records import record

T = TypeVar("T")
PoolRule = Literal["agency-type", "agency", "type", "route", "all"]


@record
class TimetableSettings:
    gtfs: str
    date: datetime.date | None = None
    pool: PoolRule = "agency-type"
    route_types: tuple[int, ...] = ()
    skip_faulty: bool = False


@dataclass(frozen=True)
class Scenario:
    path: Path
    """The scenario file, or the feed when there is none."""
    name: str = ""
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """As written. Each stage validates its own, so the core need not know their keys."""
    inputs: set[Path] = field(default_factory=set, compare=False)
    """Every file read so far, none of which may be overwritten."""
    encoding: str | None = None
    """Of the CSV tables that are not UTF-8."""

    def settings(self, table: str, model: type[T], forms: Mapping[str, TableForm] | None = None) -> T:
        """`forms` lists the keys that may name a CSV or xlsx file."""
        with files_read() as paths:
            data = with_tables(self.tables.get(table, {}), forms or {}, self.path, self.encoding)
        self.inputs.update(paths)
        return validate(model, data, self.path, f"[{table}]")

    def file(self, name: str) -> Path:
        """A file that the scenario names, relative to the scenario itself."""
        path = self.path.parent / name
        self.inputs.add(path)
        return path

    def overridden(self, table: str, **values: Any) -> "Scenario":
        """With the given settings replaced. A value of None changes nothing."""
        given = {key: value for key, value in values.items() if value is not None}
        return replace(self, tables={**self.tables, table: {**self.tables.get(table, {}), **given}})


def read_scenario(path: str | Path, stages: Collection[str]) -> Scenario:
    """A TOML file, or the scenario with every default for a feed."""
    path = Path(path)
    if path.suffix.lower() != ".toml":
        return Scenario(path, tables={"timetable": {"gtfs": path.name or "."}}, inputs={path})
    data = load_document(path)
    require_kind(data, "scenario", path)
    tables = {key: value for key, value in data.items() if key not in ("kind", "version", "name", "encoding")}
    known = ("timetable", *stages)
    for key, value in tables.items():
        if key not in known:
            raise InputError(f"unknown key '{key}'.{suggestion(key, ('name', *known))}", path)
        if not isinstance(value, dict):
            raise InputError(f"{key} must be a table. Write [{key}] above its keys.", path)
    return Scenario(path, str(data.get("name", "")), tables, {path}, data.get("encoding"))
