"""The paper's two families of inequalities for a pair of trains (sections 3.2 and 3.3).

Both are separated over the patterns that the relaxation uses, and then lifted to all patterns: first one
train's against the other's used ones, then the other's against all of the first. Lifting both sides against
the used patterns alone would cut off valid plans.
"""

import numpy as np

from platforming.model.options import Mask
from railops.network import Floats, minimum_cut
from railops.solving.linear import LinearModel

_USED = 1e-6
_VIOLATED = 1e-3


def clique_cut(one: Floats, other: Floats, incompatible: Mask) -> tuple[Mask, Mask] | None:
    """Patterns of two trains that all exclude each other but weigh more than 1 in all, if there are such.

    They form a stable set in the bipartite graph of compatible patterns, so the heaviest is a minimum cut away.
    """
    rows, columns = np.flatnonzero(one > _USED), np.flatnonzero(other > _USED)
    clash = incompatible[np.ix_(rows, columns)]
    if one[rows[clash.any(axis=1)]].sum() + other[columns[clash.any(axis=0)]].sum() <= 1 + _VIOLATED:
        return None
    left, right = 2 + np.arange(len(rows)), 2 + len(rows) + np.arange(len(columns))
    i, k = np.nonzero(~clash)
    tail, head = np.concatenate([0 * left, left[i], right]), np.concatenate([left, right[k], 0 * right + 1])
    _, with_source = minimum_cut(tail, head, np.concatenate([one[rows], np.full(len(i), np.inf), other[columns]]), 0, 1)
    theirs = columns[~with_source[right]]
    if one[rows[with_source[left]]].sum() + other[theirs].sum() <= 1 + _VIOLATED:
        return None
    mine = np.asarray(incompatible[:, theirs].all(axis=1))
    return mine, np.asarray(incompatible[mine].all(axis=0))


def hull_cut(one: Floats, other: Floats, costs: Floats, paid: float) -> tuple[Floats, Floats, float] | None:
    """(α, β, γ) of the most violated w ≥ α·one + β·other − γ, where w = `paid`; None when all hold.

    The least that the two mixtures of patterns can cost is a transportation problem, whose duals are α and β.
    """
    rows, columns = np.flatnonzero(one > _USED), np.flatnonzero(other > _USED)
    costs = np.minimum(costs, costs[np.isfinite(costs)].max(initial=0))  # pairs that cannot occur may cost anything
    used = costs[np.ix_(rows, columns)]
    if one[rows] @ used @ other[columns] <= paid + _VIOLATED:
        return None
    if len(columns) == 1:
        beta = np.zeros(1)
    elif len(rows) == 1:
        beta = used[0]
    else:
        model = LinearModel()
        cells = model.add_columns(used.ravel()).reshape(used.shape)
        for mixture, index in ((one[rows], np.arange(len(rows))[:, None]), (other[columns], np.arange(len(columns)))):
            model.add_sums(
                len(mixture), (index, cells, 1), lower=mixture / mixture.sum(), upper=mixture / mixture.sum()
            )
        beta = model.solve(10).duals[len(rows) :]
    alpha = (costs[:, columns] - beta).min(axis=1)
    beta = (costs - alpha[:, None]).min(axis=0)
    if alpha @ one + beta @ other <= paid + _VIOLATED * max(1, paid):
        return None
    # Each train's patterns sum to 1, so a constant can move into γ, which leaves most coefficients 0.
    return alpha - alpha.min(), beta - beta.min(), float(-alpha.min() - beta.min())
