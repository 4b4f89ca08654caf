"""Building a plan from the rush hours outwards. Handed the whole day at once, an integer solver finds nothing."""

import math
from collections.abc import Iterator

import numpy as np

from railops.clock import HOUR, MINUTE
from railops.network import Ints
from rollingstock.model.day import Day
from rollingstock.model.rotations import Roster
from rollingstock.search.stretch import Planner

_BANDS = ((0.4, 1600), (0.55, 700), (1.0, 700))
"""Up to which share of the trips, by pressure, each band goes, and the most trips in one of its batches."""
_ONE_BATCH = 120


def batches(day: Day, order: Ints) -> Iterator[Ints]:
    """Each rush hour, then their shoulders, then the rest of the day."""
    if len(order) <= _ONE_BATCH:
        yield order
        return
    rank, start = np.argsort(order), 0
    for share, most in _BANDS:
        band, start = order[start : round(share * len(order))], round(share * len(order))
        band = band[np.argsort(day.departure[band], kind="stable")]
        groups = np.split(band, np.flatnonzero(np.diff(day.departure[band]) > 2 * HOUR) + 1)
        size = min(most, max(2 * _ONE_BATCH, len(order) // 4))
        parts = [part for group in groups for part in np.array_split(group, math.ceil(len(group) / size))]
        yield from sorted(parts, key=lambda part: rank[part].min())


def trips_near(day: Day, trips: Ints, among: Ints, margin: int) -> Ints:
    times = np.sort(day.departure[trips])
    departure = day.departure[among]
    return among[np.searchsorted(times, departure - margin) < np.searchsorted(times, departure + margin, side="right")]


def _same_trains(day: Day, batch: Ints, planned: Ints, opened: list[int]) -> list[int]:
    """The planned trips of the batch's through trains. Their formations must suit the new trips too."""
    if not day.joints:
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(day.through[0])), day.through), shape=(day.trip_count, day.trip_count))
    _, train = connected_components(links, directed=False)
    return np.setdiff1d(planned[np.isin(train[planned], train[batch])], opened).tolist()


def grow(planner: Planner, order: Ints, patience: float, tries: int, ceiling: float = math.inf) -> Roster | None:
    """Add the trips a batch at a time, with their planned neighbours open again.

    A batch that needs more units is tried again, with more neighbours. Gives up when the cost reaches `ceiling`.
    """
    day, context = planner.day, planner.context
    roster, planned, cost = Roster(day), order[:0], 0.0
    for batch in batches(day, order):
        left_out, best = np.setdiff1d(order, [*planned, *batch]), None
        for attempt in range(tries if planner.goal == "cost" else 1):
            enough = max(cost, context.best_bound, 0)
            opened = [*batch.tolist(), *trips_near(day, batch, planned, (15 + 20 * attempt) * MINUTE).tolist()]
            opened += _same_trains(day, batch, planned, opened)
            found = planner.replan(roster, opened, left_out, patience, enough)
            if found and (not best or planner.cost(found) < planner.cost(best)):
                best = found
            if not context.running or (best and planner.cost(best) <= enough * 1.002 + 1e-6):
                break
        if not best or (len(left_out) and not context.running):
            return None
        roster, planned, cost = best, np.concatenate([planned, batch]), planner.cost(best)
        context.note(f"{len(planned):,} of {len(order):,} trips planned with {roster.units().sum()} units")
        if cost >= ceiling:
            return None
        if planner.goal == "cost":
            planner.owned = np.maximum(planner.owned, np.minimum(roster.units(), planner.fleet.available))
    return roster
