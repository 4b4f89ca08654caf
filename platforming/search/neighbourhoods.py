"""Neighbourhood search: windows around dear trains, and closing or swapping a platform for the whole day."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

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

_SETTLED_SHARE = 0.6
"""Of the trains. Until windows have visited that many, they gain more than a change of platforms would."""
_TIME_DIVISOR, _DIVISOR_PER_TRY = 2, 3
"""Changes of platforms get half the time, then a fifth once each has been tried, then an eighth, and so on."""
_MOVING_SECONDS = 1
_ALLOWANCE_TO_CLOSE, _ALLOWANCE_TO_SWAP = 1.1, 0.5
"""How much dearer the trains may get on the way, in costs of the closed platform. Later windows win some back."""


class _PlatformChange(NamedTuple):
    closed: int
    opened: int | None
    berths: Mask
    """Those in use afterwards."""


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
        self._tries: Counter[bytes] = Counter()
        """By set of berths."""
        self._fewest_tries = 0
        self._last_adopted: Plan | None = None
        self._seconds = 0.0
        self._seconds_on_platforms = 0.0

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
        started = stopwatch.now()
        is_settled = np.mean(self._visits > 0) > _SETTLED_SHARE
        due_to_platforms = self._seconds / (_TIME_DIVISOR + _DIVISOR_PER_TRY * self._fewest_tries)
        if is_settled and self._seconds_on_platforms < due_to_platforms:
            self.change_platforms()
            self._seconds_on_platforms += stopwatch.now() - started
        else:
            self._improve_a_window()
        self._seconds += stopwatch.now() - started
        return True

    def _improve_a_window(self) -> None:
        windows, schedule = self._windows, self._schedule
        centre = self._most_urgent_train()
        growth = min(_MOST_GROWTH, 1 + _GROWTH_PER_VISIT * self._visits[centre])
        seconds = min(_MOST_SECONDS, _FIRST_SECONDS + _SECONDS_PER_VISIT * self._visits[centre])
        trains = self._options.around(centre, round(self._size.value * growth), windows.rng)

        choice_before, cost_before = schedule.choice.copy(), schedule.cost()
        started = stopwatch.now()
        finished = windows.improve(schedule, trains, self._berths_for(trains), seconds)
        self._size.learn(finished, stopwatch.now() - started)

        distance = np.abs(self._options.position[trains] - self._options.position[centre])
        self._visits[trains[distance <= len(trains) // 3]] += 1
        if schedule.cost() < cost_before - TOLERANCE:
            moved = np.unique(self._options.train_of_movement[schedule.choice != choice_before])
            self._visits[moved] = np.minimum(self._visits[moved], 1)
            self._merge_with_best(moved, cost_before)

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
        """The real berths in use or free of cost; all when a train lacks a real platform or the window is the whole day."""
        options = self._options
        berths = ((self._schedule.opened() > 0) | (options.berth_cost == 0)) & options.real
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

    def _platform_changes(self) -> Iterator[_PlatformChange]:
        """Each way to close a platform, and perhaps to open another instead."""
        real = self._options.real
        in_use = self._schedule.opened() > 0
        for closed in np.flatnonzero(in_use & real & (self._options.berth_cost > 0)).tolist():
            for opened in (None, *np.flatnonzero(~in_use & real).tolist()):
                berths = in_use.copy()
                berths[closed] = False
                if opened is not None:
                    berths[opened] = True
                yield _PlatformChange(closed, opened, berths)

    def _next_platform_change(self) -> _PlatformChange | None:
        """Of those that could pay if trains never met: the least tried, then the cheapest with the fewest to move."""
        options = self._options
        alone = options.least_costs
        trains_on = np.bincount(self._schedule.berths, minlength=len(options.berths))
        cost = self._schedule.cost()
        ranked = []
        for change in self._platform_changes():
            estimate = (
                alone[:, change.berths].min(axis=1, initial=np.inf).sum() + options.berth_cost[change.berths].sum()
            )
            if estimate < cost:
                ranked.append((self._tries[change.berths.tobytes()], estimate + trains_on[change.closed], change))
        if not ranked:
            self._fewest_tries += 1
            return None
        self._fewest_tries, _, change = min(ranked, key=lambda entry: entry[:2])
        self._tries[change.berths.tobytes()] += 1
        return change

    def change_platforms(self) -> bool:
        """False if no change could pay."""
        change = self._next_platform_change()
        if change:
            self._try_change(change)
        return change is not None

    def _try_change(self, change: _PlatformChange) -> None:
        """Move a platform's trains away, window by window, and give up once that is too dear."""
        options, windows = self._options, self._windows
        berths = change.berths.copy()
        berths[options.nowhere] = True
        trial = self._schedule.copy()
        allowance = _ALLOWANCE_TO_CLOSE if change.opened is None else _ALLOWANCE_TO_SWAP
        most_cost = trial.train_costs().sum() + allowance * options.berth_cost[change.closed]
        size = min(round(self._size.value), windows.natural_size(berths))
        seen = np.zeros(options.train_count, dtype=bool)
        while self.context.running:
            centre = self._next_centre(trial, change, seen, size)
            if centre is None:
                break
            trains = options.around(centre, size, windows.rng)
            seen[trains] = True
            windows.improve(trial, trains, berths, _MOVING_SECONDS, paid_for=change.opened)
            if trial.berths[centre] == change.closed or trial.train_costs().sum() > most_cost:
                return
        if trial.cost() < self._schedule.cost():
            self._schedule = trial
            self._visits = np.minimum(self._visits, 1)

    def _next_centre(self, trial: Schedule, change: _PlatformChange, seen: Mask, size: int) -> int | None:
        """First the closed platform's trains, the most crowded first. Then the rest may gain from the new platform."""
        options, by_time = self._options, self._options.by_time
        left_behind = np.flatnonzero(trial.berths == change.closed).tolist()
        if left_behind:
            return max(left_behind, key=lambda train: len(options.close_trains[train]))
        if change.opened is None or seen.all():
            return None
        first_unseen = int(np.argmin(seen[by_time]))
        return int(by_time[min(first_unseen + size // 2 - 1, options.train_count - 1)])
