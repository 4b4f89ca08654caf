"""The goals below the objective: the cost where passengers must stand, then empty running, then couplings."""

import math

import numpy as np

from railops.solving import SearchContext, stopwatch
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Roster
from rollingstock.search.offers import offer_if_available
from rollingstock.search.routing import SMALL_DAY, exact_maintenance, routed
from rollingstock.search.stretch import EmptyRunningPlanner

_TRIPS_PER_STRETCH = 70
"""As many as the integer search usually settles within its seconds."""
_SECONDS_PER_STRETCH = 2
_SHARE_FOR_ROUTING = 1 / 3


def polish(fleet: Fleet, context: SearchContext, seconds: float) -> None:
    """Offer versions of the best plan that cost no more."""
    deadline = stopwatch.now() + seconds
    for_routing = seconds * _SHARE_FOR_ROUTING
    day, ages = exact_maintenance(fleet)
    if fleet.instance.allow_standing:
        _cheapen(day, ages, fleet, context, seconds - for_routing)
    else:
        if day.trip_count > SMALL_DAY:  # Ejection chains give no thought to empty running.
            best = Roster.from_plan(day, context.best_plan)
            offer_if_available(routed(best, fleet, context, for_routing), fleet, context)
        _replan_stretches(day, ages, fleet, context, until=deadline - for_routing)
    best = Roster.from_plan(day, context.best_plan)
    left = max(deadline - stopwatch.now(), for_routing)
    offer_if_available(routed(best, fleet, context, left, couplings=True), fleet, context)


def _cheapen(day: Day, ages: bool, fleet: Fleet, context: SearchContext, seconds: float) -> None:
    """The cheapest fleet with which no more passengers stand. A larger day keeps its formations."""
    if day.trip_count > SMALL_DAY:
        return
    arcs = ArcModel(day, fleet, fleet.covers, ages=ages, seed=context.limits.seed)
    arcs.limit_standing(context.best_objective)
    arcs.make_integer()
    arcs.model.without_presolve()
    values = arcs.model.solve(seconds).values
    if values is not None:
        context.offer(arcs.roster(values).plan())


def _replan_stretches(day: Day, ages: bool, fleet: Fleet, context: SearchContext, until: float) -> None:
    planner = EmptyRunningPlanner(day, fleet, context, np.random.default_rng(context.limits.seed), ages=ages)
    count = 1 if day.trip_count <= SMALL_DAY else math.ceil(day.trip_count / _TRIPS_PER_STRETCH)
    stretches = np.array_split(np.argsort(day.departure, kind="stable"), count)
    none_left_out = np.empty(0, dtype=np.int64)
    for index in planner.rng.permutation(count):
        left = until - stopwatch.now()
        if left <= 0:
            return
        best = Roster.from_plan(day, context.best_plan)
        cost = float(best.units() @ fleet.cost)
        found = planner.replan(best, stretches[index].tolist(), none_left_out, min(left, _SECONDS_PER_STRETCH), cost)
        offer_if_available(found, fleet, context)
