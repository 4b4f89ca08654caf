"""The last gains: anneal one stretch of the day again, and keep it if it is no dearer."""

import math

import numpy as np

from platforming.model.schedule import Schedule
from platforming.plan import Plan
from platforming.search.annealing.annealer import HOT, Annealer
from railops.network import Ints
from railops.solving import SearchContext
from railops.solving.neighbourhoods import TOLERANCE, NeighbourhoodSearch

_FEWEST_TRAINS, _MOST_TRAINS = 10, 60
_MOVES = 300
"""For each train in the stretch."""
_LEAST_HEAT = HOT / 3
_VISITS_TO_STALL = 2
"""Stretches have covered the day this many times without a gain."""
_LONGEST_SECONDS = 0.5
_SECONDS_PER_OFFERED_TRAIN = 0.002
"""Between two exchanges. Checking a plan then takes a small share of the time."""


class Reheater(NeighbourhoodSearch):
    def __init__(self, annealer: Annealer, context: SearchContext) -> None:
        super().__init__(context)
        self.seconds_between_exchanges = _SECONDS_PER_OFFERED_TRAIN * len(annealer.everyone)
        self._annealer = annealer
        self._least = annealer.board.least_cost.min(axis=1)
        self._last_adopted: Plan | None = None
        self._cost = annealer.cost()
        self._trains_since_gain = 0

    @property
    def is_stalled(self) -> bool:
        return self._trains_since_gain > _VISITS_TO_STALL * len(self._annealer.everyone)

    def cost(self) -> float:
        return self._cost

    def is_worth_adopting(self, plan: Plan) -> bool:
        return plan is not self._last_adopted and super().is_worth_adopting(plan)

    def adopt(self, plan: Plan) -> None:
        options = self._annealer.options
        self._last_adopted = plan
        self._annealer.load(Schedule.from_plan(options, plan, options.allowed, checked=True))
        self._cost = self._annealer.cost()

    def publish(self) -> None:
        if self._cost < self.context.best_objective - TOLERANCE:
            self._annealer.schedule().offer(self.context)

    def step(self) -> bool:
        annealer = self._annealer
        before = annealer.snapshot()
        trains = self._stretch()
        annealer.trains["is_movable"] = False
        annealer.trains["is_movable"][trains] = True
        heat = _between(annealer.rng, _LEAST_HEAT, HOT)
        annealer.cool(trains, heat, _MOVES * len(trains), min(_LONGEST_SECONDS, self.context.remaining / 2))
        annealer.trains["is_movable"] = True
        cost = annealer.cost()
        self._trains_since_gain = 0 if cost < self._cost - TOLERANCE else self._trains_since_gain + len(trains)
        if cost <= self._cost:
            self._cost = cost
        else:
            annealer.restore(before)
        return True

    def _stretch(self) -> Ints:
        """Around a train, which is more likely the more it costs beyond what it would alone."""
        annealer, options = self._annealer, self._annealer.options
        weights = np.sqrt(np.maximum(annealer.trains["cost"] - self._least, 0) + options.step)
        centre = annealer.rng.choice(annealer.everyone, p=weights / weights.sum())
        size = round(_between(annealer.rng, _FEWEST_TRAINS, _MOST_TRAINS))
        return options.around(centre, size, annealer.rng)


def _between(rng: np.random.Generator, least: float, most: float) -> float:
    """Evenly on a scale of ratios."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))
