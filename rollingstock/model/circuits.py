"""A whole flow of one unit type, with its units told apart.

Each unit on each arc is a *token*, and `following` leads from a token to the one that its unit becomes next. Two tokens
that enter one node may swap their followers: the flow, and so the cost and every rule on it, stays the same.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from railops.network import Ints, decompose
from rollingstock.model.day import Pair
from rollingstock.model.lineups import Order
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import UnitNetwork


class Circuits:
    def __init__(self, unit_type: int, network: UnitNetwork, flow: Ints) -> None:
        self.unit_type = unit_type
        self.network = network
        # The unit that came last leaves first, which keeps spare units away from the platforms.
        walks = decompose(network.graph, flow, last_in_first_out=True)
        self.arc = np.array([arc for walk in walks for arc in walk.arcs], dtype=np.int64)
        self.following = np.arange(1, len(self.arc) + 1)
        lengths = np.array([len(walk.arcs) for walk in walks], dtype=np.int64)
        self.following[np.cumsum(lengths) - 1] -= lengths
        self.position: dict[int, int] = {}
        """Of the tokens on through trains whose order matters."""
        self.is_pinned = np.full(len(self.arc), False)
        """Whether a token must keep its follower for that."""
        self.left_out: set[int] = set()
        """The tokens on visits during which the unit only stands."""

    def swap(self, one: int, other: int) -> None:
        self.following[[one, other]] = self.following[[other, one]]

    def walks(self) -> Iterator[Ints]:
        """Each as its tokens, the last of which crosses the end of the period."""
        following = self.following.tolist()
        seen = [False] * len(following)
        for last in np.flatnonzero(self.network.graph.laps[self.arc]).tolist():
            tokens = []
            token = following[last]
            while not seen[token]:
                seen[token] = True
                tokens.append(token)
                token = following[token]
            if tokens:
                yield np.array(tokens)

    def keep_order(self, order: Order) -> None:
        """Give positions to the units of through trains, and let those stay that stand in the right place for it."""
        if order.stays:
            _Positioning(self, order).run()


class _Positioning:
    """A unit gets its position as late as possible, so that its follower seldom has to be swapped."""

    def __init__(self, circuits: Circuits, order: Order) -> None:
        self.circuits = circuits
        self.order = order
        graph, facts = circuits.network.graph, circuits.network.facts
        kind = graph.kind[circuits.arc]
        self.on_trip: dict[int, list[int]] = defaultdict(list)
        for token in np.flatnonzero(kind == Move.TRIP).tolist():
            self.on_trip[int(graph.item[circuits.arc[token]])].append(token)
        self.going_on: dict[Pair, list[int]] = defaultdict(list)
        for token in np.flatnonzero(kind == Move.THROUGH).tolist():
            fact = facts[circuits.arc[token]]
            self.going_on[int(fact["giver"]), int(fact["taker"])].append(token)
        self.previous = np.argsort(circuits.following)
        self.token_at: dict[tuple[int, int], int] = {}
        """By trip and position."""

    def run(self) -> None:
        circuits = self.circuits
        trips = circuits.network.day.instance.trips
        for (giver, taker), stay in sorted(self.order.stays.items(), key=lambda item: trips[item[0][0]].departure):
            bridges = self.going_on[giver, taker]
            for unit, before, after in zip(stay.units, stay.positions_before, stay.positions_after, strict=True):
                if unit != circuits.unit_type:
                    continue
                arriving = self.token(giver, before, liked=self.previous[bridges].tolist())
                bridge = int(circuits.following[arriving]) if circuits.following[arriving] in bridges else bridges[0]
                bridges.remove(bridge)
                self.pin(arriving, bridge)
                self.pin(bridge, self.token(taker, after, liked=[int(circuits.following[bridge])]))
        for trip, lineup in self.order.lineups.items():
            for position, unit in enumerate(lineup):
                if unit == circuits.unit_type:
                    self.token(trip, position, liked=[])

    def token(self, trip: int, position: int, liked: list[int]) -> int:
        if (trip, position) not in self.token_at:
            free = [token for token in self.on_trip[trip] if token not in self.circuits.position]
            chosen = next((token for token in free if token in liked), free[0])
            self.token_at[trip, position] = chosen
            self.circuits.position[chosen] = position
        return self.token_at[trip, position]

    def pin(self, token: int, follower: int) -> None:
        other = int(self.previous[follower])
        self.circuits.swap(token, other)
        self.previous[self.circuits.following[[token, other]]] = token, other
        self.circuits.is_pinned[token] = True
