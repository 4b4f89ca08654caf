"""Neighbourhood search: windows around dear trains, and closing or swapping a platform for the whole day."""

from collections import Counter
from typing import Any

import numpy as np

from platforming.model.options import ARRIVAL, Mask
from platforming.model.schedule import Schedule
from platforming.search.windows import Windows
from railops.solving import stopwatch
from railops.solving.neighbourhoods import NeighbourhoodSearch, NeighbourhoodSize


class Improver(NeighbourhoodSearch):
    def __init__(self, windows: Windows, schedule: Schedule) -> None:
        super().__init__(windows.context)
        self.windows, self.options, self.schedule = windows, windows.options, schedule
        self.visits = np.zeros(len(self.options.priority))
        self._tries: Counter[bytes] = Counter()
        self._fewest_tries = 0
        natural_size = windows.natural_size(schedule.opened() > 0)
        self.size = NeighbourhoodSize(natural_size, least=6, most=400, quick_seconds=0.4)
        self._known = None
        self._seconds = self._seconds_on_platforms = 0.0

    def cost(self) -> float:
        return self.schedule.cost()

    def publish(self) -> None:
        self.windows.publish(self.schedule)

    def step(self) -> bool:
        """Changing the platforms gets up to half the time, once windows have done the easy part."""
        started = stopwatch.now()
        settled = np.mean(self.visits > 0) > 0.6
        if settled and self._seconds_on_platforms < self._seconds / (2 + 3 * self._fewest_tries):
            self._change_platforms()
            self._seconds_on_platforms += stopwatch.now() - started
        else:
            self._improve_a_window()
        self._seconds += stopwatch.now() - started
        return True

    def is_worth_adopting(self, plan: Any) -> bool:
        return plan is not self._known and super().is_worth_adopting(plan)

    def adopt(self, plan: Any) -> None:
        self._known = plan
        other = Schedule.from_plan(self.options, plan, self.windows.usable, checked=True)
        if other.cost() < self.schedule.cost():
            self.visits[self.options.train[other.choice[other.choice != self.schedule.choice]]] = 0
            self.schedule = other

    def _berths(self, trains: np.ndarray) -> Mask:
        """The berths in use; all of them when a train lacks a real platform or the station is small."""
        in_use = self.schedule.opened() > 0
        lacking = not self.options.real[self.schedule.berths[trains]].all()
        berths = np.ones_like(in_use) if lacking or len(trains) == len(self.visits) else in_use & self.options.real
        berths[self.options.nowhere] = True
        return berths

    def _improve_a_window(self) -> None:
        options, windows, schedule = self.options, self.windows, self.schedule
        least = np.where(windows.usable & (schedule.opened() > 0)[options.berth], options.cost, np.inf)
        least = np.add.reduceat(np.minimum.reduceat(least, options.of_movement[:-1]), options.first_movement[:-1])
        costs = schedule.train_costs()
        urge = (
            np.sqrt(costs - np.minimum(least, costs) + 0.05)
            * windows.rng.uniform(0.5, 1, len(costs))
            / (1 + self.visits) ** 2
        )
        centre = int(urge.argmax())
        trains = windows.around(centre, round(self.size.value * min(2.5, 1 + 0.15 * self.visits[centre])))
        before, cost, started = schedule.choice.copy(), schedule.cost(), stopwatch.now()
        finished = windows.improve(schedule, trains, self._berths(trains), min(3, 0.8 + 0.2 * self.visits[centre]))
        self.size.learn(finished, stopwatch.now() - started)
        self.visits[trains[np.abs(windows.position[trains] - windows.position[centre]) <= len(trains) // 3]] += 1
        if schedule.cost() < cost - 1e-7:
            moved = np.unique(options.train[schedule.choice[schedule.choice != before]])
            self.visits[moved] = np.minimum(self.visits[moved], 1)
            if self._behind(cost):
                merged = self.schedule.copy()
                merged.adopt(schedule.chosen(moved))
                self.schedule = min(merged, self.schedule, schedule, key=Schedule.cost)

    def _behind(self, cost: float) -> bool:
        """Whether another search improved on the plan meanwhile; if so, its plan is taken as the base."""
        if self.context.best_objective >= cost - 1e-7 or self.context.best_plan is self._known:
            return False
        self._known = self.context.best_plan
        self.schedule = Schedule.from_plan(self.options, self.context.best_plan, self.windows.usable, checked=True)
        return True

    def _next_move(self) -> tuple[int, int | None] | None:
        """A platform to close, and perhaps one to open instead: the least tried, then the best by preferences alone."""
        options, in_use = self.options, self.schedule.opened() > 0
        own = np.full((len(options.priority), len(options.berths)), np.inf)
        arrivals = np.flatnonzero(self.windows.usable & (options.slot == ARRIVAL))
        np.minimum.at(own, (options.train[arrivals], options.berth[arrivals]), options.cost[arrivals])
        trains_on, moves = np.bincount(self.schedule.berths, minlength=len(in_use)), []
        cost = self.schedule.cost()
        for closed in np.flatnonzero(in_use & options.real).tolist():
            for opened in (None, *np.flatnonzero(~in_use & options.real).tolist()):
                berths = in_use.copy()
                berths[closed] = False
                berths[[opened] if opened is not None else []] = True
                estimate = own[:, berths].min(axis=1, initial=np.inf).sum() + options.berth_cost[berths].sum()
                if estimate < cost:
                    tries = self._tries[berths.tobytes()]
                    moves.append((tries, estimate + trains_on[closed], closed, opened, berths.tobytes()))
        if not moves:
            return None
        self._fewest_tries, _, closed, opened, key = min(moves, key=lambda move: move[:2])
        self._tries[key] += 1
        return closed, opened

    def _change_platforms(self) -> None:
        """Move a platform's trains away, the most crowded first, and give up once that is too dear."""
        if not (move := self._next_move()):
            self._fewest_tries += 1
            return
        options, windows, trial, (closed, opened) = self.options, self.windows, self.schedule.copy(), move
        berths, own_costs = trial.opened() > 0, trial.train_costs().sum()
        berths[[closed, options.nowhere]] = False, True
        berths[[opened] if opened is not None else []] = True
        allowance = own_costs + options.berth_cost[closed] * (1.1 if opened is None else 0.5)
        size, seen = min(round(self.size.value), windows.natural_size(berths)), np.zeros(len(self.visits), dtype=bool)
        while self.context.running:
            left = np.flatnonzero(trial.berths == closed)
            if len(left):
                centre = max(left.tolist(), key=lambda train: len(options.close_trains[train]))
            elif opened is not None and not seen.all():  # others may gain from the new platform
                centre = int(windows.by_time[min(int(np.argmin(seen[windows.by_time])) + size // 2 - 1, len(seen) - 1)])
            else:
                break
            seen[trains := windows.around(centre, size)] = True
            windows.improve(trial, trains, berths, 1, paid_for=opened)
            if trial.berths[centre] == closed or trial.train_costs().sum() > allowance:
                return
        if trial.cost() < self.schedule.cost():
            self.schedule = trial
            self.visits = np.minimum(self.visits, 1)
