"""Options that no best plan needs."""

import numpy as np

from platforming.model.options import NO_PATH, Mask, Options, overlap, partners


def needed_options(options: Options) -> Mask:
    """Drops a path where another one, at the same platform and time, crosses no more of what could be there."""
    keep = np.ones(len(options), dtype=bool)
    bounds = options.of_movement
    for movement, others in enumerate(partners(options.close_movements, len(bounds) - 1)):
        around = np.concatenate([bounds[:0], *(np.arange(bounds[m], bounds[m + 1]) for m in others)])
        around = around[keep[around] & (options.path[around] != NO_PATH)]
        own = np.arange(bounds[movement], bounds[movement + 1])
        both = overlap(
            options.start[own, None], options.end[own, None], options.start[around], options.end[around], options.period
        )
        clashes = ((both > 0) & options.crosses[options.path[own, None], options.path[around]]).astype(np.float32)
        alike = (options.berth[own, None] == options.berth[own]) & (options.time[own, None] == options.time[own])
        no_worse = alike & (clashes @ (1 - clashes.T) == 0) & (options.cost[own, None] <= options.cost[own])
        keep[own] = ~(no_worse & (~no_worse.T | (own[:, None] < own))).any(axis=0)
    return keep
