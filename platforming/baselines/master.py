"""The paper's restricted linear programme (section 3): patterns are priced in, and inequalities separated."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.sparse import coo_array, csc_array

from platforming.baselines.patterns import PatternTable
from platforming.model.pair_cuts import clique_cut, hull_cut
from railops.network import Floats, Ints, interval_cliques
from railops.solving import stopwatch
from railops.solving.linear import LinearModel

Strength = Literal["textbook", "hull", "cliques"]
"""Inequalities (9) and single edges; then (12) instead of (9); then also (7) instead of the edges."""


@dataclass(frozen=True, eq=False)
class Share:
    """One train's part in a cut. It is lifted to every pattern, so pricing sees the true coefficients."""

    row: int
    classes: Ints
    coefficients: Floats


class Master:
    def __init__(self, table: PatternTable, strength: Strength = "cliques") -> None:
        self.table, self.strength, self.model = table, strength, LinearModel()
        self.train = np.repeat(np.arange(len(table.first) - 1), np.diff(table.first))
        self.column = np.full(len(table.cost), -1)
        """Of each pattern that has been priced in."""
        self.opened = self.model.add_columns(table.platform_cost, 0, table.capacity)
        self.paid = self.model.add_columns(np.ones(len(table.pairs)), 0, table.ceiling)
        self.model.add_sums(len(table.first) - 1, ([], [], 1), lower=1, upper=1)
        self._hold, self._hold_rows = self._add_platform_cliques()
        self._shares: dict[int, list[Share]] = defaultdict(list)
        self._content: dict[int, int] = {}
        """By pair: a digest of the values at which it last had no violated inequality."""
        self._rows_changed = True
        self.bound = -math.inf
        """Holds for all patterns under the present branching."""
        self.add_patterns(table.first[1:] - 1)

    def _add_platform_cliques(self) -> tuple[Ints, csc_array]:
        """Constraints (6). Returns each pattern's distinct hold, and the rows that each such hold is in."""
        table = self.table
        (platform, start, end, train), hold = np.unique(
            [table.platform, table.start, table.end, self.train], axis=1, return_inverse=True
        )
        groups: list[tuple[int, Ints]] = []
        for number in range(len(table.capacity)):
            here = np.flatnonzero(platform == number)
            groups += [(number, here[clique]) for clique in interval_cliques(start[here], end[here], table.period)]
            instant = here[start[here] == end[here]]
            groups += [
                (number, here[train[here] == owner])
                for owner in np.unique(train[instant])
                if table.capacity[number] == 1
            ]
            groups += [
                (number, instant[train[instant] == owner])
                for owner in np.unique(train[instant])
                if table.capacity[number] > 1
            ]
        rows = self.model.add_sums(
            len(groups), (np.arange(len(groups)), self.opened[[number for number, _ in groups]], -1), upper=0
        )
        cells = (
            np.repeat(rows, [len(holds) for _, holds in groups]),
            np.concatenate([rows[:0], *(holds for _, holds in groups)]),
        )
        return hold.ravel(), csc_array((np.ones(len(cells[0])), cells), shape=(self.model.row_count, len(platform)))

    def add_patterns(self, patterns: Ints) -> None:
        patterns = np.unique(patterns[self.column[patterns] < 0])
        holds = coo_array(self._hold_rows[:, self._hold[patterns]])
        cells = list(zip(holds.row.tolist(), holds.col.tolist(), holds.data.tolist(), strict=True))
        for number, (pattern, train) in enumerate(zip(patterns.tolist(), self.train[patterns].tolist(), strict=True)):
            own = pattern - self.table.first[train]
            cells += [
                (train, number, 1),
                *((s.row, number, s.coefficients[s.classes[own]]) for s in self._shares[train]),
            ]
        if cells:
            rows, columns, values = zip(*(cell for cell in cells if cell[2]), strict=True)
            entries = csc_array((values, (rows, columns)), shape=(self.model.row_count, len(patterns)), dtype=float)
            self.column[patterns] = self.model.add_columns(self.table.cost[patterns], 0, 1, entries)

    def _price(self, duals: Floats) -> tuple[Ints, float]:
        """Section 3.1: each train's best missing patterns, and the most that they could take off the objective."""
        table = self.table
        reduced = table.cost - duals[self.train] - (duals[: self._hold_rows.shape[0]] @ self._hold_rows)[self._hold]
        for train, shares in self._shares.items():
            for share in shares:
                if duals[share.row]:
                    reduced[table.first[train] : table.first[train + 1]] -= (
                        duals[share.row] * share.coefficients[share.classes]
                    )
        reduced[self.column >= 0] = 0
        best = np.minimum.reduceat(reduced, table.first[:-1])
        attractive = np.flatnonzero(reduced < np.minimum(-1e-6, 0.9 * best[self.train]))
        attractive = attractive[np.lexsort((reduced[attractive], self.train[attractive]))]
        rank = np.arange(len(attractive)) - np.searchsorted(self.train[attractive], self.train[attractive])
        return attractive[rank < 3], float(np.minimum(best, 0).sum())

    def solve(self, until: float, cutoff: float = math.inf) -> Floats | None:
        """The value of every pattern; None when the time is up or the bound reaches the cutoff."""
        self.bound = -math.inf
        while (seconds := until - stopwatch.now()) > 0:
            solution = self.model.solve(seconds, "dual" if self._rows_changed else "primal")
            if solution.infeasible:
                self.bound = math.inf
            if solution.values is None or not solution.finished:
                return None
            priced, gain = self._price(solution.duals)
            self.bound = max(self.bound, solution.objective + gain)
            if self.bound >= cutoff:
                return None
            self._rows_changed = not len(priced)
            values = np.where(self.column >= 0, solution.values[self.column], 0)
            if len(priced):
                self.add_patterns(priced)
            elif not self._separate(values, solution.values[self.paid], until):
                return values if stopwatch.now() < until else None
        return None

    def _separate(self, values: Floats, paid: Floats, until: float) -> int:
        table, added = self.table, 0
        mixtures = np.split(values, table.first[1:-1])
        for pair, trains in enumerate(table.pairs.tolist()):
            state = (*(np.round(mixtures[train], 7).tobytes() for train in trains), round(paid[pair], 6))
            if self._content.get(pair) == hash(state) or stopwatch.now() > until:
                continue
            interaction = table.interaction(*trains)
            one, other = (
                np.bincount(classes, mixtures[train], size).astype(float)
                for classes, train, size in zip(interaction.classes, trains, interaction.costs.shape, strict=True)
            )
            if not (cut := self._cut(one, other, interaction.costs, paid[pair])):
                self._content[pair] = hash(state)
                continue
            *sides, limit, pays = cut
            terms: list[Any] = [([0] * pays, [self.paid[pair]] * pays, -1)]
            for train, classes, coefficients in zip(trains, interaction.classes, sides, strict=True):
                columns = self.column[table.first[train] : table.first[train + 1]]
                terms.append((0, columns[columns >= 0], coefficients[classes[columns >= 0]]))
                self._shares[train].append(Share(self.model.row_count, classes, coefficients))
            self.model.add_sums(1, *terms, upper=limit)
            added += 1
        return added

    def _cut(self, one: Floats, other: Floats, costs: Floats, paid: float) -> tuple[Floats, Floats, float, bool] | None:
        """Each side's coefficients, the limit, and whether the pair's w takes part."""
        rows, columns = np.flatnonzero(one > 1e-6), np.flatnonzero(other > 1e-6)
        used, surplus = costs[np.ix_(rows, columns)], one[rows, None] + other[columns] - 1
        if not used.any():
            return None

        def single(violation: Floats) -> tuple[Floats, Floats, float]:
            i, k = np.unravel_index(violation.argmax(), violation.shape)
            return 1.0 * (np.arange(len(one)) == rows[i]), 1.0 * (np.arange(len(other)) == columns[k]), used[i, k]

        if self.strength == "cliques":
            if clique := clique_cut(one, other, np.isinf(costs)):
                return clique[0].astype(float), clique[1].astype(float), 1, False
        elif (edges := surplus * np.isinf(used)).max() > 1e-3:
            return *single(edges)[:2], 1, False
        if self.strength != "textbook":
            return (*hull, True) if (hull := hull_cut(one, other, costs, paid)) else None
        if (owed := surplus * np.where(np.isinf(used), 0, used)).max() > paid + 1e-3:
            mine, theirs, cost = single(owed)
            return cost * mine, cost * theirs, cost, True
        return None

    def fix(self, pattern: int, lower: int, upper: int) -> None:
        self.model.set_bounds(self.column[pattern], lower, upper)
        self._rows_changed = True
