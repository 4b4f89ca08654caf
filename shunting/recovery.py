"""Repairing a plan on the day."""

from dataclasses import replace

from railops.errors import InputError
from railops.solving import Limits, Result, Search, run_contest
from shunting.instance import Instance, Yard
from shunting.judging import Wishes, refuse_rolling_day
from shunting.plan import Plan

_SHARE_FOR_BLOCK_ORDER = 0.2


def recover(
    instance: Instance, plan: Plan, *, time_limit: float = 60, seed: int = 0, threads: int | None = None
) -> Result[Plan]:
    """Codes for the cars as `instance` has them now, in its hump order, with the pulls and orders of blocks of `plan`.

    The steps are given, so there is no bound. "Infeasible" says that these pulls cannot sort these cars.
    """
    from shunting.search import repair
    from shunting.search.blocks import given
    from shunting.search.blocks.choice import BlockChoice

    refuse_rolling_day(instance, "a repair")
    _require_usable(plan, instance.yard)
    wishes = Wishes(steps=len(plan.pulls))
    limits = Limits.from_now(time_limit, seed, threads)
    blocks = BlockChoice.find(instance, limits.share(_SHARE_FOR_BLOCK_ORDER))
    orders = blocks.orders_like({order.train: order.blocks for order in plan.block_orders})
    in_order = given.search_one_order if blocks.free else given.search_only_order
    searches = [Search("repair", in_order, {"orders": orders, "method": repair.search, "options": {"old": plan}})]
    result = run_contest(wishes.judge(instance), lambda _: searches, limits)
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
