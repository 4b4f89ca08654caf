"""The one entry to every method."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from platforming.blocking import explained
from platforming.check import check
from platforming.doubts import doubts
from platforming.instance import Instance
from platforming.model.prices import FINEST_STEP, objective_step
from platforming.occupation import count_changes, describe
from platforming.plan import Plan, Replanning
from railops.clock import MINUTE, seconds
from railops.errors import InputError, some
from railops.solving import (
    Contest,
    Judge,
    Limits,
    Listener,
    Result,
    Score,
    Search,
    require_method,
    run_contest,
    usable_start,
)
from railops.solving.claims import without_claims
from railops.solving.judge import PlanRefused
from railops.solving.plain import PlainModel
from railops.solving.result import require_countable
from railops.solving.workers import start_workers

if TYPE_CHECKING:
    from platforming.baselines.plain import PlainFormulation
    from platforming.model.options import Options
    from platforming.search.spacing.alike import AlikePlatforms

METHODS = {
    "auto": "branching on the open platforms with clique cuts and exact windows of time, beside simulated annealing",
    "paper": "branch-and-cut-and-price over patterns (Caprara, Galli and Toth)",
    "cp-sat": "one plain CP-SAT model of the whole day",
    "plain": "one plain integer model of the whole day, on HiGHS",
    "random-greedy": "the best of many greedy runs in a disturbed order",
    "greedy": "trains by falling priority, each to its cheapest place",
}
_SPACING_SECONDS, _EXPLAINING_SECONDS = 0.4, 1
"""Past the time limit, and within the margin that a command has."""
_MOST_SEARCHES = 8
"""More would only repeat each other."""
_PORTFOLIO = "platforming.search.portfolio"
_MOST_CHANGE_COST = 1e9
"""As for the costs of an instance."""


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

    Where platforms cost nothing, the default method then leaves as much time between trains as it can at that cost.

    With `change_cost`, each departure from `start` costs that much, and `start` need not be valid any more. The
    result's figures then include the changes, while the plan's own objective stays its plain cost.
    """
    from platforming.model.colouring import colouring_plan, is_assignment, is_colouring

    require_method(method, METHODS)
    _require_stays_within_period(instance)
    require_countable(filter(None, astuple(instance.costs)))
    if not 0 <= change_cost <= _MOST_CHANGE_COST or (change_cost and not start):
        raise InputError("a cost per change must be 0 or more, and needs a plan to start from")
    limits = Limits.from_now(time_limit, seed, threads)
    start = _placements_alone(start) if start else None
    by_assignment = method == "auto" and is_assignment(instance)
    by_colouring = method == "auto" and not (change_cost or by_assignment) and is_colouring(instance)
    models = _Models(instance, start, change_cost)

    def opening(contest: Contest[Plan]) -> list[Search]:
        if not instance.trains:
            contest.offer(Plan(name=instance.name, trains=()), "no trains")
            contest.raise_bound(0, "no trains")
        elif method in ("cp-sat", "plain"):
            contest.raise_bound(0, "no cost is negative")
        elif by_colouring:
            plan, bound = colouring_plan(instance)
            # A plan can get below the bound only by leaving a train unplaced.
            contest.raise_bound(min(bound, instance.unplaced_cost()), "colouring")
            if plan:
                contest.offer(plan, "colouring")
        elif by_assignment:
            assigned, least = models.alike.cheapest(limits.deadline)
            contest.raise_bound(least, "assignment")
            contest.offer(assigned, "assignment")
        return [] if contest.proved else _searches(models, method, limits.threads)

    # The bound of a colouring or an assignment needs no rounding, and a network has thousands of such stations.
    step = None if by_colouring or by_assignment else objective_step(instance, change_cost)
    valid_start = usable_start(instance, start, check, quietly=change_cost > 0)
    judge = _judge(instance, step, start, change_cost)
    result = run_contest(judge, opening, limits, listener, valid_start)
    if method == "auto" and instance.costs.platform == 0 and instance.trains:
        result = _spaced(result, judge, models.alike.spaced if by_assignment else models.spaced, limits)
    if result.plan is None:
        return result
    plan = explained(instance, result.plan, limits.deadline + _EXPLAINING_SECONDS)
    if start and change_cost:
        plan = _with_replanning(instance, plan, start, change_cost)
    return replace(
        result, plan=plan, warnings=(*result.warnings, *doubts(instance), *_unplaced_warnings(instance, plan))
    )


@dataclass
class _Models:
    """Each is imported and built when it is first needed."""

    instance: Instance
    previous: Plan | None
    change_cost: float

    @cached_property
    def options(self) -> "Options":
        from platforming.model.options import Options

        return Options(self.instance, self.previous, self.change_cost)

    @cached_property
    def alike(self) -> "AlikePlatforms":
        from platforming.search.spacing.alike import AlikePlatforms

        return AlikePlatforms(self.instance, self.previous, self.change_cost)

    def spaced(self, plan: Plan, until: float) -> Plan:
        from platforming.search.spacing.routed import spaced_with_paths

        return spaced_with_paths(self.options, plan, until)


