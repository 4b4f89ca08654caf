"""Where a source was read otherwise than it is written, or gives cause for doubt."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from railops.errors import some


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
    return [
        f"{kind} ({len(names):,}): {some(names, 3)}." if len(names) > 3 else f"{kind}: {some(names)}."
        for kind, names in subjects.items()
    ]
