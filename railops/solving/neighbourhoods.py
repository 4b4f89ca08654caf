"""The driver of a neighbourhood search: improve a working plan piece by piece, in step with the other searches."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from railops.solving import stopwatch
from railops.solving.search import SearchContext

TOLERANCE = 1e-7
"""A smaller gain is rounding."""


class NeighbourhoodSearch(ABC):
    seconds_between_exchanges: float = 0
    """More than 0 where handing in a plan, or taking one over, is dearer than a step."""

    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self._exchanged_at = -math.inf

    @abstractmethod
    def cost(self) -> float:
        """Of the working plan."""

    @abstractmethod
    def step(self) -> bool:
        """Try one neighbourhood. False once no step can gain anything."""

    @abstractmethod
    def adopt(self, plan: Any) -> None:
        """Go on from the contest's best plan."""

    @abstractmethod
    def publish(self) -> None:
        """Offer the working plan to the contest, if it is better than the best."""

    def is_worth_adopting(self, plan: Any) -> bool:
        return self.context.best_objective < self.cost() - TOLERANCE

    def catch_up(self) -> None:
        plan = self.context.best_plan
        if plan is not None and self.is_worth_adopting(plan):
            self.adopt(plan)

    def exchange(self) -> None:
        """Take over what other searches have gained, and hand in what this one has."""
        self.catch_up()
        self.publish()
        self._exchanged_at = stopwatch.now()

    def run(self, until: float) -> None:
        self.catch_up()
        while self.context.running and stopwatch.now() < until and self.step():
            # Workers are killed at the deadline, so the last gains are handed in one by one.
            ends_soon = self.context.remaining < 2 * self.seconds_between_exchanges
            if ends_soon or stopwatch.now() >= self._exchanged_at + self.seconds_between_exchanges:
                self.exchange()
        self.publish()


@dataclass
class NeighbourhoodSize:
    """How many trains are planned anew at once: more after a quick exact solve, fewer after an unfinished one."""

    value: float
    least: float
    most: float
    quick_seconds: float
    growth: float = 1.05
    shrinkage: float = 0.9

    def learn(self, finished: bool, seconds: float) -> None:
        if not finished:
            self.value *= self.shrinkage
        elif seconds < self.quick_seconds:
            self.value *= self.growth
        self.value = min(max(self.value, self.least), self.most)
