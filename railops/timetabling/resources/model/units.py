"""The whole numbers in which an integer model counts an instance's times and costs."""

import math
from collections.abc import Iterator
from fractions import Fraction

from railops.timetabling.resources.instance import MINUTE, SECOND, Instance

_MOST_UNITS = 2**60
"""In all the terms of an objective at their greatest. CP-SAT refuses sums that could pass 62 bits."""


def time_step(instance: Instance) -> int:
    """The tick: a second, unless the instance has fractions of one. Some best plan has all its times on ticks."""
    return math.gcd(SECOND, *filter(None, _times(instance)))


def _times(instance: Instance) -> Iterator[int | None]:
    for train in instance.trains.values():
        for need in train.requirements.values():
            yield from (need.stopping, need.entry.earliest, need.entry.latest, need.exit.earliest, need.exit.latest)
        yield from (section.running for section in train.route.sections)
    for resource in instance.resources.values():
        yield from (resource.release, resource.separation)
    yield from (link.duration for link in instance.connections)


def _exact(cost: float) -> Fraction:
    """The decimal that the file had."""
    return Fraction(str(cost))


def cost_step(instance: Instance, tick: int) -> Fraction:
    """What every penalty, and the cost of every tick of lateness, is a multiple of."""
    trains = instance.trains.values()
    weights = {
        event.weight for train in trains for need in train.requirements.values() for event in (need.entry, need.exit)
    }
    penalties = {section.penalty for train in trains for section in train.route.sections}
    costs = [*(_exact(weight) * tick / MINUTE for weight in weights), *map(_exact, penalties)]
    denominator = math.lcm(*(cost.denominator for cost in costs))
    return Fraction(math.gcd(*(int(cost * denominator) for cost in costs)) or 1, denominator)


class CostUnits:
    """For a model whose solutions cost at most `most`. Costs are only ever rounded down, which keeps bounds valid."""

    def __init__(self, step: Fraction, tick: int, most: float, terms: int) -> None:
        self._tick = tick
        self._unit = step * max(1, math.ceil(terms * Fraction(most) / step / _MOST_UNITS))
        # `most` is a sum of floats, which may have come out a little low.
        self.most = math.floor(Fraction(most * (1 + 1e-13)) / self._unit + Fraction(1, 10_000))

    def _whole(self, cost: Fraction) -> int:
        """Anything above the most is ruled out alike."""
        return min(math.floor(cost / self._unit), self.most + 1)

    def of_penalties(self, penalties: Iterator[float]) -> int:
        return self._whole(sum(map(_exact, filter(None, penalties)), Fraction(0)))

    def per_tick(self, weight: float) -> int:
        return self._whole(_exact(weight) * self._tick / MINUTE)

    def as_cost(self, units: float) -> float:
        return units * float(self._unit)
