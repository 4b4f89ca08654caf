"""Networks in which every place has a node at every step. Their arcs need no list: a wait is a running minimum."""

import numpy as np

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
