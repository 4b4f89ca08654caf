"""What to plan: where the timetable comes from, and each stage's settings."""

import datetime
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, StrictBool

from railops.errors import InputError, suggestion, warnings_given
from railops.formats.documents import load_document, require_kind, validate
from railops.formats.tables import TableForm, split_sheet, with_tables
from railops.formats.text import files_read
from railops.planning.objections import Restrictions
from railops.records import Id, Minutes, cause_of, record
from railops.timetable.days import LONGEST_PERIOD_DAYS
from railops.timetable.pools import PoolRule
from railops.timetabling.requests import is_sbb_scenario

T = TypeVar("T")
SOURCES = ("gtfs", "railml", "calls", "json", "requests")


@record
class PoolRow:
    """Puts a line, or one of its GTFS routes, into a pool."""

    line: str | None = None
    route: str | None = None
    pool: Id

    def __post_init__(self) -> None:
        if not (self.line or self.route):
            raise ValueError("a row of the pools needs a line or a route")


TIMETABLE_TABLES = {"pools": TableForm(PoolRow, {"route id": "route"})}


@record
class TimetableSettings:
    gtfs: str | None = None
    railml: str | None = None
    calls: str | None = None
    """A planner's table with a row for each call."""
    json: str | None = None
    requests: str | tuple[str, str] | None = None
    """To be timetabled first: a line file, an SBB scenario, or TTPLib's infrastructure and requests."""
    date: datetime.date | None = None
    days: Annotated[int, Field(ge=1, le=LONGEST_PERIOD_DAYS, strict=True)] | None = None
    """So many from the date are planned as one period that repeats."""
    as_listed: StrictBool = False
    """The source is read literally, and no stage refines its assumptions."""
    pool: PoolRule | None = None
    pools: tuple[PoolRow, ...] = ()
    route_types: tuple[int, ...] = ()
    skip_faulty: bool = False
    cancel: tuple[str, ...] = ()
    late_min: dict[str, Minutes] | None = None

    def __post_init__(self) -> None:
        if sum(getattr(self, key) is not None for key in SOURCES) != 1:
            raise ValueError(f"name the timetable with exactly one of: {', '.join(SOURCES)}")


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
    restrictions: Restrictions = field(default_factory=Restrictions)
    variants: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)
    """For each what-if, the settings that it replaces."""
    warnings: dict[str, None] = field(default_factory=dict, compare=False)
    """Every warning about those files so far, each once."""

    @property
    def as_listed(self) -> bool:
        return bool(self.tables.get("timetable", {}).get("as_listed"))

    def settings(self, table: str, model: type[T], forms: Mapping[str, TableForm] | None = None) -> T:
        """`forms` lists the keys that may name a CSV or xlsx file."""
        with self.reading(table):
            data = with_tables(self.tables.get(table, {}), forms or {}, self.path, self.encoding)
        return validate(model, data, self.path, f"[{table}]")

    @contextmanager
    def reading(self, table: str) -> Iterator[None]:
        """Files read inside become inputs, and a value that a record refuses is blamed on this table."""
        try:
            with files_read() as paths, warnings_given() as messages:
                yield
        except InputError:
            raise
        except ValueError as error:
            raise InputError(cause_of(error), self.path, f"[{table}]") from None
        self.inputs.update(paths)
        self.warnings.update(dict.fromkeys(messages))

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
    """A scenario file, or the scenario with every default for a timetable in any format."""
    given = Path(path)
    # The sheet stays in the timetable's name, while the input to protect is the workbook.
    path = given.parent / split_sheet(given.name)[0] if given.name else given
    data = load_document(path) if path.suffix.lower() in (".toml", ".json") else None
    if source := _source_key(path, data):
        return Scenario(path, tables={"timetable": {source: given.name or "."}}, inputs={path})
    assert data is not None
    require_kind(data, "scenario", path)
    own = ("kind", "version", "name", "encoding", "variants")
    tables, known = {key: value for key, value in data.items() if key not in own}, ("timetable", *stages)
    _require_tables(tables, known, path, "")
    variants = validate(dict[str, dict[str, Any]], data.get("variants", {}), path, "[variants]")
    for name in variants:
        _require_tables(data["variants"][name], known, path, f"variants.{name}.")
    return Scenario(
        path, str(data.get("name", "")), tables, {path}, data.get("encoding"), variants=data.get("variants", {})
    )


def _source_key(path: Path, data: Mapping[str, Any] | None) -> str | None:
    if data is None:
        by_suffix = {".railml": "railml", ".xml": "railml", ".csv": "calls", ".tsv": "calls", ".xlsx": "calls"}
        return by_suffix.get(path.suffix.lower(), "gtfs")
    if is_sbb_scenario(data) or "requests" in data:
        return "requests"
    return "json" if "runs" in data else None


def _require_tables(tables: Mapping[str, Any], known: Collection[str], path: Path, prefix: str) -> None:
    for key, value in tables.items():
        if key not in known:
            raise InputError(f"unknown key '{prefix}{key}'.{suggestion(key, ('name', 'variants', *known))}", path)
        if not isinstance(value, dict):
            raise InputError(f"{key} must be a table. Write [{prefix}{key}] above its keys.", path)
