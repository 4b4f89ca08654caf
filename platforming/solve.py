"""The one entry to every method."""

from dataclasses import replace
from typing import Any

from platforming.blocking import explained
from platforming.check import check
from platforming.instance import Instance
from platforming.occupation import count_changes, describe
from platforming.plan import Plan, Replanning
from railops.errors import InputError, some
from railops.solving import Contest, Limits, Listener, PlanRefused, Result, Score, Search, require_method, usable_start

METHODS = {
    "auto": "branching on the open platforms with exact windows of time, beside a neighbourhood search",
    "paper": "branch-and-cut-and-price over patterns (Caprara, Galli and Toth)",
    "cp-sat": "one plain CP-SAT model of the whole day",
    "random-greedy": "the best of many greedy runs in a disturbed order",
    "greedy": "trains by falling priority, each to its cheapest place",
}
_EXPLAINING_SECONDS = 1


def solve(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Plan | None = None,
    change_cost: float = 0,
    listener: Listener | None = None,
) -> Result[Plan]:
    """The cheapest platforms, paths and shifts. The result is never worse than a valid `start`.

    With `change_cost`, each departure from `start` costs that much, and `start` need not be valid any more. The
    result's figures then include the changes, while the plan's own objective stays its plain cost.
    """
    from platforming.model.colouring import colouring_plan, is_colouring
    from platforming.model.options import objective_step

    require_method(method, METHODS)
    if not 0 <= change_cost <= 1e9 or (change_cost and not start):
        raise InputError("a cost per change must be 0 or more, and needs a plan to start from")
    limits, previous = Limits.from_now(time_limit, seed, threads), start if change_cost else None

    def judge(plan: Plan) -> Score:
        if violations := check(instance, plan):
            raise PlanRefused(violations)
        return (
            describe(instance, plan)["cost"]
            + (change_cost * count_changes(instance, previous, plan) if previous else 0),
        )

    colouring = method == "auto" and not previous and is_colouring(instance)
    with Contest(judge, limits, listener, step=None if colouring else objective_step(instance, change_cost)) as contest:
        if valid_start := usable_start(instance, start, check, quietly=bool(previous)):
            contest.offer(valid_start, "the starting plan")
        if not instance.trains:
            contest.offer(Plan(name=instance.name, trains=()), "no trains")
            contest.raise_bound(0, "no trains")
        elif colouring:
            plan, bound = colouring_plan(instance)
            contest.raise_bound(min(bound, instance.unplaced_cost()), "colouring")
            if plan:
                contest.offer(plan, "colouring")
        contest.run(instance, _searches(method, limits.threads, {"previous": start, "change_cost": change_cost}))
    result = contest.stamped_result()
    if result.plan is None:
        return result
    plan = replace(explained(instance, result.plan, limits.deadline + _EXPLAINING_SECONDS), replanning=None)
    if previous and result.objective is not None:
        changes = count_changes(instance, previous, plan)
        solved = Replanning(
            changes=changes,
            change_cost=change_cost,
            status=result.status,
            objective=result.objective,
            bound=result.bound,
        )
        plan = replace(
            plan, status="feasible", objective=describe(instance, plan)["cost"], bound=None, replanning=solved
        )
    names = {train.id: train.label for train in instance.trains}
    unplaced = [names[placement.id] for placement in plan.trains if placement.platform is None]
    warning = [f"{len(unplaced)} trains could not be placed: {some(unplaced)}. The plan says why."] if unplaced else []
    return replace(result, plan=plan, warnings=(*result.warnings, *warning))


def _searches(method: str, threads: int, replanning: dict[str, Any]) -> list[Search]:
    if method in ("greedy", "random-greedy"):
        return [
            Search(method, "platforming.baselines.heuristics:search", {"randomised": method != "greedy", **replanning})
        ]
    if method != "auto":
        return [Search(method, f"platforming.baselines.{method.replace('-', '_')}:search", replanning)]
    improvers = [
        Search("windows", "platforming.search.portfolio:improve", {"number": number, **replanning}, helper=True)
        for number in range(1, min(threads, 8))
    ]
    return [
        Search("platform tree", "platforming.search.portfolio:prove", {"alone": threads == 1, **replanning}),
        *improvers,
    ]
