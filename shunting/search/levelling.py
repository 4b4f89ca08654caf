"""A local search that moves cars off the tracks that overflow, for given pulls. `levelling_moves` has its moves."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from railops.kernels import new_dice
from railops.solving import stopwatch
from shunting.model.codes import as_bits, steps_of
from shunting.model.schedule import Schedule
from shunting.model.sorting import SLACK_M, Sorting
from shunting.search.levelling_moves import FIRST_WEIGHT, Cars, Codes, Scratch, Steps, level

_HEAVY_CODES_TRIED = 40
"""A move tries a sample of about so many codes with two ones, and fewer with more."""
_WORK_PER_OFFER = 3e-9
"""A unit of work then takes about two seconds."""
_LEAST_GAIN = 1e-6
"""In car pulls. Less is rounding."""


class Leveller:
    def __init__(self, sorting: Sorting, start: Schedule, codes: Sequence[int], rng: np.random.Generator) -> None:
        """The codes of `start` must never fall along a train. The search uses those, and `codes`."""
        self._pulls = start.pulls
        self._listed = sorted({*codes, *start.codes})
        self._order = np.concatenate([train.cars for train in sorting.trains])
        self._dice = new_dice(rng)
        self._cars = self._lay_out(sorting, start)
        self._codes = _code_table(self._listed)
        self._bits = as_bits(self._listed, start.steps)
        self._capacities = (sorting.capacities(start.pulls) + SLACK_M) / sorting.mean_length
        room, price = np.zeros((2, start.steps))
        self._steps = Steps(room, sorting.step_prices(start.steps), price, np.full(start.steps, FIRST_WEIGHT))
        positions = max(len(train.cars) for train in sorting.trains) + 1
        self._scratch = Scratch(
            cost=np.empty(positions),
            began=np.empty((len(self._listed), positions), dtype=np.int64),
            is_tried=np.empty(len(self._listed), dtype=np.int64),
            old_code=np.empty(positions, dtype=np.int64),
        )
        self._least_pulls = np.inf

    def _lay_out(self, sorting: Sorting, start: Schedule) -> Cars:
        first = np.cumsum([0, *(len(train.cars) for train in sorting.trains)])
        ranges = [sorting.code_range(train, start.pulls) for train in sorting.trains]
        return Cars(
            first=first,
            lowest=np.array([bisect_left(self._listed, allowed.start) for allowed in ranges]),
            too_high=np.array([bisect_left(self._listed, allowed.stop) for allowed in ranges]),
            train=np.repeat(np.arange(len(sorting.trains)), np.diff(first)),
            reach=np.concatenate([np.add(train.reach, first[number]) for number, train in enumerate(sorting.trains)]),
            length=sorting.lengths[self._order] / sorting.mean_length,
            code=np.array([bisect_left(self._listed, start.codes[car]) for car in self._order]),
        )

    def advance(self) -> Schedule | None:
        """Make one batch of moves. It ends early with a schedule that fits, and is the cheapest so far."""
        cars, steps = self._cars, self._steps
        # Afresh, or rounding would add up over the moves.
        steps.room[:] = self._capacities - np.bincount(cars.code, cars.length, len(self._listed)) @ self._bits
        to_save = self._car_pulls() - self._least_pulls + _LEAST_GAIN
        offers, has_found = level.compiled(cars, self._codes, steps, self._scratch, self._dice, to_save)
        stopwatch.spend(offers * _WORK_PER_OFFER)
        if not has_found:
            return None
        self._least_pulls = self._car_pulls()
        in_hump_order = cars.code[np.argsort(self._order)]
        return Schedule(self._pulls, [self._listed[code] for code in in_hump_order.tolist()])

    def _car_pulls(self) -> float:
        return float((self._bits @ self._steps.per_car)[self._cars.code].sum())


def _code_table(codes: list[int]) -> Codes:
    ones = np.array([code.bit_count() for code in codes])
    alike = np.bincount(ones)[ones]
    chance = np.where(ones <= 1, 1, _HEAVY_CODES_TRIED / alike / np.maximum(1, ones - 1) ** 2)
    steps = np.array([step for code in codes for step in steps_of(code)], dtype=np.int64)
    return Codes(np.append(0, np.cumsum(ones)), steps, chance)
