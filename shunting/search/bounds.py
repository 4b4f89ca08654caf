"""Bounds on the steps where tracks are short. None assumes an order of the pulls."""

import math

import numpy as np

from railops.solving import SearchContext
from shunting.model.sorting import SLACK_M, Sorting
from shunting.search.columns import Master


def prove_least_steps(sorting: Sorting, context: SearchContext) -> int:
    """By the chains, by the total length to be pulled, and by the linear programme."""
    metres = sorting.lengths[sorting.waiting_cars].sum()
    full_tracks = math.ceil(metres / (sorting.longest_track + SLACK_M) - 1e-9)
    steps = max(sorting.steps_for_chains(), full_tracks)
    context.raise_bound(steps)
    while steps and _are_too_few(steps, sorting, context):
        steps += 1
        context.raise_bound(steps)
    return steps


def _are_too_few(steps: int, sorting: Sorting, context: SearchContext) -> bool:
    """Each step is given a track of its own, as long as the longest."""
    master = Master(sorting, list(range(steps)), context, np.full(steps, sorting.longest_track))
    return not master.relax() and master.is_hopeless()
