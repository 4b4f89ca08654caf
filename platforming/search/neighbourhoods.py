"""Neighbourhood search: exact windows around dear trains."""

import numpy as np

from platforming.model.schedule import Schedule
from platforming.model.spans import Mask
from platforming.plan import Plan
from platforming.search.windows import Windows
from railops.network import Ints
from railops.solving import stopwatch
from railops.solving.neighbourhoods import TOLERANCE, NeighbourhoodSearch, NeighbourhoodSize

_FEWEST_TRAINS, _MOST_TRAINS = 6, 400
_QUICK_SECONDS = 0.4
"""Windows grow while they are solved faster than this."""
_LEAST_EXCESS = 0.05
"""Added to what a train could save, so that the cheap ones get a turn too."""
_LEAST_LUCK = 0.5
"""Each train's urgency is scaled by a random factor from this to 1, so that searches differ."""

# Where earlier windows have failed, the next one is larger and gets more time.
_GROWTH_PER_VISIT, _MOST_GROWTH = 0.15, 2.5
_FIRST_SECONDS, _SECONDS_PER_VISIT, _MOST_SECONDS = 0.8, 0.2, 3


class Improver(NeighbourhoodSearch):
    def __init__(self, windows: Windows, schedule: Schedule) -> None:
        super().__init__(windows.context)
        self._windows = windows
        self._options = windows.options
        self._schedule = schedule
        natural_size = windows.natural_size(schedule.opened() > 0)
        self._size = NeighbourhoodSize(natural_size, _FEWEST_TRAINS, _MOST_TRAINS, _QUICK_SECONDS)
        self._visits = np.zeros(self._options.train_count)
        """By train: the windows that it has been near the middle of since it last moved."""
        self._last_adopted: Plan | None = None

    def cost(self) -> float:
        return self._schedule.cost()

    def publish(self) -> None:
        self._schedule.offer(self.context)

    def is_worth_adopting(self, plan: Plan) -> bool:
        return plan is not self._last_adopted and super().is_worth_adopting(plan)

    def adopt(self, plan: Plan) -> None:
        other = self._schedule_of(plan)
        if other.cost() < self._schedule.cost():
            self._visits[self._options.train_of_movement[other.choice != self._schedule.choice]] = 0
            self._schedule = other

    def _schedule_of(self, plan: Plan) -> Schedule:
        self._last_adopted = plan
        return Schedule.from_plan(self._options, plan, self._windows.usable, checked=True)

    def step(self) -> bool:
        windows, schedule = self._windows, self._schedule
        centre = self._most_urgent_train()
        growth = min(_MOST_GROWTH, 1 + _GROWTH_PER_VISIT * self._visits[centre])
        seconds = min(_MOST_SECONDS, _FIRST_SECONDS + _SECONDS_PER_VISIT * self._visits[centre])
        trains = self._options.around(centre, round(self._size.value * growth), windows.rng)

        choice_before, cost_before = schedule.choice.copy(), schedule.cost()
        started = stopwatch.now()
        finished = windows.improve(schedule, trains, self._berths_for(trains), seconds)
        self._size.learn(finished, stopwatch.now() - started)

        distance = np.abs(windows.options.position[trains] - windows.options.position[centre])
        self._visits[trains[distance <= len(trains) // 3]] += 1
        if schedule.cost() < cost_before - TOLERANCE:
            moved = np.unique(self._options.train_of_movement[schedule.choice != choice_before])
            self._visits[moved] = np.minimum(self._visits[moved], 1)
            self._merge_with_best(moved, cost_before)
        return True

    def _most_urgent_train(self) -> int:
        """One that costs much more than it would alone on the open platforms, and has had few visits."""
        options = self._options
        is_open = self._windows.usable & (self._schedule.opened() > 0)[options.berth]
        least_by_movement = np.minimum.reduceat(np.where(is_open, options.cost, np.inf), options.first_of_movement[:-1])
        least = np.add.reduceat(least_by_movement, options.first_movement[:-1])
        excess = np.maximum(self._schedule.train_costs() - least, 0)
        luck = self._windows.rng.uniform(_LEAST_LUCK, 1, len(excess))
        return int((np.sqrt(excess + _LEAST_EXCESS) * luck / (1 + self._visits) ** 2).argmax())

    def _berths_for(self, trains: Ints) -> Mask:
        """The real berths in use; all when a train lacks a real platform or the window is the whole day."""
        options = self._options
        berths = (self._schedule.opened() > 0) & options.real
        if len(trains) == options.train_count or not options.real[self._schedule.berths[trains]].all():
            berths[:] = True
        berths[options.nowhere] = True
        return berths

    def _merge_with_best(self, moved: Ints, cost_before: float) -> None:
        """If another search has improved the plan meanwhile, try to keep both gains."""
        best = self.context.best_plan
        if self.context.best_objective >= cost_before - TOLERANCE or best is self._last_adopted:
            return
        theirs = self._schedule_of(best)
        merged = theirs.copy()
        merged.adopt(self._schedule.chosen(moved))
        self._schedule = min(merged, theirs, self._schedule, key=Schedule.cost)
