"""How sure a result is, in a planner's words."""

from typing import Any

from railops.records import figure
from railops.solving.result import Result


def verdict(result: Result[Any]) -> str:
    if result.status == "optimal":
        return f"proven optimal (bound {figure(result.bound)})"
    if result.status == "infeasible":
        return "proven impossible"
    if result.plan is None:
        return "no plan found"
    return "valid, no bound" if result.gap is None else f"bound {figure(result.bound)}, gap {result.gap:.1%}"


def gain(objective: float | None, baseline: float | None, rule: str) -> str:
    """What a plan saves against a rule of thumb, to follow a verdict."""
    if objective is None or not baseline:
        return ""
    saving = f", so {1 - objective / baseline:.0%} saved" if objective < baseline else ""
    return f"; {rule} gives {figure(baseline)}{saving}"
