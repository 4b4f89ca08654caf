"""A solver's working schedule, and what it asks of one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from railops.clock import seconds
from railops.errors import InputError
from railops.network import Floats, Ints
from shunting.instance import Instance
from shunting.model.chains import Train, outbound_trains
from shunting.model.codes import as_bits, light_codes
from shunting.plan import CarCode, Plan

MAX_BITS = 100_000_000


@dataclass
class Task:
    """An instance as the solvers see it. Robustness and deadlines narrow the codes that it may use."""

    instance: Instance
    trains: list[Train]
    lengths: Floats
    last_step: dict[str, int] = field(default_factory=dict)
    """By outbound train: the last step that may pull its cars."""

    @classmethod
    def of(cls, instance: Instance, *, use_order: bool = True) -> "Task":
        cars = instance.humped_cars()
        return cls(
            instance, outbound_trains(cars, use_order=use_order), np.array([car.length_m for car in cars], dtype=float)
        )

    @property
    def allows_every_code(self) -> bool:
        return True

    def capacities(self, pulls: Sequence[int]) -> Floats:
        return np.array([self.instance.yard.length_of(track) for track in pulls], dtype=float)

    def codes(self, pulls: Sequence[int], budget: int, at_least: int) -> list[int]:
        return light_codes(pulls, budget, at_least)

    def code_range(self, train: Train, pulls: Sequence[int]) -> range:
        return range(1 << self.last_step.get(train.name, len(pulls)))

    def hump_times(self) -> tuple[int, dict[str, int]]:
        """When the inbound trains are all humped, and when the last one with a car for each outbound train is."""
        inbound, last = self.instance.inbound, {}
        clock = min((train.arrival for train in inbound if train.arrival is not None), default=0)
        for train in inbound:
            trains = [car.train for car in train.cars if not car.no_hump]
            clock = max(clock, train.arrival or 0) + seconds(self.instance.yard.car_min) * len(trains)
            last.update(dict.fromkeys(trains, clock))
        return clock, last


@dataclass
class Schedule:
    pulls: list[int]
    codes: list[int]
    """By place in the hump order."""

    @classmethod
    def from_plan(cls, instance: Instance, plan: Plan) -> "Schedule":
        codes = {row.id: int(row.code or "0", 2) for row in plan.cars}
        return cls(list(plan.pulls), [codes[car.id] for car in instance.humped_cars()])

    @property
    def car_pulls(self) -> int:
        return sum(code.bit_count() for code in self.codes)

    def assign(self, train: Train, codes: Sequence[int]) -> None:
        for car, code in zip(train.cars, codes, strict=True):
            self.codes[car] = code

    def step_ends(self, task: Task) -> Ints:
        yard, pulled = task.instance.yard, as_bits(self.codes, len(self.pulls)).sum(axis=0, dtype=np.int64)
        return task.hump_times()[0] + np.cumsum(seconds(yard.pull_min) + seconds(yard.car_min) * pulled)

    def plan(self, instance: Instance) -> Plan:
        steps = len(self.pulls)
        require_writable(steps, len(self.codes))
        texts = {code: format(code, f"0{steps}b")[:steps] for code in set(self.codes)}
        cars = tuple(
            CarCode(id=car.id, code=texts[code]) for car, code in zip(instance.humped_cars(), self.codes, strict=True)
        )
        return Plan(name=instance.name, pulls=tuple(self.pulls), car_pulls=self.car_pulls, cars=cars)


def require_writable(steps: int, cars: int) -> None:
    if steps * cars > MAX_BITS:
        raise InputError(f"the schedule would have {steps:,} steps for {cars:,} cars; the limit is {MAX_BITS:,} bits")
