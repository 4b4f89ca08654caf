"""A solver's working schedule."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from railops.errors import InputError
from railops.network import Floats
from shunting.instance import Instance
from shunting.model.chains import OutboundTrain
from shunting.model.codes import as_bits, round_robin
from shunting.model.sorting import SLACK_M, Sorting
from shunting.plan import CarCode, Humping, Plan

MOST_BITS = 100_000_000
"""A plan's file takes a byte for each."""


@dataclass
class Schedule:
    pulls: list[int]
    codes: list[int]
    """By place in the hump order."""

    @classmethod
    def blank(cls, sorting: Sorting, steps: int) -> "Schedule":
        """Round-robin pulls that move no car yet."""
        return cls(round_robin(sorting.yard, steps), [0] * sorting.car_count)

    @property
    def steps(self) -> int:
        return len(self.pulls)

    @property
    def car_pulls(self) -> int:
        return sum(code.bit_count() for code in self.codes)

    def assign(self, train: OutboundTrain, codes: Sequence[int]) -> None:
        for car, code in zip(train.cars, codes, strict=True):
            self.codes[car] = code

    def assign_chains(self, train: OutboundTrain, codes: Iterable[int]) -> None:
        """The train's chains take these codes in turn."""
        for chain, code in zip(train.chains(), codes, strict=False):
            for car in chain:
                self.codes[car] = code

    def loads(self, sorting: Sorting) -> Floats:
        """The metres that each step pulls. Its track never holds more than just before the pull."""
        return sorting.lengths @ as_bits(self.codes, self.steps)

    def fits(self, sorting: Sorting) -> bool:
        return bool(np.all(self.loads(sorting) <= sorting.capacities(self.pulls) + SLACK_M))

    def plan(self, instance: Instance, timeline: tuple[Humping, ...] = ()) -> Plan:
        require_writable(self.steps, len(self.codes))
        texts = {code: format(code, f"0{self.steps}b") if self.steps else "" for code in set(self.codes)}
        rows = zip(instance.humped_cars(), self.codes, strict=True)
        cars = tuple(CarCode(id=car.id, code=texts[code]) for car, code in rows)
        return Plan(name=instance.name, pulls=tuple(self.pulls), car_pulls=self.car_pulls, timeline=timeline, cars=cars)


def require_writable(steps: int, cars: int) -> None:
    if steps * cars > MOST_BITS:
        raise InputError(f"the schedule would have {steps:,} steps for {cars:,} cars; the limit is {MOST_BITS:,} bits")
