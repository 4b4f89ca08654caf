"""Where a source was read otherwise than it is written, or gives cause for doubt."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from railops.timetable.model import Run

_NAMED = 3


@dataclass(frozen=True)
class Repair:
    kind: str
    """What was done, worded as a heading for all repairs like it: "Cancelled trains are left out"."""
    subject: str
    """The train, station or file."""
    detail: str = ""
    changes_answer: bool = True
    """Such repairs reach the terminal; the others stand in the report alone."""


def headlines(repairs: Iterable[Repair]) -> list[str]:
    """A sentence for each kind, with its first few subjects."""
    subjects: dict[str, list[str]] = defaultdict(list)
    for repair in repairs:
        subjects[repair.kind].append(repair.subject)
    return [_headline(kind, names) for kind, names in subjects.items()]


def _headline(kind: str, subjects: list[str]) -> str:
    named = list(dict.fromkeys(subjects))[:_NAMED]
    if len(named) == len(subjects):
        return f"{kind}: {', '.join(named)}."
    return f"{kind}: {', '.join(named)}, … ({len(subjects):,} in all)."


def both(one: Run, between: str, other: Run) -> str:
    """Two runs as a subject. Those of one train number are told apart by their ids."""
    if one.label == other.label:
        return f"{one.label} ({one.listed_id} {between} {other.listed_id})"
    return f"{one.label} {between} {other.label}"
