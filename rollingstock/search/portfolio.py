"""The default method: bounds from the rush hours, plans grown outwards from them, then the tie-breaks."""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from railops.network import Ints
from railops.solving import SearchContext, stopwatch
from railops.solving.linear import Solution
from rollingstock.baselines.heuristics import offer_baseline
from rollingstock.instance import Instance
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.peaks import by_pressure, one_visit_a_day
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Fleet
from rollingstock.search.bounds import linear_bound, relaxation, suggested_fleet
from rollingstock.search.growth import batches, grow
from rollingstock.search.polish import SMALL, polish, routed
from rollingstock.search.shortage import describe_shortage, evident_shortage
from rollingstock.search.stretch import Planner

_MOST_BOUND_TRIPS = 1800
_LARGEST_WHOLE_MODEL = 1500


class Portfolio:
    def __init__(self, instance: Instance, context: SearchContext, standing: bool, seed: int) -> None:
        self.day, self.fleet, self.context = Day.of(instance), Fleet(instance, standing=standing), context
        self.standing, self.rng = standing, np.random.default_rng([context.limits.seed, seed])
        self.order = by_pressure(self.day, self.fleet)
        self.attempts, self.leads = count(), seed == 0

    def busiest(self, share: float, most: int = _MOST_BOUND_TRIPS) -> Ints:
        return self.order[: min(most, max(SMALL, round(share * len(self.order))))]

    def give_up(self) -> None:
        """Once it is proven that there is no plan."""
        cause = describe_shortage(self.day, self.fleet, min(20, self.context.remaining / 2))
        self.context.prove_infeasible(
            cause or "no circulation keeps the rules on maintenance, coupling, connections and stabling"
        )

    def bound(self, trips: Ints, seconds: float, *, integer: bool = False) -> None:
        arcs = relaxation(self.day, self.fleet, trips)
        if self.standing:
            arcs.price_standing()
            arcs.model.set_costs(arcs.units, 0)
        if integer:
            self._search(arcs, seconds, is_whole=False)
        elif (bound := linear_bound(arcs, seconds)) == math.inf:
            self.give_up()
        elif bound is not None:
            self.context.raise_bound(bound)

    def whole_model(self, seconds: float) -> None:
        arcs = ArcModel(
            self.day,
            self.fleet,
            self.fleet.covers,
            ages=True,
            lean=self.day.deadheads_suffice,
            seed=self.context.limits.seed,
        )
        if self.standing:
            arcs.price_standing()
        self._search(arcs, seconds, is_whole=True)

    def _search(self, arcs: ArcModel, seconds: float, *, is_whole: bool) -> Solution:
        context, tie_break = self.context, 0.2 * (self.standing and is_whole)

        def go_on(bound: float) -> bool:
            context.raise_bound(bound - tie_break)
            return not context.proved

        arcs.make_integer()
        solution = arcs.model.solve(
            seconds, on_solution=(lambda values: self.offer(arcs.roster(values))) if is_whole else None, go_on=go_on
        )
        if solution.infeasible:
            self.give_up()
        elif solution.values is not None and is_whole:
            self.offer(arcs.roster(solution.values))
        context.raise_bound(solution.bound - tie_break)
        return solution

    def offer(self, roster: Roster | None) -> None:
        if roster and (roster.units() <= self.fleet.available).all():
            self.context.offer(roster.plan())
        elif roster:
            excess = np.maximum(roster.units() - self.fleet.available, 0).sum()
            self.context.explain(f"the best circulation found needs {excess} units more than the fleet has")

    def grow_once(self) -> None:
        """Each attempt has more patience than the last, and every third trusts less of what the relaxation suggests."""
        day, fleet, context, attempt = self.day, self.fleet, self.context, next(self.attempts)
        planner = Planner(
            one_visit_a_day(day, fleet), fleet, context, self.rng, "standing" if self.standing else "cost"
        )
        planner.ages = day.cyclic and attempt % 2 == 1
        if not self.standing and attempt % 3 != 2:
            trips = self.busiest(0.35)
            planner.owned, planner.usable = suggested_fleet(
                day, fleet, trips, planner.excess_cost, context.remaining / 4
            )
        ceiling = math.inf if self.standing else context.best_objective
        hasty = self.leads and not attempt and day.trip_count > _LARGEST_WHOLE_MODEL
        roster = grow(planner, self.order, 3 + attempt, 1 if hasty else 3 + attempt // 2, ceiling)
        if roster and (planner.ages or not (day.cyclic and day.instance.maintenance)):
            self.offer(roster)
        if roster:
            self.offer(routed(roster, fleet, context, max(10, context.remaining / 4)))


def lead(instance: Instance, context: SearchContext, standing: bool = False) -> None:
    started, limits = stopwatch.now(), context.limits
    work = Portfolio(instance, context, standing, seed=0)
    if cause := evident_shortage(work.day, work.fleet):
        return context.prove_infeasible(cause)
    if not (standing or instance.maintenance or work.day.has_side_rules):
        offer_baseline(work.day, work.fleet, context, "best-fit")
    while context.running:
        # Once there is a plan, the last of the time goes to the tie-breaks.
        context.limits = replace(
            limits, deadline=limits.deadline - 0.12 * (limits.deadline - started) * bool(context.best_plan)
        )
        if work.day.trip_count <= SMALL:
            work.whole_model(context.remaining if limits.threads > 1 else context.remaining / 2)
        elif limits.threads == 1 and context.best_bound == -math.inf:
            work.bound(work.busiest(0.35), context.remaining / 3)
        if context.running:
            work.grow_once()
    context.limits = limits
    if context.best_plan and context.remaining and not standing:
        polish(work.fleet, context, min(0.9 * context.remaining, max(4, (stopwatch.now() - started) / 2)))


def helper(instance: Instance, context: SearchContext, standing: bool = False, number: int = 1) -> None:
    """The first helper sees to the bound. All of them then grow plans from their own seeds."""
    work = Portfolio(instance, context, standing, seed=number)
    if evident_shortage(work.day, work.fleet):
        return
    if number == 1:
        work.bound(work.busiest(0.35), context.remaining / 3)
    for round_number in count():
        if not context.running:
            return
        work.grow_once()
        if number > 1 or not context.running:
            continue
        if round_number == 0:
            work.bound(work.busiest(1, most=2400), context.remaining / 4)
        elif round_number == 1 and work.day.trip_count <= _LARGEST_WHOLE_MODEL:
            work.bound(next(batches(work.day, work.order)), context.remaining / 4, integer=True)
        elif round_number % 4 == 3 and work.day.trip_count <= _LARGEST_WHOLE_MODEL:
            work.whole_model(context.remaining / 2)
