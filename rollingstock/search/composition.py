"""The default method where formations, kilometres or few empty runs tie the whole day together.

One search starts with any plan, rounds the linear relaxation of the composition model and improves on that
(`reforming`). Another hands the whole model to HiGHS, whose cuts give the bound, and then improves too.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from railops.errors import some
from railops.network import Floats, peak_load
from railops.solving import SearchContext, stopwatch
from rollingstock.instance import Instance
from rollingstock.model.arc_model import ArcModel, Need
from rollingstock.model.day import NO_WAY, Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Roster
from rollingstock.search.contradictions import contradictions
from rollingstock.search.greedy import greedy_formations
from rollingstock.search.realising import Realiser
from rollingstock.search.reforming import Reformer
from rollingstock.search.routing import SMALL_DAY
from rollingstock.search.shortage import evident_shortage, rules_at_odds
from rollingstock.search.trains import best_lineups, listed_trains

_MOST_LINEUPS = 60
"""Where no formations are listed, a through train's are if it has so few. Its stays grow with their square."""
_LIKELY_LINEUPS = 36
"""For the plans of trains that have more."""
_MOST_ARCS = 600_000
"""In a model with every trip open. Beyond that, a part of the day is open at a time."""
_TRIPS_IN_A_PART = 400
_SECONDS_FOR_A_PART = 15
_FIRST_SECONDS_FOR_A_SMALL_DAY = 5
_SECONDS_FOR_ROUNDING = 5
_SECONDS_BETWEEN_LOOKS = 3
_MOST_TRIPS_SOON_PROVEN = 400
_SECONDS_FOR_A_LARGE_PROOF = 60
_PATIENCE_WITH_THE_BOUND = 0.25
"""The bound is given up once it has stood still for this share of the time spent on it."""
_LEAST_RISE = 5e-5
"""Of the bound, as a share of it. Less is standing still."""
_MOST_SMALL_RISES = 2
_SHARE_FOR_POLISHING = 0.04
_SHARE_FOR_COUPLINGS = 0.3
_LEAST_SECONDS_FOR_POLISHING = 4
_MOST_REROUTINGS = 6
_EXCESS_DEARER = 5
"""A unit that does not exist costs so many times what the dearest could save."""


class _BoundWatch:
    """The first rounds of cuts raise a bound most, and branching hardly does."""

    def __init__(self) -> None:
        self.started = self.risen_at = stopwatch.now()
        self.bound = -math.inf
        self.small_rises = 0

    def is_rising(self, bound: float) -> bool:
        now = stopwatch.now()
        rise = bound - self.bound if math.isfinite(self.bound) else math.inf
        if rise > 0:
            self.bound, self.risen_at = bound, now
            self.small_rises = self.small_rises + 1 if rise < _LEAST_RISE * abs(bound) else 0
            return self.small_rises < _MOST_SMALL_RISES
        return now - self.risen_at <= 1 + _PATIENCE_WITH_THE_BOUND * (self.risen_at - self.started)


