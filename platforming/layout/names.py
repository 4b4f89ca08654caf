"""The names of points, stops and train types, and the patterns that pick them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

from railops.formats.cells import as_text


def point_name(text: str) -> str:
    """Exports write a point as a list of its parts, so quotes and list marks count as spaces."""
    return " ".join(re.sub(r'[",;|]', " ", as_text(text)).split())


def _folded(name: str) -> str:
    return " ".join(as_text(name).casefold().split())


def picked(pattern: str, names: Iterable[str]) -> list[str]:
    """`*` stands for any text and `?` for one character. Letter case and spacing count only if one name is exact."""
    listed = list(names)
    if pattern in listed:
        return [pattern]
    wanted = _folded(pattern).replace("[", "[[]")
    return [name for name in listed if fnmatchcase(_folded(name), wanted)]


def group_of(name: str, groups: Mapping[str, Sequence[str]]) -> str | None:
    """The group that lists the name, else the first with a pattern for it."""
    for group, patterns in groups.items():
        if name in patterns:
            return group
    for group, patterns in groups.items():
        if any(picked(pattern, [name]) for pattern in patterns):
            return group
    return None
