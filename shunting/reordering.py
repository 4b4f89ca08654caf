"""Choosing the order in which the inbound trains are humped, before their cars get codes."""

from dataclasses import dataclass, replace

from railops.errors import Violation
from railops.solving import Contest, Judge, Limits, Result, Search, run_contest
from shunting.bowl import in_hump_order
from shunting.instance import Instance
from shunting.plan import HumpOrder, Plan
from shunting.search import hump_order

Order = tuple[int, ...]
"""Places in `instance.inbound`."""


@dataclass(frozen=True)
class Reordering:
    instance: Instance
    best: Order
    least_chains: int
    """No order leaves fewer in the worst outbound train."""
    was_interrupted: bool

    @classmethod
    def find(cls, instance: Instance, limits: Limits) -> "Reordering":
        listed = tuple(range(len(instance.inbound)))

        def opening(contest: Contest[Order]) -> list[Search]:
            contest.offer(listed, "as listed")
            contest.raise_bound(1, "one chain")
            return [Search("hump order", hump_order.search)]

        judge: Judge[Order] = Judge(instance, _check_order, hump_order.chain_counts, step=1)
        result = run_contest(judge, opening, limits)
        return cls(instance, result.plan or listed, int(result.bound or 1), result.stop_reason == "interrupted")

    def orders_to_try(self) -> list[Order]:
        """The fewest chains need not make the fewest trains late, nor leave room on short tracks."""
        listed = tuple(sorted(self.best))
        may_be_better = bool(self.instance.outbound) or self.instance.yard.limits_length
        return [self.best, listed] if may_be_better and listed != self.best else [self.best]

    def stated_in(self, result: Result[Plan]) -> Result[Plan]:
        """With the plan's order in its file, and whether that order is proven to leave the fewest chains."""
        if result.plan is None:
            return result
        humped = in_hump_order(self.instance, result.plan)
        chains, _ = hump_order.chain_counts(humped, range(len(humped.inbound)))
        order = HumpOrder(inbound=tuple(train.id for train in humped.inbound), exact=chains <= self.least_chains)
        doubts = () if order.exact else ("the hump order is not proven to leave the fewest chains",)
        return replace(result, plan=replace(result.plan, hump_order=order), warnings=result.warnings + doubts)


def _check_order(instance: Instance, order: Order) -> list[Violation]:
    if sorted(order) == list(range(len(instance.inbound))):
        return []
    return [Violation("order", "the hump order must list every inbound train once")]
