"""The default method: prices and ejection chains where they apply, growth from the rush hours, then the tie-breaks.

One search leads, and on further cores helpers work from other seeds. Where the instance allows standing, the
objective is the passengers who stand; otherwise it is the fleet's cost.
"""

import math
from dataclasses import replace
from itertools import count

import numpy as np

from railops.network import Floats, Ints
from railops.solving import SearchContext, stopwatch
from rollingstock.instance import Instance
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.fleet import FLEET_AS_PASSENGERS
from rollingstock.model.peaks import one_visit_a_day
from rollingstock.model.rotations import Roster
from rollingstock.search.bounds import linear_bound, relaxation, suggested_fleet
from rollingstock.search.contradictions import contradictions
from rollingstock.search.ejection.descent import Descent
from rollingstock.search.greedy import offer_greedy
from rollingstock.search.groundwork import Groundwork
from rollingstock.search.growth import batches, grow
from rollingstock.search.offers import offer_if_available
from rollingstock.search.polish import polish
from rollingstock.search.routing import SMALL_DAY, routed
from rollingstock.search.shortage import describe_shortage, evident_shortage, rules_at_odds
from rollingstock.search.stretch import CostPlanner, StandingPlanner

_RUSH_HOUR_SHARE = 0.35
"""The busiest trips, whose relaxation is quick and nearly as strong as the whole day's."""
_MOST_TRIPS_IN_A_FIRST_BOUND = 1800
_MOST_TRIPS_IN_A_BOUND = 2400
_MOST_TRIPS_IN_AN_INTEGER_MODEL = 1500
"""Larger relaxations, and larger integer models, do not end in the time that they get."""
_FIRST_SECONDS_FOR_A_SMALL_DAY = 5
"""Most are solved by then. In the others the whole model usually lacks a good plan, which growth finds sooner."""
_FIRST_PATIENCE = 3
"""The seconds for a batch's integer search. Each attempt has one more."""
_LEAST_PATIENCE_WITH_CHAINS = 2
_PATIENCE_PER_TRIP = 0.004
"""The seconds without a gain after which ejection chains first make way for growth."""
_FIRST_TRIES = 3
_LEAST_SECONDS_FOR_ROUTING = 10
_MOST_SECONDS_FOR_A_CAUSE = 20
_SHARE_FOR_TIE_BREAKS = 0.12
"""Of the time limit, where the objective is not proven before."""
_LEAST_SECONDS_FOR_TIE_BREAKS = 4


class Portfolio:
    """What one search can do. `number` is 0 for the one that leads."""

    def __init__(
        self, instance: Instance, context: SearchContext, number: int, groundwork: Groundwork | None = None
    ) -> None:
        groundwork = groundwork or Groundwork.of(instance)
        self.context = context
        self.standing = instance.allow_standing
        self.day = groundwork.day
        self.fleet = groundwork.fleet
        self.order = groundwork.order
        self.rng = np.random.default_rng([context.limits.seed, number])
        self.descent = groundwork.tables and Descent(self.day, self.fleet, groundwork.tables, context, self.rng)
        self.patience = max(_LEAST_PATIENCE_WITH_CHAINS, _PATIENCE_PER_TRIP * self.day.trip_count)
        self.leads = number == 0
        self.attempts = count()
        self.is_settled = False
        """Whether this search has solved the whole day, or shown that it has no plan."""

    @property
    def running(self) -> bool:
        return not self.is_settled and self.context.running

    def rush_hours(self) -> Ints:
        size = max(SMALL_DAY, round(_RUSH_HOUR_SHARE * len(self.order)))
        return self.order[: min(size, _MOST_TRIPS_IN_A_FIRST_BOUND)]

    def report_infeasible(self) -> None:
        cause = describe_shortage(self.day, self.fleet, min(_MOST_SECONDS_FOR_A_CAUSE, self.context.remaining / 2))
        self.context.prove_infeasible(cause or rules_at_odds(self.day.instance))
        self.is_settled = True

    def relaxation_of(self, trips: Ints) -> ArcModel:
        arcs = relaxation(self.day, self.fleet, trips)
        if self.standing:
            arcs.price_standing()
            arcs.model.set_costs(arcs.units, 0)
        return arcs

    def linear_bound(self, trips: Ints, seconds: float) -> None:
        bound = linear_bound(self.relaxation_of(trips), seconds)
        if bound == math.inf:
            self.report_infeasible()
        elif bound is not None:
            self.context.raise_bound(bound)

    def integer_bound(self, trips: Ints, seconds: float) -> None:
        arcs = self.relaxation_of(trips)
        arcs.make_integer()
        arcs.model.without_presolve()
        solution = arcs.model.solve(seconds, go_on=self.report_bound)
        if solution.infeasible:
            self.report_infeasible()
        else:
            self.report_bound(solution.bound)

    def report_bound(self, bound: float) -> bool:
        """Returns whether a better objective is still possible."""
        self.context.raise_bound(bound)
        return not self.context.proved

    def whole_model(self, seconds: float) -> None:
        """The one exact model."""
        lean = self.day.deadheads_suffice
        arcs = ArcModel(self.day, self.fleet, self.fleet.covers, ages=True, lean=lean, seed=self.context.limits.seed)
        tie_break = 0.0
        if self.standing:
            arcs.price_standing()
            tie_break = FLEET_AS_PASSENGERS

        def offer(values: Floats) -> None:
            offer_if_available(arcs.roster(values), self.fleet, self.context)

        arcs.make_integer()
        arcs.model.without_presolve()
        solution = arcs.model.solve(
            seconds, on_solution=offer, go_on=lambda bound: self.report_bound(bound - tie_break)
        )
        if solution.infeasible:
            self.report_infeasible()
            return
        if solution.values is not None:
            offer(solution.values)
        self.report_bound(solution.bound - tie_break)
        self.is_settled = solution.finished

    def descend(self, sees_to_the_bound: bool) -> None:
        """Each time with twice the patience. On a large day growth is far slower, so it has to wait for its turn."""
        if not self.descent:
            return
        is_large = self.day.trip_count > _MOST_TRIPS_IN_AN_INTEGER_MODEL
        while self.running:
            self.descent.run(self.patience, prices_whole_day=sees_to_the_bound)
            self.patience *= 2
            if not (is_large and self.descent.is_promising):
                return

    def grow_once(self) -> None:
        """Each attempt has more patience than the last. In a cyclic night, every second one keeps maintenance ages."""
        attempt = next(self.attempts)
        ages = self.day.cyclic and attempt % 2 == 1
        narrowed = one_visit_a_day(self.day, self.fleet)
        if self.standing:
            planner = StandingPlanner(narrowed, self.fleet, self.context, self.rng, ages=ages)
            roster = grow(planner, self.order, _FIRST_PATIENCE + attempt)
        else:
            roster = self.grow_cheaply(CostPlanner(narrowed, self.fleet, self.context, self.rng, ages=ages), attempt)
        if not roster:
            return
        only_counts_visits = self.day.cyclic and self.day.instance.maintenance and not ages
        if not only_counts_visits:
            offer_if_available(roster, self.fleet, self.context)
        seconds = max(_LEAST_SECONDS_FOR_ROUTING, self.context.remaining / 4)
        offer_if_available(routed(roster, self.fleet, self.context, seconds), self.fleet, self.context)

    def grow_cheaply(self, planner: CostPlanner, attempt: int) -> Roster | None:
        """Every third attempt does without the fleet that the relaxation suggests, in case that misleads."""
        if attempt % 3 != 2:
            planner.owned, planner.usable = suggested_fleet(
                self.day, self.fleet, self.rush_hours(), planner.excess_cost, self.context.remaining / 4
            )
        needs_a_plan_soon = self.leads and attempt == 0 and self.day.trip_count > _MOST_TRIPS_IN_AN_INTEGER_MODEL
        tries = 1 if needs_a_plan_soon else _FIRST_TRIES + attempt // 2
        return grow(planner, self.order, _FIRST_PATIENCE + attempt, tries, ceiling=self.context.best_objective)


