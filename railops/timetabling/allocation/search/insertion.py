"""A first timetable, and handing a timetable in."""

import numpy as np

from railops.solving import SearchContext
from railops.solving.neighbourhoods import TOLERANCE
from railops.timetabling.allocation.instance import Request
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.paths import Chosen, PathSpace


def by_priority(space: PathSpace) -> Allocation:
    """Fixed trains first, then by falling value, then by what delay costs."""
    allocation = Allocation(space)
    urgency = [_urgency(request) for request in space.instance.requests]
    allocation.insert(sorted(allocation.waiting(), key=lambda train: (-space.rejection[train], -urgency[train])))
    return allocation


def _urgency(request: Request) -> float:
    arrival = request.stops[-1].arrival
    return request.quadratic_weight + (arrival.late_slope if arrival else 0)


def offer(context: SearchContext, space: PathSpace, chosen: Chosen) -> None:
    """If it has every fixed train and is the best so far."""
    missing = [space.instance.requests[train].id for train in np.flatnonzero(space.fixed) if chosen[train] is None]
    if missing:
        context.explain(f"no room was found for train {missing[0]}, which must run")
    elif space.loss(chosen) < context.best_objective - TOLERANCE:
        context.offer(space.plan(chosen))
