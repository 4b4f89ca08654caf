"""The three ways to ask for a timetable, behind one interface."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from railops.errors import InputError
from railops.formats.documents import as_json, load_document, read_document
from railops.solving.problem import Problem
from railops.timetable import Timetable

_LEAST_LIKENESS = 0.8
"""Of a misspelling to `service_intentions`. A line file's `sections` reaches 0.6."""


@dataclass(frozen=True)
class RequestFormat:
    problem: Problem
    as_timetable: Callable[[Any, Any], Timetable]
    suffix: str


def request_format(paths: Sequence[Path]) -> RequestFormat:
    """Two XML files are TTPLib's; one file is SBB's if it has service intentions, and else a line's tables."""
    if len(paths) == 2:
        return _allocation(paths)
    if len(paths) != 1 or paths[0].suffix.lower() == ".xml":
        raise InputError("name TTPLib's infrastructure and requests, or one SBB scenario, or one line file")
    if paths[0].suffix.lower() == ".json" and is_sbb_scenario(load_document(paths[0])):
        return _sbb()
    return _allocation(paths)


def is_sbb_scenario(data: Mapping[str, Any]) -> bool:
    """Even with a key misspelt or missing, as only SBB's reader can say which one that is."""
    if "routes" in data and "resources" in data:
        return True
    keys = [key.lower() for key in data]
    return bool(get_close_matches("service_intentions", keys, cutoff=_LEAST_LIKENESS))


def _sbb() -> RequestFormat:
    from railops.timetabling import resources
    from railops.timetabling.resources.chart import section
    from railops.timetabling.resources.check import describe
    from railops.timetabling.resources.into_timetable import as_timetable
    from railops.timetabling.resources.sbb import read_sbb, read_sbb_solution, sbb_solution

    problem = Problem(
        "timetable",
        read_sbb,
        read_sbb_solution,
        resources.solve,
        resources.check,
        resources.METHODS,
        describe,
        section,
        sbb_solution,
    )
    return RequestFormat(problem, as_timetable, ".json")


def _allocation(paths: Sequence[Path]) -> RequestFormat:
    from railops.timetabling import allocation
    from railops.timetabling.allocation.chart import section
    from railops.timetabling.allocation.check import describe
    from railops.timetabling.allocation.into_timetable import as_timetable
    from railops.timetabling.allocation.line import read_line
    from railops.timetabling.allocation.ttplib import read_ttplib, read_ttplib_solution, solution_xml

    is_ttplib = len(paths) == 2
    problem = Problem(
        "timetable",
        (lambda path: read_ttplib(path, paths[1])) if is_ttplib else read_line,
        read_ttplib_solution if is_ttplib else lambda path: read_document(allocation.Plan, path, "timetabling-plan"),
        allocation.solve,
        allocation.check,
        allocation.METHODS,
        describe,
        section,
        lambda instance, plan: (
            solution_xml(instance, plan, *(path.name for path in paths)) if is_ttplib else as_json(plan)
        ),
    )
    return RequestFormat(problem, as_timetable, ".xml" if is_ttplib else ".json")
