"""The one entry to every method. Searches minimise the loss; for the goal "profit", results are turned round."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from railops.records import tidy
from railops.solving import (
    Contest,
    Event,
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
from railops.solving.result import cost_step
from railops.solving.workers import start_workers
from railops.timetabling.allocation.check import check, loss, objective
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.plan import Plan, paths_alone

if TYPE_CHECKING:
    from railops.timetabling.allocation.model.paths import PathSpace

METHODS = {
    "auto": "CP-SAT on small problems and lines; else the model that suits, annealing and exact neighbourhoods",
    "configurations": "the path configuration model by Lagrangian relaxation, and annealing under its tolls",
    "packing": "the path packing model by column generation, diving, and annealing under its tolls",
    "priority": "trains inserted one by one, the most valuable first",
    "plain": "one integer model of every arc, on HiGHS",
}
Configurations = Literal["plain", "pairs", "triples"]

_EXPLAINING_SECONDS_PER_TRAIN = 0.001
"""Kept back from the search, to say why trains are rejected."""
_MOST_SEARCHES = 8
"""The contest checks every search's plans, and could not keep up with more."""
_PORTFOLIO = "railops.timetabling.allocation.search.portfolio"
"""Named and not imported, as only the workers need the engines."""
_MOST_COST_STEPS = 1e8
"""Rounding a bound allows for a billionth of it, which has to stay well below one step."""


def solve(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Plan | None = None,
    listener: Listener | None = None,
    configurations: Configurations = "pairs",
) -> Result[Plan]:
    """The most profit, or the least delay. `configurations` says which connected ones strengthen the bound."""
    require_method(method, METHODS)
    optional_trains = sum(not request.fixed for request in instance.requests)
    explaining = min(time_limit / 3, _EXPLAINING_SECONDS_PER_TRAIN * optional_trains)
    limits = Limits.from_now(time_limit - explaining, seed, threads)

    space = None

    def opening(contest: Contest[Plan]) -> list[Search]:
        nonlocal space
        if not instance.requests:
            contest.offer(Plan(name=instance.name, paths=()), "no requests")
            contest.raise_bound(0, "no requests")
            return []
        if method == "auto":
            start_workers(min(limits.threads, _MOST_SEARCHES), _PORTFOLIO)
        from railops.timetabling.allocation.model.paths import PathSpace

        try:
            space = PathSpace(instance, limits.deadline)
        except TimeoutError:
            return []
        return _open(contest, space, method, configurations)

    def tell(event: Event) -> None:
        if listener:
            listener(replace(event, objective=_shown(instance, event.objective), bound=_shown(instance, event.bound)))

    judge = Judge(instance, check, _score, step=_step(instance))
    start = usable_start(instance, start and paths_alone(instance, start), check)
    result = run_contest(judge, opening, limits, tell, start)
    return _in_the_users_terms(instance, result, space)


def relaxation_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """The packing model's, with each kind of connected configuration."""
    from railops.timetabling.allocation.search import portfolio

    return portfolio.relaxation_bounds(instance, limits)


def _score(instance: Instance, plan: Plan) -> Score:
    return (loss(instance, plan),)


def _open(contest: Contest[Plan], space: "PathSpace", method: str, configurations: Configurations) -> list[Search]:
    """Offers a first plan, and returns the searches. All share the one `space`."""
    from railops.timetabling.allocation.baselines import priority

    if method == "plain":
        return [Search(method, "railops.timetabling.allocation.baselines.plain:search", {"space": space})]
    first = priority.offer_plan(contest, space)
    if method == "priority":
        return []
    for train, request in enumerate(space.instance.requests):
        if request.fixed and first[train] is None and space.best_path(train, space.cost[space.arcs_of(train)]) is None:
            contest.prove_infeasible(f"train {request.id} must run, but no route keeps its windows")
            return []

    shared = {"space": space, "first": first}
    if method != "auto":
        return [Search(method, f"{_PORTFOLIO}:one_model", shared | {"strength": configurations, "model": method})]
    helpers = (
        Search("local search", f"{_PORTFOLIO}:helper", shared | {"number": number}, helper=True)
        for number in range(1, min(contest.limits.threads, _MOST_SEARCHES))
    )
    return [Search("bounds", f"{_PORTFOLIO}:lead", shared | {"strength": configurations}), *helpers]


def _step(instance: Instance) -> float | None:
    """What every loss is a multiple of."""
    if any(request.quadratic_weight for request in instance.requests):
        return None
    values = [request.value for request in instance.requests]
    windows = [window for request in instance.requests for window in request.windows]
    step = cost_step([*values, *(slope for window in windows for slope in (window.early_slope, window.late_slope))])
    most_loss = sum(map(abs, values))
    for window in windows:
        earliest_cost = window.early_slope * (window.best - window.earliest)
        latest_cost = window.late_slope * (window.latest - window.best)
        most_loss += max(0, earliest_cost, latest_cost)
    return step if step and most_loss / step < _MOST_COST_STEPS else None


def _shown(instance: Instance, lost: float | None) -> float | None:
    if lost is None or instance.goal == "delay":
        return lost
    return tidy(round(instance.total_value() - lost, 6))


def _in_the_users_terms(instance: Instance, result: Result[Plan], space: "PathSpace | None") -> Result[Plan]:
    from railops.timetabling.allocation.model.rejections import reasons

    bound = _shown(instance, result.bound)
    if result.plan is None:
        return replace(result, bound=bound)
    # Summed afresh, as taking a huge loss from a huge total would lose the decimals.
    reached = tidy(round(objective(instance, result.plan), 9))
    if result.status == "optimal":
        bound = reached
    elif bound is not None and instance.goal == "profit":
        bound = max(bound, reached)
    plan = replace(result.plan, objective=reached, bound=bound, rejected=reasons(instance, result.plan, space))
    progress = tuple(step._replace(objective=_shown(instance, step.objective) or 0) for step in result.progress)
    return replace(result, objective=reached, bound=bound, plan=plan, progress=progress)
