"""Which field of a record each column of a table holds."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from railops.clock import DAY, MINUTE
from railops.errors import suggestion
from railops.formats import cells
from railops.formats.documents import json_schema

_UNITS = ("min", "m", "s")
_NUMBERS = ("integer", "number")
_BY_TYPE = "_by_type"
_MISSPELT = 0.8
"""The likeness from which one header may be a slip for another."""
_STEM_LETTERS = 5
"""Words that start with this many letters in common, as "availability" and "available" do, may mean the same."""
_LONGEST_HEADER = 100
"""Longer text is a note, and slow to compare."""


@dataclass(frozen=True)
class TableForm:
    """A table whose rows are records of `model`."""

    model: type
    synonyms: Mapping[str, str] = field(default_factory=dict)
    """Other headers that planners use, and the field that each means. Messages call `id` by the first of its own."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """By field, the header that messages ask for, where the field's name would mislead."""
    written_once: tuple[str, ...] = ()
    """Fields whose empty cells repeat the row above."""
    dated: tuple[str, ...] = ()
    """Times that may have a date, for the readers that count days."""
    may_be_earlier: tuple[str, ...] = ()
    """Those of them for which any time before the first midnight means from the start."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """For a file that the user cannot change: by our name of a column, the header that it has there."""
    by_type: tuple[str, ...] = ()
    """Fields such as `run_s`, for which a column `run_s_freight` fills the key "freight" of `run_s_by_type`."""
    marks: tuple[str, ...] = ()
    """Words, in lower case, that may stand in place of a number."""
    allows_notes: bool = False
    """Whether a sentence may follow a row's last column."""


class Column(NamedTuple):
    field: str
    part: str = ""
    """For a header such as `seats_first`, the key within the field."""


