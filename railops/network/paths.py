"""Cheapest paths by dynamic programming, for several commodities at once."""

import math
from dataclasses import dataclass, field

import numpy as np

from railops.network.graph import Floats, Ints, Network


@dataclass(frozen=True, eq=False)
class BestPaths:
    network: Network
    arc_costs: Floats
    start_costs: Floats
    cost: Floats
    """By node and commodity; infinite where no path leads."""

    _entering: dict[int, Ints] = field(default_factory=dict)

    def arcs_to(self, node: int, commodity: int = 0) -> list[int]:
        """The arcs of a cheapest path that ends at the node."""
        network, cost = self.network, self.cost[:, commodity]
        if not np.isfinite(cost[node]):
            raise ValueError(f"no path leads to node {node}")
        if commodity not in self._entering:
            offers = cost[network.tail] + self.arc_costs[:, commodity]
            tight = np.flatnonzero((offers == cost[network.head]) & (network.laps == 0))
            self._entering[commodity] = np.full(network.node_count, -1)
            self._entering[commodity][network.head[tight]] = tight
        entering, path = self._entering[commodity], []
        while cost[node] != self.start_costs[node, commodity]:
            path.append(int(entering[node]))
            node = network.tail[path[-1]]
        return path[::-1]


def best_paths(network: Network, arc_costs: Floats, start_costs: Floats) -> BestPaths:
    """The cheapest way to every node within one period.

    Both arrays have a column per commodity, or one dimension for a single one. Costs may be negative. An
    infinite cost closes an arc, or forbids starting at a node.
    """
    if arc_costs.ndim == 1:
        arc_costs, start_costs = arc_costs[:, None], start_costs[:, None]
    cost = start_costs.astype(np.float64)
    for arcs, tails, heads, starts in network.sweep:
        offers = np.minimum.reduceat(cost[tails] + arc_costs[arcs], starts)
        cost[heads] = np.minimum(offers, cost[heads])
    return BestPaths(network, arc_costs, start_costs, cost)


def cheapest_path(network: Network, arc_costs: Floats, source: int, sink: int) -> tuple[float, list[int]]:
    """One path, arc by arc. On a small network that is many times quicker than `best_paths`."""
    cost, entering, costs = [math.inf] * network.node_count, [-1] * network.node_count, arc_costs.tolist()
    cost[source] = 0.0
    for arc, tail, head in network.arcs_in_order:
        if (offer := cost[tail] + costs[arc]) < cost[head]:
            cost[head], entering[head] = offer, arc
    path, node = [], sink
    while entering[node] >= 0 and node != source:
        path.append(entering[node])
        node = network.tail[path[-1]]
    return cost[sink], path[::-1]
