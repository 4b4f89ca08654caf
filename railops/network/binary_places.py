"""Rising paths where the places are binary numbers, and a place's rate is the sum of its bits' rates.

The places are never listed. Those of one more bit are two copies of the network so far, the second dearer by that
bit's rate, so the work grows with the number of bits alone.
"""

from collections.abc import Sequence

import numpy as np

from railops.kernels import kernel
from railops.network.graph import Floats, Ints
from railops.network.grid import Stays

_MOST_CELLS_TOGETHER = 500_000
"""Commodities by times cubed. NumPy solves a smaller network dozens of times before Numba has loaded."""


def rising_paths_by_bits(stays: Stays, rates: Sequence[Floats], bits: Ints) -> tuple[Floats, list[list[int]]]:
    """As `rising_paths`, with `rates` by quantity and bit. A commodity's places have no more than its `bits`."""
    if len(stays.end) * stays.times**3 <= _MOST_CELLS_TOGETHER:
        return _together(stays, rates, bits)
    return _one_by_one(stays, rates, bits)


def _together(stays: Stays, rates: Sequence[Floats], bits: Ints) -> tuple[Floats, list[list[int]]]:
    """All commodities at once, on NumPy."""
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
    return cost[0, stays.end, np.arange(len(stays.end))], _trace_together(halves, stays.end)


def _trace_together(halves: list[tuple[Floats, Floats]], ends: Ints) -> list[list[int]]:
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


def _one_by_one(stays: Stays, rates: Sequence[Floats], bits: Ints) -> tuple[Floats, list[list[int]]]:
    """Compiled, and each commodity only up to its own end."""
    bit_count = len(rates[0])
    ends = np.array(stays.end, dtype=np.int64)
    latest = np.array(stays.latest, dtype=np.int64, order="C")
    accrued = np.array(stays.accrued, dtype=np.float64)
    by_bit = np.array(rates, dtype=np.float64).T
    powers = np.array([1 << bit for bit in range(bit_count)], dtype=np.int64 if bit_count < 64 else object)
    least = np.empty((bit_count + 1, stays.times, stays.times))
    stretch_end = np.empty(stays.times, dtype=np.int64)
    costs, paths = np.empty(len(ends)), []
    for commodity, end in enumerate(ends.tolist()):
        usable = min(bit_count, bits[commodity])
        paid = by_bit[:usable] @ accrued[:, commodity, : end + 1]
        is_set = np.zeros((end, usable), dtype=np.int64)
        _double_places.compiled(latest[commodity], paid, least)
        _trace_halves.compiled(least, paid, stretch_end, is_set)
        costs[commodity] = least[usable, 0, end]
        paths.append((is_set @ powers[:usable]).tolist())
    return costs, paths


@kernel
def _double_places(latest: Ints, paid: Floats, least: Floats) -> None:
    """Fill in `least[bits, since, until]`, the cheapest way between two times through the places of so many bits.

    `paid[bit, time]` is what the bit costs from time 0 on.
    """
    bit_count, times = paid.shape
    for since in range(times):
        for until in range(since, times):
            least[0, since, until] = 0 if until <= latest[since] else np.inf
    for bit in range(bit_count):
        for since in range(times):
            for until in range(since, times):
                least[bit + 1, since, until] = np.inf
            for cut in range(since, times):
                in_lower_half = least[bit, since, cut]
                if in_lower_half == np.inf:
                    break
                # Slices that are read from their start let the compiler take several times at once.
                best, onwards, paid_by = least[bit + 1, since, cut:], least[bit, cut, cut:], paid[bit, cut:]
                paid_before = paid[bit, cut]
                for later in range(times - cut):
                    offer = in_lower_half + (onwards[later] + (paid_by[later] - paid_before))
                    best[later] = offer if offer < best[later] else best[later]


@kernel
def _trace_halves(least: Floats, paid: Floats, stretch_end: Ints, is_set: Ints) -> None:
    """From the highest bit down, cut each stretch of the path where it passes into the upper half; the latest of equals.

    `is_set` gets the bits of the path's place, by time and bit.
    """
    end, bit_count = is_set.shape
    stretch_end[0] = end
    for bit in range(bit_count - 1, -1, -1):
        since = 0
        while since < end:
            until = stretch_end[since]
            best, best_cut = np.inf, until
            for cut in range(since, until + 1):
                offer = least[bit, since, cut] + (least[bit, cut, until] + (paid[bit, until] - paid[bit, cut]))
                if offer <= best:
                    best, best_cut = offer, cut
            for time in range(best_cut, until):
                is_set[time, bit] = 1
            if since < best_cut < until:
                stretch_end[since] = best_cut
                stretch_end[best_cut] = until
            since = until
