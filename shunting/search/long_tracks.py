"""The polynomial cases, in which no track is too short: few car pulls for a given number of steps."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shunting.instance import Instance
from shunting.model.chains import OutboundTrain, most_chains
from shunting.model.codes import sortable_chains, steps_of
from shunting.model.pricing import Pricer
from shunting.model.schedule import Schedule, require_writable
from shunting.model.sorting import Sorting

_LISTED_CODES = 4096
_MOST_CUTS_BY_BITS = 128
"""Pricing bit by bit grows with the cube of a train's cuts."""
_CELLS_AT_ONCE = 3_000_000
_CELLS_PER_PAIR_OF_CUTS = 40
"""What one pass of the pricer's Python loop is worth."""
_CELLS_IN_ALL = 30_000_000
"""What keeps the time linear. Larger yards give their chains the codes with the fewest ones, as in the paper."""


class Lightest(NamedTuple):
    schedule: Schedule
    exact: bool
    """No schedule of as many steps has fewer car pulls."""


def lightest(sorting: Sorting, steps: int) -> Lightest | None:
    """With round-robin pulls. None when no schedule is found, as the steps are too few."""
    require_writable(steps, sorting.car_count)
    coder = _Coder(sorting, steps)
    if not all(coder.has_codes_for(train) for train in sorting.trains):
        return None
    by_size = defaultdict(list)
    for train in sorting.trains:
        by_size[1 << len(train.cuts()).bit_length()].append(train)
    # A list, as every size must be assigned even once one was not exact.
    were_cheapest = [coder.assign(trains, cuts) for cuts, trains in sorted(by_size.items())]

    # Round robin allows the most codes, but where tracks are used again, another order may allow lighter ones.
    width = sorting.yard.width
    are_best_pulls = width is None or width == 1 or steps <= width
    pulls_each_once = coder.schedule.car_pulls == len(sorting.waiting_cars)
    exact = sorting.is_whole_problem and (pulls_each_once or (are_best_pulls and all(were_cheapest)))
    return Lightest(coder.schedule, exact)


class _Coder:
    """Gives trains their codes, as well as a budget of work allows."""

    def __init__(self, sorting: Sorting, steps: int) -> None:
        self.sorting = sorting
        self.schedule = Schedule.blank(sorting, steps)
        self._chains = most_chains(sorting.trains)
        self._codes = sorting.codes(self.schedule.pulls, max(_LISTED_CODES, 2 * self._chains), self._chains)
        self._step_prices = sorting.step_prices(steps)
        self._price: dict[int, float] = {code: code.bit_count() for code in self._codes}
        if sorting.hurried:
            self._price = {code: self._step_prices[steps_of(code)].sum() for code in self._codes}
        possible = sortable_chains(steps, sorting.yard.width)
        self._lists_all = len(self._codes) == possible
        self._may_go_by_bits = sorting.allows_every_code and not self._lists_all and possible == 2**steps
        self._budget = _CELLS_IN_ALL

    def has_codes_for(self, train: OutboundTrain) -> bool:
        allowed = self.sorting.code_range(train, self.schedule.pulls)
        needed = train.chain_count
        return needed <= len(self._codes) and self._codes[needed - 1] in allowed

    def assign(self, trains: list[OutboundTrain], cuts: int) -> bool:
        """For trains with fewer than so many cuts. Returns whether their codes are the cheapest for these pulls."""
        by_bits = self._may_go_by_bits and cuts <= _MOST_CUTS_BY_BITS
        cells = cuts**3 * self.schedule.steps // 4 if by_bits else cuts * len(self._codes)
        work = cells * len(trains) + _CELLS_PER_PAIR_OF_CUTS * cuts**2
        if work > self._budget:
            for train in trains:
                self._assign_by_chains(train)
            return False
        self._budget -= work
        batch = max(1, _CELLS_AT_ONCE // cells)
        for first in range(0, len(trains), batch):
            self._assign_by_pricing(trains[first : first + batch], by_bits)
        return by_bits or self._lists_all

    def _assign_by_chains(self, train: OutboundTrain) -> None:
        allowed = self.sorting.code_range(train, self.schedule.pulls)
        cheapest_first = sorted((code for code in self._codes if code in allowed), key=self._price.__getitem__)
        self.schedule.assign_chains(train, sorted(cheapest_first[: train.chain_count]))

    def _assign_by_pricing(self, trains: list[OutboundTrain], by_bits: bool) -> None:
        pricer, steps = Pricer(trains), self.schedule.steps
        usable = [self.sorting.usable_steps(train, steps) for train in trains]
        if by_bits:
            _, codes = pricer.among_all(self._step_prices, np.zeros(steps), usable)
        else:
            allowed = None
            if self.sorting.hurried:
                allowed = np.array([code.bit_length() for code in self._codes]) <= np.array(usable)[:, None]
            prices = np.array(list(self._price.values()), dtype=float)
            _, codes = pricer.among_listed(self._codes, prices, np.zeros_like(prices), allowed)
        for number, train in enumerate(trains):
            self.schedule.assign(train, pricer.car_codes(number, codes[number]))


class TradeOff(NamedTuple):
    steps: int
    car_pulls: int
    exact: bool


def trade_offs(instance: Instance) -> Iterator[TradeOff]:
    """From the fewest steps up to where more no longer save a car pull. Track lengths are not considered."""
    sorting = Sorting.of(instance)
    width, chains, least = instance.yard.width, most_chains(sorting.trains), sorting.steps_for_chains()
    # Where tracks are few, a car may have to be pulled at every round, so long schedules save little more.
    most = max(chains, least) if width and width < chains else 2 * chains
    for steps in range(least, most + 1):
        found = lightest(sorting, steps)
        assert found
        yield TradeOff(steps, found.schedule.car_pulls, found.exact)
        if found.schedule.car_pulls == len(sorting.waiting_cars):
            return


def cheapest_steps(instance: Instance, per_step: float, per_car_pull: float) -> tuple[int, float]:
    """The number of steps that costs least at these prices, and a bound on the cost of any schedule."""
    points = list(trade_offs(instance))
    least_pulls = len(Sorting.of(instance).waiting_cars)

    def cost(steps: int, car_pulls: int) -> float:
        return per_step * steps + per_car_pull * car_pulls

    cheapest = min(points, key=lambda point: cost(point.steps, point.car_pulls))
    bounds = [cost(point.steps, point.car_pulls if point.exact else least_pulls) for point in points]
    of_longer_schedules = cost(points[-1].steps + 1, least_pulls)
    return cheapest.steps, min(*bounds, of_longer_schedules)
