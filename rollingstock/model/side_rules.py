"""The rows for connections, stabling and coupling, which bind all unit types together.

With x the flow on an arc, summed over the types, and n(t) the units on trip t, of which there are at most M(t):

Required    x on the arcs from the giver to the taker >= 1. (A forbidden connection has no arc.)
Through     At each joint, a binary `grows` says whether every unit that arrives stays, or every unit that leaves has:
                n(givers) - x on the through arcs <= M(givers) (1 - grows)
                n(takers) - x on the through arcs <= M(takers) grows
            and for each pair, with t either of its trips:  M(t) x on the pair's arc >= n(t)
Stabling    At each station, the sum of x times the nights that the arc spends there <= capacity.
            A free night has one such row for the evening and one for the morning.
Coupling    The arcs that keep a formation are grouped by where they lead, and each group has a binary `taken`:
                x on the group <= its room * taken
            and at each end of each trip t:
                the sum of taken <= 1
                n(t) - x on the keeping arcs <= M(t) (1 - the sum of taken)
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railops.network import Ints
from railops.solving.engines.linear import LinearModel
from rollingstock.model.day import Day, Pair
from rollingstock.model.moves import ARC_FACTS, Move
from rollingstock.model.unit_network import UnitNetwork

_NONE = np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Layer:
    """One unit type's part of a model."""

    unit_type: int
    network: UnitNetwork
    columns: Ints
    """Of the flow on each arc."""


class Binaries(NamedTuple):
    columns: Ints
    spared: Ints
    """The couplings and uncouplings that each spares when it is 1."""


class _Arcs(NamedTuple):
    """Those of all layers."""

    columns: Ints
    facts: np.ndarray
    kind: Ints
    laps: Ints


def add_side_rules(model: LinearModel, day: Day, layers: Sequence[Layer], uses: Ints) -> Binaries:
    """`uses` holds the columns that count each trip's units of each type."""
    arcs = _Arcs(
        columns=np.concatenate([_NONE, *(layer.columns for layer in layers)]),
        facts=np.concatenate([np.empty(0, ARC_FACTS), *(layer.network.facts for layer in layers)]),
        kind=np.concatenate([_NONE, *(layer.network.graph.kind for layer in layers)]),
        laps=np.concatenate([_NONE, *(layer.network.graph.laps for layer in layers)]),
    )
    _add_required_connections(model, day, arcs)
    grows = _add_through_trains(model, day, arcs, uses)
    _add_stabling(model, day, arcs)
    taken = _add_kept_formations(model, day, arcs, uses)
    return Binaries(np.concatenate([taken.columns, grows]), np.concatenate([taken.spared, np.zeros_like(grows)]))


def _add_required_connections(model: LinearModel, day: Day, arcs: _Arcs) -> None:
    for giver, taker in day.pairs_that_are("required"):
        connects = (arcs.facts["giver"] == giver) & (arcs.facts["taker"] == taker)
        model.add_sums(1, (0, arcs.columns[connects], 1), lower=1)


def _add_through_trains(model: LinearModel, day: Day, arcs: _Arcs, uses: Ints) -> Ints:
    """Returns the columns `grows`."""
    if not day.joints:
        return _NONE
    columns_of: dict[Pair, list[int]] = defaultdict(list)
    for arc in np.flatnonzero(arcs.kind == Move.THROUGH):
        columns_of[int(arcs.facts["giver"][arc]), int(arcs.facts["taker"][arc])].append(arcs.columns[arc])
    all_grows = model.add_columns(np.zeros(len(day.joints)), 0, 1)
    for joint, grows in zip(day.joints, all_grows, strict=True):
        staying = [column for pair in joint.pairs for column in columns_of[pair]]
        most_in = day.most[joint.givers].sum()
        most_out = day.most[joint.takers].sum()
        model.add_sums(1, (0, uses[joint.givers], 1), (0, staying, -1), (0, grows, most_in), upper=most_in)
        model.add_sums(1, (0, uses[joint.takers], 1), (0, staying, -1), (0, grows, -most_out), upper=0)
        for pair in joint.pairs:
            for trip in pair:
                model.add_sums(1, (0, columns_of[pair], day.most[trip]), (0, uses[trip], -1), lower=0)
    return all_grows


def stabling_counts(day: Day, facts: np.ndarray, station: str) -> Iterator[tuple[str, Ints]]:
    """Each count that is taken at the station, and how often it finds a unit that takes each arc."""
    before_moving = np.where(facts["tail_station"] == day.stations[station], facts["tail_nights"], 0)
    after_moving = np.where(facts["head_station"] == day.stations[station], facts["head_nights"], 0)
    if day.cyclic:
        yield "night", before_moving + after_moving
    else:
        yield "evening", before_moving
        yield "morning", after_moving


def _add_stabling(model: LinearModel, day: Day, arcs: _Arcs) -> None:
    if not day.instance.stabling:
        return
    for station, capacity in day.instance.stabling.capacity.items():
        for _, nights in stabling_counts(day, arcs.facts, station):
            model.add_sums(1, (0, arcs.columns[nights > 0], nights[nights > 0]), upper=capacity)


def _add_kept_formations(model: LinearModel, day: Day, arcs: _Arcs, uses: Ints) -> Binaries:
    """Returns the columns `taken`."""
    facts = arcs.facts
    keeping = np.flatnonzero(facts["keeps_giver"] | facts["keeps_taker"])
    if not len(keeping):
        return Binaries(_NONE, _NONE)
    keys = [facts[name][keeping] for name in ("giver", "taker", "keeps_giver", "keeps_taker", "alone")]
    keys += [arcs.kind[keeping], arcs.laps[keeping]]
    _, first, group_of = np.unique(np.array(keys, dtype=np.int64), axis=1, return_index=True, return_inverse=True)
    groups = facts[keeping[first]]
    taken = model.add_columns(np.zeros(len(groups)), 0, 1)

    kept_trip = np.where(groups["keeps_giver"], groups["giver"], groups["taker"])
    room = np.where(groups["alone"], 1, day.most[kept_trip])
    model.add_sums(len(groups), (group_of, arcs.columns[keeping], 1), (np.arange(len(groups)), taken, -room), upper=0)

    spared = np.zeros(len(groups), dtype=np.int64)
    for trip_field, keeps_field in (("giver", "keeps_giver"), ("taker", "keeps_taker")):
        at_this_end = np.flatnonzero(groups[keeps_field])
        trips = groups[trip_field][at_this_end]
        keeps = facts[keeps_field]
        model.add_sums(day.trip_count, (trips, taken[at_this_end], 1), upper=1)
        model.add_sums(
            day.trip_count,
            (np.arange(day.trip_count)[:, None], uses, 1),
            (facts[trip_field][keeps], arcs.columns[keeps], -1),
            (trips, taken[at_this_end], day.most[trips]),
            upper=day.most,
        )
        spared[at_this_end[day.most[trips] > 1]] += 1
    return Binaries(taken, spared)
