"""The rules for paths, as rows over some options.

Columns
    x[o]   option o is taken
    w[c]   crossing c happens: two movements hold crossing paths during one slice of time, which costs its length
Rows
    forbidden   Σ x[o] ≤ 1                       over options of which each two cross for longer than the threshold
    priced      Σ x[o] + Σ x[p] − w[c] ≤ 1       over options o of one movement and p of the other that all cross
    crowd cuts  k Σ x[o] − Σ w[c] ≤ k(k + 1)/2   over options that all cross in one slice, for a whole number k

In a period shorter than two paths' travel times together, they can overlap twice, and only the longer time counts.
Slices would charge both. Such a pair has a crossing for each price that it can come to instead. So has every pair
where there are penalties, or paths that are released by sections.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from platforming.model.options import ARRIVAL, DEPARTURE, NO_PATH, Options
from platforming.model.rows import Rows
from platforming.model.spans import Mask
from railops.clock import MINUTE
from railops.network import Floats, Ints, interval_cliques

_CLIQUES_TRIED = 3
"""For crowd cuts in one slice, the fullest first. The others mostly repeat them."""
_PRESENT = 1e-4
_OVERFULL = 1e-3
_VIOLATED = 1e-2
"""A cut that is violated by less is not worth its row."""


@dataclass(frozen=True, eq=False)
class _Slice:
    """A stretch of time in which no option's hold on its path starts or ends."""

    columns: Ints
    """The options that hold a path then."""
    crossings: dict[tuple[int, int], int]
    """By two movements: the column that is 1 when they cross in this slice."""


@dataclass(frozen=True, eq=False)
class _PriceLevel:
    """A crossing of two movements that do not pay by the slice."""

    mine: Ints
    theirs: Ints
    reached: Mask
    """By the columns of both: whether they cost this much or more together."""
    column: int


