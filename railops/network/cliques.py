"""Maximal cliques of intervals: the sets that are all held at one moment."""

import numpy as np
from numpy.typing import ArrayLike

from railops.network.graph import Ints


def _load_steps(start: Ints, end: Ints, weight: Ints, period: int | None) -> tuple[Ints, Ints]:
    """The times at which the load changes, and the load from each on."""
    base = 0
    if period:
        whole, rest = np.divmod(end - start, period)
        start = start % period
        base = int(weight @ (whole + (start + rest >= period)))
        end = (start + rest) % period
    times, slot = np.unique(np.concatenate([start, end]), return_inverse=True)
    change = np.bincount(slot, np.concatenate([weight, -weight]), len(times)).astype(np.int64)
    return times, base + np.cumsum(change)


def load_profile(
    start: ArrayLike, end: ArrayLike, weight: ArrayLike = 1, period: int | None = None
) -> tuple[Ints, Ints]:
    """Times, and the weight of the half-open intervals that are held from each time until the next."""
    starts, ends = np.asarray(start, dtype=np.int64), np.asarray(end, dtype=np.int64)
    return _load_steps(starts, ends, np.broadcast_to(np.asarray(weight, dtype=np.int64), starts.shape), period)


def peak_load(start: ArrayLike, end: ArrayLike, weight: ArrayLike = 1, period: int | None = None) -> tuple[int, int]:
    """The most weight held at once, and the first time it is."""
    times, load = load_profile(start, end, weight, period)
    return (int(load.max()), int(times[load.argmax()])) if len(times) else (0, 0)


def interval_cliques(start: ArrayLike, end: ArrayLike, period: int | None = None) -> list[Ints]:
    """The maximal sets of half-open intervals that share a moment, in time order. Empty intervals are in none.

    With a period, times wrap. Two intervals then overlap exactly when some returned set holds both.
    """
    starts, ends = np.asarray(start, dtype=np.int64), np.asarray(end, dtype=np.int64)
    length = ends - starts
    if period:
        starts, ends = starts % period, ends % period
    opens, closes = np.unique(starts[length > 0]), np.unique(ends[length > 0])
    if not len(opens):
        return []
    # A set is maximal at the last start before an end; before the first start, that is the period's last.
    moments = opens[np.unique((np.searchsorted(opens, closes) - 1) % len(opens))]
    cliques = []
    for moment in moments:
        since = (moment - starts) % period if period else moment - starts
        cliques.append(np.flatnonzero((since >= 0) & (since < length)))
    return cliques
