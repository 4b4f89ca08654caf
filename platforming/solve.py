"""The one entry to every method."""

from platforming.check import check
from platforming.instance import Instance
from platforming.occupation import describe
from platforming.plan import Plan
from railops.problem import require_method
from railops.solving import Contest, Limits, Listener, PlanRefused, Result, Score

METHODS = {"auto": "interval colouring"}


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
    """The cheapest platforms, paths and shifts."""
    from platforming.colouring import colouring_plan, is_colouring

    require_method(method, METHODS)

    def judge(plan: Plan) -> Score:
        if violations := check(instance, plan):
            raise PlanRefused(violations)
        return (describe(instance, plan)["cost"],)

    with Contest(judge, Limits.from_now(time_limit, seed, threads), listener) as contest:
        if start:
            contest.offer(start, "the starting plan")
        if is_colouring(instance):
            plan, bound = colouring_plan(instance)
            contest.raise_bound(bound, "colouring")
            if plan:
                contest.offer(plan, "colouring")
    return contest.stamped_result()
