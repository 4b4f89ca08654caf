"""The paper's restricted linear programme (section 3): patterns are priced in, and inequalities separated.

Columns
    y[b]   platforms that are used of berth b
    w[k]   what the pair of trains k pays for its crossings
    x[p]   pattern p is taken; only those that have been priced in
Minimise   Σ cost[b] y[b] + Σ w[k] + Σ cost[p] x[p]
Rows
    Σ x[p] = 1                         over the patterns of each train
    Σ x[p] ≤ y[b]                      over patterns that hold b at one moment: constraints (6)
    Σ x[p] ≤ 1                         over incompatible patterns of two trains, once violated: (7), or single edges
    Σ α[p] x[p] + Σ β[q] x[q] − w[k] ≤ γ   for the two trains of k, once violated: (12), or the textbook's (9)
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array

from platforming.baselines.patterns import PatternTable
from platforming.model.pair_cuts import USED, VIOLATED, clique_cut, hull_cut
from railops.network import Floats, Ints, interval_cliques
from railops.solving import stopwatch
from railops.solving.engines.linear import LinearModel

Strength = Literal["textbook", "hull", "cliques"]
"""Inequalities (9) and single edges; then (12) instead of (9); then also (7) instead of the edges."""

_NOT_PRICED_IN = -1
_NEGATIVE = -1e-6
"""A reduced cost above this is rounding."""
_PATTERNS_PER_TRAIN = 3
_NEARLY_BEST = 0.9
"""Each round prices in a few patterns of a train that gain nearly as much as its best. More only bloat the model."""


@dataclass(frozen=True, eq=False)
class _Share:
    """One train's part in a cut. It is lifted to every pattern, so pricing sees the true coefficients."""

    row: int
    classes: Ints
    """By pattern of the train."""
    coefficients: Floats
    """By class."""


class _Cut(NamedTuple):
    one: Floats
    """The coefficients of the first train's classes."""
    other: Floats
    limit: float
    pays: bool
    """Whether the pair's w takes part."""


