"""A network over (place, time) that has only the nodes its events need."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railops.kernels import kernel

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Point = tuple[ArrayLike, ArrayLike]
WAIT = -1
"""The kind of a waiting arc. Users of the core number their own kinds from 0."""


class OrderedArcs(NamedTuple):
    """The arcs within one period, each after all that lead to it."""

    arc: Ints
    tail: Ints
    head: Ints


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes are sorted by place, then time.

    An arc with `laps` > 0 ends that many periods later than its head's time says. Without such arcs the
    network is acyclic.
    """

    place: Ints
    time: Ints
    tail: Ints
    head: Ints
    kind: Ints
    item: Ints
    """What an arc stands for, such as the number of a trip; -1 for nothing."""
    laps: Ints

    @property
    def node_count(self) -> int:
        return len(self.place)

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    def arcs_of(self, *kinds: int) -> Ints:
        return np.flatnonzero(np.isin(self.kind, kinds))

    def node(self, place: int, time: int) -> int:
        first, last = np.searchsorted(self.place, [place, place + 1])
        index = int(first + np.searchsorted(self.time[first:last], time))
        if index == last or self.time[index] != time:
            raise KeyError((place, time))
        return index

    def reversed(self) -> "Network":
        return replace(self, tail=self.head, head=self.tail)

    def incidence(self) -> "csr_array":
        """Flow conservation as model rows: at each node, what enters minus what leaves."""
        from scipy.sparse import csr_array

        arcs = np.arange(self.arc_count)
        values = np.repeat([1.0, -1.0], self.arc_count)
        cells = np.concatenate([self.head, self.tail]), np.concatenate([arcs, arcs])
        rows = csr_array((values, cells), shape=(self.node_count, self.arc_count))
        rows.eliminate_zeros()
        return rows

    @cached_property
    def depth(self) -> Ints:
        """For each node, the most arcs on a path to it within one period. Sorting by it is topological."""
        forward = np.flatnonzero(self.laps == 0)
        forward = forward[np.argsort(self.tail[forward], kind="stable")]
        first = np.searchsorted(self.tail[forward], np.arange(self.node_count + 1))
        heads = self.head[forward].astype(np.int64, copy=False)
        unseen = np.bincount(heads, minlength=self.node_count)
        depth = np.zeros(self.node_count, dtype=np.int64)
        if _deepen(first, heads, unseen, np.empty_like(depth), depth) < self.node_count:
            raise ValueError("the network has a cycle that takes no time")
        return depth

    @cached_property
    def arcs_in_order(self) -> OrderedArcs:
        arcs = np.flatnonzero(self.laps == 0)
        arcs = arcs[np.argsort(self.depth[self.tail[arcs]], kind="stable")]
        return OrderedArcs(arcs, *(ends[arcs].astype(np.int64, copy=False) for ends in (self.tail, self.head)))

    def to_networkx(self) -> "networkx.MultiDiGraph[Any]":
        """Nodes are (place, time) pairs, and each edge's key is its arc number."""
        import networkx

        graph: networkx.MultiDiGraph[Any] = networkx.MultiDiGraph()
        nodes = list(zip(self.place.tolist(), self.time.tolist(), strict=True))
        graph.add_nodes_from(nodes)
        for arc in range(self.arc_count):
            facts = {"kind": int(self.kind[arc]), "item": int(self.item[arc]), "laps": int(self.laps[arc])}
            graph.add_edge(nodes[self.tail[arc]], nodes[self.head[arc]], key=arc, **facts)
        return graph


@kernel
def _deepen(first: Ints, heads: Ints, unseen: Ints, queue: Ints, depth: Ints) -> int:
    """Fill in `depth`, and count the nodes that no cycle leads to.

    A node's arcs lead to `heads[first[node] : first[node + 1]]`, and `unseen` counts those that enter it.
    """
    queued = 0
    for node in range(len(depth)):
        if unseen[node] == 0:
            queue[queued] = node
            queued += 1
    done = 0
    while done < queued:
        node = queue[done]
        done += 1
        for head in heads[first[node] : first[node + 1]]:
            unseen[head] -= 1
            if unseen[head] == 0:
                depth[head] = depth[node] + 1
                queue[queued] = head
                queued += 1
    return done


class NetworkBuilder:
    """Collects arcs between (place, time) points. Arcs keep the order they are added in; waiting arcs come last."""

    def __init__(self) -> None:
        self._blocks: list[Ints] = [np.empty((7, 0), dtype=np.int64)]
        self._waiting: list[int] = []
        self._wrapping: list[int] = []

    def add_arcs(self, tail: Point, head: Point, kind: int, item: ArrayLike = -1, laps: ArrayLike = 0) -> None:
        """Each argument is one value or an array with a value per arc."""
        columns = np.broadcast_arrays(*(np.atleast_1d(column) for column in (*tail, *head, kind, item, laps)))
        self._blocks.append(np.array(columns, dtype=np.int64))

    def allow_waiting(self, places: ArrayLike, *, wrap: bool = False) -> None:
        """Join each place's nodes in time order; with `wrap`, also its last to its first of the next period."""
        listed = np.atleast_1d(places).tolist()
        self._waiting += listed
        if wrap:
            self._wrapping += listed

    def build(self) -> Network:
        tail_place, tail_time, head_place, head_time, kind, item, laps = np.concatenate(self._blocks, axis=1)
        places, times = np.concatenate([tail_place, head_place]), np.concatenate([tail_time, head_time])
        earliest = times.min(initial=0)
        span = times.max(initial=0) - earliest + 1
        keys, ends = np.unique(places * span + (times - earliest), return_inverse=True)
        place, time = keys // span, keys % span + earliest

        waits = np.flatnonzero((place[:-1] == place[1:]) & np.isin(place[1:], self._waiting))
        wrapping = np.intersect1d(self._wrapping, place)
        first, last = np.searchsorted(place, wrapping), np.searchsorted(place, wrapping, side="right") - 1
        added = len(waits) + len(wrapping)
        return Network(
            place=place,
            time=time,
            tail=np.concatenate([ends[: len(kind)], waits, last]),
            head=np.concatenate([ends[len(kind) :], waits + 1, first]),
            kind=np.concatenate([kind, np.full(added, WAIT)]),
            item=np.concatenate([item, np.full(added, -1)]),
            laps=np.concatenate([laps, np.zeros_like(waits), np.ones_like(first)]),
        )
