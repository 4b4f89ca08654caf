"""The smaller model against the one that it stands for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.solving.engines.linear import LinearModel
from railops.solving.engines.substitution import Substituted

NODES, ARCS = 8, 15


def circulation(seed):
    """A ring with chords, with gains at some nodes, two side rows, and some arcs that are whole or have a least flow."""
    rng = np.random.default_rng(seed)
    tails = np.concatenate([np.arange(NODES), rng.integers(NODES, size=ARCS - NODES)])
    heads = np.concatenate([np.roll(np.arange(NODES), -1), rng.integers(NODES, size=ARCS - NODES)])
    model = LinearModel()
    arcs = model.add_columns(rng.integers(0, 9, ARCS), lower=rng.random(ARCS) < 0.15)
    gains = rng.choice([1, 1, 1, 1, 0.5, 2], ARCS)
    model.add_sums(NODES, (heads, arcs, gains), (tails, arcs, -1), lower=0, upper=0)
    model.add_rows(rng.integers(0, 3, (2, ARCS)), lower=[3, 0], upper=[40, 30])
    model.set_integer(arcs[rng.random(ARCS) < 0.25])
    model.without_presolve()
    return model, arcs


@given(st.integers(0, 10**9))
def test_no_false_claim_after_substitution(seed):
    model, arcs = circulation(seed)
    original = model.arrays()
    smaller = Substituted(model, arcs)
    smaller.model.without_presolve()
    expected, found = model.solve(30), smaller.model.solve(30)
    assert found.infeasible == expected.infeasible
    if not expected.infeasible:
        values = smaller.expanded(found.values)
        assert [found.objective, original.cost @ values] == pytest.approx([expected.objective] * 2, abs=1e-4)
        assert (values >= original.lower - 1e-5).all()
        assert (original.matrix @ values >= original.row_lower - 1e-5).all()
        assert (original.matrix @ values <= original.row_upper + 1e-5).all()
        assert values[original.is_integer] == pytest.approx(np.rint(values[original.is_integer]), abs=1e-5)


def test_a_chain_shrinks_to_the_columns_that_must_stay():
    model = LinearModel()
    chain = model.add_columns([1, 2, 3, 4, 5], lower=[2, 0, 0, 0, 0])
    model.add_sums(4, (np.arange(4), chain[:-1], 1), (np.arange(4), chain[1:], -1), lower=0, upper=0)
    model.set_integer(chain[2:3])
    smaller = Substituted(model, chain[:-1])
    assert smaller.columns.tolist() == [0, 2, 4]
    solution = smaller.model.solve(30)
    assert solution.objective == pytest.approx(30)
    assert smaller.expanded(solution.values) == pytest.approx([2] * 5)