class Composer:
    """What one search can do. `number` is 0 for the one that leads."""

    def __init__(self, instance: Instance, context: SearchContext, number: int) -> None:
        self.context = context
        self.day = Day.of(instance)
        self.fleet = Fleet(instance, standing=instance.allow_standing, most_lineups=_MOST_LINEUPS)
        self.rng = np.random.default_rng([context.limits.seed, number])
        self.realiser = Realiser(self.day, self.fleet, context, self.rng)
        self.leads = number == 0
        self.is_settled = False
        """Whether this search has solved its whole model, or shown that there is no plan."""
        self.reformer: Reformer | None = None
        types = np.array([np.count_nonzero(cover.most) for cover in self.fleet.covers])
        ways = (self.day.empty[self.day.destination] < NO_WAY).sum(axis=1)
        self.fits_one_model = self.fleet.type_count == 1 or types @ (3 + ways / 2) <= _MOST_ARCS

    @property
    def running(self) -> bool:
        return not self.is_settled and self.context.running

    @cached_property
    def guesser(self) -> Realiser:
        """For plans alone, as it may know fewer formations."""
        narrow = self.fleet.narrowed(self.day, _LIKELY_LINEUPS)
        return self.realiser if narrow is self.fleet else Realiser(self.day, narrow, self.context, self.rng)

    @property
    def is_stuck(self) -> bool:
        """Whether the neighbourhood search has found nothing to start from."""
        return self.reformer is not None and self.reformer.values is None

    @property
    def excess_cost(self) -> float:
        day, fleet = self.day, self.fleet
        if day.instance.allow_standing:
            return 1 + float(sum(cover.standing.max() for cover in fleet.covers))
        km_per_train = day.trip_km.sum() / max(1, peak_load(day.departure, day.ready, 1, day.period)[0])
        dearest = fleet.cost.max() + fleet.cost_per_km.max() * km_per_train + self.realiser.coupling_cost
        return _EXCESS_DEARER * max(1.0, float(dearest * day.most.max(initial=1)))

    def any_plan(self) -> None:
        """A rule of thumb chooses the formations, and each through train then takes its cheapest."""
        day, fleet = self.day, self.guesser.fleet
        needs: list[Need] = list(greedy_formations(day, fleet))
        for trip in {trip for pair in day.connections for trip in pair}:
            needs[trip] = fleet.covers[trip]

        def price(leg: int) -> Floats:
            cover = fleet.covers[leg]
            share_of_day = (day.ready[leg] - day.departure[leg]) / day.length
            per_unit = fleet.cost_per_km * day.trip_km[leg] + fleet.cost * 2 * share_of_day
            return (cover.formations @ per_unit + cover.standing * self.excess_cost)[cover.formation_of]

        for legs in listed_trains(day, fleet):
            for leg, lineup in zip(legs, best_lineups(day, fleet, legs, price), strict=False):
                needs[leg] = fleet.covers[leg].formations[fleet.covers[leg].formation_of[lineup]]
        arcs = self.guesser.model(needs, self.guesser.usual_care)
        arcs.make_integer()
        arcs.model.set_options(mip_rel_gap=0.05)
        values = arcs.model.solve(self.context.remaining / 4).values
        if values is not None:
            self.guesser.offer_or_reroute(arcs, values)

    def prove(self, seconds: float, patient: bool) -> None:
        """The whole model. Unless `patient`, it is given up when its bound stands still."""
        context = self.context
        until = stopwatch.now() + seconds
        arcs = self.realiser.exact_model()
        smaller = arcs.substituted(context.limits.seed)
        smaller.model.without_presolve()
        if math.isfinite(context.best_objective):  # Just above it, so that the model keeps a solution.
            smaller.model.set_options(objective_bound=context.best_objective * (1 + 1e-7) + 1e-3)
        watch = _BoundWatch()

        def go_on(bound: float) -> bool:
            context.raise_bound(min(bound, context.best_objective))
            return not context.proved and (patient or watch.is_rising(bound))

        had_a_plan = context.best_plan is not None
        solution = smaller.model.solve(
            seconds, "dual" if self.day.trip_count <= SMALL_DAY else "crossover", go_on=go_on
        )
        if solution.infeasible and had_a_plan:
            return
        if solution.infeasible:
            context.prove_infeasible(self.lack_of_units() or rules_at_odds(self.day.instance))
            self.is_settled = True
            return
        context.raise_bound(min(solution.bound, context.best_objective))
        if solution.values is None or solution.objective >= context.best_objective:
            self.is_settled = solution.finished
            return
        values = smaller.expanded(solution.values)
        traced = len(self.realiser.suspects)
        if not self.realiser.offer(arcs, values):
            goes_on = solution.finished and len(self.realiser.suspects) > traced
            if self.leads or not goes_on:  # Someone must see to a plan first.
                self.realiser.reroute(arcs, values, first=self.realiser.proven_care)
            if goes_on:
                if context.running and stopwatch.now() < until:
                    self.prove(until - stopwatch.now(), patient)
                return
        if solution.finished:
            self.is_settled = True
            for _ in range(_MOST_REROUTINGS if self.day.instance.maintenance else 0):
                self.realiser.reroute(arcs, values)

    def lack_of_units(self) -> str:
        """For a day without a plan: what more units would mend, if they would."""
        if self.day.instance.is_dated:
            return ""
        arcs = ArcModel(self.day, self.fleet, self.fleet.covers, excess_cost=1)
        arcs.drop_costs()
        arcs.make_integer()
        values = arcs.model.solve(min(_FIRST_SECONDS_FOR_A_SMALL_DAY, self.context.remaining / 2)).values
        if values is None:
            return ""
        lacking = zip(self.day.instance.unit_types, np.rint(values[arcs.excess]).astype(int), strict=True)
        named = [f"{count} more of {unit.id}" for unit, count in lacking if count]
        return f"the fleet is too small; it would take, for instance, {some(named)}" if named else ""

    def improve(self, until: float, rounds_first: bool) -> None:
        if not self.fits_one_model:
            self.improve_in_parts(until)
            return
        if self.reformer is None:
            self.reformer = Reformer(self.guesser, self.guesser.fleet.covers, self.excess_cost)
            bound = self.reformer.relax(self.context.remaining / 2)
            if self.guesser is self.realiser:
                self.context.raise_bound(bound)
            if rounds_first or self.context.best_plan is None:
                self.reformer.round_relaxation(_SECONDS_FOR_ROUNDING)
        self.reformer.run(until)

    def improve_in_parts(self, until: float) -> None:
        day, context = self.day, self.context
        formations = greedy_formations(day, self.fleet)
        while context.running and stopwatch.now() < until:
            if context.best_plan:
                formations = Roster.from_plan(day, context.best_plan).formations()
            nearest = np.argsort(np.abs(day.departure - self.rng.choice(day.departure)))[:_TRIPS_IN_A_PART]
            is_open = np.isin(day.train_of, day.train_of[nearest])
            needs = [
                cover if is_open[trip] else formations[trip] for trip, cover in enumerate(self.guesser.fleet.covers)
            ]
            reformer = Reformer(self.guesser, needs, self.excess_cost)
            reformer.relax(context.remaining / 2)
            reformer.round_relaxation(_SECONDS_FOR_ROUNDING)
            reformer.start_from(formations)
            reformer.adopted = 0  # Other searches change trips that are closed here.
            reformer.run(stopwatch.now() + _SECONDS_FOR_A_PART)
            if reformer.values is not None:
                formations = reformer.arcs.formations(reformer.smaller.expanded(reformer.values))

    def simple_bound(self) -> None:
        """Each trip's cheapest kilometres, and the cheapest units that the busiest moment takes."""
        day, fleet = self.day, self.fleet
        if day.instance.allow_standing:
            return
        running = np.array([(cover.formations @ fleet.cost_per_km).min() for cover in fleet.covers]) @ day.trip_km
        fewest = np.array([cover.formations.sum(axis=1).min() for cover in fleet.covers])
        units, _ = peak_load(day.departure, day.without_side_rules().released, fewest, day.period)
        self.context.raise_bound(running + units * fleet.cost.min())


