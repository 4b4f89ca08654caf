"""Simulated annealing: a train is forced in, and those that it displaces look for other paths."""

from collections.abc import Callable

import numpy as np

from railops.network import Ints
from railops.solving.cooling import cooling
from railops.timetabling.allocation.model.allocation import Allocation

_FIRST_TEMPERATURE = 1 / 8
"""As a share of a typical train's worth."""
_COOLING_RATIO = 12
_DRAWS_FOR_A_REJECTED_TRAIN = 6
_OBSTACLE_PRICES = (0.02, 0.3)
"""The range that they are drawn from, as shares of that worth. The noise varies whom a train displaces."""
_CLOSEST_RIVALS = 12
_MOST_BYSTANDERS = 2
"""Rivals that are taken out though they are not in the way."""
_DISPLACED_THAT_INVITE = 2
_MOST_INVITED = 3
"""Rejected rivals of displaced trains, which get a chance at the room that these leave."""


class Annealer:
    """`meetings` says how much each two trains compete."""

    def __init__(self, allocation: Allocation, meetings: np.ndarray, rng: np.random.Generator) -> None:
        self.allocation = allocation
        self.space = allocation.space
        self.rng = rng
        self.worth = float(np.median(np.clip(self.space.rejection, 0, self.space.ceiling)))
        self.rivals = [
            np.argsort(-row, kind="stable")[: min(_CLOSEST_RIVALS, np.count_nonzero(row))] for row in meetings
        ]

    def run(self, seconds: float, go_on: Callable[[], bool]) -> None:
        """`go_on` is asked about once a second."""
        space = self.space
        chosen = self.allocation.chosen
        if not len(space.runnable):
            return
        for moment in cooling(self.worth * _FIRST_TEMPERATURE, _COOLING_RATIO, seconds, go_on):
            before = self._force_in(self._draw_train())
            change = sum(space.train_loss(t, chosen[t]) - space.train_loss(t, arcs) for t, arcs in before.items())
            if change > moment.temperature * self.rng.exponential():
                for train, arcs in before.items():
                    if chosen[train] is not arcs:
                        self.allocation.put(train, arcs)

    def _draw_train(self) -> int:
        runnable = self.space.runnable
        drawn = runnable[self.rng.integers(len(runnable), size=_DRAWS_FOR_A_REJECTED_TRAIN)]
        any_train = self.rng.choice(runnable)
        return int(next((train for train in drawn if self.allocation.chosen[train] is None), any_train))

    def _force_in(self, train: int) -> dict[int, Ints | None]:
        """Returns the earlier path of every train that may have changed."""
        allocation = self.allocation
        chosen = allocation.chosen
        before = {train: chosen[train]}
        allocation.put(train, None)
        costs = self.space.parts[train].cost
        tolls = self.worth * allocation.obstacles(train) * self.rng.uniform(*_OBSTACLE_PRICES, len(costs))
        forced = self.space.best_path(train, costs + tolls)
        assert forced is not None

        running_rivals = [
            rival for rival in self.rng.permutation(self.rivals[train]).tolist() if chosen[rival] is not None
        ]
        bystanders = running_rivals[: self.rng.integers(_MOST_BYSTANDERS + 1)]
        for other in (*allocation.trains_in_the_way(forced), *bystanders):
            before.setdefault(other, chosen[other])
            allocation.put(other, None)
        if allocation.is_free(train, forced):
            allocation.put(train, forced)

        displaced = [other for other in self.rng.permutation(list(before)).tolist() if chosen[other] is None]
        rivals = (rival for other in displaced[:_DISPLACED_THAT_INVITE] for rival in self.rivals[other].tolist())
        invited = [rival for rival in rivals if chosen[rival] is None and rival not in before][:_MOST_INVITED]
        allocation.insert(dict.fromkeys(displaced + invited))
        return before | dict.fromkeys(invited)
