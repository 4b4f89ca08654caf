"""Repairing a plan on the day."""

from dataclasses import replace
from typing import Any

from railops.errors import InputError
from railops.solving import Contest, Limits, Result, Search, run_contest
from shunting.instance import Instance
from shunting.judging import Wishes, refuse_rolling_day
from shunting.plan import Plan

_SHARE_FOR_BLOCK_ORDER = 0.2


def recover(
    instance: Instance, plan: Plan, *, time_limit: float = 60, seed: int = 0, threads: int | None = None
) -> Result[Plan]:
    """Codes for the cars as `instance` has them now, in its hump order, with the pulls of `plan`.

    Free blocks keep their order, unless the old codes form another or only the one with the fewest chains will do.
    The steps are given, so there is no bound. "Infeasible" says that these pulls cannot sort these cars.
    """
    from shunting.search import repair
    from shunting.search.blocks import given
    from shunting.search.blocks.choice import BlockChoice

    refuse_rolling_day(instance, "a repair")
    _require_usable(plan, instance)
    wishes = Wishes(steps=len(plan.pulls))
    limits = Limits.from_now(time_limit, seed, threads)
    blocks = BlockChoice.find(instance, limits.share(_SHARE_FOR_BLOCK_ORDER))
    orders = blocks.orders_like({order.train: order.blocks for order in plan.block_orders})
    options: dict[str, Any] = {"method": repair.search, "options": {"old": plan}}

    def opening(contest: Contest[Plan]) -> list[Search]:
        if not blocks.free:
            return [Search("repair", given.search_only_order, options | {"orders": orders})]
        present = {car.id for car in instance.humped_cars()}
        rows = tuple(row for row in plan.cars if row.id in present)
        car_pulls = sum(row.code.count("1") for row in rows)
        unchanged = Plan(name=instance.name, pulls=plan.pulls, cars=rows, car_pulls=car_pulls)
        if not wishes.check(instance, unchanged):
            contest.offer(unchanged, "the old plan")
            return []
        in_turn = [orders] if orders == blocks.orders else [orders, blocks.orders]
        return [Search("repair", given.search_until_found, options | {"orders": in_turn})]

    result = run_contest(wishes.judge(instance), opening, limits)
    if plan.hump_order and plan.hump_order.inbound != tuple(train.id for train in instance.inbound):
        warning = "the repair is for the hump order that the instance lists, not for the old plan's"
        result = replace(result, warnings=(*result.warnings, warning))
    return wishes.completed(instance, result)


def _require_usable(plan: Plan, instance: Instance) -> None:
    if any(len(row.code) != len(plan.pulls) or row.code.strip("01") for row in plan.cars):
        raise InputError("the plan's codes need one bit for each pull")
    yard, tracks = instance.yard, set(plan.pulls)
    are_too_many = yard.width is not None and len(tracks) > yard.width
    are_unknown = instance.numbers_its_tracks and not all(map(yard.has_track, tracks))
    if are_too_many or are_unknown:
        raise InputError("the plan pulls tracks that this yard does not have")
