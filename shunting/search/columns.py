"""Short tracks (NP-hard, the paper's section 5): column generation with an integer finish, for given pulls.

Variables
    x[column]    a column holds the codes of one outbound train
    over[step]   the metres by which the step's track overflows
Rows
    train   its columns sum to 1
    step    the metres that the columns pull in it, less over[step], fit its track
Minimise the car pulls, plus a high price for each metre of overflow. `Pricer` finds the columns.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from railops.network import Floats
from railops.solving import SearchContext, stopwatch
from shunting.model.chains import most_chains
from shunting.model.codes import as_bits
from shunting.model.pricing import BlockCodes, Pricer
from shunting.model.schedule import Schedule
from shunting.model.sorting import SLACK_M, Sorting

_LISTED_CODES = 1100
"""Up to ten steps, listing every code is quicker than pricing bit by bit."""
_MOST_CELLS_BY_BITS = 100_000_000
"""Pricing bit by bit grows with the cube of a train's cuts."""
_WORK_PER_CELL_AND_STEP = 5e-11
"""A unit of work then takes a few seconds."""
_OVERFLOW_PRICE = 200
"""In car pulls, for the length of an average car."""
_NOISY_PRICINGS = 12
"""Columns that are best in the linear programme seldom fit together, so the finish gets others too."""
_NOISE_ON_FREE_STEPS = 0.3
"""Noise multiplies prices, and would otherwise leave those of 0 alone."""
_TOLERANCE = 1e-6


