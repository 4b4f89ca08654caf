"""Neighbourhood search: windows around dear trains, and closing a platform for the whole day."""

import time

import numpy as np

from platforming.options import Mask
from platforming.schedule import Schedule
from platforming.windows import Windows


class Improver:
    def __init__(self, windows: Windows, schedule: Schedule) -> None:
        self.windows, self.options, self.context, self.schedule = windows, windows.options, windows.context, schedule
        self.visits = np.zeros(len(self.options.priority))
        self.closing_tries = np.zeros(len(self.options.berths))
        self.size = float(windows.natural_size(schedule.opened() > 0))
        self._known = None

    def run(self, until: float) -> None:
        """Closing platforms gets a third of the time, once windows have done the easy part."""
        started, closing = time.monotonic(), 0.0
        while self.context.running and (now := time.monotonic()) < until:
            self._catch_up()
            settled = np.mean(self.visits > 0) > 0.6
            if settled and closing < (now - started) / (3 + 3 * self._tries_made()):
                self._close_a_platform()
                closing += time.monotonic() - now
            else:
                self._improve_a_window()

    def _tries_made(self) -> float:
        return float(self.closing_tries[self.schedule.opened() > 0].min(initial=99))

    def _catch_up(self) -> bool:
        """Take over a better plan from another search."""
        plan = self.context.best_plan
        if plan is self._known or self.context.best_objective >= self.schedule.cost() - 1e-7:
            return False
        self._known, other = plan, Schedule.from_plan(self.options, plan, self.windows.usable, checked=True)
        if other.cost() >= self.schedule.cost():
            return False
        self.visits[self.options.train[other.choice[other.choice != self.schedule.choice]]] = 0
        self.schedule = other
        return True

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
        trains = windows.around(centre, round(self.size * min(2.5, 1 + 0.15 * self.visits[centre])))
        before, cost, started = schedule.choice.copy(), schedule.cost(), time.monotonic()
        finished = windows.improve(schedule, trains, self._berths(trains), min(3, 0.8 + 0.2 * self.visits[centre]))
        self.size = float(
            np.clip(self.size * (0.9 if not finished else 1.05 if time.monotonic() - started < 0.4 else 1), 6, 400)
        )
        self.visits[trains[np.abs(windows.position[trains] - windows.position[centre]) <= len(trains) // 3]] += 1
        if schedule.cost() < cost - 1e-7:
            moved = np.unique(options.train[schedule.choice[schedule.choice != before]])
            self.visits[moved] = np.minimum(self.visits[moved], 1)
            if self._behind(cost):
                merged = self.schedule.copy()
                merged.adopt(schedule.chosen(moved))
                self.schedule = min(merged, self.schedule, schedule, key=Schedule.cost)
            windows.publish(self.schedule)

    def _behind(self, cost: float) -> bool:
        """Whether another search improved on the plan meanwhile; if so, its plan is taken as the base."""
        if self.context.best_objective >= cost - 1e-7 or self.context.best_plan is self._known:
            return False
        self._known = self.context.best_plan
        self.schedule = Schedule.from_plan(self.options, self.context.best_plan, self.windows.usable, checked=True)
        return True

    def _close_a_platform(self) -> None:
        """Move its trains away, the most crowded first, and give up once that costs more than the platform."""
        options, windows, trial = self.options, self.windows, self.schedule.copy()
        trains_on = np.bincount(trial.berths, minlength=len(options.berths))
        candidates = np.flatnonzero((trains_on > 0) & options.real)
        if not len(candidates):
            self.closing_tries += 1
            return
        berth = candidates[np.lexsort((trains_on[candidates], self.closing_tries[candidates]))[0]]
        self.closing_tries[berth] += 1
        berths, allowance = trial.opened() > 0, trial.train_costs().sum() + 1.1 * options.berth_cost[berth]
        berths[[berth, options.nowhere]] = False, True
        while len(left := np.flatnonzero(trial.berths == berth)) and self.context.running:
            centre = max(left.tolist(), key=lambda train: len(options.close_trains[train]))
            windows.improve(
                trial, windows.around(centre, min(round(self.size), windows.natural_size(berths) * 3 // 2)), berths, 1.5
            )
            if trial.berths[centre] == berth or trial.train_costs().sum() > allowance:
                return
        if trial.cost() < self.schedule.cost():
            self.schedule = trial
            self.visits = np.minimum(self.visits, 1)
            windows.publish(trial)
