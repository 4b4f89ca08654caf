"""Half-open spans of time, as arrays. With a period, every span repeats; a period of 0 means none."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, triu

from railops.network import Ints, interval_cliques

Mask = NDArray[np.bool_]


def overlap(start: Ints, end: Ints, other_start: Ints, other_end: Ints, period: int) -> Ints:
    """The longest time for which both spans are held without a break, broadcast over the arrays."""
    if not period:
        return np.maximum(0, np.minimum(end, other_end) - np.maximum(start, other_start))
    # Of the other's repetitions, the last to start before this span and the first to start after it overlap most.
    before = (start - other_start) // period * period
    after = before + period
    return np.maximum(
        overlap(start, end, other_start + before, other_end + before, 0),
        overlap(start, end, other_start + after, other_end + after, 0),
    )


def overlapping_pairs(start: Ints, end: Ints, period: int) -> Ints:
    """Two rows, with a column for each two spans that share some time. The lower number comes first, in order."""
    cliques = interval_cliques(start, end, period)
    if not cliques:
        return np.empty((2, 0), dtype=np.int64)
    spans = np.concatenate(cliques)
    firsts = np.cumsum([0, *map(len, cliques)])
    members = csr_array((np.ones(len(spans), dtype=bool), spans, firsts), shape=(len(cliques), len(start)))
    together = triu(members.T @ members, k=1, format="csr")
    together.sort_indices()
    return np.array(together.nonzero(), dtype=np.int64)


def partners(pairs: Ints, count: int) -> list[Ints]:
    """For each number below `count`, those that it is paired with, in order."""
    one, other = np.concatenate([pairs, pairs[::-1]], axis=1)
    ends = np.cumsum(np.bincount(one, minlength=count))
    return np.split(other[np.lexsort((other, one))], ends[:-1])
