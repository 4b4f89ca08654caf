"""Ejection chains: a fleet of fixed size covers ever more trips, by taking units from those that are easy to cover.

Each type's units are a flow through the network. One more unit gets onto a trip along a cycle that may follow any move,
and go against any arc that has a unit on it. So one search finds every way in which units of the type could swap their
futures. Going against a trip that needs the unit *ejects* that trip into a pool, and costs a share of its weight. A trip that
cannot be covered for free gains weight, and all weights fade, so the search learns which trips are hard and moves on.

A unit may stay on a trip that no longer needs it. It stands for an empty run, and anyone may take it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.kernels import below, kernel, uniform
from railops.network import Floats, Ints
from rollingstock.model.network.relays import NO_TRIP, RelayNetwork
from rollingstock.search.ejection.tables import Choices

Indices = NDArray[np.uint32]
"""Unsigned, which spares the machine code a test at each use."""
Counts = NDArray[np.int32]

NO_ARC = -1
_NOISE = 0.05
"""On a formation's cost, as a share of its trip's weight. Costs and weights are in units of the fleet."""
_MOST_WEIGHT_GAINED = 2.0
"""Each gain is random, or the same few trips would eject each other in turn."""
_FADING = 0.06
_FADINGS_PER_ROUND = 6
"""A round has as many ejections as there are trips."""
_SHARE_OF_WIDE_SEARCHES = 0.05
"""These see the whole day, and not just the hours around their trip."""


class Graph(NamedTuple):
    """The network, with each node's arcs at hand."""

    tail: Indices
    head: Indices
    trip: Counts
    arc_of: Ints
    """By trip, as are the next two."""
    trip_tail: Ints
    trip_head: Ints
    first_in: Indices
    """By node, and one more: its first arc, as they are sorted by head."""
    first_out: Indices
    """Likewise, in the next two. They list the arcs that are no trips, by tail."""
    out_arc: Indices
    out_head: Indices


class Guide(NamedTuple):
    """What the prices say, and where to look."""

    waste: Floats
    """By formation: how much dearer it is than its trip's cheapest."""
    share: Floats
    """By formation: see `State`."""
    ranked: Ints
    """The formations, with each trip's in the order of their waste."""
    least_weight: Floats
    """By trip, as are the next two."""
    low: Ints
    high: Ints
    """The nodes of the hours around the trip are from `low` to before `high`."""


class State(NamedTuple):
    flow: Counts
    """By type and arc."""
    needed: Counts
    """By trip and type. Nothing for a trip in the pool."""
    weight: Floats
    share: Floats
    """By trip: the part of its weight that taking one of its units costs."""
    surplus: Ints
    """By type: the units that are still to leave the fleet."""
    pool: Ints
    pooled: Ints
    """One number: how many trips are in the pool."""
    ejections: Ints
    """One number."""


class Room(NamedTuple):
    """For the searches' notes."""

    came_by: Counts
    """By type and node: the arc, in either direction."""
    queue: Indices
    exit_arc: Indices
    exit_cost: Floats
    """Of the ways out of the nodes reached, each of which ejects a trip."""
    type_cost: Floats
    visited: Ints
    """One number, which counts the work."""


class Errand(NamedTuple):
    """A way that is wanted, among the nodes from `low` to before `high`."""

    start: int
    goal: int
    barred_arc: int
    low: int
    high: int


def graph_of(network: RelayNetwork) -> Graph:
    nodes = np.arange(len(network.time) + 1)
    moves = np.flatnonzero(network.trip == NO_TRIP)
    out_arc = moves[np.argsort(network.tail[moves], kind="stable")]
    return Graph(
        tail=network.tail.astype(np.uint32),
        head=network.head.astype(np.uint32),
        trip=network.trip.astype(np.int32),
        arc_of=network.arc_of,
        trip_tail=network.tail[network.arc_of],
        trip_head=network.head[network.arc_of],
        first_in=np.searchsorted(network.head, nodes).astype(np.uint32),
        first_out=np.searchsorted(network.tail[out_arc], nodes).astype(np.uint32),
        out_arc=out_arc.astype(np.uint32),
        out_head=network.head[out_arc].astype(np.uint32),
    )


