"""The cheapest way for one outbound train's cars through a given sequence of cuts.

A cut is the humping of an inbound train or of a pulled track. A track holds cars in the order of the cuts that sent
them. So a stretch of the train comes out of a pull in order if it can be parted into stretches that come in order out
of earlier and earlier cuts, none of them before the track's last pull.

cost[c, i, j]   of having lots i to j - 1 come out of cut c in order
                for an inbound train: 0 if it brings them so
                for a pull: the cheapest such parting, plus the price of the pull for these lots

The formation track takes the whole train in the same way, from the cuts during which the train may hold it. The lots of
one group need no order, and each takes its own way.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.kernels import kernel
from railops.network import Floats, Ints
from shunting.model.day import Lots

PULL = -1
"""In place of an inbound train."""


class Cuts(NamedTuple):
    """With what each costs the train. The unit is a car pull."""

    inbound: Ints
    emptied: Ints
    """The first cut that can send cars to this pull."""
    length: Floats
    room: Floats
    """The metres that the other trains leave."""
    per_metre: Floats
    per_stretch: Floats
    to_form: Floats
    """For sending a stretch to the formation track."""


class Tables(NamedTuple):
    cost: Floats
    best: Floats
    """By the lot behind a stretch: the cheapest parting so far."""
    parted_at: Ints
    """By cut and the lot behind a stretch: the lot from which that cut brings it, or -1."""
    pending: Ints
    """Rows of a cut, a first lot and the lot behind the last."""
    free: Floats
    """Zeros, by cut."""

    @classmethod
    def sized(cls, cuts: int, lots: int) -> "Tables":
        return cls(
            np.empty((cuts, lots, lots + 1)),
            np.empty(lots + 1),
            np.empty((cuts, lots + 1), np.int64),
            np.empty((lots, 3), np.int64),
            np.zeros(cuts),
        )


@kernel
def route(lots: Lots, cuts: Cuts, opens: int, per_excess: float, tables: Tables, visits: NDArray[np.bool_]) -> float:
    """Marks in `visits` the cuts of each lot, and returns their cost. Infinite if there is no way.

    The train may hold its formation track from the cut `opens` on. `per_excess` is for a metre that has no room.
    """
    count, cut_count = len(lots.inbound), len(cuts.inbound)
    for cut in range(cut_count):
        if cuts.inbound[cut] == PULL:
            _price_pull(lots, cuts, cut, per_excess, tables)
        else:
            _price_inbound(lots, cuts.inbound[cut], cut, tables.cost)
    waiting = _list_parts(tables, opens, cut_count, 0, count, cuts.to_form, 0)
    total = tables.best[count]
    while waiting:
        waiting -= 1
        cut, first, end = tables.pending[waiting, 0], tables.pending[waiting, 1], tables.pending[waiting, 2]
        for lot in range(first, end):
            visits[lot, cut] = True
        stride = 1 if lots.group[first] == lots.group[end - 1] else end - first
        while cuts.inbound[cut] == PULL and first < end:
            waiting = _list_parts(tables, cuts.emptied[cut], cut, first, first + stride, tables.free, waiting)
            first += stride
    return total


@kernel
def _price_inbound(lots: Lots, inbound: int, cut: int, cost: Floats) -> None:
    """Here and below, a row of `cost` is filled only up to its first infinite entry."""
    count = len(lots.inbound)
    for first in range(count):
        last_ahead = last_of_all = -1  # the latest car of the groups ahead, and with this one
        for lot in range(first, count):
            if lot > first and lots.group[lot] != lots.group[lot - 1]:
                last_ahead = last_of_all
            if lots.inbound[lot] != inbound or lots.first_car[lot] < last_ahead:
                cost[cut, first, lot + 1] = np.inf
                break
            cost[cut, first, lot + 1] = 0
            last_of_all = max(last_of_all, lots.last_car[lot])


@kernel
def _price_pull(lots: Lots, cuts: Cuts, cut: int, per_excess: float, tables: Tables) -> None:
    count, cost = len(lots.inbound), tables.cost
    for first in range(count - 1, -1, -1):
        _part(tables, cuts.emptied[cut], cut, first, count, tables.free)
        alone = tables.best[first + 1]
        for end in range(first + 1, count + 1):
            cost[cut, first, end] = tables.best[end]
            if end > first + 1 and lots.group[first] == lots.group[end - 1]:
                cost[cut, first, end] = alone + cost[cut, first + 1, end]
            if cost[cut, first, end] == np.inf:
                break
    for first in range(count):
        for end in range(first + 1, count + 1):
            metres = lots.metres_before[end] - lots.metres_before[first]
            if cost[cut, first, end] == np.inf or metres > cuts.length[cut]:
                cost[cut, first, end] = np.inf
                break
            cars = lots.cars_before[end] - lots.cars_before[first]
            excess = max(0.0, metres - cuts.room[cut])
            cost[cut, first, end] += cars + cuts.per_stretch[cut] + metres * cuts.per_metre[cut] + excess * per_excess


@kernel
def _part(tables: Tables, first_cut: int, end_cut: int, first: int, end: int, per_part: Floats) -> None:
    """The cheapest partings among these cuts of the stretches that begin with the lot `first`."""
    cost, best = tables.cost, tables.best
    for behind in range(first, end + 1):
        best[behind] = np.inf
    best[first] = 0
    reach = first
    for cut in range(first_cut, end_cut):
        for start in range(min(reach, end - 1), first - 1, -1):  # downwards, so that the cut brings one part only
            so_far = best[start] + per_part[cut]
            for behind in range(start + 1, end + 1):
                price = cost[cut, start, behind]
                if price == np.inf:
                    break
                if so_far + price < best[behind]:
                    best[behind] = so_far + price
                    tables.parted_at[cut, behind] = start
                    reach = max(reach, behind)


@kernel
def _list_parts(
    tables: Tables, first_cut: int, end_cut: int, first: int, end: int, per_part: Floats, waiting: int
) -> int:
    """Adds the parts of this stretch to the pending ones, and returns how many those now are."""
    for cut in range(first_cut, end_cut):
        for behind in range(first, end + 1):
            tables.parted_at[cut, behind] = -1
    _part(tables, first_cut, end_cut, first, end, per_part)
    for cut in range(end_cut - 1, first_cut - 1, -1):
        start = tables.parted_at[cut, end]
        if start >= 0:
            tables.pending[waiting, 0] = cut
            tables.pending[waiting, 1] = start
            tables.pending[waiting, 2] = end
            waiting += 1
            end = start
    return waiting
