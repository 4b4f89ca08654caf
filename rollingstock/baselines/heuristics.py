"""Baselines: a planner's first-in first-out rule, and a best-fit greedy. Both take the trips in time order."""

from typing import Literal

import numpy as np

from railops.network import Ints
from railops.solving import SearchContext
from rollingstock.instance import Instance
from rollingstock.model.day import Day
from rollingstock.model.rotations import Roster, Task, Tasks
from rollingstock.model.seat_cover import Fleet
from rollingstock.search.polish import routed
from rollingstock.search.shortage import evident_shortage

Rule = Literal["fifo", "best-fit"]


def one_pass(day: Day, fleet: Fleet, rule: Rule) -> Roster:
    """Duties for one day on its own. They may need more units than there are.

    First in, first out prefers the units that have stood longest at the station, then those that must run empty
    to it. Best fit wastes the fewest seats. Either takes a new unit only when it must.
    """
    duties: list[Tasks] = []
    unit_type, station, ready = np.zeros((3, int(day.most.sum())), dtype=np.int64)
    types = np.arange(len(fleet.cost))
    for trip in np.argsort(day.departure, kind="stable").tolist():
        out, formations = len(duties), fleet.covers[trip].formations
        empty = day.empty[station[:out], day.origin[trip]]
        wait = day.departure[trip] - ready[:out] - empty
        rank = np.where(empty > 0, 10**6 + empty, -wait) if rule == "fifo" else wait + 2 * empty
        free = np.flatnonzero(wait >= 0)
        free = free[np.argsort(rank[free], kind="stable")]
        queues: list[Ints] = [free[unit_type[free] == k][: day.most[trip]] for k in types]
        new = np.maximum(formations - [len(queue) for queue in queues], 0)
        excess = np.maximum(
            new - np.maximum(fleet.available - np.bincount(unit_type[:out], minlength=len(types)), 0), 0
        )
        first_in = np.array([rank[queue[0]] if len(queue) else 10**7 for queue in queues])
        seats, queueing = formations @ fleet.size, np.where(formations > 0, first_in, -(10**7)).max(axis=1)
        liking = (
            (seats, queueing, formations.sum(axis=1)) if rule == "fifo" else (queueing, seats, formations.sum(axis=1))
        )
        chosen = formations[np.lexsort((*liking, new @ fleet.cost, excess.sum(axis=1)))[0]]
        for k in np.flatnonzero(chosen):
            for position in range(chosen[k]):
                if position < len(queues[k]):
                    unit = queues[k][position]
                else:
                    unit = len(duties)
                    duties.append([])
                duties[unit].append(Task(trip, int(day.departure[trip])))
                unit_type[unit], station[unit], ready[unit] = k, day.destination[trip], day.ready[trip]
    roster = Roster(day)
    for unit, duty in enumerate(duties):
        roster.rotations.setdefault(int(unit_type[unit]), []).append([duty])
    return roster


def offer_baseline(day: Day, fleet: Fleet, context: SearchContext, rule: Rule) -> None:
    """The rules know nothing of nights, maintenance or coupling; for those, their formations are routed anew."""
    roster: Roster | None = one_pass(day, fleet, rule)
    if roster and (day.cyclic or day.instance.maintenance or day.has_side_rules):
        roster = routed(roster, fleet, context, context.remaining / 4)
    if roster is None:
        context.explain("the rule's formations cannot be joined into rotations")
    elif (excess := np.maximum(roster.units() - fleet.available, 0)).any():
        context.explain(f"the rule takes {roster.units().sum()} units, {excess.sum()} of them beyond those available")
    else:
        context.offer(roster.plan())


def search(instance: Instance, context: SearchContext, rule: Rule) -> None:
    day, fleet = Day.of(instance), Fleet(instance)
    if cause := evident_shortage(day, fleet):
        return context.prove_infeasible(cause)
    offer_baseline(day, fleet, context, rule)
