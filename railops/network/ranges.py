"""Groups that lie one after another in an array. Group g has the places from `first[g]` to before `first[g + 1]`."""

import numpy as np

from railops.network.graph import Ints


def joined_ranges(firsts: Ints, counts: Ints) -> Ints:
    """`range(first, first + count)` for each, one after another."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - firsts, counts)


def first_of_each(groups: Ints, count: int) -> Ints:
    """Where each group starts once the items are sorted by group, and where the last one ends."""
    return np.append(0, np.cumsum(np.bincount(groups, minlength=count)))


def members(first: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """The places of these groups, and how many each has."""
    counts = first[groups + 1] - first[groups]
    return joined_ranges(first[groups], counts), counts
