"""Which fleet to try next."""

import numpy as np

from railops.network import Floats, Ints
from rollingstock.model.fleet import Fleet

_TOLERANCE = 1e-3
"""In steps of cost."""


def fleet_within(budget: float, near: Floats, fleet: Fleet, rng: np.random.Generator) -> Ints:
    """Units by type: a random rounding of `near`, with as many more as the budget buys, and as good as it buys."""
    budget = max(0, budget) + _TOLERANCE * fleet.step
    wanted = near * budget / max(near @ fleet.cost, fleet.step) + rng.random(fleet.type_count)
    units = np.minimum(np.floor(wanted).astype(np.int64), fleet.ceiling)
    while units @ fleet.cost > budget:
        units[np.where(units > 0, units - wanted, -np.inf).argmax()] -= 1
    while True:
        may_buy = (units < fleet.ceiling) & (units @ fleet.cost + fleet.cost <= budget)
        if not may_buy.any():
            return _upgraded(units, fleet)
        units[np.where(may_buy, wanted - units, -np.inf).argmax()] += 1


def _upgraded(units: Ints, fleet: Fleet) -> Ints:
    """No type is used while a better one that costs no more is spare."""
    replaces = fleet.replaces()
    best_first = np.argsort(-replaces.sum(axis=1), kind="stable")
    for better in best_first:
        for worse in best_first[::-1]:
            if replaces[better, worse]:
                swapped = min(units[worse], fleet.ceiling[better] - units[better])
                units[better] += swapped
                units[worse] -= swapped
    return units
