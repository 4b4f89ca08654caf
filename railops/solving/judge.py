"""The judge of a solve: it passes only plans that keep the rules, and ranks them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from railops.errors import Violation, warn
from railops.solving.claims import without_claims
from railops.solving.result import PlanT

Score = tuple[float, ...]
"""A plan's figures for the ranked goals, the most important first. Lower is better."""


class PlanRefused(Exception):
    def __init__(self, violations: Sequence[Violation]) -> None:
        super().__init__(str(violations[0]))
        self.violations = tuple(violations)


@dataclass(frozen=True)
class Judge(Generic[PlanT]):
    instance: Any
    check: Callable[[Any, PlanT], list[Violation]]
    score: Callable[[Any, PlanT], Score]
    step: float | None = None
    """Every objective is a multiple of this, so bounds are rounded up to one."""
    objective_at: int = 0
    """The objective's place in a score. The goals above it are never negative, and "optimal" covers them too."""
    breaks_ties: bool = False
    """Whether searches go on, for the goals below it, once the objective is proven."""

    def __call__(self, plan: PlanT) -> Score:
        violations = self.check(self.instance, plan)
        if violations:
            raise PlanRefused(violations)
        return self.score(self.instance, plan)


def usable_start(
    instance: Any, start: PlanT | None, check: Callable[[Any, PlanT], list[Violation]], quietly: bool = False
) -> PlanT | None:
    """The starting plan without its old claims; None, with a warning, when it breaks a rule."""
    if start is None:
        return None
    start = without_claims(start)
    violations = check(instance, start)
    if violations and not quietly:
        more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
        warn(f"the starting plan is not valid here: {violations[0]}{more}")
    return None if violations else start
