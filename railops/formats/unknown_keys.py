"""Keys that a record passes over, in JSON formats that others own and may extend."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args, get_type_hints

from railops.errors import some, suggestion, warn
from railops.formats.documents import describe_place

_MOST_WARNINGS = 10
_Steps = tuple[int | str, ...]


@cache
def _fields(model: type) -> dict[str, type | None]:
    """Each field, with the record that it holds a list of, if any."""
    return {name: _record_in(hint) for name, hint in get_type_hints(model).items()}


def _record_in(hint: Any) -> type | None:
    if isinstance(hint, type) and is_dataclass(hint):
        return hint
    return next(filter(None, map(_record_in, get_args(hint))), None)


def warn_of_unknown_keys(
    model: type, data: dict[str, Any], path: str | Path, without_effect: Mapping[type, Collection[str]]
) -> None:
    """One warning for each key, with its first place. `without_effect` lists each record's keys that need none."""
    first_places: dict[tuple[type, str], _Steps] = {}
    counts: Counter[tuple[type, str]] = Counter()

    def visit(record: type, items: list[Any], steps: _Steps) -> None:
        fields = _fields(record)
        known = {*fields, *without_effect.get(record, ())}
        nested = [(name, inner) for name, inner in fields.items() if inner]
        for index, item in enumerate(items):
            if not isinstance(item, dict):
                continue  # validation has the words for that
            if not known.issuperset(item):
                for key in (key for key in item if key not in known):
                    first_places.setdefault((record, key), (*steps, index))
                    counts[record, key] += 1
            for name, inner in nested:
                if isinstance(item.get(name), list):
                    visit(inner, item[name], (*steps, index, name))

    visit(model, [data], ())
    unknown = list(first_places)
    for record, key in unknown[:_MOST_WARNINGS]:
        place = describe_place(data, first_places[record, key][1:])
        times = f" ({counts[record, key]:,} times)" if counts[record, key] > 1 else ""
        hint = suggestion(key.lower(), [*_fields(record), *without_effect.get(record, ())])
        warn(f"the unknown key '{key:.60}' is not read{times}.{hint}", path, place)
    if len(unknown) > _MOST_WARNINGS:
        warn(f"more unknown keys are not read: {some(key for _, key in unknown[_MOST_WARNINGS:])}", path)
