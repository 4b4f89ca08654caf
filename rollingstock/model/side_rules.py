"""The rows for connections, stabling, slots, named units and coupling, which bind all unit types together.

With x the flow on an arc, summed over the types, and n(t) the units on trip t, of which there are at most M(t):

Required    x on the arcs from the giver to the taker >= 1. (A forbidden connection has no arc.)
Through     Where `compositions` lists the stays, each type's x on a through arc is its units in the block that stays.
            At other joints, and at joins and splits, a binary `grows` says whether every unit that arrives stays,
            or every unit that leaves has:
                n(givers) - x on the through arcs <= M(givers) (1 - grows)
                n(takers) - x on the through arcs <= M(takers) grows
            and for each pair, with t either of its trips:  M(t) x on the pair's arc >= n(t)
Stabling    At each station, the sum of x times the nights that the arc spends there <= capacity.
            There is such a row for each night of the period; in a free night, for the evening and for the morning.
Slots       x on the visits in a slot <= its capacity
Dated run   x on each unit's start <= 1, and x on the arcs to each row of the end stock = its units
Coupling    The arcs that keep a formation are grouped by where they lead, and each group has a binary `taken`:
                x on the group <= its room * taken
            and at each end of each trip t:
                the sum of taken <= 1
                n(t) - x on the keeping arcs <= M(t) (1 - the sum of taken)
            Where couplings are counted, at each trip's start:  n(t) <= 1 + (M(t) - 1) (coupled(t) + the sum of taken)
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railops.network import Ints
from railops.solving.engines.linear import LinearModel, Sums
from rollingstock.model.compositions import StayColumns
from rollingstock.model.day import Day, Pair
from rollingstock.model.network.moves import ARC_FACTS, Move
from rollingstock.model.network.unit_network import UnitNetwork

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
    coupled: Ints = _NONE
    """Those of them that count a trip whose units come together."""


class _Arcs(NamedTuple):
    """Those of all layers."""

    columns: Ints
    facts: np.ndarray
    kind: Ints
    item: Ints
    laps: Ints
    unit_type: Ints


def add_side_rules(
    model: LinearModel, day: Day, layers: Sequence[Layer], uses: Ints, stays: Mapping[Pair, StayColumns]
) -> Binaries:
    """`uses` holds the columns that count each trip's units of each type."""
    graphs = [layer.network.graph for layer in layers]
    arcs = _Arcs(
        columns=np.concatenate([_NONE, *(layer.columns for layer in layers)]),
        facts=np.concatenate([np.empty(0, ARC_FACTS), *(layer.network.facts for layer in layers)]),
        kind=np.concatenate([_NONE, *(graph.kind for graph in graphs)]),
        item=np.concatenate([_NONE, *(graph.item for graph in graphs)]),
        laps=np.concatenate([_NONE, *(graph.laps for graph in graphs)]),
        unit_type=np.concatenate([_NONE, *(np.full(len(layer.columns), layer.unit_type) for layer in layers)]),
    )
    _add_required_connections(model, day, arcs)
    grows = _add_through_trains(model, day, arcs, uses, stays)
    _add_stabling(model, day, arcs)
    for limit in shared_limits(day, arcs.kind, arcs.item, arcs.facts):
        model.add_sums(1, (0, arcs.columns[limit.arcs], 1), lower=limit.least, upper=limit.most)
    taken = _add_kept_formations(model, day, arcs, uses)
    spared = np.concatenate([taken.spared, np.zeros_like(grows)])
    return Binaries(np.concatenate([taken.columns, grows]), spared, taken.coupled)


class SharedLimit(NamedTuple):
    name: tuple[str, object]
    arcs: Ints
    least: int
    most: int


def shared_limits(day: Day, kind: Ints, item: Ints, facts: np.ndarray) -> Iterator[SharedLimit]:
    """On the units of all types together: in each slot, at each named unit's start, and for the end stock."""
    visits, starts, ends = (np.flatnonzero(kind == move) for move in (Move.MAINTENANCE, Move.START, Move.END))
    for number, opening in enumerate(day.openings):
        if opening.capacity is not None:
            yield SharedLimit(("slot", number), visits[facts["opening"][visits] == number], 0, opening.capacity)
    for number, unit in enumerate(day.instance.units):
        yield SharedLimit(("unit", unit.id), starts[item[starts] == number], 0, 1)
    for row, stock in enumerate(day.instance.end_stock):
        yield SharedLimit(("end_stock", row), ends[item[ends] == row], stock.units, stock.units)


