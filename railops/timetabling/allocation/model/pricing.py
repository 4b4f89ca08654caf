"""Every train's cheapest path when slots and rooms have tolls."""

from typing import NamedTuple

import numpy as np

from railops.kernels import kernel
from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.timetabling.allocation.model.paths import PathSpace

_WORK_PER_ARC = 3e-9


class Arcs(NamedTuple):
    """What kernels read of a `PathSpace`."""

    first_node: Ints
    first_out: Ints
    tail: Ints
    head: Ints
    slot: Ints
    first_stay: Ints
    stay_room: Ints

    @classmethod
    def of(cls, space: PathSpace) -> "Arcs":
        graph = space.graph
        stays = (space.first_stay, space.stay_room)
        return cls(graph.first_node, graph.first_out, graph.tail, graph.head, space.slot, *stays)


@kernel
def add_tolls(
    cost: Floats, slot: Ints, stay_arc: Ints, stay_room: Ints, slot_tolls: Floats, room_tolls: Floats, prices: Floats
) -> None:
    for arc in range(len(cost)):
        prices[arc] = cost[arc] + (slot_tolls[slot[arc]] if slot[arc] >= 0 else 0.0)
    for stay in range(len(stay_arc)):
        prices[stay_arc[stay]] += room_tolls[stay_room[stay]]


@kernel
def label_trains(arcs: Arcs, prices: Floats, distance: Floats, entering: Ints) -> None:
    """The least price from each train's source to its nodes, and the last arc on the way."""
    for node in range(len(distance)):
        distance[node] = np.inf
    for train in range(len(arcs.first_node) - 1):
        distance[arcs.first_node[train]] = 0.0
    for arc in range(len(prices)):
        head = np.uint64(arcs.head[arc])
        offer = distance[np.uint64(arcs.tail[arc])] + prices[arc]
        entering[head] = arc if offer < distance[head] else entering[head]
        distance[head] = min(offer, distance[head])


@kernel
def count_uses(arcs: Arcs, entering: Ints, trains: Ints, slot_use: Floats, room_use: Floats) -> None:
    """Adds what the labelled paths of these trains take."""
    for train in trains:
        node = arcs.first_node[train + 1] - 1
        while node != arcs.first_node[train]:
            arc = entering[node]
            if arcs.slot[arc] >= 0:
                slot_use[arcs.slot[arc]] += 1
            for stay in range(arcs.first_stay[arc], arcs.first_stay[arc + 1]):
                room_use[arcs.stay_room[stay]] += 1
            node = arcs.tail[arc]


class Pricer:
    """Tolls and uses list the slots, and then the rooms."""

    def __init__(self, space: PathSpace) -> None:
        self.space = space
        self.prices = space.cost.copy()
        """By arc: its cost and its tolls."""
        self._arcs = Arcs.of(space)
        self._distance = np.empty(len(space.graph.time))
        self._entering = np.zeros(len(space.graph.time), dtype=np.int64)
        self._sinks = space.graph.first_node[1:] - 1
        self._slot_count = len(space.slot_time)

    def least_prices(self, tolls: Floats, closed: np.ndarray | None = None) -> Floats:
        """By train; infinite without a path that avoids the closed arcs."""
        space = self.space
        slots = self._slot_count
        add_tolls(space.cost, space.slot, space.stay_arc, space.stay_room, tolls[:slots], tolls[slots:], self.prices)
        prices = self.prices if closed is None else np.where(closed, np.inf, self.prices)
        label_trains(self._arcs, prices, self._distance, self._entering)
        stopwatch.spend(_WORK_PER_ARC * len(prices))
        return self._distance[self._sinks]

    def path(self, train: int) -> Ints:
        """The cheapest at the last tolls, of a train that has one."""
        graph = self.space.graph
        arcs = []
        node = self._sinks[train]
        while node != graph.first_node[train]:
            arcs.append(self._entering[node])
            node = graph.tail[arcs[-1]]
        return np.array(arcs[::-1])

    def use(self, trains: Ints) -> Floats:
        """By those paths."""
        use = np.zeros(self._slot_count + len(self.space.room_size))
        count_uses(self._arcs, self._entering, trains, use[: self._slot_count], use[self._slot_count :])
        return use
