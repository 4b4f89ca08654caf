"""What a user would write today: one CP-SAT model of the whole day. It is kept as a peer, with no tricks of ours."""

from collections import defaultdict
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from platforming.baselines.heuristics import offer
from platforming.instance import Instance
from platforming.model.options import ARRIVAL, DEPARTURE, Options
from platforming.model.schedule import Schedule
from railops.solving import SearchContext
from railops.solving.engines import solve_cp

_WORKERS = 8
"""CP-SAT's full portfolio, which does better than two workers even on two cores."""


def search(instance: Instance, context: SearchContext, **replanning: Any) -> None:
    options, model = Options(instance, **replanning), cp_model.CpModel()
    use = [model.new_int_var(0, int(allowed), "") for allowed in options.allowed]
    opened = [model.new_int_var(0, int(capacity), "") for capacity in options.capacity]
    terms = [*zip(use, options.cost * options.allowed, strict=True), *zip(opened, options.berth_cost, strict=True)]
    _add_trains(model, options, use, opened)
    terms += _add_crossings(model, options, use)
    model.minimize(sum(variable * int(cost / options.step + 1e-3) for variable, cost in terms if cost))

    def offer_solution(found: Any) -> None:
        offer(context, Schedule(options, np.flatnonzero([found.value(variable) for variable in use])))

    def raise_bound(bound: float) -> None:
        context.raise_bound(bound * options.step)

    workers = _WORKERS if context.limits.threads > 1 else 1
    outcome = solve_cp(
        model, context.remaining - 0.3, context.limits.seed, workers, on_solution=offer_solution, on_bound=raise_bound
    )
    if outcome.infeasible:
        context.prove_infeasible("CP-SAT proved that the trains do not fit")
    raise_bound(outcome.bound)


def _add_trains(model: cp_model.CpModel, options: Options, use: list[Any], opened: list[Any]) -> None:
    holds = defaultdict(list)
    for train in range(len(options.priority)):
        movements = [np.arange(*options.of_movement[m : m + 2]) for m in options.movements_of(train)]
        times = []
        for own in movements:
            model.add_exactly_one(use[option] for option in own)
            times.append(model.new_int_var(int(options.time[own].min()), int(options.time[own].max()), ""))
            model.add(times[-1] == sum(int(options.time[option]) * use[option] for option in own))
        start, end = times[ARRIVAL] - options.headway, times[DEPARTURE] + options.headway
        length = model.new_int_var(0, 10**7, "")
        for berth in np.unique(options.berth[movements[ARRIVAL]]).tolist():
            here = model.new_bool_var("")
            for own in movements:
                model.add(here == sum(use[option] for option in own[options.berth[own] == berth]))
            if berth == options.nowhere:
                continue
            model.add(opened[berth] >= here)
            dwell = times[DEPARTURE] - times[ARRIVAL]
            model.add(
                dwell == 0 if options.passes[train] else dwell >= int(options.least_dwell[train])
            ).only_enforce_if(here)
            first = (
                -int(options.time[movements[ARRIVAL][0]] // options.period * options.period) if options.period else 0
            )
            for shift in (first, first + options.period) if options.period else (0,):
                holds[berth].append(model.new_optional_interval_var(start + shift, length, end + shift, here, ""))
    for berth, intervals in holds.items():
        if options.capacity[berth] == 1 and options.headway:
            model.add_no_overlap(intervals)
        else:
            model.add_cumulative(intervals, [1] * len(intervals), opened[berth])


def _add_crossings(model: cp_model.CpModel, options: Options, use: list[Any]) -> list[tuple[Any, float]]:
    terms = []
    for pair in options.close_movements.T:
        mine, theirs = (np.arange(*options.of_movement[m : m + 2]) for m in pair)
        costs = options.crossing_costs(mine[:, None], theirs)
        for cost in np.unique(costs[costs > 0]):
            crossing = model.new_bool_var("") if np.isfinite(cost) else 0
            terms += [(crossing, cost)] * bool(np.isfinite(cost))
            for option, row in zip(mine, costs == cost, strict=True):
                if row.any():
                    model.add(
                        cp_model.LinearExpr.sum([use[option], *(use[other] for other in theirs[row])]) <= 1 + crossing
                    )
    return terms
