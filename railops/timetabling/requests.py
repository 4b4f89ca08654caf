"""The three ways to ask for a timetable, behind one interface."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from railops.errors import InputError
from railops.formats.documents import as_json, load_document, read_document
from railops.solving import Limits
from railops.solving.problem import Problem
from railops.timetable import Timetable

_LEAST_LIKENESS = 0.8
"""Of a misspelling to `service_intentions`. A line file's `sections` reaches 0.6."""


@dataclass(frozen=True)
class RequestFormat:
    problem: Problem
    as_timetable: Callable[[Any, Any], Timetable]
    suffix: str
    """Of a solution's file."""
    configurations: tuple[str, ...] = ()
    """What its `solve` takes as `configurations`, if anything."""
    relaxation_bounds: Callable[[Any, Limits], dict[str, float | None]] | None = None


def request_format(paths: Sequence[Path]) -> RequestFormat:
    """Two XML files are TTPLib's; one file is SBB's if it has service intentions, and else a line's tables."""
    if len(paths) == 2:
        return _ttplib(*paths)
    if len(paths) != 1 or paths[0].suffix.lower() == ".xml":
        raise InputError("name TTPLib's infrastructure and requests, or one SBB scenario, or one line file")
    if paths[0].suffix.lower() == ".json" and is_sbb_scenario(load_document(paths[0])):
        return _sbb()
    return _line()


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
        name="timetable",
        read=read_sbb,
        read_plan=read_sbb_solution,
        solve=resources.solve,
        check=resources.check,
        methods=resources.METHODS,
        describe=describe,
        section=section,
        plan_text=sbb_solution,
    )
    return RequestFormat(problem, as_timetable, ".json")


def _line() -> RequestFormat:
    from railops.timetabling.allocation import Plan
    from railops.timetabling.allocation.line import read_line

    return _allocation(
        read=read_line,
        read_plan=lambda path: read_document(Plan, path, "timetabling-plan"),
        plan_text=lambda _, plan: as_json(plan),
        suffix=".json",
    )


def _ttplib(infrastructure: Path, requests: Path) -> RequestFormat:
    from railops.timetabling.allocation.ttplib import read_ttplib, read_ttplib_solution, solution_xml

    return _allocation(
        read=lambda path: read_ttplib(path, requests),
        read_plan=read_ttplib_solution,
        plan_text=lambda instance, plan: solution_xml(instance, plan, infrastructure.name, requests.name),
        suffix=".xml",
    )


def _allocation(
    read: Callable[[Path], Any], read_plan: Callable[[Path], Any], plan_text: Callable[[Any, Any], str], suffix: str
) -> RequestFormat:
    from railops.timetabling import allocation
    from railops.timetabling.allocation.chart import section
    from railops.timetabling.allocation.check import describe
    from railops.timetabling.allocation.into_timetable import as_timetable
    from railops.timetabling.allocation.solve import Configurations, relaxation_bounds

    problem = Problem(
        name="timetable",
        read=read,
        read_plan=read_plan,
        solve=allocation.solve,
        check=allocation.check,
        methods=allocation.METHODS,
        describe=describe,
        section=section,
        plan_text=plan_text,
    )
    return RequestFormat(problem, as_timetable, suffix, get_args(Configurations), relaxation_bounds)
