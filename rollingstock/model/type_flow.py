"""The best circulation of one unit type whose numbers on each trip are bounded: a minimum-cost flow.

Goals, in this order: the cost, the least empty running, the fewest units on trips. Each goal's price is more than all
that the later ones can add up to.
"""

import math

import numpy as np

from railops.network import Ints, min_cost_circulation
from rollingstock.instance import UnitType
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import UnitNetwork

_MOST_COST_TIMES_NODES = 1e17
"""OR-Tools multiplies the costs by the nodes, in 64 bits."""
_FINEST_COST = 1e-9


def whole_costs(network: UnitNetwork, unit: UnitType, most: Ints | None = None) -> tuple[Ints, float]:
    """Each arc's cost in whole steps, rounded down, and the step: a power of ten, as fine as the flow allows.

    With the `most` units of each trip, it leaves `cheapest_flow` room for its ties.
    """
    cost = network.km * unit.cost_per_km + network.in_use * unit.cost
    reach = float(cost.max()) * (1 if most is None else _room_for_ties(most)) * (network.graph.node_count + 1)
    step = 10.0 ** math.ceil(math.log10(max(reach / _MOST_COST_TIMES_NODES, _FINEST_COST)))
    return np.floor(cost / step * (1 + 1e-15) + 1e-6).astype(np.int64), step


def _room_for_ties(most: Ints) -> int:
    return 2 * int(most.sum()) + 1


def cheapest_flow(network: UnitNetwork, fewest: Ints, most: Ints, costs: Ints | None = None) -> Ints | None:
    """The bounds are by trip, and equal on through trains. None when there is no circulation.

    Without `costs` by arc, the units are the cost.
    """
    graph = network.graph
    trip_arcs = graph.arcs_of(Move.TRIP)
    every_unit = int(most[graph.item[trip_arcs]].sum())
    lower, upper = _arc_bounds(network, fewest, most)

    if costs is not None:  # Kilometres leave no room for the minutes, so the empty runs and the riders are counted.
        ties = (network.facts["empty"] > 0) | (graph.kind == Move.TRIP)
        return min_cost_circulation(graph, costs * _room_for_ties(most) + ties, lower, upper)
    room = (upper - lower)[trip_arcs]
    empty = network.facts["empty"] // max(1, np.gcd.reduce(network.facts["empty"]))
    cost = empty * (int(room.sum()) + 1)
    cost[trip_arcs[room > 0]] += 1
    cost_per_unit = (int(cost.max()) + 1) * (every_unit + 1)
    return min_cost_circulation(graph, cost + graph.laps * cost_per_unit, lower, upper)


def smallest_flow(network: UnitNetwork, fewest: Ints, most: Ints) -> Ints | None:
    """As `cheapest_flow`, but any with the fewest units, which in a large network takes a third of the time."""
    return min_cost_circulation(network.graph, network.graph.laps, *_arc_bounds(network, fewest, most))


def _arc_bounds(network: UnitNetwork, fewest: Ints, most: Ints) -> tuple[Ints, Ints]:
    graph = network.graph
    trip_arcs = graph.arcs_of(Move.TRIP)
    trips = graph.item[trip_arcs]
    lower = np.zeros(graph.arc_count, dtype=np.int64)
    upper = np.full(graph.arc_count, int(most[trips].sum()))
    lower[trip_arcs] = fewest[trips]
    upper[trip_arcs] = most[trips]
    _hold_through_trains(network, most, lower, upper)
    return lower, upper


def _hold_through_trains(network: UnitNetwork, units: Ints, lower: Ints, upper: Ints) -> None:
    """The shorter side of each joint keeps all its units. `units` is each trip's settled number."""
    all_stay = []
    all_have_stayed = []
    for joint in network.day.joints:
        arriving = units[joint.givers].sum()
        leaving = units[joint.takers].sum()
        if arriving <= leaving:
            all_stay += joint.givers
        if leaving <= arriving:
            all_have_stayed += joint.takers
    is_through = network.graph.kind == Move.THROUGH
    at_a_closed_end = np.isin(network.facts["giver"], all_stay) | np.isin(network.facts["taker"], all_have_stayed)
    lower[is_through] = 1
    upper[at_a_closed_end & ~is_through] = 0
