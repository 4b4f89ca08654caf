"""The one entry to every method."""

from railops.solving import Contest, Limits, Listener, PlanRefused, Result, Score, Search, require_method
from railops.timetabling.resources.check import check, describe
from railops.timetabling.resources.instance import Instance
from railops.timetabling.resources.plan import Plan

METHODS = {
    "auto": "insertion, then re-solving around the delayed trains",
    "fcfs": "first come, first served: each train takes the best of what the earlier ones left",
}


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

    def judge(plan: Plan) -> Score:
        if violations := check(instance, plan):
            raise PlanRefused(violations)
        return (describe(instance, plan)["score"],)

    searches = [Search(method, "railops.timetabling.resources.baselines.heuristics:search")]
    if method == "auto":
        searches = [
            Search(
                f"search {n + 1}", "railops.timetabling.resources.search.portfolio:search", {"number": n}, helper=n > 0
            )
            for n in range(min(limits.threads, 8))
        ]
    with Contest(judge, limits, listener) as contest:
        if start:
            contest.offer(start, "the starting plan")
        contest.raise_bound(0, "no delay")
        contest.run(instance, searches)
    return contest.stamped_result()
