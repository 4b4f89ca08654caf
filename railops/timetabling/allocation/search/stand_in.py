"""Annealing on NumPy, while the kernels are not compiled yet. It is far slower, and its move is simpler.

A train is forced in, and those that it displaces take the best paths that are left free.
"""

from collections.abc import Callable

import numpy as np

from railops.network import Floats, Ints
from railops.network.ranges import joined_ranges
from railops.solving import stopwatch
from railops.solving.cooling import cooling
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.paths import Chosen, PathSpace

_FIRST_TEMPERATURE = 0.1
_OBSTACLE_TOLLS = (0.02, 0.5)
"""Both are in typical losses. Tolls are drawn from this range, which varies whom a train displaces."""
_COOLING_RATIO = 10
_DRAWS = 4
"""Of so many trains, the one that loses most is forced in."""
_MOST_BYSTANDERS = 2
"""Neighbours that are taken out though they are not in the way."""
_MOST_INVITED = 3
"""Rejected neighbours, which get a chance at the room that has come free."""
_WORK_PER_PATH = 1e-4


class StandIn:
    def __init__(self, space: PathSpace, chosen: Chosen, prices: Floats, rng: np.random.Generator) -> None:
        """Paths are chosen by `prices`, but a move is judged by its costs."""
        self.space = space
        self._prices = prices
        self._rng = rng
        self._allocation = Allocation(space, chosen)
        self._losses = np.array([space.train_loss(train, arcs) for train, arcs in enumerate(chosen)], dtype=float)
        ordinary = self._losses[(self._losses > 0) & (self._losses <= space.ceiling)]
        self._typical_loss = float(ordinary.mean()) if len(ordinary) else 1.0
        self._best = list(chosen)
        self.loss = float(self._losses.sum())
        """Of the best timetable so far."""

    def chosen(self) -> Chosen:
        """That timetable."""
        return self._best

    def run(self, seconds: float, go_on: Callable[[], bool]) -> None:
        """`go_on` is asked about once a second."""
        space = self.space
        chosen = self._allocation.chosen
        for moment in cooling(_FIRST_TEMPERATURE * self._typical_loss, _COOLING_RATIO, seconds, go_on):
            drawn = self._rng.integers(space.train_count, size=_DRAWS)
            before = self._force_in(int(drawn[self._losses[drawn].argmax()]))
            trains = list(before)
            stopwatch.spend(_WORK_PER_PATH * len(trains))
            losses = np.array([space.train_loss(train, chosen[train]) for train in trains])
            if (losses - self._losses[trains]).sum() > moment.temperature * self._rng.exponential():
                self._restore(before)
                continue
            self._losses[trains] = losses
            if self._losses.sum() < self.loss:
                self.loss = float(self._losses.sum())
                self._best = list(chosen)

    def _force_in(self, train: int) -> dict[int, Ints | None]:
        """Returns the earlier path of every train that may have changed."""
        space = self.space
        allocation = self._allocation
        chosen = allocation.chosen
        before = {train: chosen[train]}
        allocation.put(train, None)
        obstacles = allocation.obstacles(train)
        tolls = self._typical_loss * obstacles * self._rng.uniform(*_OBSTACLE_TOLLS, len(obstacles))
        forced = space.best_path(train, self._prices[space.arcs_of(train)] + tolls)
        if forced is None:
            return before

        in_the_way = space.passage_train[space.slot_passage[allocation.slots_in_the_way(forced)]].tolist()
        running = [other for other in self._neighbours([train]) if chosen[other] is not None]
        for other in in_the_way + running[: self._rng.integers(_MOST_BYSTANDERS + 1)]:
            before.setdefault(other, chosen[other])
            allocation.put(other, None)
        if allocation.is_free(train, forced):
            allocation.put(train, forced)

        displaced = [other for other in self._rng.permutation(list(before)).tolist() if chosen[other] is None]
        rejected = [other for other in self._neighbours(displaced) if chosen[other] is None and other not in before]
        invited = rejected[:_MOST_INVITED]
        allocation.insert(displaced + invited, self._prices)
        return before | dict.fromkeys(invited)

    def _neighbours(self, trains: list[int]) -> list[int]:
        """Those with rival passages, in a random order that favours those with many."""
        space = self.space
        table = space.rival_table
        first_rows = table.first_row[np.searchsorted(space.passage_train, trains)]
        end_rows = table.first_row[np.searchsorted(space.passage_train, trains, side="right")]
        rivals = table.rival[joined_ranges(first_rows, end_rows - first_rows)]
        return list(dict.fromkeys(self._rng.permutation(space.passage_train[rivals]).tolist()))

    def _restore(self, paths: dict[int, Ints | None]) -> None:
        for train, arcs in paths.items():
            if self._allocation.chosen[train] is not arcs:
                self._allocation.put(train, arcs)
