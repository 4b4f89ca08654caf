"""The one entry to every method."""

from dataclasses import replace
from typing import Literal

from railops.records import tidy
from railops.solving import (
    Contest,
    Event,
    Limits,
    Listener,
    PlanRefused,
    Result,
    Score,
    Search,
    require_method,
    usable_start,
)
from railops.solving.result import cost_step
from railops.timetabling.allocation.check import check, loss
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.plan import Plan, with_request_ids

METHODS = {
    "auto": "column generation with headway cliques, diving and neighbourhood search; CP-SAT on small problems",
    "priority": "trains inserted one by one, the most valuable first",
}
_EXPLAINING_SECONDS_PER_TRAIN = 0.015


def solve(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Plan | None = None,
    listener: Listener | None = None,
    configurations: Literal["plain", "pairs", "triples"] = "pairs",
) -> Result[Plan]:
    """The most profit, or the least delay. `configurations` says which connected ones strengthen the bound."""
    from railops.timetabling.allocation.rejections import reasons

    require_method(method, METHODS)
    explaining = min(
        time_limit / 3, _EXPLAINING_SECONDS_PER_TRAIN * sum(not request.fixed for request in instance.requests)
    )
    limits = Limits.from_now(time_limit - explaining, seed, threads)

    def judge(plan: Plan) -> Score:
        if violations := check(instance, plan):
            raise PlanRefused(violations)
        return (loss(instance, plan),)

    def shown(value: float | None) -> float | None:
        return (
            tidy(round(instance.total_value() - value, 6)) if value is not None and instance.goal == "profit" else value
        )

    def tell(event: Event) -> None:
        if listener:
            listener(replace(event, objective=shown(event.objective), bound=shown(event.bound)))

    searches = [Search(method, "railops.timetabling.allocation.baselines.heuristics:search")]
    if method == "auto":
        searches = [
            Search("columns", "railops.timetabling.allocation.search.portfolio:lead", {"strength": configurations})
        ]
        searches += [
            Search(
                "neighbourhoods", "railops.timetabling.allocation.search.portfolio:helper", {"number": n}, helper=True
            )
            for n in range(1, min(limits.threads, 8))
        ]
    with Contest(judge, limits, tell, step=_step(instance)) as contest:
        if start := usable_start(instance, start, check):
            contest.offer(with_request_ids(instance, start), "the starting plan")
        if not instance.requests:
            contest.offer(Plan(name=instance.name, paths=()), "no requests")
            contest.raise_bound(0, "no requests")
        contest.run(instance, searches)
    result = contest.stamped_result()
    objective, bound = shown(result.objective), shown(result.bound)
    plan = result.plan and replace(
        result.plan, objective=objective, bound=bound, rejected=reasons(instance, result.plan)
    )
    return replace(result, objective=objective, bound=bound, plan=plan)


def _step(instance: Instance) -> float | None:
    if any(request.quadratic_weight for request in instance.requests):
        return None
    windows = [
        window for r in instance.requests for stop in r.stops for window in (stop.arrival, stop.departure) if window
    ]
    return cost_step(
        [
            *(request.value for request in instance.requests),
            *(s for w in windows for s in (w.early_slope, w.late_slope)),
        ]
    )
