"""summary.json: what it says of a planned day, and whether the folder's other files bear that out."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from railops import __version__
from railops.errors import Violation
from railops.formats.documents import FORMAT_VERSION
from railops.planning.day import DayPlan
from railops.planning.stages import AnyPart, AnyStage
from railops.timetable import Timetable

SUMMARY = "summary.json"


def summarise(day: DayPlan) -> dict[str, Any]:
    timetable = day.timetable
    return {
        "kind": "summary",
        "version": FORMAT_VERSION,
        "railops": __version__,
        "name": timetable.name,
        **_timetable_facts(timetable),
        "complete": day.complete,
        **{name: day.stages[name].summary(timetable, parts) for name, parts in day.parts.items() if parts},
        **({"timetabling": day.source.facts} if day.source.facts else {}),
        "reconciled": day.lessons,
        "assumptions": day.assumptions,
        "repairs": [vars(repair) for repair in day.source.repairs],
        "skipped_trips": [{"trip": trip, "cause": cause} for trip, cause in day.source.skipped],
        "unreconciled": [str(violation) for violation in day.violations],
    }


def _timetable_facts(timetable: Timetable) -> dict[str, Any]:
    return {
        "date": timetable.date and str(timetable.date),
        "period_days": timetable.period_days,
        "trips": sum(run.kind != "empty" for run in timetable.runs),
        "stations": len(timetable.stations),
    }


def timetable_claims(summary: Mapping[str, Any], timetable: Timetable) -> Iterator[Violation]:
    yield from _differences(summary, _timetable_facts(timetable), (), ())
    made = summary.get("timetabling")
    if isinstance(made, dict) and made.get("status") == "optimal" and made.get("bound") != made.get("objective"):
        yield Violation(SUMMARY, "the timetabling is called optimal, but its bound does not prove it")


def stage_claims(
    summary: Mapping[str, Any], name: str, stage: AnyStage, timetable: Timetable, parts: Sequence[AnyPart]
) -> Iterator[Violation]:
    """`parts` are made from the stage's stored instances and plans, which have passed their checker."""
    if parts:
        yield from _differences(summary, {name: stage.summary(timetable, parts)}, (), stage.not_in_files)
    elif name in summary or any(change.author == name for change in timetable.history):
        yield Violation(SUMMARY, f"it lists no file of the {name} plan")


def _differences(said: Any, found: Any, keys: tuple[str, ...], passed_over: Collection[str]) -> Iterator[Violation]:
    """A key that the summary lacks is no claim, as an earlier release may have written it."""
    if isinstance(said, Mapping) and isinstance(found, Mapping):
        for key in found:
            if key in said and key not in passed_over:
                yield from _differences(said[key], found[key], (*keys, key), passed_over)
    elif isinstance(said, list) and isinstance(found, list) and len(said) == len(found):
        for number, pair in enumerate(zip(said, found, strict=True), start=1):
            yield from _differences(*pair, (*keys, f"row {number}"), passed_over)
    elif not _is_same(said, found):
        yield Violation(SUMMARY, f"{', '.join(keys)} is {_shown(said)}, but the other files give {_shown(found)}")


def _is_same(said: Any, found: Any) -> bool:
    if type(said) in (int, float) and isinstance(found, int | float):
        return abs(said) < 1e300 and math.isclose(said, found, rel_tol=1e-12, abs_tol=1e-6)
    return type(said) is type(found) and said == found


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return f"{len(value)} entries"
    return "none" if value is None else f"{value!s:.60}"
