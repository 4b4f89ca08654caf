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


def joined(first: Floats, second: Floats) -> Floats:
    """The cheapest way through one part of a network and then through another.

    Each array holds the costs by the time of entering, the time of leaving, and commodity. Time never runs backwards.
    """
    cost = np.full_like(first, np.inf)
    for between in range(len(first)):
        offers = first[: between + 1, between, None] + second[between, between:]
        around = cost[: between + 1, between:]
        np.minimum(around, offers, out=around)
    return cost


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


def rising_paths_by_bits(stays: Stays, rates: Sequence[Floats], bits: Ints) -> tuple[Floats, list[list[int]]]:
    """`rising_paths` where the places are binary numbers, and a place's rate is the sum of its bits' rates.

    `rates` is by quantity and bit. A commodity may use the places that have no more than its `bits`.

    The places are never listed. Those of one more bit are two copies of the network so far, the second dearer by
    that bit's rate, so the work grows with the number of bits alone.
    """
    times = np.arange(stays.times)
    entering, leaving = times[:, None, None], times[None, :, None]
    is_stay = (entering <= leaving) & (leaving <= stays.latest.T[:, None, :])
    quantities = [np.ascontiguousarray(accrued.T[None, :] - accrued.T[:, None]) for accrued in stays.accrued]
    cost = np.ascontiguousarray(np.where(is_stay, 0, np.inf))
    halves = []
    for bit in range(len(rates[0])):
        upper = cost.copy()
        for quantity, rate in zip(quantities, rates, strict=True):
            upper += quantity * rate[bit]
        if (bits <= bit).any():
            upper[(bits <= bit) & (entering < leaving)] = np.inf
        halves.append((cost, upper))
        cost = joined(cost, upper)
    return cost[0, stays.end, np.arange(len(stays.end))], _trace_halves(halves, stays.end)


def _trace_halves(halves: list[tuple[Floats, Floats]], ends: Ints) -> list[list[int]]:
    """From the highest bit down, cut each stretch of a path where it passes into the upper half; the latest of equals."""
    commodity = np.arange(len(ends))
    first, last = np.zeros_like(ends), ends
    place = np.zeros(len(ends), dtype=object)  # it may need more than 64 bits
    for bit, (lower, upper) in reversed(list(enumerate(halves))):
        offers = lower[first, :, commodity] + upper[:, last, commodity].T
        cut = np.clip(len(lower) - 1 - offers[:, ::-1].argmin(axis=1), first, last)
        below, above = first < cut, cut < last
        commodity = np.concatenate([commodity[below], commodity[above]])
        place = np.concatenate([place[below], place[above] + (1 << bit)])
        first = np.concatenate([first[below], cut[above]])
        last = np.concatenate([cut[below], last[above]])
    paths = [[0] * end for end in ends.tolist()]
    for owner, since, until, at in zip(commodity.tolist(), first.tolist(), last.tolist(), place, strict=True):
        paths[owner][since:until] = [at] * (until - since)
    return paths
