"""What is to be sorted: an instance as the solvers see it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from railops.network import Floats
from shunting.instance import Instance, Yard
from shunting.model.chains import OutboundTrain, most_chains, outbound_trains
from shunting.model.codes import fewest_steps, light_codes

SLACK_M = 1e-9
"""A track may be overfull by this much, which is rounding."""
_SHORTEST_CAR_M = 1e-3
_PRICE_OF_DELAY = 20
"""In car pulls. Enough to send a car the long way round, if that keeps it out of a hurried train's steps."""


@dataclass
class Sorting:
    """Robustness and departure times narrow the codes that it may use."""

    instance: Instance
    trains: list[OutboundTrain]
    lengths: Floats
    """Of the cars, in hump order."""
    hurried: dict[str, int] = field(default_factory=dict)
    """Outbound trains that must be formed within this many steps."""

    @classmethod
    def of(cls, instance: Instance, *, use_order: bool = True) -> "Sorting":
        cars = instance.humped_cars()
        lengths = np.array([car.length_m for car in cars], dtype=float)
        return cls(instance, outbound_trains(cars, use_order=use_order), lengths)

    @property
    def yard(self) -> Yard:
        return self.instance.yard

    @property
    def car_count(self) -> int:
        return len(self.lengths)

    @property
    def mean_length(self) -> float:
        """Of a car; never 0, so that prices can be divided by it."""
        return max(_SHORTEST_CAR_M, float(self.lengths.mean()))

    @property
    def waiting_cars(self) -> list[int]:
        return [car for train in self.trains for car in train.waiting_cars]

    @property
    def longest_track(self) -> float:
        return max(self.yard.track_lengths_m, default=self.yard.length_of(1))

    @property
    def allows_every_code(self) -> bool:
        """Hurried trains apart."""
        return True

    @property
    def is_whole_problem(self) -> bool:
        """Whether what is impossible here is impossible for the instance."""
        return self.allows_every_code and not self.hurried

    def steps_for_chains(self) -> int:
        """The fewest where no track is too short."""
        return fewest_steps(most_chains(self.trains), self.yard.width)

    def capacities(self, pulls: Sequence[int]) -> Floats:
        return np.array([self.yard.length_of(track) for track in pulls], dtype=float)

    def codes(self, pulls: Sequence[int], budget: int, at_least: int) -> list[int]:
        return light_codes(pulls, budget, at_least)

    def usable_steps(self, train: OutboundTrain, steps: int) -> int:
        return min(steps, self.hurried.get(train.name, steps))

    def code_range(self, train: OutboundTrain, pulls: Sequence[int]) -> range:
        return range(1 << self.usable_steps(train, len(pulls)))

    def step_prices(self, steps: int) -> Floats:
        """What it costs to pull a car in each step: 1, and more while hurried trains are waiting."""
        prices = np.ones(steps)
        for usable in self.hurried.values():
            prices[:usable] += _PRICE_OF_DELAY / len(self.hurried)
        return prices
