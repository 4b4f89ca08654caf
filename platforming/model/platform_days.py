"""Platforms on the time-expanded network: a place is a platform, time is the clock, and a cycle is one platform's day.

A hold is an arc from its start to its end, and a free platform waits from one node to the next. The last wait leads
back to the first node, so a day is a cycle with exactly one lap, whether or not the timetable repeats.
"""

import numpy as np

from railops.network import Floats, Ints, Network, NetworkBuilder, best_paths

HOLD = 0
"""The kind of a hold's arc. Arc i is hold i."""
_BUSIER = 8.0
"""A moment counts this many times as much as one at which one platform fewer is held."""


def hold_network(platform: Ints | int, start: Ints, end: Ints, period: int) -> Network:
    """Every hold must have a length, and last no longer than the period if there is one."""
    laps = np.zeros_like(start)
    if period:
        if (end - start > period).any():
            raise ValueError("a hold is longer than the period")
        laps = end // period - start // period
        start, end = start % period, end % period
    builder = NetworkBuilder()
    builder.add_arcs((platform, start), (platform, end), HOLD, item=np.arange(len(start)), laps=laps)
    builder.allow_waiting(np.unique(platform), wrap=True)
    return builder.build()


def best_day(network: Network, worth: Floats) -> Ints:
    """In a network of one place: the holds that are worth most among those that one platform can take together."""
    costs = np.zeros(network.arc_count)
    costs[: len(worth)] = -worth
    # A day is one arc that laps, and a path from its head back to its tail. Each such arc is a commodity.
    lapping = np.flatnonzero((network.laps > 0) & np.isfinite(costs))
    commodities = np.arange(len(lapping))
    start_costs = np.full((network.node_count, len(lapping)), np.inf)
    start_costs[network.head[lapping], commodities] = costs[lapping]
    paths = best_paths(network, np.broadcast_to(costs[:, None], (len(costs), len(lapping))), start_costs)
    best = int(paths.cost[network.tail[lapping], commodities].argmin())
    arcs = np.array([lapping[best], *paths.arcs_to(network.tail[lapping[best]], best)])
    return arcs[network.kind[arcs] == HOLD]


def day_by_day(start: Ints, end: Ints, period: int) -> list[int]:
    """A platform number for each hold. Each platform in turn takes the day that best relieves the busiest moments."""
    lasting = np.flatnonzero(end > start)
    network = hold_network(0, start[lasting], end[lasting], period)
    tail, head, laps = network.tail[: len(lasting)], network.head[: len(lasting)], network.laps[: len(lasting)]
    numbers = np.zeros(len(start), dtype=np.int64)
    waiting = np.ones(len(lasting), dtype=bool)
    platform = 0
    while waiting.any():
        starting = np.bincount(tail[waiting], minlength=network.node_count)
        ending = np.bincount(head[waiting], minlength=network.node_count)
        load = np.cumsum(starting - ending)
        weight_before = np.append(0, np.cumsum(_BUSIER ** (load - load.max())))
        # Each hold also counts for a little itself, so that no day is empty.
        worth = weight_before[head] - weight_before[tail] + laps * weight_before[-1] + _BUSIER**-8
        day = best_day(network, np.where(waiting, worth, -np.inf))
        numbers[lasting[day]] = platform
        waiting[day] = False
        platform += 1
    return numbers.tolist()
