"""The open nodes of a branching on which platforms are used.

A node ends only when its bound reaches the cutoff, and that follows from plans which the checker has passed.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from platforming.model.options import Options
from platforming.model.prices import cutoff
from platforming.model.spans import Mask
from railops.network import Floats
from railops.solving import SearchContext


class Node(NamedTuple):
    bound: float
    must_open: Mask
    """By gate."""
    may_open: Mask

    @property
    def is_one_set(self) -> bool:
        return bool((self.must_open == self.may_open).all())

    def with_gate(self, gate: int, is_open: bool) -> "Node":
        must_open, may_open = self.must_open.copy(), self.may_open.copy()
        must_open[gate] = may_open[gate] = is_open
        return Node(self.bound, must_open, may_open)


class GateNodes:
    def __init__(self, options: Options, context: SearchContext, nodes: Iterable[Node] | None = None) -> None:
        """Without `nodes`, it starts from the root."""
        self._options = options
        self._context = context
        self._ages = count(0, -1)
        """Lower for newer nodes, so that among equal bounds the search dives."""
        self._heap: list[tuple[float, int, Node]] = []
        is_free_of_cost = options.berth_cost[options.gate_berth] == 0
        root = Node(-math.inf, must_open=is_free_of_cost, may_open=np.ones_like(is_free_of_cost))
        for node in [root] if nodes is None else nodes:
            self.push(node)

    def __bool__(self) -> bool:
        return bool(self._heap)

    def __iter__(self) -> Iterator[Node]:
        return (node for _, _, node in self._heap)

    @property
    def least_bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    @property
    def cutoff(self) -> float:
        return cutoff(self._context.best_objective, self._options.step, self._options.ceiling)

    def push(self, node: Node) -> None:
        heapq.heappush(self._heap, (node.bound, next(self._ages), node))

    def pop(self) -> Node:
        return heapq.heappop(self._heap)[-1]

    def report(self, bound_elsewhere: float = math.inf) -> None:
        """With the least bound of open nodes that are not here. Those that have ended may hold plans as good as the best."""
        self._context.raise_bound(min(self.least_bound, bound_elsewhere, self._context.best_objective))

    @staticmethod
    def doubts(gates: Floats, whole: float) -> Floats:
        """By gate: how far it is from shut or open, where that is more than `whole`."""
        distance = np.abs(gates - np.rint(gates))
        return np.where(distance > whole, distance, 0)

    def split(self, node: Node, doubts: Floats) -> None:
        """On the gate whose rounding would change the cost most. A pool opens its gates in order."""
        options = self._options
        gate = (doubts * (1 + options.berth_cost[options.gate_berth])).argmax()
        berth = options.gate_berth[gate]
        may_open, must_open = node.may_open.copy(), node.must_open.copy()
        may_open[gate : options.first_gate[berth + 1]] = False
        must_open[options.first_gate[berth] : gate + 1] = True
        for child in (node._replace(may_open=may_open), node._replace(must_open=must_open)):
            if (child.must_open <= child.may_open).all():
                self.push(child)
