"""A first timetable, and handing a timetable in."""

import math
from itertools import takewhile

import numpy as np

from railops.solving import SearchContext, stopwatch
from railops.solving.neighbourhoods import TOLERANCE
from railops.timetabling.allocation.instance import Request
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.paths import Chosen, PathSpace


def by_priority(space: PathSpace, deadline: float = math.inf) -> Allocation:
    """Fixed trains first, then by falling value, then by what delay costs."""
    allocation = Allocation(space)
    urgency = [_urgency(request) for request in space.instance.requests]
    in_turn = sorted(allocation.waiting(), key=lambda train: (-space.rejection[train], -urgency[train]))
    allocation.insert(takewhile(lambda _: stopwatch.now() <= deadline, in_turn))
    return allocation


def _urgency(request: Request) -> float:
    arrival = request.stops[-1].arrival
    return request.quadratic_weight + (arrival.late_slope if arrival else 0)


def missing_trains(space: PathSpace, chosen: Chosen) -> list[int]:
    """Those that must run, and do not."""
    return [train for train in np.flatnonzero(space.fixed).tolist() if chosen[train] is None]


def no_room(space: PathSpace, train: int) -> str:
    return f"no room was found for train {space.instance.requests[train].id}, which must run"


def offer(context: SearchContext, space: PathSpace, chosen: Chosen) -> None:
    """If it has every fixed train and is the best so far."""
    missing = missing_trains(space, chosen)
    if missing:
        context.explain(no_room(space, missing[0]))
    elif space.loss(chosen) < context.best_objective - TOLERANCE:
        context.offer(space.plan(chosen))
