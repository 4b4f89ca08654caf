"""Bounds on the steps where tracks are short. None assumes an order of the pulls."""

import math

import numpy as np

from railops.solving import SearchContext
from shunting.model.sorting import SLACK_M, Sorting
from shunting.search.columns import Master


def steps_for_lengths(sorting: Sorting) -> int:
    """By the chains, and by the total length to be pulled."""
    metres = sorting.lengths[sorting.waiting_cars].sum()
    full_tracks = math.ceil(metres / (sorting.longest_track + SLACK_M) - 1e-9)
    return max(sorting.steps_for_chains(), full_tracks)


def prove_least_steps(sorting: Sorting, context: SearchContext, steps: int) -> int:
    """Raise a bound by the linear programme."""
    while steps and _are_too_few(steps, sorting, context):
        steps += 1
        context.raise_bound(steps)
    return steps


def _are_too_few(steps: int, sorting: Sorting, context: SearchContext) -> bool:
    """Each step is given a track of its own, as long as the longest."""
    master = Master(sorting, list(range(steps)), context, np.full(steps, sorting.longest_track))
    return not master.relax(until_it_fits=True) and master.is_hopeless()
