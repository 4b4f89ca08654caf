"""The best lineups for each train on its own, leg by leg: a shortest path through its stays."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from railops.network import Floats
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.lineups import Link


def listed_trains(day: Day, fleet: Fleet) -> Iterator[list[int]]:
    """The legs of each train whose changes are listed, up to any join or split."""
    following = dict(joint.pairs[0] for joint in day.joints if len(joint.pairs) == 1 and fleet.has_stays(joint))
    for first in sorted(following.keys() - following.values()):
        legs = [first]
        while legs[-1] in following:
            legs.append(following[legs[-1]])
        yield legs


def best_lineups(day: Day, fleet: Fleet, legs: list[int], price: Callable[[int], Floats]) -> list[int]:
    """For each leg its lineup's number; `price` gives those of a leg's lineups. Short of the legs that none can follow."""
    cost = price(legs[0])
    steps = []
    for pair in pairwise(legs):
        table = fleet.stays(pair, Link.alone(day, pair))
        order = np.argsort(cost[table.before], kind="stable")
        reached, cheapest = np.unique(table.after[order], return_index=True)
        own = price(pair[1])
        came_from = np.zeros(len(own), dtype=np.int64)
        came_from[reached] = table.before[order[cheapest]]
        onward = np.full(len(own), np.inf)
        onward[reached] = cost[came_from[reached]] + own[reached]
        if not np.isfinite(onward).any():
            break
        steps.append(came_from)
        cost = onward
    lineups = [int(cost.argmin())]
    for came_from in reversed(steps):
        lineups.append(int(came_from[lineups[-1]]))
    return lineups[::-1]
