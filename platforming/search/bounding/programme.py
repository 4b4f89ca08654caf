"""The paper's relaxation over patterns (section 3), with its columns and rows generated round by round.

Columns
    z[p]   pattern p, an arrival and a departure of one train, is taken; x[o] is the sum over those with option o
    y[g]   gate g is open
    w[c]   the share of crossing c that happens (see `columns`)
Minimise   Σ cost[o] x[o] + Σ cost[g] y[g] + Σ cost[c] w[c]
Rows
    Σ z[p] = 1 for each train, the platform rows of `columns`, and the cuts of `clique_cuts`

A first-order method improves the solution a little in each round, and never finishes. The bound is Lagrangian: with
all rows but the first priced by their duals, each train takes its cheapest pattern of all. So it holds in every round.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from platforming.model.options import Options
from platforming.model.spans import Mask
from platforming.search.bounding.clique_cuts import CliqueCuts
from platforming.search.bounding.clique_search import find_cuts
from platforming.search.bounding.pricing import cheapest_patterns, match_ends
from platforming.search.columns import Columns
from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.solving.engines.first_order import Point, improved, iterate

KERNELS = (match_ends, find_cuts, iterate)

_STEPS = 120
"""Of the first-order method in a round. They then take about as long as the rest of it."""
_NEW_PATTERNS = 8
"""For each movement, in each round."""
_IDLE_ROUNDS = 3
"""After which an unused pattern or a row without a dual is dropped."""
_OVERFULL = 0.02
_ROUNDING = 1e-12
"""As a share of the terms of a bound."""
_WORK_PER_OPTION = 3e-7


class Prices(NamedTuple):
    """What the duals prove for the gates' present limits."""

    bound: float
    of_gates: Floats
    """What the bound rises by if a free gate is opened; or, where negative, if it is shut."""