def lead(instance: Instance, context: SearchContext) -> None:
    started = stopwatch.now()
    limits = context.limits
    work = Composer(instance, context, number=0)
    cause = contradictions(work.day, work.fleet) or evident_shortage(work.day, work.fleet)
    if cause:
        context.prove_infeasible(cause)
        return
    share = _SHARE_FOR_COUPLINGS if work.realiser.coupling_cost else _SHARE_FOR_POLISHING
    end = limits.deadline - share * (limits.deadline - started)

    if work.day.trip_count <= SMALL_DAY:
        work.prove(min(_FIRST_SECONDS_FOR_A_SMALL_DAY, context.remaining / 2), patient=True)
    elif work.fleet.type_count == 1:  # Its relaxation is nearly whole.
        work.prove(context.remaining / 2, patient=True)
    else:
        work.simple_bound()
        work.any_plan()
    is_alone = limits.threads == 1 or work.day.trip_count <= SMALL_DAY
    while work.running and (stopwatch.now() < end or not context.best_plan):
        until = end if stopwatch.now() < end else limits.deadline
        work.improve(stopwatch.now() + (until - stopwatch.now()) / (3 if is_alone else 1) + 0.5, rounds_first=True)
        is_stuck = work.is_stuck
        if work.running and work.fits_one_model and (is_alone or is_stuck) and stopwatch.now() < until:
            work.prove((until - stopwatch.now()) / 2, patient=is_stuck or work.day.trip_count <= SMALL_DAY)
            is_alone = work.day.trip_count <= SMALL_DAY

    if context.best_plan and context.remaining:
        in_proportion = max(_LEAST_SECONDS_FOR_POLISHING, (stopwatch.now() - started) / 2)
        context.limits = replace(limits, deadline=limits.deadline - min(0.3, context.remaining / 10))
        work.realiser.polish(min(in_proportion, 0.8 * context.remaining))


def helper(instance: Instance, context: SearchContext, number: int) -> None:
    """All helpers improve the best plan. The first also sees to the bound, and comes back to it for a proof."""
    work = Composer(instance, context, number)
    if contradictions(work.day, work.fleet):
        return
    sees_to_the_bound = number == 1 and work.fits_one_model
    if sees_to_the_bound:
        work.prove(context.remaining / 2, patient=False)
    started = gained_at = stopwatch.now()
    while work.running:
        before = context.best_objective
        work.improve(stopwatch.now() + _SECONDS_BETWEEN_LOOKS, rounds_first=False)
        if context.best_objective < before:
            gained_at = stopwatch.now()
        is_stale = stopwatch.now() - gained_at > max(2 * _SECONDS_BETWEEN_LOOKS, gained_at - started)
        may_prove = work.day.trip_count <= _MOST_TRIPS_SOON_PROVEN or context.remaining > _SECONDS_FOR_A_LARGE_PROOF
        if work.running and work.fits_one_model and (work.is_stuck or (sees_to_the_bound and is_stale and may_prove)):
            work.prove(context.remaining, patient=True)
