"""How finely plans can differ in cost, and so what a search has to beat."""

import math

from platforming.instance import Instance
from railops.clock import MINUTE, seconds
from railops.solving.result import cost_step

FINEST_STEP = 1e-6
"""For costs that have no common step: the tolerance within which a bound proves a plan."""
_NEARLY = 0.999
"""A plan that is one whole step cheaper must stay below the cutoff, despite rounding."""


def objective_step(instance: Instance, change_cost: float = 0) -> float | None:
    """What the cost of every plan is a multiple of."""
    costs = instance.costs
    priorities = {train.priority for train in instance.trains}
    prices = [costs.platform, costs.dummy_platform, costs.non_preferred, costs.dummy_stop]
    prices += [instance.unplaced_cost(), change_cost]
    prices += {penalty.cost for penalty in instance.penalties}
    prices += [costs.shift * priority for priority in priorities]
    if instance.station.threshold_min:
        tick_min = _tick(instance) / MINUTE
        prices += [costs.overlap * one * other * tick_min for one in priorities for other in priorities]
    return cost_step(prices)


def _tick(instance: Instance) -> int:
    """Every crossing lasts a multiple of this many seconds."""
    station = instance.station
    times = [seconds(station.period_min or 0), *(seconds(direction.travel_min) for direction in station.directions)]
    for section in (section for path in station.paths for section in path.sections):
        times += [station.setting_s, station.release_s, section.run_s, *(section.run_s_by_type or {}).values()]
    for train in instance.trains:
        times += [train.arrival, train.departure, *(portion.time for portion in train.portions)]
    return math.gcd(MINUTE, *times)


def cutoff(best: float, step: float, ceiling: float) -> float:
    """A part of the search whose bound reaches this holds no better plan. No valid plan costs more than `ceiling`."""
    return min(best - _NEARLY * step, ceiling + 1)
