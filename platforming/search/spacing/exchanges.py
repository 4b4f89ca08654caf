"""More time between trains, at the same cost: first the shortest gap, then the next shortest, and so on.

To end a gap, one of its two trains goes to another platform. The trains there that would be as close to it come over in
exchange, and so on in turn (a Kempe chain). The exchange is made if the gaps, read from the shortest, get longer.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from platforming.search.spacing.timelines import Timelines
from railops.network import Floats
from railops.solving import stopwatch

Exchange = dict[int, int]
"""By train: its new platform."""

SAME_COST = 1e-7
_LONGEST_CHAIN = 24
"""Longer ones seldom keep the cost."""
_MOST_TRIALS = 40_000
"""They take about half a second."""
_TRIALS_PER_ROUTING = 150
"""That take as long as finding paths for one exchange."""


def widen_gaps(
    timelines: Timelines, cost: Floats, until: float, route: Callable[[Exchange], bool] | None = None
) -> Exchange:
    """Returns the trains that have moved. `cost` is by train and platform.

    `route` makes an exchange in a model that knows more rules, and says whether it could at the same cost.
    """
    before = list(timelines.platform)
    _Widening(timelines, cost, until, route).run()
    return {train: now for train, (was, now) in enumerate(zip(before, timelines.platform, strict=True)) if was != now}


class _Widening:
    def __init__(
        self, timelines: Timelines, cost: Floats, until: float, route: Callable[[Exchange], bool] | None
    ) -> None:
        self._timelines = timelines
        self._cost = cost
        self._until = until
        self._route = route
        self._trials = 0

    def run(self) -> None:
        timelines = self._timelines
        has_improved = True
        while has_improved:
            has_improved = False
            gaps = sorted((timelines.gap(*pair), *pair) for pair in timelines.successions())
            for gap, earlier, later in gaps:
                if self._trials > _MOST_TRIALS or stopwatch.now() > self._until:
                    return
                if earlier != later and timelines.follows(earlier, later):
                    has_improved |= self._end_gap(gap, earlier, later)

    def _end_gap(self, gap: int, earlier: int, later: int) -> bool:
        timelines = self._timelines
        here = timelines.platform[earlier]
        ways = []
        for train, staying in ((later, earlier), (earlier, later)):
            no_dearer = np.flatnonzero(self._cost[train] <= self._cost[train, here] + SAME_COST).tolist()
            ways += [(-timelines.room(train, there), train, staying, there) for there in no_dearer if there != here]
        for _, train, staying, there in sorted(ways):
            self._trials += 1
            exchange = self._chain(gap, train, staying, there)
            if exchange and self._keeps_cost(exchange) and self._make(exchange):
                return True
        return False

    def _chain(self, gap: int, first: int, staying: int, there: int) -> Exchange | None:
        timelines = self._timelines
        exchange = {first: there}
        waiting = [first]
        for train in waiting:
            for other in timelines.within(gap, train, exchange[train]):
                self._trials += 1
                if other == staying or len(exchange) > _LONGEST_CHAIN:
                    return None
                if other not in exchange:
                    exchange[other] = timelines.platform[train]
                    waiting.append(other)
        return exchange

    def _keeps_cost(self, exchange: Exchange) -> bool:
        cost, platform = self._cost, self._timelines.platform
        change = sum(cost.item(train, there) - cost.item(train, platform[train]) for train, there in exchange.items())
        return abs(change) <= SAME_COST

    def _make(self, exchange: Exchange) -> bool:
        timelines = self._timelines
        as_it_was = {train: timelines.platform[train] for train in exchange}
        gaps: Counter[int] = Counter()
        for train, platform in as_it_was.items():
            timelines.remove(train)
            gaps.subtract(self._gaps_gained(train, platform))
        for train, platform in exchange.items():
            gaps.update(self._gaps_gained(train, platform))
            timelines.add(train, platform)
        shortest_changed = min((gap for gap, count in gaps.items() if count), default=0)
        if gaps[shortest_changed] < 0 and self._is_routed(exchange):
            return True
        for train, platform in as_it_was.items():
            timelines.remove(train)
            timelines.add(train, platform)
        return False

    def _gaps_gained(self, train: int, platform: int) -> Counter[int]:
        """If the train were added there."""
        gap = self._timelines.gap
        neighbours = self._timelines.neighbours(train, platform)
        if neighbours is None:
            return Counter([gap(train, train)])
        before, after = neighbours
        gained = Counter([gap(before, train), gap(train, after)])
        gained[gap(before, after)] -= 1
        return gained

    def _is_routed(self, exchange: Exchange) -> bool:
        if self._route is None:
            return True
        self._trials += _TRIALS_PER_ROUTING
        return self._route(exchange)
