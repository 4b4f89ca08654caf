"""Rounds of annealing, each from the best plan and for one of the three goals."""

import time
from itertools import cycle

import numpy as np

from railops.solving import stopwatch
from shunting.depot.model.standings import JOINTS, MOVES, UNPARKED, Standings
from shunting.depot.search.annealing import Annealer, Costs
from shunting.depot.search.rehearsal import ANNEALING

_COSTS = {
    UNPARKED: Costs(unparked=1, move=0.03, joint=0.005, temperature=0.1, coupled=0.5, snug=3, nested=1.5),
    MOVES: Costs(unparked=2, move=1, joint=0.02, temperature=0.3, coupled=0.5, snug=2, nested=1),
    JOINTS: Costs(unparked=6, move=3, joint=1, temperature=0.4, coupled=6, snug=1, nested=0.3),
}
"""Each at the start of its round."""
_COOLING = {UNPARKED: 4, MOVES: 3, JOINTS: 2.3}
"""A round ends so many times colder."""
_STRIDES = (4, 2, 1)
"""In turn, a round for room aims at so many unparked units fewer than its best plan has."""
_PRESSURE = 1.25
"""After each batch, a higher goal gets so much dearer while it is worse than in the best plan, and else cheaper."""
_FIRST_PRESSURE = 20
"""A tight packing is hard to find again, so the easy gains are taken before it may be given up."""
_HIGHEST_PRICE = 1e6
_COMPILED_BATCH, _PYTHON_BATCH = 1000, 50
_WORK_PER_STEP = 5e-6
_SECONDS_BETWEEN_OFFERS = 0.3
_MOST_OF_THE_TIME_LEFT = 0.6
"""So that the lower goals get their turn."""


class Rounds:
    def __init__(self, standings: Standings, rng: np.random.Generator) -> None:
        self._standings, self._context, self._rng = standings, standings.context, rng
        self.started = stopwatch.now()
        self._is_compiled = False
        self._strides = cycle(_STRIDES)

    def has_kernel(self) -> bool:
        self._is_compiled = self._is_compiled or self._context.is_compiled(ANNEALING)
        return self._is_compiled

    def wait_for_kernel(self) -> None:
        """Leaves a core to the compiler."""
        while self._context.remaining and not self.has_kernel():
            time.sleep(0.05)

    def run(self, goal: int, steps: int, *, in_python: bool = False, with_moves: bool = True) -> None:
        """Ends early once the goal is proven."""
        standings, base = self._standings, _COSTS[goal]
        if standings.is_proven(goal) or not len(standings.depot.room):
            return
        depot = standings.depot if with_moves else standings.depot._replace(move_seconds=0)
        annealer = Annealer(depot, standings.best, self._rng)
        stride = next(self._strides) if goal == UNPARKED else 0
        costs, done = _pressed(base, base, [_FIRST_PRESSURE] * goal), 0
        offered = stopwatch.now()
        deadline = offered + self._context.remaining * (1 if goal == JOINTS else _MOST_OF_THE_TIME_LEFT)
        while done < steps and stopwatch.now() < deadline and not standings.is_proven(goal):
            compiled = not in_python and self.has_kernel()
            batch = _COMPILED_BATCH if compiled else _PYTHON_BATCH
            costs = costs._replace(temperature=base.temperature / _COOLING[goal] ** (done / steps))
            unparked = annealer.figures[UNPARKED] if done else standings.figures[UNPARKED]
            annealer.excuse(max(unparked - stride, standings.floor(UNPARKED)))
            annealer.run(costs, batch, compiled=compiled)
            stopwatch.spend(batch * _WORK_PER_STEP)
            done += batch
            is_worse = [annealer.current_figures[higher] > annealer.figures[higher] for higher in range(goal)]
            costs = _pressed(costs, base, [_PRESSURE if worse else 1 / _PRESSURE for worse in is_worse])
            is_urgent = annealer.figures[goal] <= standings.floor(goal) or annealer.figures[0] < standings.figures[0]
            if is_urgent or stopwatch.now() - offered > min(_SECONDS_BETWEEN_OFFERS, self._context.remaining / 2):
                self._offer(annealer)
                offered = stopwatch.now()
        self._offer(annealer)

    def _offer(self, annealer: Annealer) -> None:
        if annealer.figures < self._standings.figures:
            self._standings.offer(annealer.best)


def _pressed(costs: Costs, base: Costs, factors: list[float]) -> Costs:
    """With a factor for each of the higher goals."""
    prices = [costs.unparked, costs.move]
    for goal, factor in enumerate(factors):
        prices[goal] = min(max(prices[goal] * factor, base[goal]), _HIGHEST_PRICE)
    return costs._replace(unparked=prices[UNPARKED], move=prices[MOVES])
