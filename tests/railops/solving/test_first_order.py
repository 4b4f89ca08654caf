import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from railops.solving.engines.first_order import Point, improved, iterate


def solved(seed, steps):
    """Three groups of four columns and three free ones. Returns the rough solution's cost and the optimum."""
    rng = np.random.default_rng(seed)
    matrix, cost = rng.integers(-1, 2, size=(8, 15)), 10 * rng.random(15)
    limits = matrix @ np.full(15, 0.25) + 0.1
    groups = np.pad(np.kron(np.eye(3), np.ones(4)), ((0, 0), (0, 3)))
    point = Point(np.zeros(15), np.zeros(8))
    for _ in range(10):
        point = improved(csr_array(matrix.astype(float)), cost, limits, np.arange(0, 13, 4), point, 5, steps)
    assert groups @ point.values == pytest.approx(1)
    return cost @ point.values, linprog(cost, matrix, limits, groups, np.ones(3), bounds=(0, 1)).fun


@pytest.mark.parametrize("seed", range(5))
def test_it_comes_close_to_the_optimum(seed):
    rough, optimum = solved(seed, 500)
    assert rough == pytest.approx(optimum, rel=1e-3)


def test_python_and_machine_code_agree(monkeypatch):
    compiled = solved(0, 5)
    monkeypatch.setattr(iterate, "compiled", iterate.interpreted)
    assert solved(0, 5) == compiled