def lead(instance: Instance, context: SearchContext, groundwork: Groundwork | None) -> None:
    started = stopwatch.now()
    limits = context.limits
    work = Portfolio(instance, context, 0, groundwork)
    shortage = contradictions(work.day, work.fleet) or evident_shortage(work.day, work.fleet)
    if shortage:
        context.prove_infeasible(shortage)
        return
    if not (context.best_plan or instance.allow_standing or instance.maintenance or work.day.has_side_rules):
        offer_greedy(work.day, work.fleet, context, "best-fit")

    has_helpers = limits.threads > 1
    most_seconds: float = _FIRST_SECONDS_FOR_A_SMALL_DAY
    kept_back = _SHARE_FOR_TIE_BREAKS * (limits.deadline - started)
    while work.running:
        if context.best_plan or work.descent:
            context.limits = replace(limits, deadline=limits.deadline - kept_back)
        work.descend(sees_to_the_bound=not has_helpers)
        if not context.best_plan:
            context.limits = limits
        if not work.running:
            break
        if work.day.trip_count <= SMALL_DAY:
            work.whole_model(min(most_seconds, context.remaining if has_helpers else context.remaining / 2))
            most_seconds = math.inf
        elif not has_helpers and context.best_bound == -math.inf:
            work.linear_bound(work.rush_hours(), context.remaining / 3)
        if work.running:
            work.grow_once()
    context.limits = limits

    if context.best_plan and context.remaining:
        in_proportion = max(_LEAST_SECONDS_FOR_TIE_BREAKS, (stopwatch.now() - started) / 2)
        polish(work.fleet, context, in_proportion)


def helper(instance: Instance, context: SearchContext, number: int, groundwork: Groundwork | None) -> None:
    """All helpers look for plans from their own seeds. The first also sees to the bound, ever more thoroughly."""
    work = Portfolio(instance, context, number, groundwork)
    if evident_shortage(work.day, work.fleet):
        return
    sees_to_the_bound = number == 1
    fits_an_integer_model = work.day.trip_count <= _MOST_TRIPS_IN_AN_INTEGER_MODEL
    if sees_to_the_bound and not work.descent:
        work.linear_bound(work.rush_hours(), context.remaining / 3)
    for round_number in count():
        work.descend(sees_to_the_bound)
        if not work.running:
            return
        work.grow_once()
        if not (sees_to_the_bound and work.running):
            continue
        if round_number == 0:
            work.linear_bound(work.order[:_MOST_TRIPS_IN_A_BOUND], context.remaining / 4)
        elif round_number == 1 and fits_an_integer_model:
            work.integer_bound(next(batches(work.day, work.order)), context.remaining / 4)
        elif round_number % 4 == 3 and fits_an_integer_model:
            work.whole_model(context.remaining / 2)