class Programme:
    def __init__(self, options: Options, dual_scale: float, rng: np.random.Generator) -> None:
        """`dual_scale` is the size of a typical cost."""
        self._options = options
        self._rng = rng
        self._dual_scale = dual_scale
        self._columns = Columns(options)
        self._platform_rows = self._columns.platform_rows()
        self._cuts = CliqueCuts(self._columns, rng)
        self._values = np.zeros(len(self._columns))
        self._cost = self._columns.cost
        self._lower = np.zeros(len(self._columns) - len(options))
        """Of the gates and crossings, as is `_upper`."""
        self._upper = np.ones(len(self._lower))

        self._patterns = np.zeros(0, dtype=np.int64)
        """Each is arrival × the number of options + departure. They are in order, and so by train."""
        self._weights = np.zeros(0)
        self._pattern_idle = np.zeros(0, dtype=np.int64)
        self._rows = csr_array((0, len(self._columns)))
        self._limits = np.zeros(0)
        self._duals = np.zeros(0)
        self._row_idle = np.zeros(0, dtype=np.int64)
        self._cheapest = cheapest_patterns(options, self._cost)

    @property
    def gates(self) -> Floats:
        return self._values[self._columns.gates]

    @property
    def estimate(self) -> float:
        """The cost of the present solution, which may break rows a little."""
        used = self._values > 0
        return float(self._columns.cost[used] @ self._values[used])

    def limit_gates(self, must_open: Mask, may_open: Mask) -> Prices:
        options = self._options
        self._lower[: len(must_open)] = must_open
        self._upper[: len(may_open)] = may_open
        self._cost = self._columns.cost.copy()
        self._cost[: len(options)][~options.berths_behind(may_open)[options.berth]] = np.inf
        return self._price()

    def advance(self) -> Prices:
        """One round. Every train must have a pattern, which a finite bound shows."""
        options = self._options
        luck = self._rng.random(len(options)) * options.step / 100  # or ties would always favour the same platforms
        ranked = np.lexsort((self._cheapest.price + luck, options.movement))
        self._renew_patterns(ranked)
        self._renew_rows(ranked)
        self._improve()
        stopwatch.spend(len(options) * _WORK_PER_OPTION)
        return self._price()

    def _price(self) -> Prices:
        options = self._options
        prices = self._cost + self._duals @ self._rows
        self._cheapest = cheapest_patterns(options, prices)
        others = prices[len(options) :]
        terms = [
            np.minimum.reduceat(self._cheapest.price, options.first_of_train[:-1]),
            others * np.where(others > 0, self._lower, self._upper),
            -self._duals * self._limits,
        ]
        bound = sum(term.sum() for term in terms)
        if np.isfinite(bound):
            bound -= _ROUNDING * (sum(np.abs(term).sum() for term in terms) + self._duals.sum())
        return Prices(float(bound), prices[self._columns.gates])

    def _renew_patterns(self, ranked: Ints) -> None:
        options = self._options
        rank = np.arange(len(options)) - options.first_of_movement[options.movement]
        ends = ranked[(rank < _NEW_PATTERNS) & np.isfinite(self._cheapest.price[ranked])]
        partners = self._cheapest.partner[ends]
        new = np.minimum(ends, partners) * len(options) + np.maximum(ends, partners)
        idle = np.where(self._weights > 0, 0, self._pattern_idle + 1)
        stays = (idle < _IDLE_ROUNDS) & np.isfinite(self._cost[self._patterns // len(options)])
        self._patterns, firsts = np.unique(np.append(self._patterns[stays], new), return_index=True)
        self._weights = np.append(self._weights[stays], np.zeros(len(new)))[firsts]
        self._pattern_idle = np.append(idle[stays], np.zeros_like(new))[firsts]

    def _renew_rows(self, ranked: Ints) -> None:
        excess = np.pad(self._platform_rows @ self._values, 1)
        is_peak = (excess[1:-1] >= excess[:-2]) & (excess[1:-1] > excess[2:])
        overfull = self._platform_rows[np.flatnonzero(is_peak & (excess[1:-1] > _OVERFULL))]
        cuts = self._cuts.violated(self._values, ranked)
        idle = np.where(self._duals > 0, 0, self._row_idle + 1)
        stays = np.flatnonzero(idle < _IDLE_ROUNDS)
        self._rows = vstack([self._rows[stays], overfull, cuts], format="csr", dtype=float)
        self._limits = np.concatenate([self._limits[stays], np.zeros(overfull.shape[0]), np.ones(cuts.shape[0])])
        added = (0, len(self._limits) - len(stays))
        self._duals = np.pad(self._duals[stays], added)
        self._row_idle = np.pad(idle[stays], added)

    def _improve(self) -> None:
        """Over the patterns in hand, and the gates and crossings that are free and in some row."""
        options, width = self._options, len(self._columns)
        arrivals, departures = np.divmod(self._patterns, len(options))
        is_in_a_row = np.bincount(self._rows.indices, minlength=width)[len(options) :] > 0
        others = len(options) + np.flatnonzero(is_in_a_row & (self._lower < self._upper))
        numbers = np.arange(len(arrivals) + len(others))
        cells = np.concatenate([departures, arrivals, others]), np.append(numbers[: len(arrivals)], numbers)
        made_of = csr_array((np.ones(len(cells[0])), np.array(cells, dtype=np.int32)), shape=(width, len(numbers)))
        fixed = np.pad(self._lower, (len(options), 0))
        point = improved(
            matrix=self._rows @ made_of,
            cost=self._cost @ made_of,
            limits=self._limits - self._rows @ fixed,
            first_of_group=np.searchsorted(options.train[arrivals], np.arange(options.train_count + 1)),
            start=Point(np.append(self._weights, self._values[others]), self._duals),
            dual_scale=self._dual_scale,
            steps=_STEPS,
        )
        self._weights = point.values[: len(arrivals)]
        self._duals = point.duals
        self._values = made_of @ point.values + fixed
