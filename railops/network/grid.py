"""Networks in which every place has a node at every step. Their arcs need no list: a wait is a running minimum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railops.network.graph import Floats, Ints


def after_waiting(cost: Floats) -> Floats:
    """The cheapest way to each step along the last axis, where waiting is free."""
    return np.minimum.accumulate(cost, axis=-1)


def waited_since(cost: Floats, step: Ints | int) -> Ints:
    """Where the wait began that `after_waiting` chose for this step; the earliest of equals."""
    later = np.arange(cost.shape[-1]) > np.asarray(step)[..., None]
    return np.where(later, np.inf, cost).argmin(axis=-1)


def delayed(cost: Floats, steps: int) -> Floats:
    """The costs moved this many steps later along the last axis."""
    moved = np.full_like(cost, np.inf)
    moved[..., steps:] = cost[..., : max(0, cost.shape[-1] - steps)]
    return moved


@dataclass(frozen=True, eq=False)
class Stays:
    """The arcs of *rising paths*, for several commodities at once.

    A rising path runs from time 0 to its commodity's `end`. It stays at a place for a while, and then goes on to any
    higher place. A stay costs the place's rate for each quantity that accrues during it. The arrays are by commodity
    and time.
    """

    end: Ints
    """By commodity alone."""
    latest: Ints
    """When a stay that begins at this time must be over: no earlier than it begins, nor than an earlier stay's."""
    accrued: Sequence[Floats]
    """For each quantity, how much of it has accrued by this time."""

    @property
    def times(self) -> int:
        return self.latest.shape[1]


def rising_paths(
    stays: Stays, rates: Sequence[Floats], is_open: NDArray[np.bool_] | None = None
) -> tuple[Floats, Ints]:
    """Each commodity's least cost, and its place from each time to the next. The cost is infinite without a path.

    `rates` is by quantity and place, and `is_open` by commodity and place.
    """
    commodities, places = len(stays.end), len(rates[0])
    closed = 0 if is_open is None else np.where(is_open, 0, np.inf)
    # By time, commodity and place: the least cost of beginning a stay there, and of ending one.
    beginning = np.zeros((stays.times, commodities, places))
    ending = np.full_like(beginning, np.inf)
    began = np.zeros(beginning.shape, dtype=np.int32)
    for time in range(1, stays.times):
        for since in reversed(range(time)):
            staying = np.flatnonzero((stays.latest[:, since] >= time) & (time <= stays.end))
            if not len(staying):
                break
            offer = beginning[since, staying]
            for accrued, rate in zip(stays.accrued, rates, strict=True):
                offer += (accrued[staying, time, None] - accrued[staying, since, None]) * rate
            known = ending[time, staying]
            began[time, staying] = np.where(offer <= known, since, began[time, staying])
            ending[time, staying] = np.minimum(offer, known)
        ending[time] += closed
        beginning[time] = delayed(after_waiting(ending[time]), 1)

    path = np.zeros((commodities, stays.times - 1), dtype=np.int64)
    place = np.full(commodities, places)
    traced_to = stays.end.copy()
    for time in reversed(range(1, stays.times)):
        leaving = np.flatnonzero(traced_to == time)
        place[leaving] = waited_since(ending[time, leaving], place[leaving] - 1)
        traced_to[leaving] = began[time, leaving, place[leaving]]
        path[:, time - 1] = place
    cost = ending[stays.end, np.arange(commodities)].min(axis=1)
    return np.where(stays.end > 0, cost, 0), path
