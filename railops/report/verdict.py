"""How sure a result is, in a planner's words."""

from typing import Any

from railops.solving import Result
from railops.terminal import figure


def verdict(result: Result[Any]) -> str:
    if result.status == "optimal":
        return f"proven optimal (bound {figure(result.bound)})"
    if result.status == "infeasible":
        return "proven impossible"
    if result.plan is None:
        return "no plan found"
    return "valid, no bound" if result.gap is None else f"bound {figure(result.bound)}, gap {result.gap:.1%}"