class PathRows:
    def __init__(self, options: Options, cliques: Mask, chosen: Ints, first_crossing: int) -> None:
        """Column i is the option `chosen[i]`, in order. The crossings are numbered from `first_crossing`."""
        self._options = options
        self._cliques = cliques
        self._chosen = chosen
        self._movement = options.movement[chosen]
        self._path = options.path[chosen]
        self._on_paths = np.flatnonzero(self._path != NO_PATH)
        self._first_crossing = first_crossing
        self._pairs: list[tuple[int, int]] = []
        self.crossing_costs: list[float] = []
        is_priced = options.threshold and options.instance.costs.overlap
        self._slices: list[_Slice] = []
        self._levels: list[_PriceLevel] = []
        if options.penalties or (is_priced and options.releases.has_sections):
            self._levels += self._list_price_levels(options.close_movements)
        elif is_priced:
            self._slices += self._list_slices()
            self._levels += self._list_price_levels(self._overlapping_twice()) if options.period else []
        self.crossings = first_crossing + np.arange(len(self._pairs))
        """Their columns."""
        self.crossing_pairs = np.array(self._pairs, dtype=np.int64).reshape(-1, 2)
        """The two movements of each crossing."""

    def _add_crossing(self, pair: tuple[int, int], cost: float) -> int:
        self._pairs.append(pair)
        self.crossing_costs.append(cost)
        return self._first_crossing + len(self._pairs) - 1

    def _list_slices(self) -> Iterator[_Slice]:
        options, period = self._options, self._options.period
        start = options.start[self._chosen[self._on_paths]]
        end = options.end[self._chosen[self._on_paths]]
        times = np.concatenate([start, end])
        moments = np.unique(times % period if period else times).tolist()
        if period and moments:
            moments.append(moments[0] + period)
        for moment, until in pairwise(moments):
            since = (moment - start) % period if period else moment - start
            held = self._on_paths[(since >= 0) & (since < end - start)]
            if len(held) and self._movement[held[0]] != self._movement[held[-1]]:
                yield _Slice(held, self._crossings_in_slice(held, until - moment))

    def _crossings_in_slice(self, held: Ints, duration: int) -> dict[tuple[int, int], int]:
        options = self._options
        movements, firsts = np.unique(self._movement[held], return_index=True)
        examples = self._chosen[held[firsts]]
        columns_cross = options.crosses[np.ix_(self._path[held], self._path[held])]
        could_cross = np.logical_or.reduceat(np.logical_or.reduceat(columns_cross, firsts, axis=0), firsts, axis=1)
        could_cross &= ~options.are_own_ends(examples[:, None], examples)
        if options.period:
            travel = options.end[examples] - options.start[examples]
            could_cross &= travel[:, None] + travel <= options.period
        priority = options.priority[options.train[examples]]
        crossings = {}
        for one, other in zip(*np.nonzero(np.triu(could_cross, 1)), strict=True):
            pair = (int(movements[one]), int(movements[other]))
            cost = options.instance.costs.overlap * priority[one] * priority[other] * duration / MINUTE
            crossings[pair] = self._add_crossing(pair, cost)
        return crossings

    def _overlapping_twice(self) -> Ints:
        """Two rows: the close movements that could."""
        options, chosen = self._options, self._chosen
        travel = np.zeros(len(options.unplaced), dtype=np.int64)
        np.maximum.at(travel, self._movement, options.end[chosen] - options.start[chosen])
        travels = travel[options.close_movements]
        return options.close_movements[:, (travels.sum(axis=0) > options.period) & travels.all(axis=0)]

    def _pair_costs(self, pairs: Ints) -> Iterator[tuple[tuple[int, int], Ints, Ints, Floats]]:
        """For each pair of movements with options on paths: their columns, and what these cost together."""
        firsts = np.searchsorted(self._movement[self._on_paths], np.arange(len(self._options.first_of_movement)))
        has_columns = np.diff(firsts) > 0
        for one, other in pairs.T[has_columns[pairs].all(axis=0)].tolist():
            mine = self._on_paths[firsts[one] : firsts[one + 1]]
            theirs = self._on_paths[firsts[other] : firsts[other + 1]]
            yield (
                (one, other),
                mine,
                theirs,
                self._options.crossing_costs(self._chosen[mine, None], self._chosen[theirs]),
            )

    def _list_price_levels(self, pairs: Ints) -> Iterator[_PriceLevel]:
        for pair, mine, theirs, costs in self._pair_costs(pairs):
            prices = np.union1d([0], costs[np.isfinite(costs)])
            for lower, price in pairwise(prices.tolist()):
                yield _PriceLevel(mine, theirs, costs >= price, self._add_crossing(pair, price - lower))

    @cached_property
    def forbidden(self) -> Rows:
        if not self._options.releases.has_sections:
            return self._forbidden_by_cliques()
        rows = Rows()
        for _, mine, theirs, costs in self._pair_costs(self._options.close_movements):
            _force(rows, [], mine, theirs, np.isinf(costs))
        return rows

    def _forbidden_by_cliques(self) -> Rows:
        """Two spans share more than the threshold exactly when they still overlap with that much cut off each."""
        options = self._options
        start = options.start[self._chosen[self._on_paths]]
        end = options.end[self._chosen[self._on_paths]] - options.threshold
        any_wraps = options.wraps.any()
        rows = Rows()
        seen = set()
        for members in interval_cliques(start, end, options.period):
            held = self._on_paths[members]
            if self._is_one_movement(held):
                continue
            for clique in _maximal(self._cliques[:, self._path[held]]):
                for together in self._without_own_ends(held[clique]) if any_wraps else [held[clique]]:
                    if not self._is_one_movement(together) and together.tobytes() not in seen:
                        seen.add(together.tobytes())
                        rows.add(together, [], 1)
        return rows

    def _is_one_movement(self, columns: Ints) -> bool:
        return bool(self._movement[columns[0]] == self._movement[columns[-1]])

    def _without_own_ends(self, columns: Ints) -> list[Ints]:
        """Sets that hold each two of the columns, except a train's own arrival and departure.

        Those of a train that does not wrap can stay together: they overlap only if it leaves before it arrives.
        """
        options = self._options
        train = options.train[self._chosen[columns]]
        slot = options.slot[self._chosen[columns]]
        with_both = np.intersect1d(train[slot == ARRIVAL], train[slot == DEPARTURE])
        with_both = with_both[options.wraps[with_both]]
        if not len(with_both):
            return [columns]
        arrivals = np.isin(train, with_both) & (slot == ARRIVAL)
        departures = np.isin(train, with_both) & (slot == DEPARTURE)
        one_arrives = [columns[~np.where(train == arriving, departures, arrivals)] for arriving in with_both]
        return [columns[~departures], columns[~arrivals], *one_arrives]

    @cached_property
    def priced(self) -> Rows:
        rows = Rows()
        for part in self._slices:
            movements, firsts = np.unique(self._movement[part.columns], return_index=True)
            columns = dict(zip(movements.tolist(), np.split(part.columns, firsts[1:]), strict=True))
            for (one, other), crossing in part.crossings.items():
                mine, theirs = columns[one], columns[other]
                _force(
                    rows, [crossing], mine, theirs, self._options.crosses[self._path[mine, None], self._path[theirs]]
                )
        for level in self._levels:
            _force(rows, [level.column], level.mine, level.theirs, level.reached)
        return rows

    def crowd_cuts(self, values: Floats) -> Rows:
        """Those that the values violate. Of n movements whose paths all cross, n − 1 pairs pay, and 2n − 3, and so on."""
        rows = Rows()
        for part in self._slices:
            if values[part.columns].sum() <= 1 + _OVERFULL:
                continue
            in_clique = self._cliques[:, self._path[part.columns]]
            movements, firsts = np.unique(self._movement[part.columns], return_index=True)
            loads = np.add.reduceat(in_clique * values[part.columns], firsts, axis=1)
            for clique in np.argsort(-loads.sum(axis=1), kind="stable")[:_CLIQUES_TRIED]:
                crowd = movements[loads[clique] > _PRESENT]
                pairs = list(combinations(crowd.tolist(), 2))
                # A pair that does not pay by the slice would make the cut false.
                if not pairs or any(pair not in part.crossings for pair in pairs):
                    continue
                crossings = [part.crossings[pair] for pair in pairs]
                load = loads[clique].sum()
                k = max(1, int(load))
                limit = k * (k + 1) / 2
                if k * load - limit > values[crossings].sum() + _VIOLATED:
                    held = part.columns[in_clique[clique] & np.isin(self._movement[part.columns], crowd)]
                    rows.add(np.repeat(held, k), crossings, limit)
        return rows


def _force(rows: Rows, crossing: list[int], mine: Ints, theirs: Ints, cross: Mask) -> None:
    """Rows that set the crossing to 1 whenever one of my columns and one of theirs are taken that cross.

    Without a crossing, they forbid that.
    """
    distinct = {crossed.tobytes(): crossed for crossed in cross if crossed.any()}
    for crossed in distinct.values():
        crossing_all = mine[cross[:, crossed].all(axis=1)]
        rows.add(np.concatenate([crossing_all, theirs[crossed]]), crossing, 1)


def _maximal(sets: Mask) -> Mask:
    """The rows with two members or more that no other row contains."""
    by_content = {row.tobytes(): row for row in sets[sets.sum(axis=1) > 1]}
    distinct = np.array(list(by_content.values())).reshape(-1, sets.shape[1])
    shared = distinct.astype(np.float32) @ distinct.T.astype(np.float32)
    is_within = shared == shared.diagonal()[:, None]
    return distinct[is_within.sum(axis=1) == 1]
