"""The wagon list, and how its cells become numbered groups and named blocks."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from railops.errors import InputError, some, warn
from railops.formats import cells
from railops.formats.tables import TableForm, open_table, table_file
from railops.records import Amount, Clock, Flag, Id, record
from shunting.instance import Car

PlacedRow = tuple[str, dict[str, Any]]
"""Where a car stands in its file, and its keys."""
_LARGEST_GROUP = 10**9
_LETTER = re.compile(r"[^\W\d_]")
_PLACES_IN_AN_ORDER = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?=[IVX])X{0,3}(IX|IV|V?I{0,3})\.?",
        r"[A-Z]",
        r"first|second|third|fourth|fifth|sixth|last|front|head|middle|rear|tail",
    )
]


@record
class Wagon(Car):
    """A car with its inbound train. Those are humped in the order of their first cars."""

    inbound: Id
    arrival: Clock | None = None


@record
class _TypedWagon:
    """A row as it is typed. What its group means depends on the other rows of its train."""

    id: Id
    inbound: Id
    train: Id
    group: Id | None = None
    block: Id | None = None
    length_m: Amount = 0
    no_hump: Flag = False
    arrival: Clock | None = None


WAGON_LIST = TableForm(
    _TypedWagon,
    {
        "wagon": "id",
        "car": "id",
        "wagon number": "id",
        "number": "id",
        "outbound": "train",
        "outbound train": "train",
        "inbound train": "inbound",
        "do not hump": "no_hump",
    },
    titles={"train": "outbound"},
)


def read_wagons(beside: Path, name: str, encoding: str | None, numbers_are_names: bool) -> list[dict[str, Any]]:
    """The rows of the table with this name, each with the keys of a `Wagon`."""
    path, sheet = table_file(beside, name)
    table = open_table(path, WAGON_LIST, sheet, encoding)
    titles = {column.field: cells.as_text(table.header[index]) for index, column in table.meaning.items()}
    if "group" not in titles and "block" not in titles:
        header = some(filter(None, map(cells.as_text, table.header)), 12)
        raise InputError(f"no header row has the column group, or block. The header has {header}.", path)
    rows = table.read()
    has_groups = any("group" in row.data for row in rows)
    title = titles["group"] if has_groups or "block" not in titles else titles["block"]
    grouped = []
    for row in rows:
        place = f"{row.place}, column {title}"
        if "group" not in row.data and "block" not in row.data:
            raise InputError("the cell needs a value", path, place)
        if not has_groups:  # the only column of the two that is filled may hold either kind
            row.data["group"] = row.data.pop("block")
        if "group" in row.data:
            grouped.append((place, row.data))
    if any("block" in row.data for row in rows):  # names have a column of their own
        for place, data in grouped:
            data["group"] = _group_number(data["group"], path, place, table.grid.point_is_decimal)
    else:
        tell_names_from_numbers(grouped, path, numbers_are_names, table.grid.point_is_decimal)
        if has_groups and not numbers_are_names:
            review_names_of_groups([row.data for row in rows], path)
    return [row.data for row in rows]


def tell_names_from_numbers(
    rows: Sequence[PlacedRow], path: Path, numbers_are_names: bool, point_is_decimal: bool = True
) -> None:
    """Makes each row's `group` a number, or moves it to `block`.

    A train has numbers or names there, never both: a slip in a number would else be a block that may stand anywhere.
    """
    trains: dict[str, list[PlacedRow]] = defaultdict(list)
    for place, row in rows:
        trains[str(row.get("train"))].append((place, row))
    number_like: dict[str, None] = {}
    for train, members in trains.items():
        named = []
        for place, row in members:
            text = str(row["group"])
            if row.get("block") is None and (numbers_are_names or _is_a_name(text)):
                named.append((place, text))
                row["block"] = text
                del row["group"]
            else:
                row["group"] = _group_number(text, path, place, point_is_decimal)
        if named and len(named) < len(members):
            raise _mixed(train, named, members, path)
        number_like.update((text, None) for _, text in named if text[0].isdigit() and not numbers_are_names)
    if number_like:
        warn(f"these are not numbers, so they name blocks that may stand in any order: {some(number_like)}", path)


def review_names_of_groups(rows: Iterable[dict[str, Any]], path: Path) -> None:
    """For names that stood under `group`, where I, II, III or G1, G2 were probably meant to keep their order."""
    names: dict[str, set[str]] = defaultdict(set)
    for row in (row for row in rows if "group" not in row):
        names[str(row.get("train"))].add(row["block"])
    ordinal = sorted({name for blocks in names.values() if _look_like_an_order(blocks) for name in blocks})
    if ordinal:
        warn(
            f"these groups look like an order, but are taken as names of blocks: {some(ordinal)}. To keep their order, "
            "write 1, 2, 3 or list the outbound train's blocks. If they are names, call the column block",
            path,
        )


def _look_like_an_order(names: Collection[str]) -> bool:
    stems = {name.rstrip("0123456789") for name in names}
    is_counted = len(stems) == 1 and stems.isdisjoint(names)
    return len(names) > 1 and (is_counted or any(all(map(kind.fullmatch, names)) for kind in _PLACES_IN_AN_ORDER))


def _is_a_name(text: str) -> bool:
    """A name has a letter. 1E+03 is a spreadsheet's number, and 1.5 or 2? a faulty one."""
    return bool(_LETTER.search(text)) and not re.fullmatch(r"\d+([.,]\d+)?e\+\d+", text, re.IGNORECASE)


def _group_number(text: str, path: Path, place: str, point_is_decimal: bool) -> int:
    try:
        number = int(cells.as_number(text, whole=True, point_is_decimal=point_is_decimal))
    except ValueError as error:
        raise InputError(str(error), path, place) from None
    if abs(number) > _LARGEST_GROUP:
        raise InputError(f"{cells.quoted(text)} is too large for a group; the limit is {_LARGEST_GROUP:,}", path, place)
    return number


def _mixed(train: str, named: list[tuple[str, str]], members: list[PlacedRow], path: Path) -> InputError:
    """It blames the rarer kind of cell."""
    numbered = [(place, row["group"]) for place, row in members if "group" in row]
    if len(named) <= len(numbered):
        place, text = named[0]
        cause = f"{cells.quoted(text)} is not a number, but other cars of {train} have numbered groups"
    else:
        place, number = numbered[0]
        cause = f"'{number}' is a number, but other cars of {train} have named blocks"
    remedy = (
        "To mix them, give numbers under group and names under block. If all are names, set numbers_are_names = true"
    )
    return InputError(f"{cause}. {remedy}", path, place)