class Master:
    def __init__(self, table: PatternTable, strength: Strength = "cliques") -> None:
        self.bound = -math.inf
        """Holds for all patterns under the present branching."""
        self._table = table
        self._strength = strength
        train_count = len(table.first) - 1
        self._train = np.repeat(np.arange(train_count), np.diff(table.first))
        """By pattern."""
        self._column = np.full(len(table.cost), _NOT_PRICED_IN)
        """By pattern."""
        self._model = LinearModel()
        self._opened = self._model.add_columns(table.platform_cost, 0, table.capacity)
        self._paid = self._model.add_columns(np.ones(len(table.pairs)), 0, table.ceiling)
        self._model.add_sums(train_count, ([], [], 1), lower=1, upper=1)  # row t is train t's
        self._hold, self._rows_of_hold = self._add_platform_rows()
        self._shares: dict[int, list[_Share]] = defaultdict(list)
        """By train."""
        self._satisfied_at: dict[int, int] = {}
        """By pair: a digest of the values at which it last had no violated inequality."""
        self._rows_changed = True
        self.add_patterns(table.first[1:] - 1)

    def _add_platform_rows(self) -> tuple[Ints, csc_array]:
        """Patterns that differ only in their paths have one hold. Returns each pattern's hold, and each hold's rows."""
        table = self._table
        holds, hold_of_pattern = np.unique(
            [table.platform, table.start, table.end, self._train], axis=1, return_inverse=True
        )
        platform, start, end, train = holds
        platforms, members = [], []
        for number, capacity in enumerate(table.capacity):
            here = np.flatnonzero(platform == number)
            groups = [here[clique] for clique in interval_cliques(start[here], end[here], table.period)]
            # A hold without length is in no clique, but still uses the platform.
            instants = here[start[here] == end[here]]
            counted = here if capacity == 1 else instants
            groups += [counted[train[counted] == owner] for owner in np.unique(train[instants])]
            platforms += [number] * len(groups)
            members += groups
        rows = self._model.add_sums(len(members), (np.arange(len(members)), self._opened[platforms], -1), upper=0)
        cell_rows = np.repeat(rows, list(map(len, members)))
        cell_holds = np.concatenate([rows[:0], *members])
        shape = (self._model.row_count, len(platform))
        return hold_of_pattern.ravel(), csc_array((np.ones(len(cell_rows)), (cell_rows, cell_holds)), shape=shape)

    def add_patterns(self, patterns: Ints) -> None:
        patterns = np.unique(patterns[self._column[patterns] == _NOT_PRICED_IN])
        if not len(patterns):
            return
        holds = coo_array(self._rows_of_hold[:, self._hold[patterns]])
        cells = list(zip(holds.row.tolist(), holds.col.tolist(), holds.data.tolist(), strict=True))
        for column, (pattern, train) in enumerate(zip(patterns.tolist(), self._train[patterns].tolist(), strict=True)):
            cells.append((train, column, 1))
            for share in self._shares[train]:
                coefficient = share.coefficients[share.classes[pattern - self._table.first[train]]]
                if coefficient:
                    cells.append((share.row, column, coefficient))
        rows, columns, values = zip(*cells, strict=True)
        entries = csc_array((values, (rows, columns)), shape=(self._model.row_count, len(patterns)), dtype=float)
        self._column[patterns] = self._model.add_columns(self._table.cost[patterns], 0, 1, entries)

    def fix(self, pattern: int, lower: int, upper: int) -> None:
        self._model.set_bounds(self._column[pattern], lower, upper)
        self._rows_changed = True

    def solve(self, until: float, cutoff: float = math.inf) -> Floats | None:
        """The value of every pattern; None when the bound reaches the cutoff, or when the solve could not finish."""
        self.bound = -math.inf
        while True:
            seconds = until - stopwatch.now()
            if seconds <= 0:
                return None
            # New rows leave the basis dual feasible, and new columns primal feasible.
            solution = self._model.solve(seconds, "dual" if self._rows_changed else "primal")
            if solution.infeasible:
                self.bound = math.inf
            if solution.values is None or not solution.finished:
                return None
            attractive, possible_change = self._price(solution.duals)
            self.bound = max(self.bound, solution.objective + possible_change)
            if self.bound >= cutoff:
                return None
            self._rows_changed = not len(attractive)
            values = np.where(self._column == _NOT_PRICED_IN, 0, solution.values[self._column])
            if len(attractive):
                self.add_patterns(attractive)
            elif not self._separate(values, solution.values[self._paid], until):
                return values if stopwatch.now() < until else None

    def _price(self, duals: Floats) -> tuple[Ints, float]:
        """Section 3.1: each train's best missing patterns, and how far all missing ones could lower the objective."""
        table = self._table
        hold_prices = duals[: self._rows_of_hold.shape[0]] @ self._rows_of_hold
        reduced = table.cost - duals[self._train] - hold_prices[self._hold]
        for train, shares in self._shares.items():
            for share in shares:
                if duals[share.row]:
                    reduced[table.of_train(train)] -= duals[share.row] * share.coefficients[share.classes]
        reduced[self._column != _NOT_PRICED_IN] = 0
        best = np.minimum.reduceat(reduced, table.first[:-1])
        attractive = np.flatnonzero(reduced < np.minimum(_NEGATIVE, _NEARLY_BEST * best[self._train]))
        attractive = attractive[np.lexsort((reduced[attractive], self._train[attractive]))]
        trains = self._train[attractive]
        rank_in_train = np.arange(len(attractive)) - np.searchsorted(trains, trains)
        return attractive[rank_in_train < _PATTERNS_PER_TRAIN], float(np.minimum(best, 0).sum())

    def _separate(self, values: Floats, paid: Floats, until: float) -> int:
        """Add a violated inequality for each pair that has one. Returns how many."""
        table = self._table
        mixtures = np.split(values, table.first[1:-1])
        added = 0
        for pair, trains in enumerate(table.pairs.tolist()):
            digest = hash((*(np.round(mixtures[train], 7).tobytes() for train in trains), round(paid[pair], 6)))
            if self._satisfied_at.get(pair) == digest or stopwatch.now() > until:
                continue
            interaction = table.interaction(*trains)
            one, other = (
                np.bincount(classes, mixtures[train], class_count).astype(float)
                for train, classes, class_count in zip(
                    trains, interaction.classes, interaction.costs.shape, strict=True
                )
            )
            cut = _violated_cut(self._strength, one, other, interaction.costs, paid[pair])
            if cut:
                self._add_cut(pair, interaction.classes, cut)
                added += 1
            else:
                self._satisfied_at[pair] = digest
        return added

    def _add_cut(self, pair: int, classes: tuple[Ints, Ints], cut: _Cut) -> None:
        table = self._table
        terms: list[Any] = [(0, self._paid[pair], -1)] if cut.pays else []
        for train, own_classes, coefficients in zip(table.pairs[pair].tolist(), classes, cut[:2], strict=True):
            columns = self._column[table.of_train(train)]
            priced_in = columns != _NOT_PRICED_IN
            terms.append((0, columns[priced_in], coefficients[own_classes[priced_in]]))
            self._shares[train].append(_Share(self._model.row_count, own_classes, coefficients))
        self._model.add_sums(1, *terms, upper=cut.limit)


def _violated_cut(strength: Strength, one: Floats, other: Floats, costs: Floats, paid: float) -> _Cut | None:
    """For two trains' values by class. Incompatible patterns come before unpaid costs."""
    rows, columns = np.flatnonzero(one > USED), np.flatnonzero(other > USED)
    used = costs[np.ix_(rows, columns)]
    if not used.any():
        return None
    surplus = one[rows, None] + other[columns] - 1

    def worst_edge(violation: Floats, *, pays: bool) -> _Cut:
        """c x[p] + c x[q] ≤ c, where c is the edge's cost if it pays and otherwise 1."""
        row, column = np.unravel_index(violation.argmax(), violation.shape)
        weight = used[row, column] if pays else 1
        mine, theirs = np.zeros(len(one)), np.zeros(len(other))
        mine[rows[row]] = theirs[columns[column]] = weight
        return _Cut(mine, theirs, weight, pays)

    if strength == "cliques":
        clique = clique_cut(one, other, np.isinf(costs))
        if clique:
            return _Cut(clique.one.astype(float), clique.other.astype(float), 1, pays=False)
    else:
        clashing = np.where(np.isinf(used), surplus, 0)
        if clashing.max() > VIOLATED:
            return worst_edge(clashing, pays=False)
    if strength == "textbook":
        owed = surplus * np.where(np.isinf(used), 0, used)
        return worst_edge(owed, pays=True) if owed.max() > paid + VIOLATED else None
    hull = hull_cut(one, other, costs, paid)
    return _Cut(hull.alpha, hull.beta, hull.gamma, pays=True) if hull else None
