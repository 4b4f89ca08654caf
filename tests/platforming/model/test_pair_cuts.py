from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from platforming.model.pair_cuts import clique_cut, hull_cut

EXAMPLE = np.array([[5.0, 3], [2, 6]])
PAPERS_FACETS = [(5, 2, 5, 3, 5), (3, 3, 2, 3, 3), (3, 2, 3, 3, 3), (2, 2, 2, 2, 2), (3, 6, 2, 6, 6)]


@pytest.mark.parametrize(("x", "y"), list(product([0, 0.25, 0.5, 0.9, 1], repeat=2)))
def test_the_papers_example_gives_the_convex_envelope(x, y):
    one, other = np.array([x, 1 - x]), np.array([y, 1 - y])
    # Mixing the four vertices leaves one free weight, so the envelope is at an end of its range.
    envelope = min(np.sum(EXAMPLE * [[t, x - t], [y - t, 1 - x - y + t]]) for t in (max(0, x + y - 1), min(x, y)))
    alpha, beta, gamma = hull_cut(one, other, EXAMPLE, paid=0)
    assert (alpha[:, None] + beta - gamma <= EXAMPLE + 1e-9).all()
    assert alpha @ one + beta @ other - gamma == pytest.approx(envelope)
    assert hull_cut(one, other, EXAMPLE, paid=envelope) is None
    assert max(np.dot(facet, [*one, *other, -1]) for facet in PAPERS_FACETS) <= envelope + 1e-9


def mixture(rng):
    weights = rng.random(5) * (rng.random(5) < 0.5) + np.eye(5)[rng.integers(5)] * 0.3
    return weights / weights.sum()


@given(st.integers(0, 9999))
def test_cuts_hold_for_patterns_that_the_relaxation_does_not_use(seed):
    rng = np.random.default_rng(seed)
    one, other, costs = mixture(rng), mixture(rng), rng.integers(1, 9, (5, 5)).astype(float)
    alpha, beta, gamma = hull_cut(one, other, costs, paid=0)
    assert (alpha[:, None] + beta - gamma <= costs + 1e-9).all()

    incompatible = rng.random((5, 5)) < 0.6
    sides = [np.array(side) for side in product([False, True], repeat=5)]
    heaviest = max(one @ side + other @ incompatible[side].all(axis=0) for side in sides)
    cut = clique_cut(one, other, incompatible)
    assert (cut is not None) == (heaviest > 1.001)
    if cut:
        assert incompatible[np.ix_(*cut)].all()
        assert one @ cut[0] + other @ cut[1] == pytest.approx(heaviest)
