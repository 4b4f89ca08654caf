"""Repairing a plan on the day."""

from dataclasses import replace

from railops.errors import InputError
from railops.solving import Limits, Result, Search, run_contest
from shunting.instance import Instance, Yard
from shunting.judging import Wishes
from shunting.plan import Plan


def recover(
    instance: Instance, plan: Plan, *, time_limit: float = 60, seed: int = 0, threads: int | None = None
) -> Result[Plan]:
    """Codes for the cars as `instance` has them now, in its hump order, with the pulls of `plan`.

    The steps are given, so there is no bound. "Infeasible" says that these pulls cannot sort these cars.
    """
    from shunting.search import repair

    _require_usable(plan, instance.yard)
    wishes = Wishes(steps=len(plan.pulls))
    searches = [Search("repair", repair.search, {"old": plan})]
    result = run_contest(wishes.judge(instance), lambda _: searches, Limits.from_now(time_limit, seed, threads))
    if plan.hump_order and plan.hump_order.inbound != tuple(train.id for train in instance.inbound):
        warning = "the repair is for the hump order that the instance lists, not for the old plan's"
        result = replace(result, warnings=(*result.warnings, warning))
    return wishes.completed(instance, result)


def _require_usable(plan: Plan, yard: Yard) -> None:
    if any(len(row.code) != len(plan.pulls) or row.code.strip("01") for row in plan.cars):
        raise InputError("the plan's codes need one bit for each pull")
    tracks = set(plan.pulls)
    are_too_many = yard.width is not None and len(tracks) > yard.width
    are_unknown = bool(yard.track_lengths_m) and not tracks <= set(range(1, len(yard.track_lengths_m) + 1))
    if are_too_many or are_unknown:
        raise InputError("the plan pulls tracks that this yard does not have")
