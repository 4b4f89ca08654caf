"""The one entry to every method."""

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
from railops.timetabling.resources.check import check, describe
from railops.timetabling.resources.instance import Instance
from railops.timetabling.resources.plan import Plan

METHODS = {
    "auto": "insertion, then re-solving around the delayed trains",
    "fcfs": "first come, first served: each train takes the best of what the earlier ones left",
}
_MOST_SEARCHES = 8


def solve(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Plan | None = None,
    listener: Listener | None = None,
) -> Result[Plan]:
    """The least weighted delay plus route penalties."""
    require_method(method, METHODS)
    limits = Limits.from_now(time_limit, seed, threads)

    def opening(contest: Contest[Plan]) -> list[Search]:
        contest.raise_bound(0, "no delay")
        return _searches(method, limits.threads)

    return run_contest(Judge(instance, check, _score), opening, limits, listener, usable_start(instance, start, check))


def _score(instance: Instance, plan: Plan) -> Score:
    return (describe(instance, plan)["score"],)


def _searches(method: str, threads: int) -> list[Search]:
    if method == "fcfs":
        from railops.timetabling.resources.baselines import first_come

        return [Search(method, first_come.search)]

    from railops.timetabling.resources.search import portfolio

    return [
        Search(f"search {number + 1}", portfolio.search, {"number": number}, helper=number > 0)
        for number in range(min(threads, _MOST_SEARCHES))
    ]
