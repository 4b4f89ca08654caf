"""The paper's two families of inequalities for a pair of trains (sections 3.2 and 3.3).

Both are separated over the patterns that the relaxation uses, and then lifted to all patterns: first one
train's against the other's used ones, then the other's against all of the first. Lifting both sides against
the used patterns alone would cut off valid plans.
"""

from typing import NamedTuple

import numpy as np

from platforming.model.spans import Mask
from railops.network import Floats, minimum_cut
from railops.solving.engines.linear import LinearModel

USED = 1e-6
"""A smaller value in a relaxation is rounding."""
VIOLATED = 1e-3
"""A cut that is violated by less is not worth its row."""
_SOURCE, _SINK = 0, 1
_TRANSPORT_SECONDS = 10
"""Far more than it needs. Any duals give a valid cut, so running out would only weaken it."""


class CliqueCut(NamedTuple):
    """At most one of these patterns of the two trains is taken."""

    one: Mask
    other: Mask


class HullCut(NamedTuple):
    """The pair pays at least α·one + β·other − γ."""

    alpha: Floats
    beta: Floats
    gamma: float


def clique_cut(one: Floats, other: Floats, incompatible: Mask) -> CliqueCut | None:
    """Patterns of two trains that all exclude each other but weigh more than 1 in all, if there are such.

    They form a stable set in the bipartite graph of compatible patterns, so the heaviest is a minimum cut away.
    """
    rows, columns = np.flatnonzero(one > USED), np.flatnonzero(other > USED)
    clash = incompatible[np.ix_(rows, columns)]
    if one[rows[clash.any(axis=1)]].sum() + other[columns[clash.any(axis=0)]].sum() <= 1 + VIOLATED:
        return None
    left = _SINK + 1 + np.arange(len(rows))
    right = _SINK + 1 + len(rows) + np.arange(len(columns))
    compatible_left, compatible_right = np.nonzero(~clash)
    tail = np.concatenate([np.full_like(left, _SOURCE), left[compatible_left], right])
    head = np.concatenate([left, right[compatible_right], np.full_like(right, _SINK)])
    capacity = np.concatenate([one[rows], np.full(len(compatible_left), np.inf), other[columns]])
    _, with_source = minimum_cut(tail, head, capacity, _SOURCE, _SINK)
    theirs = columns[~with_source[right]]
    if one[rows[with_source[left]]].sum() + other[theirs].sum() <= 1 + VIOLATED:
        return None
    mine = np.asarray(incompatible[:, theirs].all(axis=1))
    return CliqueCut(mine, np.asarray(incompatible[mine].all(axis=0)))


def hull_cut(one: Floats, other: Floats, costs: Floats, paid: float) -> HullCut | None:
    """The most violated cut for a pair that pays `paid`; None when all hold.

    The least that the two mixtures of patterns can cost is a transportation problem, whose duals are α and β.
    """
    rows, columns = np.flatnonzero(one > USED), np.flatnonzero(other > USED)
    costs = np.minimum(costs, costs[np.isfinite(costs)].max(initial=0))  # pairs that cannot occur may cost anything
    used = costs[np.ix_(rows, columns)]
    if one[rows] @ used @ other[columns] <= paid + VIOLATED:
        return None
    alpha = (costs[:, columns] - _column_duals(used, one[rows], other[columns])).min(axis=1)
    beta = (costs - alpha[:, None]).min(axis=0)
    if alpha @ one + beta @ other <= paid + VIOLATED * max(1, paid):
        return None
    # Each train's patterns sum to 1, so a constant can move into γ, which leaves most coefficients 0.
    return HullCut(alpha - alpha.min(), beta - beta.min(), float(-alpha.min() - beta.min()))


def _column_duals(costs: Floats, supply: Floats, demand: Floats) -> Floats:
    """Of the transportation problem from the rows to the columns."""
    if len(demand) == 1:
        return np.zeros(1)
    if len(supply) == 1:
        return costs[0]
    model = LinearModel()
    cells = model.add_columns(costs.ravel()).reshape(costs.shape)
    for amounts, row_of_cell in ((supply, np.arange(len(supply))[:, None]), (demand, np.arange(len(demand)))):
        shares = amounts / amounts.sum()
        model.add_sums(len(amounts), (row_of_cell, cells, 1), lower=shares, upper=shares)
    return model.solve(_TRANSPORT_SECONDS).duals[len(supply) :]