class Master:
    def __init__(
        self, sorting: Sorting, pulls: list[int], context: SearchContext, capacities: Floats | None = None
    ) -> None:
        from railops.solving.engines.linear import LinearModel  # only a worker should wait for HiGHS to load

        self.sorting = sorting
        self.pulls = pulls
        self.context = context
        self.capacities = sorting.capacities(pulls) if capacities is None else capacities
        self.pricer = Pricer(sorting.trains, sorting.lengths)
        self.rng = np.random.default_rng(context.limits.seed)
        steps, trains = len(pulls), len(sorting.trains)
        self.per_car = sorting.step_prices(steps)
        self.per_metre = np.zeros(steps)
        """The duals of the steps' rows."""
        self.likely_least_pulls = 0.0
        """No proof: cars of one block share a code here, and might do better apart."""
        self._list_codes()

        self.model = LinearModel(context.limits.seed)
        self.model.add_sums(trains, ([], [], 1), lower=1, upper=1)
        self.model.add_sums(steps, ([], [], 1), upper=self.capacities)
        price = _OVERFLOW_PRICE * self.per_car.max(initial=1) / sorting.mean_length
        self.overflow = self.model.add_columns(np.full(steps, price), entries=-np.eye(trains + steps)[:, trains:])
        self.columns: dict[tuple[int, tuple[int, ...]], int] = {}
        self._relaxed: Floats = np.empty(0)
        """The values of the last linear solve."""

    def _list_codes(self) -> None:
        sorting, pulls, steps = self.sorting, self.pulls, len(self.pulls)
        is_any_code_allowed = sorting.allows_every_code and len(set(pulls)) == steps
        is_affordable = self.pricer.cells_by_bits <= _MOST_CELLS_BY_BITS
        self._by_bits = is_any_code_allowed and is_affordable and 2**steps > _LISTED_CODES
        self._codes = [] if self._by_bits else self.light_codes()
        self._bits = as_bits(self._codes, steps)
        ranges = [sorting.code_range(train, pulls) for train in sorting.trains]
        self._allowed = np.array([[code in allowed for code in self._codes] for allowed in ranges], dtype=bool)

    def light_codes(self) -> list[int]:
        return self.sorting.codes(self.pulls, _LISTED_CODES, 2 * most_chains(self.sorting.trains))

    def _price(self, per_car: Floats, per_metre: Floats) -> tuple[Floats, list[BlockCodes]]:
        if self._by_bits:
            usable = [self.sorting.usable_steps(train, len(self.pulls)) for train in self.sorting.trains]
            stopwatch.spend(self.pricer.cells_by_bits * len(self.pulls) * _WORK_PER_CELL_AND_STEP)
            return self.pricer.among_all(per_car, per_metre, usable)
        return self.pricer.among_listed(self._codes, self._bits @ per_car, self._bits @ per_metre, self._allowed)

    def _add(self, trains: Iterable[int], codes: Sequence[BlockCodes]) -> int:
        """Returns how many of these trains' columns were new."""
        entries = []
        costs: list[float] = []
        for train in trains:
            key = train, tuple(codes[train])
            if key in self.columns:
                continue
            self.columns[key] = self.model.column_count + len(costs)
            bits = as_bits(codes[train], len(self.pulls))
            cars, metres = self.pricer.block_sizes(train)
            entries.append(np.concatenate([np.arange(len(codes)) == train, metres @ bits]))
            costs.append(float(cars @ (bits @ self.per_car)))
        if costs:
            self.model.add_columns(costs, entries=np.array(entries).T)
        return len(costs)

    def relax(self, *, until_it_fits: bool = False) -> bool:
        """Solve the linear programme. False if no solution without overflow was found, which proves nothing.

        With `until_it_fits`, the first such solution ends the search, however many cars it pulls.
        """
        if not (self._by_bits or self._codes):
            return False
        trains = len(self.sorting.trains)
        dearest_schedule = self.sorting.car_count * self.per_car.sum()
        worth = np.full(trains, np.inf)
        fits = False
        while self.context.remaining:
            costs, codes = self._price(self.per_car, self.per_metre)
            if not np.isfinite(costs).all():
                return False
            self.likely_least_pulls = max(self.likely_least_pulls, costs.sum() - self.per_metre @ self.capacities)
            if self.likely_least_pulls > dearest_schedule and self.is_hopeless():
                return False
            if not self._add(np.flatnonzero(costs < worth - _TOLERANCE).tolist(), codes):
                break
            solution = self.model.solve(self.context.remaining, "primal")
            if solution.values is None:
                return False
            self._relaxed = solution.values
            fits = solution.values[self.overflow].sum() < _TOLERANCE
            if fits and until_it_fits:
                break
            worth = solution.duals[:trains]
            self.per_metre = np.maximum(-solution.duals[trains:], 0)
        return fits

    def rounded(self) -> Schedule:
        """Each train takes its largest column in the linear programme. That may overflow."""
        return self._schedule(self._relaxed)

    def is_hopeless(self) -> bool:
        """A proof: at these prices per metre, whatever they are, the cheapest codes cost more than the tracks are worth."""
        sees_every_code = self._by_bits or len(self._codes) == 2 ** len(self.pulls)
        if not sees_every_code:
            return False
        costs, _ = self._price(np.zeros(len(self.pulls)), self.per_metre)
        worth = self.per_metre @ (self.capacities + SLACK_M)
        return bool(costs.sum() > worth * (1 + 1e-9) + 1e-9)

    def finish(self, seconds: float, noise: float) -> Schedule | None:
        """Choose one column for each train, among those so far and others that are nearly as cheap. It may overflow."""
        for _ in range(_NOISY_PRICINGS):
            per_metre = self.per_metre + _NOISE_ON_FREE_STEPS * noise / self.sorting.mean_length
            _, codes = self._price(self.per_car, per_metre * self.rng.lognormal(0, noise, len(per_metre)))
            self._add(range(len(codes)), codes)
        columns = np.array(list(self.columns.values()))
        self.model.set_integer(columns)
        self.model.set_options(mip_abs_gap=0.99)  # car pulls are whole
        values = self.model.solve(min(seconds, self.context.remaining)).values
        self.model.set_integer(columns, False)
        return None if values is None else self._schedule(values)

    def _schedule(self, values: Floats) -> Schedule:
        """From each train's column of the largest value. Columns newer than `values` do not count."""
        valued = [(values[column], key) for key, column in self.columns.items() if column < len(values)]
        largest = dict(key for _, key in sorted(valued))
        schedule = Schedule(self.pulls, [0] * self.sorting.car_count)
        for train, blocks in largest.items():
            schedule.assign(self.sorting.trains[train], self.pricer.car_codes(train, blocks))
        return schedule
