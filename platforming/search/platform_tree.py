"""The exact bound: branching on which platforms are open, with what windows of time really cost as cuts.

A node keeps some gates shut and some open. Its bound is that of the `Relaxation`, which is close except in a few
crowded spells. While a gate is partly open, the node is split on it. Once the relaxation opens a whole set of
platforms, `WindowCuts` solves the crowded spells on that set, and the node is tried again with the new rows.
"""

import math
from collections.abc import Callable

import numpy as np

from platforming.search.gate_nodes import GateNodes, Node
from platforming.search.relaxation import Relaxation
from platforming.search.window_cuts import WindowCuts
from platforming.search.windows import Windows
from railops.solving import stopwatch

_EQUAL = 1e-6
_NO_ROOM = "the trains do not fit, even with the dummy platforms. Without any, those left over are reported."


class PlatformTree:
    def __init__(self, windows: Windows, nodes: list[Node] | None = None) -> None:
        """`nodes` are those that another tree has left open."""
        self._context = windows.context
        self._nodes = GateNodes(windows.options, windows.context, nodes)
        usable = windows.usable
        if nodes:
            may_open = np.any([node.may_open for node in nodes], axis=0)
            usable = usable & windows.options.berths_behind(may_open)[windows.options.berth]
        self._relaxation = Relaxation(windows.options, windows.cliques, usable)
        self._cuts = WindowCuts(windows, self._relaxation)

    @property
    def is_exhausted(self) -> bool:
        return not self._nodes

    def run(self, until: float, go_on: Callable[[], bool] = lambda: True) -> None:
        """Best bound first. It can be called again to go on."""
        context = self._context
        while self._nodes and context.running and stopwatch.now() < until and go_on():
            self._nodes.report()
            self._work_on(self._nodes.pop(), until)
        if not self.is_exhausted:
            return
        if math.isfinite(context.best_objective):
            context.raise_bound(context.best_objective)
        else:
            context.prove_infeasible(_NO_ROOM)

    def _work_on(self, node: Node, until: float) -> None:
        nodes = self._nodes
        if node.bound >= nodes.cutoff:
            return

        def report(bound: float) -> None:
            nodes.report(max(node.bound, bound))

        solution = self._relaxation.solve(node.must_open, node.may_open, until, nodes.cutoff, report)
        if not solution.finished:
            nodes.push(node)
            return
        node = node._replace(bound=max(node.bound, solution.bound))
        if solution.values is None or node.bound >= nodes.cutoff:
            return
        doubts = self._relaxation.doubts(solution.values)
        if doubts.any():
            nodes.split(node, doubts)
            return
        nodes.push(node)
        # Windows are dear, so they wait until this node is what holds the bound down.
        if nodes.least_bound >= node.bound - _EQUAL:
            nodes.report()
            self._cuts.examine(solution.values, node.bound, until)
