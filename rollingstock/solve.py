"""The one entry to every method."""

from dataclasses import replace

from railops.solving import Contest, Limits, Listener, PlanRefused, Result, Score, Search, require_method, usable_start
from railops.solving.result import cost_step
from rollingstock.check import check
from rollingstock.instance import Instance
from rollingstock.itinerary import describe
from rollingstock.plan import Plan

METHODS = {
    "auto": "minimum-cost flow where no trip has a choice of type, else the arc model from the rush hours outwards",
    "paper": "column generation with diving, construction and refinement (Cacchiani, Caprara and Toth)",
    "best-fit": "a greedy that wastes the fewest seats",
    "fifo": "a planner's first-in first-out rule",
    "plain": "the whole arc model with plain seat rows, handed to HiGHS",
}
_MOST_TRIPS_SOLVED_IN_LEGS = 60
_SHARE_FOR_WHOLE_TRAINS = 0.6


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
    """The cheapest fleet, then the least empty running, then the fewest couplings and uncouplings.

    The result is never worse than a valid `start`. If the instance allows standing and no plan seats everyone,
    the objective is the number of passengers standing instead.
    """
    require_method(method, METHODS)
    limits = Limits.from_now(time_limit, seed, threads)
    start = usable_start(instance, start, check)
    if not instance.allow_standing:
        return _contest(instance, limits, method, start, listener)
    seated = replace(instance, allow_standing=False)
    first = _contest(seated, limits.share(0.5), method, start if start and not check(seated, start) else None, listener)
    if first.plan or first.stop_reason == "interrupted":
        return first
    second = _contest(instance, limits, "auto", start, listener)
    warning = f"not everyone has a seat: {first.cause or 'no such plan was found in half the time'}"
    return replace(second, runtime=first.runtime + second.runtime, warnings=(warning, *second.warnings))


def _contest(
    instance: Instance, limits: Limits, method: str, start: Plan | None, listener: Listener | None
) -> Result[Plan]:
    from rollingstock.model.balance import describe_imbalance, imbalance

    standing = instance.allow_standing

    def judge(plan: Plan) -> Score:
        if violations := check(instance, plan):
            raise PlanRefused(violations)
        figures = describe(instance, plan)
        score = figures["cost"], figures["empty_min"], figures["couplings"] + figures["uncouplings"]
        return (figures["standing"], *score) if standing else score

    step = 1 if standing else cost_step(unit.cost for unit in instance.unit_types)
    with Contest(judge, limits, listener, step=step, breaks_ties=True) as contest:
        if start:
            contest.offer(start, "the starting plan")
        if not instance.trips:
            contest.offer(Plan(name=instance.name, rotations=()), "no trips")
            contest.raise_bound(0, "no trips")
        elif gains := imbalance(instance):
            contest.prove_infeasible(
                f"the day cannot repeat: {describe_imbalance(gains)}. List deadheads, or plan a free night."
            )
        else:
            if method == "auto" and not start:
                _offer_whole_trains(instance, limits.share(_SHARE_FOR_WHOLE_TRAINS), contest)
            contest.run(instance, _searches(instance, method, limits.threads))
    result = contest.stamped_result()
    return replace(result, plan=result.plan and replace(result.plan, minimises="standing" if standing else "cost"))


def _offer_whole_trains(instance: Instance, limits: Limits, contest: Contest[Plan]) -> None:
    """With many trains in legs, the search on the legs alone may find no plan. Only the plan counts, not its bound."""
    from rollingstock.search.flow import is_one_flow_per_type
    from rollingstock.search.whole_trains import WholeTrains

    if len(instance.trips) <= _MOST_TRIPS_SOLVED_IN_LEGS or is_one_flow_per_type(instance):
        return
    trains = WholeTrains(instance)
    if not trains.legs:
        return
    result = _contest(trains.instance, limits, "auto", None, None)
    plan = result.plan and trains.in_legs(result.plan)
    if plan and not check(instance, plan):  # A long stop on the way may overfill a station at night.
        contest.offer(plan, "whole trains")
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt


def _searches(instance: Instance, method: str, threads: int) -> list[Search]:
    if method in ("fifo", "best-fit"):
        return [Search(method, "rollingstock.baselines.heuristics:search", {"rule": method})]
    if method != "auto":
        return [Search(method, f"rollingstock.baselines.{method}:search")]
    from rollingstock.search.flow import is_one_flow_per_type

    if is_one_flow_per_type(instance):
        return [Search("flow", "rollingstock.search.flow:search")]
    options = {"standing": instance.allow_standing}
    helpers = [
        Search(
            f"growth {number + 1}", "rollingstock.search.portfolio:helper", {**options, "number": number}, helper=True
        )
        for number in range(1, min(threads, 8, len(instance.trips) // 20))
    ]
    return [Search("growth", "rollingstock.search.portfolio:lead", options), *helpers]
