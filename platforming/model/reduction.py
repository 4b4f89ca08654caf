"""Options that no best plan needs."""

import numpy as np

from platforming.model.options import NO_PATH, Options
from platforming.model.spans import Mask, overlap, partners
from railops.network import Ints


def needed_options(options: Options) -> Mask:
    """Drops a path where another one, at the same platform and time, crosses no more of what could be there."""
    keep = np.ones(len(options), dtype=bool)
    if options.releases.has_sections or options.penalties:  # which paths cross then says too little
        return keep
    for movement, close in enumerate(partners(options.close_movements, len(options.unplaced))):
        own = options.of_movement(movement)
        around = np.concatenate([own[:0], *map(options.of_movement, close)])
        around = around[keep[around] & (options.path[around] != NO_PATH)]
        keep[own] = ~_are_dominated(options, own, around)
    return keep


def _are_dominated(options: Options, own: Ints, around: Ints) -> Mask:
    """The matrices compare the option of a row with that of a column."""
    rows = own[:, None]
    both = overlap(options.start[rows], options.end[rows], options.start[around], options.end[around], options.period)
    # As floats, because their products are many times faster than those of truth values.
    crosses = ((both > 0) & options.crosses[options.path[rows], options.path[around]]).astype(np.float32)
    crosses_no_more = crosses @ (1 - crosses.T) == 0
    is_alike = (options.berth[rows] == options.berth[own]) & (options.time[rows] == options.time[own])
    is_no_worse = is_alike & crosses_no_more & (options.cost[rows] <= options.cost[own])
    # Of two equal options, the first stays.
    dominates = is_no_worse & (~is_no_worse.T | (rows < own))
    return np.asarray(dominates.any(axis=0))