def _add_required_connections(model: LinearModel, day: Day, arcs: _Arcs) -> None:
    for giver, taker in day.pairs_that_are("required"):
        connects = (arcs.facts["giver"] == giver) & (arcs.facts["taker"] == taker)
        model.add_sums(1, (0, arcs.columns[connects], 1), lower=1)


def _add_through_trains(
    model: LinearModel, day: Day, arcs: _Arcs, uses: Ints, stays: Mapping[Pair, StayColumns]
) -> Ints:
    """Returns the columns `grows`."""
    through = np.flatnonzero(arcs.kind == Move.THROUGH)
    arcs_of: dict[Pair, list[int]] = defaultdict(list)
    for arc, pair in zip(through.tolist(), arcs.facts[["giver", "taker"]][through].tolist(), strict=True):
        arcs_of[pair].append(arc)
    sums = Sums(model)
    for pair, own in stays.items():
        stay, unit = np.nonzero(own.units)
        in_blocks = (unit, own.columns[stay], -own.units[stay, unit])
        flow = (arcs.unit_type[arcs_of[pair]], arcs.columns[arcs_of[pair]], 1)
        sums.add(uses.shape[1], flow, in_blocks, lower=0, upper=0)
    all_grows = [_NONE]
    for joint in day.joints:
        if len(joint.pairs) == 1 and joint.pairs[0] in stays:
            continue
        grows = sums.new_columns(1, upper=1)
        all_grows.append(grows)
        staying = arcs.columns[[arc for pair in joint.pairs for arc in arcs_of[pair]]]
        arriving, leaving = uses[joint.givers], uses[joint.takers]
        most_in = day.most[joint.givers].sum()
        most_out = day.most[joint.takers].sum()
        sums.add(1, (0, arriving, 1), (0, staying, -1), (0, grows, most_in), upper=most_in)
        sums.add(1, (0, leaving, 1), (0, staying, -1), (0, grows, -most_out), upper=0)
        for pair in joint.pairs:
            for trip in pair:
                sums.add(1, (0, arcs.columns[arcs_of[pair]], day.most[trip]), (0, uses[trip], -1), lower=0)
            if day.joint_rule(pair).couple == "never":
                sums.add(1, (0, leaving, 1), (0, staying, -1), upper=0)
            if day.joint_rule(pair).uncouple == "never":
                sums.add(1, (0, arriving, 1), (0, staying, -1), upper=0)
    sums.flush()
    return np.concatenate(all_grows)


def stabling_counts(day: Day, facts: np.ndarray, station: str) -> Iterator[tuple[str, Ints]]:
    """Each count that is taken at the station, and how often it finds a unit that takes each arc."""
    before_moving = np.where(facts["tail_station"] == day.stations[station], facts["tail_nights"], 0)
    after_moving = np.where(facts["head_station"] == day.stations[station], facts["head_nights"], 0)
    if not day.cyclic:
        yield "evening", before_moving
        yield "morning", after_moving
        return
    days = day.instance.period_days

    def found_in(night: int, first: Ints, count: Ints) -> Ints:
        return (count + days - 1 - (night - first) % days) // days

    for night in range(days):
        found = found_in(night, facts["tail_night"], before_moving) + found_in(night, facts["head_night"], after_moving)
        yield "night" if days == 1 else f"night{night}", found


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
    if not (len(keeping) or day.counts_couplings):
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
    if not day.counts_couplings:
        return Binaries(taken, spared)

    every_trip = np.arange(day.trip_count)
    coupled = model.add_columns(np.zeros(day.trip_count), 0, 1)
    whole = np.flatnonzero(groups["keeps_taker"])
    stays_whole = (groups["taker"][whole], taken[whole], 1 - day.most[groups["taker"][whole]])
    units = (every_trip[:, None], uses, 1)
    model.add_sums(day.trip_count, units, (every_trip, coupled, 1 - day.most), stays_whole, upper=1)
    return Binaries(np.concatenate([taken, coupled]), np.concatenate([spared, np.zeros_like(coupled)]), coupled)
