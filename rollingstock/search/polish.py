"""The goals below the objective: the cost where passengers must stand, then empty running, then couplings."""

import math
from collections.abc import Callable

import numpy as np

from railops.solving import SearchContext, stopwatch
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Roster
from rollingstock.search.annealing.annealer import Annealer, can_anneal
from rollingstock.search.annealing.rehearsal import ANNEALING
from rollingstock.search.offers import offer_if_available
from rollingstock.search.routing import SMALL_DAY, exact_maintenance, routed
from rollingstock.search.stretch import EmptyRunningPlanner

_TRIPS_PER_STRETCH = 70
"""As many as the integer search usually settles within its seconds."""
_SECONDS_PER_STRETCH = 2
_SHARE_FOR_ROUTING = 1 / 3
_SHARE_FOR_WAITING = 0.7
"""Of all the time that is left, while the annealer is compiled on a first run."""
_SHARE_BEFORE_THE_DEADLINE = 0.9
"""Of the time that is left, so that the last plan is handed in."""


def polish(fleet: Fleet, context: SearchContext, seconds: float) -> None:
    """Offer versions of the best plan that cost no more."""
    day, ages = exact_maintenance(fleet)
    whole_day = Day.of(fleet.instance)
    anneals = day.trip_count > SMALL_DAY and can_anneal(Roster.from_plan(whole_day, context.best_plan))
    if anneals and not context.is_compiled(ANNEALING):
        until = stopwatch.now() + _SHARE_FOR_WAITING * context.remaining
        _replan_stretches(day, ages, fleet, context, until, gives_way=lambda: ANNEALING.is_stored)
        anneals = ANNEALING.is_stored

    seconds = min(seconds, _SHARE_BEFORE_THE_DEADLINE * context.remaining)
    deadline = stopwatch.now() + seconds
    for_routing = seconds * _SHARE_FOR_ROUTING
    if fleet.instance.allow_standing:
        _cheapen(day, ages, fleet, context, seconds - for_routing)
    elif anneals:
        before = context.best_score
        _anneal(whole_day, fleet, context, until=deadline - for_routing)
        if day.cyclic and context.best_score == before:  # The night is too short for the annealer's formations.
            _replan_stretches(day, ages, fleet, context, until=deadline - for_routing)
    else:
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


def _anneal(day: Day, fleet: Fleet, context: SearchContext, until: float) -> None:
    annealer = Annealer(Roster.from_plan(day, context.best_plan), fleet, np.random.default_rng(context.limits.seed))
    annealer.cool(until)
    roster = annealer.roster()
    offer_if_available(routed(roster, fleet, context, context.remaining) if day.cyclic else roster, fleet, context)


def _replan_stretches(
    day: Day,
    ages: bool,
    fleet: Fleet,
    context: SearchContext,
    until: float,
    gives_way: Callable[[], bool] = lambda: False,
) -> None:
    if day.trip_count > SMALL_DAY:  # Ejection chains give no thought to empty running.
        best = Roster.from_plan(day, context.best_plan)
        offer_if_available(routed(best, fleet, context, max(0, until - stopwatch.now()) / 2), fleet, context)
    planner = EmptyRunningPlanner(day, fleet, context, np.random.default_rng(context.limits.seed), ages=ages)
    count = 1 if day.trip_count <= SMALL_DAY else math.ceil(day.trip_count / _TRIPS_PER_STRETCH)
    stretches = np.array_split(np.argsort(day.departure, kind="stable"), count)
    none_left_out = np.empty(0, dtype=np.int64)
    for index in planner.rng.permutation(count):
        left = until - stopwatch.now()
        if left <= 0 or gives_way():
            return
        best = Roster.from_plan(day, context.best_plan)
        cost = float(best.units() @ fleet.cost)
        found = planner.replan(best, stretches[index].tolist(), none_left_out, min(left, _SECONDS_PER_STRETCH), cost)
        offer_if_available(found, fleet, context)