def _key(header: object) -> str:
    """Letter case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", cells.as_text(header))).casefold()


def _words(header: object) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cells.as_text(header))
    return re.findall(r"[^\W_]+", spaced.casefold())


def _fits_a_cell(kind: dict[str, Any]) -> bool:
    return kind["type"] != "array" or kind.get("items", {}).get("type") == "string"


def _same_stem(word: str, other: str) -> bool:
    return word.removesuffix("s")[:_STEM_LETTERS] == other.removesuffix("s")[:_STEM_LETTERS]


def _likeness(header: str, known: str) -> float:
    """From 0, where the header cannot plausibly mean the known one, to 1."""
    words = _words(header)
    ratio = SequenceMatcher(None, _key(header), _key(known)).ratio()
    is_contained = all(any(_same_stem(word, wanted) for word in words) for wanted in _words(known))
    is_shortened = len(words) == 1 and len(words[0]) > 2 and _key(known).startswith(words[0])
    return ratio if ratio >= _MISSPELT or is_contained or is_shortened else 0


class Columns:
    """The columns that a form allows."""

    def __init__(self, form: TableForm) -> None:
        schema = json_schema(form.model)
        self.form = form
        self.required: list[str] = schema.get("required", [])
        self._specs: dict[str, dict[str, Any]] = schema["properties"]
        self._kinds: dict[Column, dict[str, Any]] = {}
        self._open: set[str] = set()
        """Fields that are split over columns of the user's choice, such as `seats_first`."""
        for name, spec in self._specs.items():
            self._add_field(name, spec.get("anyOf", [spec]), schema)
        self._exact = {_key(column.field + column.part): column for column in self._kinds}
        names = [column.field for column in self._kinds if not column.part]
        without_unit = {name.rpartition("_")[0]: name for name in names if name.rpartition("_")[2] in _UNITS}
        self._other_headers = without_unit | dict(form.synonyms)
        self._loose = {_key(header): name for header, name in self._other_headers.items()}
        self._our_names = {_key(header): name for name, header in form.headers.items()}

    def _add_field(self, name: str, options: list[dict[str, Any]], schema: dict[str, Any]) -> None:
        kinds = [option for option in options if option.get("type") not in (None, "null")]
        if kinds and _fits_a_cell(kinds[0]):
            self._kinds[Column(name)] = kinds[0]
            if any(kind["type"] == "object" for kind in kinds):
                self._open.add(name)
        # A record within the row, such as `pinned`, is spread over columns such as `pinned_platform`.
        for option in options:
            if "$ref" in option:
                inner = schema["$defs"][option["$ref"].rpartition("/")[2]]
                for part, spec in inner["properties"].items():
                    self._kinds[Column(name, part)] = spec.get("anyOf", [spec])[0]

    def match(self, header: list[Any]) -> dict[int, Column]:
        """By index, the columns that are understood. A field's own name goes before its other headers."""
        if self._our_names:
            header = [self._in_our_words(cell) for cell in header]
        keys = [_key(cell) for cell in header]
        found = {index: self._exact[key] for index, key in enumerate(keys) if key in self._exact}
        named = {column.field for column in found.values()}
        loosely_named: set[str] = set()
        for index, key in enumerate(keys):
            name = self._loose.get(key)
            # The same header twice is kept, to be refused later.
            if name and index not in found and (name not in named or key in loosely_named):
                found[index] = Column(name)
                named.add(name)
                loosely_named.add(key)
        for index, cell in enumerate(header):
            words = _words(cell)
            if index not in found and len(words) > 1 and words[0] in self._open - named:
                found[index] = Column(words[0], "_".join(words[1:]))
            elif index not in found and self.form.by_type:
                found.update((index, column) for column in self._of_one_type(cell))
        return dict(sorted(found.items()))

    def _in_our_words(self, cell: Any) -> Any:
        """A column that the user has named displaces one that only happens to have our name."""
        is_displaced = _key(cell) in map(_key, self.form.headers)
        return self._our_names.get(_key(cell), "" if is_displaced else cell)

    def _of_one_type(self, cell: Any) -> Iterator[Column]:
        for name in self.form.by_type:
            spelling = name.replace("_", r"[\W_]+") + r"[\W_]+(\w.*?)\W*"
            match = re.fullmatch(spelling, cells.as_text(cell)[:_LONGEST_HEADER], re.IGNORECASE)
            if match:
                yield Column(name + _BY_TYPE, match[1])

    def fault_in_headers(self, header: list[Any]) -> str | None:
        """What is wrong with the user's own names for the columns."""
        places = {_key(cell): index for index, cell in enumerate(header)}
        understood = self.match(header)
        for name, theirs in self.form.headers.items():
            if _key(theirs) not in places:
                close = suggestion(theirs, map(cells.as_text, header))
                return f"`columns` names the header '{theirs}', which this table lacks.{close}"
            if self._our_names[_key(theirs)] != name:
                return f"`columns` names the header '{theirs}' twice"
            if places[_key(theirs)] not in understood:
                return (
                    f"`columns` has the key '{name}', which is no column that is read.{suggestion(name, self._specs)}"
                )
        return None

    def title(self, name: str) -> str:
        """The header to ask for."""
        headers_of_id = (header for header, meant in self.form.synonyms.items() if meant == "id")
        usual = next(headers_of_id, name) if name == "id" else name
        return self.form.headers.get(name) or self.form.titles.get(name, usual)

    def guesses(self, unread: Mapping[int, str], read: Iterable[Column]) -> dict[int, str]:
        """By index, the header that an unread one may stand for. Each is offered once, to the likeliest."""
        taken = {*read}
        taken |= {Column(column.field) for column in taken}
        titles = {
            column: f"{column.field}_{column.part}" if column.part else self.title(column.field)
            for column in self._kinds
            if column not in taken
        }
        known = [(title, title) for title in titles.values()]
        known += [
            (other, titles[Column(name)]) for other, name in self._other_headers.items() if Column(name) in titles
        ]
        pairs = [
            (_likeness(header[:_LONGEST_HEADER], spelling), index, title)
            for index, header in unread.items()
            for spelling, title in known
        ]
        guessed: dict[int, str] = {}
        for likeness, index, title in sorted(pairs, key=lambda pair: -pair[0]):
            if likeness and index not in guessed and title not in guessed.values():
                guessed[index] = title
        return guessed

    def _kind(self, column: Column) -> dict[str, Any]:
        name = column.field.removesuffix(_BY_TYPE) if column.part else column.field
        return self._kinds.get(column) or self._kinds[Column(name)]

    def holds_times(self, column: Column) -> bool:
        return "pattern" in self._kind(column)

    def holds_names(self, column: Column) -> bool:
        kind = self._kind(column)
        return kind["type"] == "string" and "pattern" not in kind and "enum" not in kind

    def holds_fractions(self, column: Column) -> bool:
        return self._kind(column)["type"] == "number"

    def empty_is_not_zero(self, column: Column) -> bool:
        return self._kind(column)["type"] in _NUMBERS and self._specs[column.field].get("default") != 0

    def parse(self, column: Column, cell: Any, point_is_decimal: bool) -> Any:
        kind = self._kind(column)
        if kind["type"] in _NUMBERS:
            if self.form.marks and cells.plain(cell) in self.form.marks:
                return cells.plain(cell)
            duration = cells.duration_seconds(cell)
            if duration is not None and column.field.removesuffix(_BY_TYPE).endswith("_min"):
                return duration / MINUTE
            if duration is not None and column.field.startswith("days_"):
                return math.ceil(duration / DAY)
            return cells.as_number(cell, whole=kind["type"] == "integer", point_is_decimal=point_is_decimal)
        if "pattern" in kind:
            return cells.as_clock(cell)
        if "enum" in kind:
            word = cells.as_text(cell).lower()
            return next((choice for choice in kind["enum"] if str(choice).lower() == word), word)
        parsers = {
            "boolean": cells.as_flag,
            "array": cells.as_names,
            "object": cells.as_counts,
            "string": cells.as_text,
        }
        return parsers[kind["type"]](cell)
