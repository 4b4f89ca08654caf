"""What a user may ask for, how schedules are judged by it, and what is written into the best one."""

import math
from dataclasses import dataclass, replace

from railops.errors import InputError, Violation
from railops.solving import Judge, Result, Score
from shunting.bowl import (
    as_formed,
    block_orders,
    describe,
    formation,
    late_trains,
    lateness_in_words,
    played,
    readiness,
    timeline,
)
from shunting.check import check
from shunting.claims.counting import most_codes_needed
from shunting.claims.robustness import unsurvived
from shunting.instance import Instance
from shunting.plan import Disruption, Plan, Recovery, Robustness

WEIGHTED_COST, STEPS = 1, 2
"""Places in a score, between the late trains and the car pulls."""


@dataclass(frozen=True)
class Wishes:
    """The options of `solve` that change the problem."""

    steps: int | None = None
    weights: tuple[float, float] | None = None
    reorder: bool = False
    robust: tuple[Disruption, Recovery] | None = None

    def __post_init__(self) -> None:
        if self.steps is not None and self.steps < 0:
            raise InputError(f"the number of steps cannot be {self.steps}")
        if self.weights and not all(0 <= weight < math.inf for weight in self.weights):
            raise InputError(f"weights must be numbers from 0 up, not {self.weights}")

    @property
    def narrow_the_problem(self) -> bool:
        return self.steps is not None or self.weights is not None or self.robust is not None

    @property
    def prices(self) -> tuple[float, float]:
        """Of a step and of a car pull. The lesser is scaled to 1, so that no difference in cost passes for rounding."""
        per_step, per_car_pull = self.weights or (0, 0)
        unit = min(per_step, per_car_pull) or max(per_step, per_car_pull) or 1
        return per_step / unit, per_car_pull / unit

    def judge(self, instance: Instance) -> Judge[Plan]:
        return Judge(instance, self.check, self.score, step=1, objective_at=STEPS, breaks_ties=True)

    def check(self, instance: Instance, plan: Plan) -> list[Violation]:
        violations = check(instance, plan, reorder=self.reorder)
        if self.robust and not violations:
            violations += unsurvived(as_formed(instance, plan), plan, *self.robust)
        if self.steps not in (None, len(plan.pulls)):
            violations.append(Violation("steps", f"the plan takes {len(plan.pulls)} steps, not {self.steps}"))
        return violations

    def score(self, instance: Instance, plan: Plan) -> Score:
        figures = describe(instance, plan)
        per_step, per_car_pull = self.prices
        cost = per_step * figures["steps"] + per_car_pull * figures["car_pulls"]
        return figures.get("late_trains", 0), cost, figures["steps"], figures["car_pulls"]

    def completed(self, instance: Instance, result: Result[Plan]) -> Result[Plan]:
        """With all that the plan's file states, and the warnings that go with it."""
        plan = result.plan
        if plan is None:
            return result
        plan = replace(
            _with_blocks_and_turns(instance, plan),
            set_aside=tuple(car.id for train in instance.inbound for car in train.cars if car.no_hump),
            outbound=readiness(instance, plan),
            robustness=self._robustness(len(plan.pulls), int(result.bound or 0)),
        )
        warnings = [*result.warnings, *lateness_in_words(instance, plan)]
        if result.status == "feasible" and result.objective == result.bound:
            warnings.append(f"the steps meet their bound, but it is not proven that {self._unproven(instance, plan)}")
        return replace(result, plan=plan, warnings=tuple(warnings))

    def _robustness(self, steps: int, bound: int) -> Robustness | None:
        if self.robust is None:
            return None
        against, recovery = self.robust
        price = round(steps / bound, 3) if bound else None
        return Robustness(against=against, recovery=recovery, steps_without=bound, price=price)

    def _unproven(self, instance: Instance, plan: Plan) -> str:
        goals = []
        if late_trains(instance, plan):
            goals.append("has fewer late trains")
        if plan.fewest_tracks and plan.fewest_tracks.bound < plan.fewest_tracks.tracks:
            goals.append("needs fewer tracks")
        if self.weights:
            goals.append("costs less by the weights")
        return f"no schedule {' or '.join(goals)}"


def _with_blocks_and_turns(instance: Instance, plan: Plan) -> Plan:
    """Each only for an instance that has the rule."""
    yard = instance.yard
    if not (instance.has_blocks or yard.formation_tracks or yard.hump_between_pulls):
        return plan
    bowl = played(instance, plan)
    if instance.has_blocks:
        chains = most_codes_needed(as_formed(instance, plan).humped_cars())
        plan = replace(plan, block_orders=block_orders(bowl), chains=chains)
    if yard.formation_tracks or yard.hump_between_pulls:
        plan = replace(plan, timeline=timeline(bowl))
    if yard.formation_tracks:
        plan = replace(plan, formation=formation(bowl))
    return plan


def with_chains_bound(result: Result[Plan], bound: int | None) -> Result[Plan]:
    return replace(result, plan=replace(result.plan, chains_bound=bound)) if result.plan else result


def refuse_rolling_day(instance: Instance, feature: str) -> None:
    if instance.is_rolling:
        yard = instance.yard
        rule = "hump_between_pulls" if yard.hump_between_pulls else "fewer formation_tracks than outbound trains"
        raise InputError(f"{feature} does not work in a yard with {rule}")
