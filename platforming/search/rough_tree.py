"""Branching on which platforms are open, with the bounds of the `Programme`.

Where the relaxation opens a whole set of platforms and is still too cheap, that set becomes a leaf, and sweeps through
the day seek its plan and raise its bound. What they cannot end is left to the exact `PlatformTree`.
"""

import math

import numpy as np

from platforming.model.options import Options
from platforming.model.spans import Mask
from platforming.search.bounding.programme import Prices, Programme
from platforming.search.gate_nodes import GateNodes, Node
from platforming.search.sweep.sets import SetSweeps
from railops.network import Floats
from railops.solving import SearchContext, stopwatch

_WHOLE = 0.02
"""A gate this close to 0 or 1 counts as shut or open."""
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 12
_MOST_ROUNDS_AT_ROOT = 60
_SETTLED_AT_ROOT, _SETTLED_AT_NODE = 0.02, 0.15
"""Rounds stop when they could gain less than this share of the way to the cutoff."""
_HOPELESS_PLATFORMS = 3
"""A leaf that lies this many platforms' costs below the best plan misses a jam that no set of platforms avoids.

Every set would have to be swept to see that, while one window of the exact tree shows it for all.
"""


class RoughTree:
    def __init__(self, options: Options, programme: Programme, context: SearchContext, sweeps: SetSweeps) -> None:
        self._options = options
        self._programme = programme
        self._context = context
        self._sweeps = sweeps
        self._nodes = GateNodes(options, context)
        self._leaves: list[Node] = []
        """Those that sweeps cannot end."""
        self._solved_sets: set[bytes] = set()
        """Those whose relaxation has been solved."""
        self._is_at_root = True
        self._is_hopeless = False

    def run(self, until: float) -> list[Node] | None:
        """Best bound first. Returns the nodes that are still open, or None if their bounds would be of no help."""
        nodes = self._nodes
        while nodes and not self._is_hopeless and self._context.running and stopwatch.now() < until:
            node = nodes.pop()
            if node.bound >= nodes.cutoff:
                continue
            if node.is_one_set and node.may_open.tobytes() in self._solved_sets:
                self._sweep(node)
            else:
                self._relax(node, until)
            self._is_at_root = False
            self._report(math.inf)
        self._report(math.inf)
        return None if self._is_hopeless else [*nodes, *self._leaves]

    def _report(self, bound_in_hand: float) -> None:
        self._nodes.report(min([bound_in_hand, *(leaf.bound for leaf in self._leaves)]))

    def _sweep(self, leaf: Node) -> None:
        bound = self._sweeps.seek_bound(leaf.may_open)
        if bound is None:
            self._leaves.append(leaf)
            return
        leaf = leaf._replace(bound=max(leaf.bound, bound))
        self._report(leaf.bound)
        if leaf.bound < self._nodes.cutoff:
            self._sweeps.seek_plan(leaf.may_open)
            self._nodes.push(leaf)
            room = self._context.best_objective - leaf.bound
            self._is_hopeless = 0 < _HOPELESS_PLATFORMS * self._options.instance.costs.platform < room

    def _relax(self, node: Node, until: float) -> None:
        nodes, programme = self._nodes, self._programme
        best = programme.limit_gates(node.must_open, node.may_open)
        most_rounds = _MOST_ROUNDS_AT_ROOT if self._is_at_root else _MOST_ROUNDS
        settled_share = _SETTLED_AT_ROOT if self._is_at_root else _SETTLED_AT_NODE
        for rounds in range(1, most_rounds + 1):
            if best.bound >= nodes.cutoff or not self._context.running or stopwatch.now() >= until:
                break
            prices = programme.advance()
            in_reach = max(abs(programme.estimate - prices.bound), prices.bound - best.bound)
            best = max(best, prices, key=lambda found: found.bound)
            self._report(max(node.bound, best.bound))
            room = min(nodes.cutoff, 2 * programme.estimate) - best.bound
            if rounds >= _FEWEST_ROUNDS and in_reach < settled_share * room:
                break
        node = node._replace(bound=max(node.bound, best.bound))
        if node.bound >= nodes.cutoff:
            return
        node = self._with_gates_fixed(node, best)
        doubts = self._doubts() * (node.must_open < node.may_open)
        if doubts.any():
            nodes.split(node, doubts)
        elif self._doubts().any():
            nodes.push(node)
        else:
            self._split_off(node, programme.gates > 0.5, best)

    def _split_off(self, node: Node, open_gates: Mask, prices: Prices) -> None:
        """The set becomes a leaf. The node's other sets are grouped by the first free gate in which they differ."""
        free = np.flatnonzero(node.must_open < node.may_open)
        # Shutting a gate comes last: with all the others fixed, that is soon seen to be dear.
        for gate in sorted(free.tolist(), key=lambda gate: open_gates[gate]):
            other_way = node.with_gate(gate, not open_gates[gate])
            dearer_by = max(0, -prices.of_gates[gate] if open_gates[gate] else prices.of_gates[gate])
            self._nodes.push(other_way._replace(bound=max(node.bound, prices.bound + dearer_by)))
            node = node.with_gate(gate, open_gates[gate])
        self._solved_sets.add(node.may_open.tobytes())
        self._nodes.push(node)

    def _doubts(self) -> Floats:
        return self._nodes.doubts(self._programme.gates, _WHOLE)

    def _with_gates_fixed(self, node: Node, prices: Prices) -> Node:
        """A gate stays as the prices have it if the other way would reach the cutoff."""
        room = self._nodes.cutoff - prices.bound
        is_free = node.must_open < node.may_open
        return node._replace(
            must_open=node.must_open | (is_free & (-prices.of_gates > room)),
            may_open=node.may_open & ~(is_free & (prices.of_gates > room)),
        )