def empty_state(graph: Graph, types: int) -> State:
    """No units, and every trip in the pool."""
    trips = len(graph.arc_of)
    return State(
        flow=np.zeros((types, len(graph.tail)), dtype=np.int32),
        needed=np.zeros((trips, types), dtype=np.int32),
        weight=np.ones(trips),
        share=np.ones(trips),
        surplus=np.zeros(types, dtype=np.int64),
        pool=np.arange(trips),
        pooled=np.array([trips]),
        ejections=np.array([0]),
    )


def room_for(graph: Graph, types: int) -> Room:
    nodes, trips = len(graph.first_in) - 1, len(graph.arc_of)
    came_by = np.zeros((types, nodes), dtype=np.int32)
    queue = np.zeros(nodes, dtype=np.uint32)
    return Room(came_by, queue, np.zeros(trips, dtype=np.uint32), np.zeros(trips), np.zeros(types), np.array([0]))


@kernel
def cheapest_way(graph: Graph, state: State, room: Room, unit_type: int, errand: Errand, limit: float) -> float:
    """The least weight that it ejects, or infinity unless that is below the limit. `room.came_by` has the way.

    This is Dijkstra's method. Most arcs are free, so it floods all that it can reach before it takes the cheapest exit.
    """
    flow = state.flow[unit_type]
    came_by = room.came_by[unit_type]
    _, goal, barred_arc, low, high = errand
    for node in range(low, high):
        came_by[node] = NO_ARC
    came_by[errand.start] = 0  # any arc marks it as reached
    room.queue[0] = errand.start
    queued = 1
    done = 0
    exits = queued - 1  # none, but a literal 0 would have Numba compile `_cheapest_exit` twice
    cost = 0.0
    while came_by[goal] == NO_ARC:
        if done == queued:
            exits, best = _cheapest_exit(graph, room, unit_type, exits, limit)
            if exits == 0:
                return np.inf
            cost = room.exit_cost[best]
            room.queue[queued] = graph.tail[room.exit_arc[best]]
            came_by[room.queue[queued]] = room.exit_arc[best]
            queued += 1
        here = room.queue[done]
        done += 1
        room.visited[0] += 1
        for index in range(graph.first_out[here], graph.first_out[here + 1]):
            head = graph.out_head[index]
            if head < high and came_by[head] == NO_ARC:
                came_by[head] = graph.out_arc[index]
                room.queue[queued] = head
                queued += 1
        for arc in range(graph.first_in[here], graph.first_in[here + 1]):
            if flow[arc] == 0:
                continue
            tail = graph.tail[arc]
            if tail < low or came_by[tail] != NO_ARC or arc == barred_arc:
                continue
            trip = graph.trip[arc]
            if trip != NO_TRIP and flow[arc] <= state.needed[trip][unit_type]:
                room.exit_arc[exits] = arc
                room.exit_cost[exits] = cost + state.weight[trip] * state.share[trip]
                exits += 1
            else:
                came_by[tail] = arc
                room.queue[queued] = tail
                queued += 1
    return cost


@kernel
def _cheapest_exit(graph: Graph, room: Room, unit_type: int, exits: int, limit: float) -> tuple[int, int]:
    """Keep the exits that lead somewhere new below the limit. Returns how many those are, and which is the cheapest."""
    kept = 0
    best = 0
    for index in range(exits):
        arc = room.exit_arc[index]
        if room.exit_cost[index] < limit and room.came_by[unit_type][graph.tail[arc]] == NO_ARC:
            room.exit_arc[kept] = arc
            room.exit_cost[kept] = room.exit_cost[index]
            if room.exit_cost[kept] < room.exit_cost[best]:
                best = kept
            kept += 1
    return kept, best