def _spaced(
    result: Result[Plan], judge: Judge[Plan], space: Callable[[Plan, float], Plan], limits: Limits
) -> Result[Plan]:
    """The result with more time between trains, if the checker passes that plan at the same cost."""
    found = result.plan
    if found is None or result.objective is None or result.stop_reason == "interrupted":
        return result
    try:
        plan = space(found, limits.deadline + _SPACING_SECONDS)
        if plan is found or abs(judge(without_claims(plan))[0] - result.objective) > FINEST_STEP:
            return result
    except PlanRefused as refusal:
        warning = f"the checker refused a plan with more time between trains ({refusal})"
        return replace(result, warnings=(*result.warnings, warning))
    except KeyboardInterrupt:
        return replace(result, stop_reason="interrupted", plan=replace(found, stop_reason="interrupted"))
    return replace(result, plan=plan)


def plain_model(instance: Instance) -> "PlainModel[PlainFormulation]":
    """The whole problem as a `mip` model with named variables, and the way back to a checked plan."""
    from platforming.baselines.plain import PlainFormulation

    _require_stays_within_period(instance)
    return PlainModel(PlainFormulation(instance), _judge(instance, objective_step(instance)))


def _require_stays_within_period(instance: Instance) -> None:
    """A file with a longer stay still opens, as an earlier release may have written it."""
    period_min = instance.station.period_min
    if period_min is None:
        return
    period, headways = seconds(period_min), 2 * seconds(instance.station.headway_min)
    for train in instance.trains:
        held = train.departure - train.arrival + headways
        if held > period:
            raise InputError(
                f"train {train.id} holds its platform for {held / MINUTE:g} min, headways included, but the "
                f"timetable repeats every {period_min:g} min, so it would meet its own next run. Shorten the "
                "stay, or list the trains of several periods and raise period_min."
            )


def _judge(instance: Instance, step: float | None, previous: Plan | None = None, change_cost: float = 0) -> Judge[Plan]:
    return Judge(instance, check, partial(_score, previous=previous, change_cost=change_cost), step=step)


def _score(instance: Instance, plan: Plan, previous: Plan | None, change_cost: float) -> Score:
    cost = describe(instance, plan)["cost"]
    if previous and change_cost:
        cost += change_cost * count_changes(instance, previous, plan)
    return (cost,)


def _searches(models: _Models, method: str, threads: int) -> list[Search]:
    if method == "auto":
        return _default_searches(models, threads)

    from platforming.baselines import cp_sat, heuristics, paper, plain

    baselines = {
        "paper": paper.search,
        "cp-sat": cp_sat.search,
        "plain": plain.search,
        "random-greedy": heuristics.random_greedy,
        "greedy": heuristics.priority_greedy,
    }
    return [Search(method, baselines[method], {"previous": models.previous, "change_cost": models.change_cost})]


def _default_searches(models: _Models, threads: int) -> list[Search]:
    """They are named, not imported, so that this process loads no engine."""
    count = min(threads, _MOST_SEARCHES)
    start_workers(count, _PORTFOLIO)
    shared = {"options": models.options, "previous": models.previous}
    prover = Search("platform tree", f"{_PORTFOLIO}:prove", {"alone": count == 1, **shared})
    improvers = [
        Search("annealing", f"{_PORTFOLIO}:improve", {"number": number, **shared}, helper=True)
        for number in range(1, count)
    ]
    return [prover, *improvers]


def _placements_alone(plan: Plan) -> Plan:
    """Its explanations and its account of changes were made for another solve, and may not hold any more."""
    placements = tuple(
        replace(placement, blocked=None) if placement.blocked else placement for placement in plan.trains
    )
    return replace(plan, replanning=None, trains=placements)


def _with_replanning(instance: Instance, plan: Plan, previous: Plan, change_cost: float) -> Plan:
    """The header's figures include the changes, so they move to `replanning`. Nothing is proven of the plain cost."""
    assert plan.objective is not None
    solved = Replanning(
        changes=count_changes(instance, previous, plan),
        change_cost=change_cost,
        status=plan.status,
        objective=plan.objective,
        bound=plan.bound,
    )
    return replace(plan, status="feasible", objective=describe(instance, plan)["cost"], bound=None, replanning=solved)


def _unplaced_warnings(instance: Instance, plan: Plan) -> list[str]:
    unplaced = {placement.id for placement in plan.trains if placement.platform is None}
    if not unplaced:
        return []
    labels = [train.label for train in instance.trains if train.id in unplaced]
    return [
        f"{len(labels)} {'train' if len(labels) == 1 else 'trains'} could not be placed: {some(labels)}. The plan says why."
    ]
