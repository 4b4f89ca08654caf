"""The one entry to every method."""

from railops.problem import require_method
from railops.solving import Contest, Limits, Listener, PlanRefused, Result, Score, Search
from rollingstock.check import check
from rollingstock.instance import Instance
from rollingstock.itinerary import describe
from rollingstock.plan import Plan

METHODS = {"auto": "minimum-cost flow"}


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
    """The cheapest fleet, then the least empty running."""
    from railops import InputError
    from rollingstock.balance import describe_imbalance, imbalance

    require_method(method, METHODS)
    if instance.maintenance or any(len(trip.unit_types or instance.unit_types) > 1 for trip in instance.trips):
        raise InputError("each trip must allow one unit type, without maintenance")

    def judge(plan: Plan) -> Score:
        if violations := check(instance, plan):
            raise PlanRefused(violations)
        figures = describe(instance, plan)
        return figures["cost"], figures["empty_min"]

    with Contest(judge, Limits.from_now(time_limit, seed, threads), listener) as contest:
        if start:
            contest.offer(start, "the starting plan")
        if gains := imbalance(instance):
            contest.prove_infeasible(f"the day cannot repeat: {describe_imbalance(gains)}")
        contest.run(instance, [Search("flow", "rollingstock.flow:search")])
    return contest.stamped_result()
