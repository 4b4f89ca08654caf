"""Model rows for coupling, connections and stabling, which bind all unit types together."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from railops.clock import DAY
from railops.network import Ints
from railops.solving.linear import LinearModel
from rollingstock.model.day import Day
from rollingstock.model.unit_network import ARC_FACTS, Move, UnitNetwork


def add_side_rules(
    model: LinearModel, day: Day, layers: Sequence[tuple[UnitNetwork, Ints]], uses: Ints
) -> tuple[Ints, Ints]:
    """Returns the binary columns, and at how many trip ends each keeps a formation whole."""
    facts = np.concatenate([np.empty(0, ARC_FACTS), *(network.facts for network, _ in layers)])
    columns, kind, laps, leaves, reaches = np.concatenate(
        [np.empty((5, 0), dtype=np.int64)]
        + [
            [columns, (g := network.graph).kind, g.laps, g.time[g.tail], g.time[g.head] + g.laps * DAY]
            for network, columns in layers
        ],
        axis=1,
    )
    for (giver, taker), rule in day.rules.items():
        if rule == "required":
            model.add_sums(1, (0, columns[(facts["giver"] == giver) & (facts["taker"] == taker)], 1), lower=1)
    staying = kind == Move.THROUGH
    grows = _add_joints(model, day, facts[staying], columns[staying], uses)
    if day.instance.stabling:
        _add_stabling(model, day, facts, columns, kind, leaves, reaches)
    whole, spared = _add_whole_formations(model, day, facts, columns, np.array([kind, laps]), uses)
    return np.concatenate([whole, grows]), np.concatenate([spared, np.zeros_like(grows)])


def _add_joints(model: LinearModel, day: Day, facts: np.ndarray, columns: Ints, uses: Ints) -> Ints:
    """Where a train goes on, either all units that arrive stay (it grows), or all that leave have stayed.

    arriving - staying <= M (1 - grows);  leaving - staying <= M grows;
    for each pair of trips: M staying on the pair >= the units of either trip.
    """
    if not day.joints:
        return np.empty(0, dtype=np.int64)
    of_pair: dict[tuple[int, int], list[int]] = defaultdict(list)
    for giver, taker, column in zip(facts["giver"].tolist(), facts["taker"].tolist(), columns.tolist(), strict=True):
        of_pair[giver, taker].append(column)
    grows = model.add_columns(np.zeros(len(day.joints)), 0, 1)
    for joint, growing in zip(day.joints, grows, strict=True):
        staying = (0, np.array([column for pair in joint.pairs for column in of_pair[pair]], dtype=np.int64), -1)
        most_in, most_out = day.most[joint.givers].sum(), day.most[joint.takers].sum()
        model.add_sums(1, (0, uses[joint.givers].ravel(), 1), staying, (0, growing, most_in), upper=most_in)
        model.add_sums(1, (0, uses[joint.takers].ravel(), 1), staying, (0, growing, -most_out), upper=0)
        for pair in joint.pairs:
            on_pair = np.array(of_pair[pair], dtype=np.int64)
            for trip in pair:
                model.add_sums(1, (0, on_pair, day.most[trip]), (0, uses[trip], -1), lower=0)
    return grows


def _add_stabling(
    model: LinearModel, day: Day, facts: np.ndarray, columns: Ints, kind: Ints, start: Ints, end: Ints
) -> None:
    stabling = day.instance.stabling
    assert stabling
    departs = start + facts["delay"]
    before, after = (
        (to - stabling.at) // DAY - (since - stabling.at) // DAY for since, to in ((start, departs), (departs, end))
    )
    for name, capacity in stabling.capacity.items():
        at_tail, at_head = (facts[side] == day.stations[name] for side in ("leaves", "reaches"))
        if day.cyclic:
            sums = [at_tail * before + at_head * after]
        else:
            sums = [at_tail * (kind == Move.END), at_head * (kind == Move.START)]
        for weights in sums:
            model.add_sums(1, (0, columns[weights > 0], weights[weights > 0]), upper=capacity)


def _add_whole_formations(
    model: LinearModel, day: Day, facts: np.ndarray, columns: Ints, keys: Ints, uses: Ints
) -> tuple[Ints, Ints]:
    """An arc that keeps a trip's formation whole is, if any unit takes it, the only one at that end of the trip."""
    keeping = facts["keeps_giver"] | facts["keeps_taker"]
    if not keeping.any():
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
    names = ("giver", "taker", "keeps_giver", "keeps_taker", "alone")
    identity = np.array([*(facts[name][keeping] for name in names), *keys[:, keeping]], dtype=np.int64)
    (giver, taker, keeps_giver, keeps_taker, alone, _, _), group = np.unique(identity, axis=1, return_inverse=True)
    taken, rows = model.add_columns(np.zeros(len(giver)), 0, 1), np.arange(len(giver))
    capacity = np.where(alone, 1, np.where(keeps_giver, day.most[giver], day.most[taker]))
    model.add_sums(len(taken), (group, columns[keeping], 1), (rows, taken, -capacity), upper=0)
    trips = np.arange(day.trip_count)
    for side, trip, keeps in (("giver", giver, keeps_giver > 0), ("taker", taker, keeps_taker > 0)):
        whole = facts[f"keeps_{side}"]
        model.add_sums(len(trips), (trip[keeps], taken[keeps], 1), upper=1)
        model.add_sums(
            len(trips),
            (trips[:, None], uses, 1),
            (facts[side][whole], columns[whole], -1),
            (trip[keeps], taken[keeps], day.most[trip[keeps]]),
            upper=day.most,
        )
    return taken, keeps_giver * (day.most[giver] > 1) + keeps_taker * (day.most[taker] > 1)
