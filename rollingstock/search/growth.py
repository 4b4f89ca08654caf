"""Building a plan from the rush hours outwards. Handed the whole day at once, an integer solver finds nothing."""

import math
from collections.abc import Iterator

import numpy as np

from railops.clock import HOUR, MINUTE
from railops.network import Ints
from rollingstock.model.day import Day
from rollingstock.model.rotations import Roster
from rollingstock.search.routing import SMALL_DAY
from rollingstock.search.stretch import CostPlanner, Planner

_BANDS = ((0.4, 1600), (0.55, 700), (1.0, 700))
"""Up to which share of the trips, by pressure, each band goes, and the most trips in one of its batches."""
_LULL = 2 * HOUR
"""A gap between a band's departures that parts one rush hour from the next."""
_FIRST_MARGIN = 15 * MINUTE
_WIDER_MARGIN = 20 * MINUTE
"""Planned trips that leave this close to a batch are opened with it: at first, and more with each further try."""
_NEARLY_ENOUGH = 1.002
"""The integer search stops at such a gap, so another try would gain nothing."""


def batches(day: Day, order: Ints) -> Iterator[Ints]:
    """Each rush hour, then their shoulders, then the rest of the day. `order` has the busiest trips first."""
    if len(order) <= SMALL_DAY:
        yield order
        return
    rank = np.argsort(order)
    usual_size = max(2 * SMALL_DAY, len(order) // 4)
    start = 0
    for share, largest in _BANDS:
        end = round(share * len(order))
        band = order[start:end]
        band = band[np.argsort(day.departure[band], kind="stable")]
        groups = np.split(band, np.flatnonzero(np.diff(day.departure[band]) > _LULL) + 1)
        size = min(largest, usual_size)
        parts = [part for group in groups for part in np.array_split(group, math.ceil(len(group) / size))]
        yield from sorted(parts, key=lambda part: rank[part].min())
        start = end


def grow(planner: Planner, order: Ints, patience: float, tries: int = 1, ceiling: float = math.inf) -> Roster | None:
    """Add the trips a batch at a time, with their planned neighbours open again.

    Where the cost is the goal, a batch that needs more units has several tries, and growth ends at a cost of `ceiling`.
    """
    context = planner.context
    roster = Roster(planner.day)
    planned = order[:0]
    cost = 0.0
    for batch in batches(planner.day, order):
        left_out = np.setdiff1d(order, [*planned, *batch])
        if isinstance(planner, CostPlanner):
            grown = _cheapest_try(planner, roster, batch, planned, left_out, patience, tries, cost)
        else:
            grown = planner.replan(roster, _opened(planner.day, batch, planned, _FIRST_MARGIN), left_out, patience)
        if not grown or (len(left_out) and not context.running):
            return None
        roster = grown
        planned = np.concatenate([planned, batch])
        context.note(f"{len(planned):,} of {len(order):,} trips planned with {roster.units().sum()} units")
        if isinstance(planner, CostPlanner):
            cost = planner.cost(roster)
            if cost >= ceiling:
                return None
            planner.owned = np.maximum(planner.owned, np.minimum(roster.units(), planner.fleet.available))
    return roster


def _cheapest_try(
    planner: CostPlanner,
    roster: Roster,
    batch: Ints,
    planned: Ints,
    left_out: Ints,
    patience: float,
    tries: int,
    cost_so_far: float,
) -> Roster | None:
    best = None
    for attempt in range(tries):
        enough = max(cost_so_far, planner.context.best_bound)
        opened = _opened(planner.day, batch, planned, _FIRST_MARGIN + attempt * _WIDER_MARGIN)
        found = planner.replan(roster, opened, left_out, patience, enough)
        if found and (not best or planner.cost(found) < planner.cost(best)):
            best = found
        if not planner.context.running or (best and planner.cost(best) <= enough * _NEARLY_ENOUGH + 1e-6):
            break
    return best


def _opened(day: Day, batch: Ints, planned: Ints, margin: int) -> list[int]:
    """The batch, the planned trips that leave near it, and those of its through trains, which must suit its own."""
    times = np.sort(day.departure[batch])
    first_near = np.searchsorted(times, day.departure[planned] - margin)
    beyond_near = np.searchsorted(times, day.departure[planned] + margin, side="right")
    opened = [*batch.tolist(), *planned[first_near < beyond_near].tolist()]
    if not day.joints:
        return opened
    same_trains = planned[np.isin(day.train_of[planned], day.train_of[batch])]
    return opened + np.setdiff1d(same_trains, opened).tolist()
