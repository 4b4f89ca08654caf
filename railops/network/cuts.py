"""Minimum cuts."""

import numpy as np
from numpy.typing import NDArray

from railops.network.graph import Floats, Ints

_RESOLUTION = 1e12


def minimum_cut(tail: Ints, head: Ints, capacity: Floats, source: int, sink: int) -> tuple[float, NDArray[np.bool_]]:
    """The capacity of a minimum cut, and for each node whether it lies on the source's side.

    Capacities may be infinite.
    """
    from ortools.graph.python.max_flow import SimpleMaxFlow

    finite = np.isfinite(capacity)
    scale = _RESOLUTION / max(float(capacity[finite].sum()), 1e-9)
    whole = np.where(finite, np.rint(np.where(finite, capacity, 0) * scale), 2 * _RESOLUTION).astype(np.int64)
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(tail, head, whole)
    solver.add_arc_with_capacity(source, sink, 0)  # makes both ends known even when no arc touches them
    solver.solve(source, sink)
    with_source = np.zeros(solver.num_nodes(), dtype=bool)
    with_source[solver.get_source_side_min_cut()] = True
    return float(capacity[with_source[tail] & ~with_source[head]].sum()), with_source
