"""Rows that make one unit's way to the workshop exist, where a count of the visits does not.

A *tracer* is one unit of flow y that starts after a trip, or with a named unit, and runs within the flow x of the units:

    y(a) <= x(a), and y is conserved at every node until a visit or the end of a dated run takes it up
    the kilometres of y <= those that the unit has left

A second one may lead from a visit to the trip, and the two then share the limits. Every plan has such ways, so the rows
cut off no plan. They are as many as the arcs, so only suspects get them.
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
    both_ways: bool = False


def add_tracer(model: LinearModel, layers: Sequence[Layer], suspect: Suspect) -> list[Ints]:
    """Returns the columns that must be whole, or rounding the flow could lose the way."""
    whole = []
    all_sources = [np.empty(0, dtype=np.int64)]
    for layer in layers:
        graph = layer.network.graph
        first = np.flatnonzero((graph.kind == suspect.move) & (graph.item == suspect.item))
        if len(first):
            sources = model.add_columns(np.zeros(len(first)), 0, 1)
            rows = np.arange(len(first))
            least = 0 if suspect.move == Move.START else -math.inf
            model.add_sums(len(first), (rows, sources, 1), (rows, layer.columns[first], -1), lower=least, upper=0)
            whole += [sources, *_add_ways(model, layer, suspect, first, sources)]
            all_sources.append(sources)
    if suspect.move == Move.TRIP:
        model.add_sums(1, (0, np.concatenate(all_sources), 1), lower=1)
    return whole


def _add_ways(model: LinearModel, layer: Layer, suspect: Suspect, first: Ints, sources: Ints) -> list[Ints]:
    graph = layer.network.graph
    maintenance = layer.network.day.instance.maintenance
    assert maintenance
    wear = Wear.of(layer.network)
    arcs = np.arange(graph.arc_count)

    def new_way(starts: Ints, ends: Ints, goes_on: Ints) -> Ints:
        traced = model.add_columns(np.zeros(graph.arc_count), 0, 1)
        model.add_sums(len(arcs), (arcs, traced, 1), (arcs, layer.columns, -1), upper=0)
        entering = (ends[goes_on], traced[goes_on], 1)
        model.add_sums(graph.node_count, entering, (ends[first], sources, 1), (starts, traced, -1), lower=0, upper=0)
        return traced

    onward = new_way(graph.tail, graph.head, np.flatnonzero(~wear.closes))
    # A named unit that is overdue may still run empty to the workshop.
    km = [(0, onward, np.where((suspect.move == Move.START) & (graph.kind == Move.MAINTENANCE), 0, wear.km))]
    ways = [onward]
    if suspect.both_ways:
        back = new_way(graph.head, graph.tail, np.flatnonzero(~wear.opens))
        km += [(0, back, np.where(wear.opens, wear.first_km, wear.km)), (0, sources, wear.km[first])]
        ways.append(back)
        if maintenance.every_days and not layer.network.day.instance.is_dated:
            days_onward = (0, onward, wear.days + np.where(wear.closes, wear.last_visit, 0))
            days_back = (0, back, np.where(wear.opens, -wear.last_visit, wear.days))
            model.add_sums(1, days_onward, days_back, upper=maintenance.every_days)
    if maintenance.every_km:
        model.add_sums(1, *km, upper=max(0, maintenance.every_km - wear.first_km[first[0]]) + 2 * KM_TOLERANCE)
    return ways
