"""The bound: branching on which platforms are open, with what windows of time really cost as cuts.

A node keeps some gates shut and some open. Its bound is that of the `Relaxation`, which is close except in a few
crowded spells. While a gate is partly open, the node is split on it. Once the relaxation opens a whole set of
platforms, `WindowCuts` solves the crowded spells on that set, and the node is tried again with the new rows.

A node ends only when its bound reaches the cutoff, and that follows from plans which the checker has passed.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from platforming.search.relaxation import Relaxation
from platforming.search.window_cuts import WindowCuts
from platforming.search.windows import Windows
from railops.network import Floats
from railops.solving import stopwatch

_EQUAL = 1e-6
_NO_ROOM = "the trains do not fit, even with the dummy platforms. Without any, those left over are reported."


class _Node(NamedTuple):
    bound: float
    age: int
    """Lower for newer nodes, so that among equal bounds the search dives."""
    lower: Floats
    """By gate."""
    upper: Floats


class PlatformTree:
    def __init__(self, windows: Windows) -> None:
        self._context = windows.context
        self._relaxation = Relaxation(windows.options, windows.cliques, windows.usable, windows.context)
        self._cuts = WindowCuts(windows, self._relaxation)
        self._ages = count(0, -1)
        self._nodes: list[_Node] = []
        """A heap of those that are still open."""
        gate_count = len(self._relaxation.form.gates)
        self._push(-math.inf, np.zeros(gate_count), np.ones(gate_count))

    @property
    def is_exhausted(self) -> bool:
        return not self._nodes

    @property
    def has_bound(self) -> bool:
        return self.is_exhausted or math.isfinite(self._nodes[0].bound)

    def run(self, until: float) -> None:
        """Best bound first. It can be called again to go on."""
        context = self._context
        while self._nodes and context.running and stopwatch.now() < until:
            self._report(self._nodes[0].bound)
            self._work_on_best_node(until)
        if not self.is_exhausted:
            return
        if math.isfinite(context.best_objective):
            context.raise_bound(context.best_objective)
        else:
            context.prove_infeasible(_NO_ROOM)

    def _report(self, least_open_bound: float) -> None:
        """The nodes that have ended may hold plans as good as the best."""
        self._context.raise_bound(min(least_open_bound, self._context.best_objective))

    def _work_on_best_node(self, until: float) -> None:
        node = self._nodes[0]
        if node.bound >= self._cuts.cutoff:
            heapq.heappop(self._nodes)
            return
        solution = self._relaxation.solve(node.lower, node.upper, until, self._cuts.cutoff)
        if not solution.finished:
            return  # the node stays open
        heapq.heappop(self._nodes)
        bound = max(node.bound, solution.bound)
        if solution.values is None or bound >= self._cuts.cutoff:
            return
        doubts = self._relaxation.doubts(solution.values)
        if doubts.any():
            self._split(node, bound, doubts)
            return
        self._push(bound, node.lower, node.upper)
        # Windows are dear, so they wait until this node is what holds the bound down.
        if self._nodes[0].bound >= bound - _EQUAL:
            self._report(self._nodes[0].bound)
            self._cuts.examine(solution.values, bound, until)

    def _split(self, node: _Node, bound: float, doubts: Floats) -> None:
        """On the gate whose rounding would change the cost most."""
        form = self._relaxation.form
        gate = (doubts * (1 + form.cost[form.gates])).argmax()
        shut, opened = node.upper.copy(), node.lower.copy()
        shut[gate] = 0
        opened[gate] = 1
        self._push(bound, node.lower, shut)
        self._push(bound, opened, node.upper)

    def _push(self, bound: float, lower: Floats, upper: Floats) -> None:
        heapq.heappush(self._nodes, _Node(bound, next(self._ages), lower, upper))
