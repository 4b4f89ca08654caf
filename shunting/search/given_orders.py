"""Running a search on a few hump orders, for a user who allows every order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from railops.solving import Limits, SearchContext
from shunting.instance import Instance
from shunting.plan import HumpOrder, Plan


def humped_in(instance: Instance, order: Sequence[int]) -> Instance:
    return replace(instance, inbound=tuple(instance.inbound[index] for index in order))


def with_order_of(humped: Instance, plan: Plan) -> Plan:
    return replace(plan, hump_order=HumpOrder(inbound=tuple(train.id for train in humped.inbound)))


def search(
    instance: Instance,
    context: SearchContext,
    orders: Sequence[Sequence[int]],
    method: Callable[..., None],
    options: Mapping[str, Any],
) -> None:
    """The orders share the time."""
    for number, order in enumerate(orders):
        humped = humped_in(instance, order)
        limits = context.limits.share(1 / (len(orders) - number))
        method(humped, _OneOrder(context, humped, limits), **options)


class _OneOrder(SearchContext):
    """A schedule for one order is a schedule for the whole problem. A proof for one order is no proof for it."""

    def __init__(self, whole: SearchContext, humped: Instance, limits: Limits) -> None:
        self._whole = whole
        self._humped = humped
        self.limits = limits

    def __getattr__(self, name: str) -> Any:
        """The best plan and bound, which the contest keeps up to date in the whole context."""
        return getattr(self._whole, name)

    def offer(self, plan: Plan) -> None:
        self._whole.offer(with_order_of(self._humped, plan))

    def raise_bound(self, bound: float) -> None:
        pass

    def raise_higher_bound(self, goal: int, bound: float) -> None:
        pass

    def prove_infeasible(self, cause: str) -> None:
        self._whole.explain(f"in the hump order that was tried, {cause}")
