"""Rows that make one unit's way to the workshop exist, where a count of the visits does not.

A *tracer* is one unit of flow y that starts after a trip, or with a named unit, and runs within the flow x of the units:

    y(a) <= x(a), and y is conserved at every node until a visit or the end of a dated run takes it up
    the kilometres of y <= those that the unit has left

Every plan has such a way, so the rows cut off no plan. They are as many as the arcs, so only suspects get them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railops.network import Ints
from railops.solving.engines.linear import LinearModel
from rollingstock.model.network.moves import Move
from rollingstock.model.network.wear import KM_TOLERANCE, Wear
from rollingstock.model.side_rules import Layer


class Suspect(NamedTuple):
    move: Move
    """A trip that must run, or a named unit's start."""
    item: int


def add_tracer(model: LinearModel, layers: Sequence[Layer], suspect: Suspect) -> list[Ints]:
    """Returns the columns that must be whole, or rounding the flow could lose the way."""
    whole = []
    all_sources = [np.empty(0, dtype=np.int64)]
    for layer in layers:
        graph = layer.network.graph
        first = np.flatnonzero((graph.kind == suspect.move) & (graph.item == suspect.item))
        if not len(first):
            continue
        wear = Wear.of(layer.network)
        arcs = np.arange(graph.arc_count)
        traced = model.add_columns(np.zeros(graph.arc_count), 0, 1)
        sources = model.add_columns(np.zeros(len(first)), 0, 1)
        all_sources.append(sources)
        whole += [traced, sources]
        model.add_sums(len(arcs), (arcs, traced, 1), (arcs, layer.columns, -1), upper=0)
        is_named = suspect.move == Move.START
        rows = np.arange(len(first))
        model.add_sums(
            len(first),
            (rows, sources, 1),
            (rows, layer.columns[first], -1),
            lower=0 if is_named else -math.inf,
            upper=0,
        )
        entering = (graph.head[~wear.closes], traced[~wear.closes], 1)
        model.add_sums(
            graph.node_count, entering, (graph.head[first], sources, 1), (graph.tail, traced, -1), lower=0, upper=0
        )

        maintenance = layer.network.day.instance.maintenance
        if maintenance and maintenance.every_km:
            # A named unit that is overdue may still run empty to the workshop.
            km = np.where(is_named & (graph.kind == Move.MAINTENANCE), 0, wear.km)
            left = max(0, maintenance.every_km - wear.first_km[first[0]])
            model.add_sums(1, (0, traced[km > 0], km[km > 0]), upper=left + 2 * KM_TOLERANCE)
    if suspect.move == Move.TRIP:
        model.add_sums(1, (0, np.concatenate(all_sources), 1), lower=1)
    return whole
