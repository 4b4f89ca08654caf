"""Integer flows: the cheapest one, and its decomposition into walks."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from railops.network.graph import WAIT, Ints, Network


def min_cost_circulation(network: Network, cost: Ints, lower: Ints, upper: Ints) -> Ints | None:
    """The flow on each arc of a cheapest circulation within the bounds, or None when there is none."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    if np.any(lower > upper):
        return None
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(network.tail, network.head, upper - lower, cost)
    supply = np.zeros(network.node_count, dtype=np.int64)
    np.add.at(supply, network.head, lower)
    np.subtract.at(supply, network.tail, lower)
    solver.set_nodes_supplies(np.arange(network.node_count), supply)
    status = solver.solve()
    if status == solver.INFEASIBLE:
        return None
    if status != solver.OPTIMAL:
        raise ArithmeticError(f"the minimum-cost flow ended with {status.name}")
    return lower + solver.flows(arcs)


@dataclass(frozen=True)
class Walk:
    """One unit of flow: a path from a source to a sink, or a cycle."""

    arcs: list[int]
    closed: bool


def decompose(network: Network, flow: Ints, *, last_in_first_out: bool = False) -> list[Walk]:
    """Split an integer flow into walks.

    Where several units wait at a node, the one that has waited longest leaves first, or with
    `last_in_first_out` the one that came last. A cycle starts with its first arc of a period.
    """
    arc_of = np.repeat(np.arange(network.arc_count), flow)  # one token per unit and arc
    is_wait = (network.kind[arc_of] == WAIT).tolist()
    lapping = (network.laps[arc_of] > 0).tolist()
    heads = network.head[arc_of].tolist()
    present: list[deque[int]] = [deque() for _ in range(network.node_count)]
    leaving: list[list[int]] = [[] for _ in range(network.node_count)]
    for token, tail in enumerate(network.tail[arc_of].tolist()):
        leaving[tail].append(token)
        if lapping[token]:
            _arrive(present[heads[token]], token, is_wait[token])

    following = [-1] * len(arc_of)
    starts = []
    for node in np.argsort(network.depth, kind="stable").tolist():
        queue = present[node]
        for token in sorted(leaving[node], key=is_wait.__getitem__):
            # Waiting units go on youngest first, so that each joins the next queue ahead of the one before.
            if not queue:
                starts.append(token)
            elif is_wait[token] or last_in_first_out:
                following[queue.pop()] = token
            else:
                following[queue.popleft()] = token
            if not lapping[token]:
                _arrive(present[heads[token]], token, is_wait[token])

    walks, seen = [], [False] * len(arc_of)
    after_a_lap = [following[token] for token, laps in enumerate(lapping) if laps and following[token] >= 0]
    for first in [*starts, *after_a_lap]:
        tokens, token = [], first
        while token >= 0 and not seen[token]:
            seen[token] = True
            tokens.append(token)
            token = following[token]
        if tokens:
            walks.append(Walk(arc_of[tokens].tolist(), closed=token == first))
    return walks


def _arrive(queue: deque[int], token: int, was_waiting: bool) -> None:
    if was_waiting:
        queue.appendleft(token)
    else:
        queue.append(token)
