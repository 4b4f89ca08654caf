"""What a solve returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

from railops.errors import InputError

FINEST_COST = 1e-5
PlanT = TypeVar("PlanT")

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StopReason = Literal["proved", "finished", "time limit", "interrupted", "worker lost", "engine error"]


class Improvement(NamedTuple):
    seconds: float
    """From the start of the solve."""
    objective: float


@dataclass(frozen=True)
class Result(Generic[PlanT]):
    status: Status
    """`optimal` and `infeasible` are proven."""
    stop_reason: StopReason
    objective: float | None
    bound: float | None
    """No plan for the whole problem is better than this."""
    runtime: float
    plan: PlanT | None
    """It has passed the checker."""
    cause: str = ""
    """Why there is no plan, where that is known."""
    warnings: tuple[str, ...] = ()
    progress: tuple[Improvement, ...] = ()
    """Each better objective, in the order in which they were found."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """The distance to the bound, as a share of the larger of the two."""
    if objective is None or bound is None:
        return None
    return abs(objective - bound) / max(abs(objective), abs(bound), 1e-9)


def require_countable(costs: Iterable[float]) -> None:
    """Proofs hold to a millionth, so a cost must be well above that."""
    for cost in costs:
        if 0 < cost < FINEST_COST:
            raise InputError(
                f"a cost of {cost:g} is too small to tell from 0. Scale all costs to {FINEST_COST:.5f} or more."
            )


def cost_step(costs: Iterable[float]) -> float | None:
    """The largest number that all the costs are multiples of, unless that is below a thousandth."""
    thousandths = [cost * 1000 for cost in costs]
    if any(abs(value - round(value)) > 1e-6 for value in thousandths):
        return None
    return math.gcd(*map(round, thousandths)) / 1000 or 1
