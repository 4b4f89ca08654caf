"""Running a search on a few hump orders, for a user who allows every order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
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
        one = OneOrder(context, limits, "the hump order", partial(with_order_of, humped))
        method(humped, one, **options)


class OneOrder(SearchContext):
    """A schedule for one order is a schedule for the whole problem. A proof for one order is no proof for it."""

    def __init__(
        self, whole: SearchContext, limits: Limits, subject: str, stated: Callable[[Plan], Plan] = lambda plan: plan
    ) -> None:
        self._whole, self._subject, self._stated = whole, subject, stated
        self.limits = limits
        self.least_steps = 0.0
        self.least_late = 0.0
        self.infeasibility = ""

    def __getattr__(self, name: str) -> Any:
        """The best plan and bound, which the contest keeps up to date in the whole context."""
        return getattr(self._whole, name)

    def offer(self, plan: Plan) -> None:
        self._whole.offer(self._stated(plan))

    def raise_bound(self, bound: float) -> None:
        self.least_steps = max(self.least_steps, bound)

    def raise_higher_bound(self, goal: int, bound: float) -> None:
        self.least_late = max(self.least_late, bound)

    def prove_infeasible(self, cause: str) -> None:
        self.infeasibility = cause
        self._whole.explain(f"in {self._subject} that was tried, {cause}")
