"""Running a search that knows only numbered groups on one order of the blocks, on several, or on each."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from railops.solving import SearchContext
from shunting.instance import Instance
from shunting.model.blocks import Orders, numbered
from shunting.model.sorting import Sorting
from shunting.model.timing import LATE_TRAINS, Timing
from shunting.search.blocks.roomy import HOW_TO_ORDER, orders_to_try
from shunting.search.given_orders import OneOrder

_ORDERS_DESPITE_A_PLAN = 2
"""The one with the fewest chains, and the one with the fewest waiting metres."""


def search_only_order(
    instance: Instance, context: SearchContext, orders: Orders, method: Callable[..., None], options: Mapping[str, Any]
) -> None:
    method(numbered(instance, orders), context, **options)


def search_one_order(
    instance: Instance, context: SearchContext, orders: Orders, method: Callable[..., None], options: Mapping[str, Any]
) -> None:
    method(numbered(instance, orders), OneOrder(context, context.limits, "the order of blocks"), **options)


def search_until_found(
    instance: Instance,
    context: SearchContext,
    orders: Sequence[Orders],
    method: Callable[..., None],
    options: Mapping[str, Any],
) -> None:
    for order in orders:
        if context.best_plan is None:
            search_one_order(instance, context, order, method, options)


def search_some_orders(
    instance: Instance, context: SearchContext, orders: Orders, method: Callable[..., None], options: Mapping[str, Any]
) -> None:
    """`orders` first. Each has all the time that is left, as one without room fails quickly."""
    first_cause = ""
    for tried, order in enumerate(orders_to_try(instance, orders, context), 1):
        one = OneOrder(context, context.limits, "the order of blocks")
        method(numbered(instance, order), one, **options)
        first_cause = first_cause or one.infeasibility
        if first_cause:
            where = "the order of blocks that was tried" if tried == 1 else f"one of {tried} orders of blocks tried"
            context.explain(f"no schedule was found. In {where}, {first_cause}. {HOW_TO_ORDER}")
        if context.best_plan and tried >= _ORDERS_DESPITE_A_PLAN:
            return


def search_every_order(
    instance: Instance,
    context: SearchContext,
    orders: Sequence[Orders],
    method: Callable[..., None],
    options: Mapping[str, Any],
) -> None:
    """They share the time. What is proven of each is proven of the whole."""
    steps, late, causes = [], [], []
    for number, order in enumerate(orders):
        if number and not context.running:
            return
        ordered = numbered(instance, order)
        one = OneOrder(context, context.limits.share(1 / (len(orders) - number)), "the order of blocks")
        method(ordered, one, **options)
        sorting = Sorting.of(ordered)
        causes.append(one.infeasibility)
        is_unsortable = one.infeasibility and options.get("steps") is None
        steps.append(math.inf if is_unsortable else max(one.least_steps, sorting.steps_for_chains()))
        late.append(math.inf if is_unsortable else max(one.least_late, Timing.of(sorting).least_late))
    if all(causes):
        return context.prove_infeasible(f"no order of the blocks will do. In the one with fewest chains, {causes[0]}")
    context.raise_bound(min(steps))
    context.raise_higher_bound(LATE_TRAINS, min(late))
