"""What every sibling offers, so that commands and the pipeline treat them alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from railops.errors import InputError, suggestion, warn
from railops.formats.documents import as_json
from railops.records import Number, Omissible, open_record
from railops.report import Section
from railops.solving import Result, Status, Violation


@dataclass(frozen=True)
class Problem:
    name: str
    read: Callable[[Path], Any]
    read_plan: Callable[[Path], Any]
    solve: Callable[..., Result[Any]]
    check: Callable[[Any, Any], list[Violation]]
    methods: Mapping[str, str]
    """Each method's name and what it is, the default first."""
    describe: Callable[[Any, Any], dict[str, float]]
    """A valid plan's figures beside the objective."""
    section: Callable[[Any, Result[Any]], Section]
    plan_text: Callable[[Any, Any], str] = lambda _, plan: as_json(plan)
    """The plan's file, from the instance and the plan."""


@open_record
class PlanHeader:
    """What every plan says of itself."""

    kind: str
    version: int = 1
    name: Omissible[str] = ""
    status: Status = "feasible"
    stop_reason: Omissible[str | None] = None
    objective: Number | None = None
    bound: Number | None = None


PlanT = TypeVar("PlanT", bound=PlanHeader)


def claim_violations(plan: PlanHeader, objective: float) -> list[Violation]:
    """Where a plan's header disagrees with its real objective."""
    violations = []
    tolerance = 1e-6 + 1e-12 * abs(objective)
    if plan.objective is not None and abs(plan.objective - objective) > tolerance:
        violations.append(Violation("objective", f"the plan claims {plan.objective:g} but comes to {objective:g}"))
    if plan.bound is not None and plan.bound > objective + tolerance:
        violations.append(Violation("bound", f"the bound {plan.bound:g} exceeds the plan's own {objective:g}"))
    if plan.status == "optimal" and (plan.bound is None or plan.bound < objective - tolerance):
        violations.append(Violation("status", "the plan is called optimal, but its bound does not prove it"))
    return violations


def require_method(method: str, methods: Mapping[str, str]) -> None:
    if method not in methods:
        raise InputError(f"there is no method '{method}'; there are {', '.join(methods)}.{suggestion(method, methods)}")


def usable_start(
    instance: Any, start: PlanT | None, check: Callable[[Any, PlanT], list[Violation]], quietly: bool = False
) -> PlanT | None:
    """The starting plan without its old claims; None, with a warning, when it breaks a rule."""
    if start is None:
        return None
    start = replace(start, objective=None, bound=None, status="feasible")
    if (violations := check(instance, start)) and not quietly:
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        warn(f"the starting plan is not valid here: {violations[0]}{more}")
    return None if violations else start
