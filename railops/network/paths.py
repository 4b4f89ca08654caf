"""Cheapest paths by dynamic programming, for several commodities at once."""

from dataclasses import dataclass, field

import numpy as np

from railops.kernels import kernel
from railops.network.graph import Floats, Ints, Network, OrderedArcs


@dataclass(frozen=True, eq=False)
class BestPaths:
    network: Network
    arc_costs: Floats
    start_costs: Floats
    cost: Floats
    """By node and commodity; infinite where no path leads."""

    _entering: dict[int, Ints] = field(default_factory=dict)
    """For each commodity traced so far: by node, the last arc of a cheapest path; -1 where one starts."""

    def arcs_to(self, node: int, commodity: int = 0) -> list[int]:
        """The arcs of a cheapest path that ends at the node."""
        if not np.isfinite(self.cost[node, commodity]):
            raise ValueError(f"no path leads to node {node}")
        if commodity not in self._entering:
            entering = np.full(self.network.node_count, -1, dtype=np.int64)
            cost = _for_kernel(self.cost[:, commodity])
            _mark_entering(self.network.arcs_in_order, _for_kernel(self.arc_costs[:, commodity]), cost, entering)
            entering[cost == self.start_costs[:, commodity]] = -1
            self._entering[commodity] = entering
        return _path_to(node, self.network, self._entering[commodity])


def best_paths(network: Network, arc_costs: Floats, start_costs: Floats) -> BestPaths:
    """The cheapest way to every node within one period.

    Both arrays have a column per commodity, or one dimension for a single one. Costs may be negative. An
    infinite cost closes an arc, or forbids starting at a node.
    """
    if arc_costs.ndim == 1:
        arc_costs, start_costs = arc_costs[:, None], start_costs[:, None]
    _require_rows(arc_costs, network.arc_count, "arcs")
    _require_rows(start_costs, network.node_count, "nodes")
    cost = np.array(start_costs, dtype=np.float64, order="C")
    if arc_costs.shape[1] != cost.shape[1]:
        arc_costs = np.broadcast_to(arc_costs, (network.arc_count, cost.shape[1]))
    _relax_all(network.arcs_in_order, _for_kernel(arc_costs), cost)
    return BestPaths(network, arc_costs, start_costs, cost)


def cheapest_path(network: Network, arc_costs: Floats, source: int, sink: int) -> tuple[float, list[int]]:
    """One path's cost and arcs. Without a path, the cost is infinite."""
    _require_rows(arc_costs, network.arc_count, "arcs")
    cost = np.full(network.node_count, np.inf)
    cost[source] = 0
    entering = np.full(network.node_count, -1, dtype=np.int64)
    _relax_one(network.arcs_in_order, _for_kernel(arc_costs), cost, entering)
    return float(cost[sink]), _path_to(sink, network, entering)


def _require_rows(costs: Floats, count: int, things: str) -> None:
    """Machine code would read past the end of a short array."""
    if len(costs) < count:
        raise ValueError(f"the network has {count} {things}, but there are costs for only {len(costs)}")


def _for_kernel(costs: Floats) -> Floats:
    """Each other type or layout of array would be compiled anew."""
    if costs.dtype == np.float64 and costs.flags.carray:
        return costs
    return np.array(costs, dtype=np.float64, order="C")


def _path_to(node: int, network: Network, entering: Ints) -> list[int]:
    backwards = np.empty(network.depth[node], dtype=np.int64)
    count = _trace(int(node), np.ascontiguousarray(network.tail, dtype=np.int64), entering, backwards)
    return backwards[:count][::-1].tolist()


@kernel
def _relax_all(arcs: OrderedArcs, arc_costs: Floats, cost: Floats) -> None:
    """Lower `cost`, by node and commodity, from that of starting there to that of the cheapest path."""
    commodities = range(cost.shape[1])
    for arc, tail, head in zip(arcs.arc, arcs.tail, arcs.head):  # noqa: B905 (Numba knows no `strict`)
        for commodity in commodities:
            offer = cost[tail, commodity] + arc_costs[arc, commodity]
            if offer < cost[head, commodity]:
                cost[head, commodity] = offer


@kernel
def _relax_one(arcs: OrderedArcs, arc_costs: Floats, cost: Floats, entering: Ints) -> None:
    """The same for one commodity, noting the arc that enters each node; the first of equals."""
    for arc, tail, head in zip(arcs.arc, arcs.tail, arcs.head):  # noqa: B905
        offer = cost[tail] + arc_costs[arc]
        if offer < cost[head]:
            cost[head] = offer
            entering[head] = arc


@kernel
def _mark_entering(arcs: OrderedArcs, arc_costs: Floats, cost: Floats, entering: Ints) -> None:
    """For each node, the arc of the highest number that gives it its cost."""
    for arc, tail, head in zip(arcs.arc, arcs.tail, arcs.head):  # noqa: B905
        if cost[tail] + arc_costs[arc] == cost[head] and arc > entering[head]:
            entering[head] = arc


@kernel
def _trace(node: int, tails: Ints, entering: Ints, backwards: Ints) -> int:
    """List the arcs that lead to the node, last first, and count them."""
    count = 0
    while entering[node] >= 0:
        backwards[count] = entering[node]
        node = tails[entering[node]]
        count += 1
    return count
