"""The opening of a solve: the bounds that take no time, and the search that the method and the wishes call for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from railops.errors import InputError
from railops.solving import Contest, Search, SearchContext
from shunting.instance import Instance
from shunting.judging import WEIGHTED_COST, Wishes
from shunting.model.codes import fewest_steps
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting
from shunting.model.timing import LATE_TRAINS, Timing
from shunting.plan import Plan
from shunting.reordering import Reordering
from shunting.search import given_orders, portfolio, small_yard
from shunting.search.blocks import given
from shunting.search.blocks.choice import BlockChoice
from shunting.search.demands import Demands
from shunting.search.long_tracks import cheapest_steps, lightest
from shunting.search.robust import IMPOSSIBLE

_DAY_SEARCH = "shunting.search.day.search:search"
_MOST_DAY_SEARCHES = 4
_CARS_FOR_MORE_SEARCHES = 100
"""A smaller day is done before another worker has started."""
_SHARE_FOR_EVERY_SCHEDULE = 0.5
_NO_ROOM = "however the cars are sorted, those that must wait do not fit the sorting tracks"


@dataclass
class Opening:
    blocks: BlockChoice
    wishes: Wishes
    method: str
    classic_options: dict[str, Any]
    reordering: Reordering | None
    """None where the hump order is the instance's."""
    contest: Contest[Plan] | None = None
    """The one that it has opened."""

    @property
    def instance(self) -> Instance:
        """With its blocks numbered in the chosen order."""
        return self.blocks.numbered

    def __call__(self, contest: Contest[Plan]) -> list[Search]:
        self.contest = contest
        if self.instance.is_rolling:
            return self._rolling_day(contest)
        if self.reordering and self.reordering.was_interrupted:
            raise KeyboardInterrupt
        humped = given_orders.humped_in(self.instance, self.reordering.best) if self.reordering else self.instance
        sorting = Sorting.of(humped)
        least = self._raise_bounds(contest, sorting)
        steps = self._steps_to_take(contest, humped)

        if not sorting.trains:
            contest.offer(Schedule.blank(sorting, steps or 0).plan(humped), "chains")
        elif self.wishes.robust == ("new-car", "none"):
            contest.prove_infeasible(IMPOSSIBLE, "chains")
        elif steps is not None and steps < least:
            contest.prove_infeasible(portfolio.too_few(steps, least), "chains")
        elif self._needs_search(steps):
            is_settled = self._does_order_matter() and self._try_every_schedule(contest)
            return [] if is_settled else [self._search(steps)]
        else:
            found = lightest(sorting, sorting.steps_for_chains())
            assert found
            plan = found.schedule.plan(humped)
            contest.offer(given_orders.with_order_of(humped, plan) if self.reordering else plan, "chains")
        return []

    def _rolling_day(self, contest: Contest[Plan]) -> list[Search]:
        self._raise_demands(contest)
        if self.method != "auto":
            contest.cause = "this method needs a formation track for every train, and humps no train between pulls"
            return []
        cars = len(self.instance.humped_cars())
        if not cars:
            contest.offer(Schedule([], []).plan(self.instance), "chains")
            return []
        if contest.infeasible or self._try_every_schedule(contest):
            return []
        if self.wishes.steps is not None:
            contest.cause = f"the best schedule that was found takes more than {self.wishes.steps} steps"
            return []
        count = min(contest.limits.threads, _MOST_DAY_SEARCHES) if cars >= _CARS_FOR_MORE_SEARCHES else 1
        options = {"orders": self.blocks.orders, "free": self.blocks.free}
        return [Search("rolling day", _DAY_SEARCH, options | {"variant": variant}) for variant in range(count)]

    def _does_order_matter(self) -> bool:
        """Whether the blocks may have a better order than the one with the fewest chains."""
        return bool(self.blocks.free) and (self.instance.yard.limits_length or bool(self.instance.outbound))

    def _try_every_schedule(self, contest: Contest[Plan]) -> bool:
        """Whether that settles the solve, as it does for a handful of cars."""
        is_plain = self.method == "auto" and not (self.wishes.robust or self.wishes.weights)
        if not is_plain or len(self.instance.humped_cars()) > small_yard.MOST_CARS:
            return False
        yard, steps = small_yard.SmallYard(self.blocks.instance), self.wishes.steps
        limits, source = contest.limits.share(_SHARE_FOR_EVERY_SCHEDULE), "every schedule"
        try:
            best = yard.best(limits)
            wanted = best if best is None or steps is None else yard.best(limits, steps)
        except small_yard.Unfinished:
            return False
        if best is None:
            contest.prove_infeasible(_NO_ROOM, source)
        elif wanted is None:
            contest.prove_infeasible(f"every schedule takes more steps than {steps}", source)
        else:
            contest.offer(wanted.plan, source)
            contest.raise_bound(best.late, source, LATE_TRAINS)
            if wanted.late == best.late:  # else a schedule with as many late trains may take fewer steps
                contest.raise_bound(len(best.plan.pulls), source)
        return True

    def _raise_demands(self, contest: Contest[Plan]) -> int:
        """Returns the bound on the steps."""
        demands = Demands(self.instance, self.blocks.free)
        cause = demands.lack_of_room()
        if cause:
            contest.prove_infeasible(cause, "demands")
        contest.raise_bound(demands.least_late, "demands", LATE_TRAINS)
        contest.raise_bound(demands.least_steps, "demands")
        return demands.least_steps

    def _raise_bounds(self, contest: Contest[Plan], sorting: Sorting) -> int:
        """Returns the one on the steps."""
        if self.blocks.free:
            return self._raise_demands(contest)
        if self.reordering:
            least = fewest_steps(self.reordering.least_chains, sorting.yard.width)
        else:
            least = sorting.steps_for_chains()
            if self.instance.outbound:
                contest.raise_bound(Timing.of(sorting).least_late, "the hump's time", LATE_TRAINS)
        contest.raise_bound(least, "chains")
        return least

    def _steps_to_take(self, contest: Contest[Plan], humped: Instance) -> int | None:
        if not self.wishes.weights:
            return self.wishes.steps
        steps, least_cost = cheapest_steps(humped, *self.wishes.prices)
        if not (self.reordering or self.blocks.free):
            contest.raise_bound(least_cost, "trade-off", WEIGHTED_COST)
        return steps

    def _needs_search(self, steps: int | None) -> bool:
        has_side_rules = self.instance.yard.limits_length or bool(self.instance.outbound or self.wishes.robust)
        return self.method != "auto" or has_side_rules or steps is not None

    def _search(self, steps: int | None) -> Search:
        from shunting.baselines import classic, cp_sat

        name = self.method
        function: Callable[..., None]
        options: dict[str, Any] = {}
        match self.method:
            case "auto":
                name, function = "columns", portfolio.search
                options = {"steps": steps, "robust": self.wishes.robust}
            case "cp-sat":
                function = cp_sat.search
            case "plain":
                function = _search_plainly
            case _:
                function = classic.search
                options = {"method": self.method, **self.classic_options}
        if self.reordering:
            options = {"orders": self.reordering.orders_to_try(), "method": function, "options": options}
            function = given_orders.search
        inner = {"orders": self.blocks.orders, "method": function, "options": options}
        if not self.blocks.free:
            return Search(name, given.search_only_order, inner)
        every_order = self.blocks.every_order() if self._does_order_matter() and not self.wishes.weights else []
        if every_order:
            return Search(name, given.search_every_order, inner | {"orders": every_order})
        return Search(name, given.search_some_orders if self.method == "auto" else given.search_one_order, inner)


def _search_plainly(instance: Instance, context: SearchContext) -> None:
    from shunting.baselines.plain import ShuntingFormulation  # only the worker should wait for `mip` to load

    try:
        formulation = ShuntingFormulation(instance)
    except InputError as too_large:  # no reason for `compare` to skip the other methods
        return context.explain(str(too_large))
    formulation.search(context)