@kernel
def send_unit(graph: Graph, state: State, room: Room, unit_type: int, errand: Errand) -> None:
    """Along the way that was found last for this type."""
    node = errand.goal
    while node != errand.start:
        arc = room.came_by[unit_type][node]
        if graph.head[arc] == node:
            state.flow[unit_type][arc] += 1
            node = graph.tail[arc]
            continue
        state.flow[unit_type][arc] -= 1
        node = graph.head[arc]
        trip = graph.trip[arc]
        if trip != NO_TRIP and state.flow[unit_type][arc] < state.needed[trip][unit_type]:
            for other_type in range(len(state.flow)):
                state.needed[trip][other_type] = 0
            state.pool[state.pooled[0]] = trip
            state.pooled[0] += 1


@kernel
def cover(
    graph: Graph, choices: Choices, guide: Guide, state: State, room: Room, dice: Ints, trip: int, errand: Errand
) -> bool:
    """Give the trip the formation that ejects and wastes least. False if the errand's nodes hold no way."""
    arc = graph.arc_of[trip]
    types = len(state.flow)
    for unit_type in range(types):
        room.type_cost[unit_type] = -1.0  # not searched yet
    best = 0
    least = np.inf
    for rank in range(choices.first[trip], choices.first[trip + 1]):
        formation = guide.ranked[rank]
        cost = guide.waste[formation] + _NOISE * state.weight[trip] * uniform(dice)
        for unit_type in range(types):
            lacking = choices.units[formation][unit_type] - state.flow[unit_type][arc]
            if lacking > 0 and cost < least:
                if room.type_cost[unit_type] < 0:
                    room.type_cost[unit_type] = cheapest_way(graph, state, room, unit_type, errand, least)
                cost += lacking * room.type_cost[unit_type]
        if cost < least:
            least = cost
            best = formation
    if least == np.inf:
        return False

    for unit_type in range(types):
        for added in range(choices.units[best][unit_type] - state.flow[unit_type][arc]):
            if added > 0 and cheapest_way(graph, state, room, unit_type, errand, np.inf) == np.inf:
                return False
            send_unit(graph, state, room, unit_type, errand)
            state.flow[unit_type][arc] += 1
    state.share[trip] = guide.share[best]
    for unit_type in range(types):
        state.needed[trip][unit_type] = choices.units[best][unit_type]
    return True


@kernel
def empty_pool(graph: Graph, choices: Choices, guide: Guide, state: State, room: Room, dice: Ints, visits: int) -> None:
    """Retire the surplus. Then cover trips until the pool is empty, or the searches have visited so many nodes."""
    nodes = len(room.queue)
    backwards = Errand(nodes - 1, 0, NO_ARC, 0, nodes)
    for unit_type in range(len(state.flow)):
        while state.surplus[unit_type] > 0:
            cheapest_way(graph, state, room, unit_type, backwards, np.inf)
            send_unit(graph, state, room, unit_type, backwards)
            state.surplus[unit_type] -= 1

    room.visited[0] = 0
    while state.pooled[0] > 0 and room.visited[0] < visits:
        room.visited[0] += 1
        pooled_before = state.pooled[0]
        place = below(dice, pooled_before)
        trip = state.pool[place]
        state.pooled[0] -= 1
        state.pool[place] = state.pool[state.pooled[0]]

        low = guide.low[trip]
        high = guide.high[trip]
        if uniform(dice) < _SHARE_OF_WIDE_SEARCHES:
            low = 0
            high = nodes
        arc = graph.arc_of[trip]
        errand = Errand(graph.trip_head[trip], graph.trip_tail[trip], arc, low, high)
        if not cover(graph, choices, guide, state, room, dice, trip, errand):
            state.pool[state.pooled[0]] = trip
            state.pooled[0] += 1
        elif state.pooled[0] >= pooled_before:
            state.weight[trip] += _MOST_WEIGHT_GAINED * uniform(dice)
            state.ejections[0] += 1
            if state.ejections[0] % (len(state.weight) // _FADINGS_PER_ROUND + 1) == 0:
                for other in range(len(state.weight)):
                    state.weight[other] += _FADING * (guide.least_weight[other] - state.weight[other])
