"""What every plan says of itself, and whether that can be so."""

from dataclasses import replace
from typing import Any, TypeVar

from railops.errors import Violation
from railops.records import Number, Omissible, open_record
from railops.solving.result import Result, Status

PlanT = TypeVar("PlanT")


@open_record
class PlanHeader:
    kind: str
    version: int = 1
    name: Omissible[str] = ""
    status: Status = "feasible"
    stop_reason: Omissible[str | None] = None
    objective: Number | None = None
    bound: Number | None = None


def without_claims(plan: PlanT) -> PlanT:
    """The plan, saying nothing of how good it is."""
    header: Any = plan
    return replace(header, status="feasible", stop_reason=None, objective=None, bound=None)


def with_claims(result: Result[PlanT], status: Status, bound: float | None) -> Result[PlanT]:
    """The result with this status and bound, also in its plan's header."""
    stop_reason = result.stop_reason
    if stop_reason in ("proved", "finished"):
        stop_reason = "proved" if status == "optimal" else "finished"
    header: Any = result.plan
    plan = replace(header, status=status, stop_reason=stop_reason, objective=result.objective, bound=bound)
    return replace(result, status=status, stop_reason=stop_reason, bound=bound, plan=plan)


def without_proof(result: Result[PlanT]) -> Result[PlanT]:
    """What is left of a result that was found on a narrower problem."""
    if result.plan is not None:
        return with_claims(result, "feasible", None)
    stop_reason = "finished" if result.stop_reason == "proved" else result.stop_reason
    return replace(result, status="unknown", stop_reason=stop_reason, bound=None)


def claim_violations(plan: PlanHeader, objective: float, *, maximised: bool = False) -> list[Violation]:
    """Where a plan's header disagrees with its real objective, or with itself.

    Whether a bound that is not contradicted is true, only solving again could tell.
    """
    violations = []
    tolerance = 1e-6 + 1e-12 * abs(objective)
    if plan.objective is not None and abs(plan.objective - objective) > tolerance:
        message = f"the plan claims {plan.objective:.12g} but comes to {objective:.12g}"
        violations.append(Violation("objective", message))
    gap = None
    if plan.bound is not None:
        gap = plan.bound - objective if maximised else objective - plan.bound
    if gap is not None and gap < -tolerance:
        message = f"the plan's own {objective:.12g} is better than its bound, {plan.bound:.12g}"
        violations.append(Violation("bound", message))
    if plan.status == "optimal" and (gap is None or gap > tolerance):
        violations.append(Violation("status", "the plan is called optimal, but its bound does not prove it"))
    if plan.status == "infeasible":
        violations.append(Violation("status", "the problem is called infeasible, but here is a plan for it"))
    return violations
