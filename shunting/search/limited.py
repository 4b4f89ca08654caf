"""The search for yards with short tracks: a bound on the steps, schedules near it, then fewer car pulls."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from railops.solving import SearchContext, stopwatch
from shunting.baselines.heuristics import first_fit
from shunting.model.bit_model import MOST_STEPS, BitModel, blank
from shunting.model.chains import Train, most_chains
from shunting.model.codes import as_bits, fewest_steps, round_robin
from shunting.model.schedule import Schedule, Task
from shunting.search.columns import Master, overflow, steps_are_too_few

_EXACT_BITS = 6000
_FREED_CARS = 70
_FURTHER_STEPS = 40


def why_impossible(task: Task) -> str:
    """Every car that cannot roll straight to its formation track needs room on a sorting track at once."""
    yard, cars = task.instance.yard, task.instance.humped_cars()
    waiting = [car for train in task.trains for car in train.cars[train.reach[0] :]]
    longest = max(yard.track_lengths_m, default=yard.track_length_m or 0)
    if too_long := [cars[car] for car in waiting if task.lengths[car] > longest]:
        return f"car {too_long[0].id} ({too_long[0].length_m:g} m) must be sorted, and is longer than every track"
    room = sum(map(yard.length_of, range(1, yard.width + 1))) if yard.width else math.inf
    needed = task.lengths[waiting].sum()
    return (
        f"{needed:g} m of cars must wait on the sorting tracks, which hold {room:g} m" if needed > room + 1e-9 else ""
    )


def least_steps(task: Task, context: SearchContext) -> int:
    """By the chains, by the total length to be pulled, and by the linear programme."""
    yard = task.instance.yard
    waiting = sum(task.lengths[train.cars[train.reach[0] :]].sum() for train in task.trains)
    longest = max(yard.track_lengths_m, default=yard.track_length_m or 0)
    steps = max(
        fewest_steps(most_chains(task.trains), yard.width), math.ceil(waiting / longest - 1e-9) if waiting else 0
    )
    context.raise_bound(steps)
    while steps and steps_are_too_few(task, steps, context):
        context.raise_bound(steps := steps + 1)
    return steps


class LimitedSearch:
    """`exact` says that the task is the instance itself, so that failing on it raises the bound."""

    def __init__(self, task: Task, context: SearchContext, offer: Callable[[Schedule], None], *, exact: bool) -> None:
        self.task, self.context, self._offer, self.exact = task, context, offer, exact
        self.best: Schedule | None = None
        self.rng = np.random.default_rng(context.limits.seed)
        self._masters: dict[tuple[int, ...], Master | None] = {}
        self._by_bits = task.allows_every_code and not task.last_step

    def keep(self, schedule: Schedule | None) -> bool:
        if not schedule or overflow(self.task, schedule):
            return False
        if not self.best or (len(schedule.pulls), schedule.car_pulls) < (len(self.best.pulls), self.best.car_pulls):
            self.best = schedule
            self._offer(schedule)
        return True

    def _sequences(self, steps: int) -> list[list[int]]:
        """Round robin over all tracks and, where they differ, over the longer ones alone."""
        yard = self.task.instance.yard
        widths = {sum(length >= least for length in yard.track_lengths_m) for least in yard.track_lengths_m} or {
            yard.width or steps
        }
        sequences = {tuple(round_robin(yard, steps, width)) for width in widths}
        return [list(pulls) for pulls in sorted(sequences, key=lambda pulls: -len(set(pulls)))]

    def quick_start(self, steps: int, seconds: float) -> None:
        """First fit, with more and more steps."""
        task, chains, until = self.task, most_chains(self.task.trains), stopwatch.now() + seconds
        while not self.best and stopwatch.now() < until and steps <= 2 * len(task.lengths) + 2:
            pulls = self._sequences(steps)[0]
            for budget in (steps + 1, steps * steps, 2000):
                self.keep(first_fit(task, pulls, task.codes(pulls, budget, chains)))
            steps += 1 + steps // 8

    def attempt(self, steps: int, effort: int) -> bool:
        for pulls in self._sequences(steps):
            if tuple(pulls) not in self._masters:
                master = Master(self.task, pulls, self.context)
                self._masters[tuple(pulls)] = master if master.relax() else None
            if not (known := self._masters[tuple(pulls)]):
                continue
            schedule = known.finish((0.8 + len(self.task.trains) / 30) * (1 + effort), 0.25 + 0.15 * (effort % 3))
            if schedule and (self.keep(schedule) or self.keep(self._repaired(schedule, 1 + effort))):
                return True
        return False

    def _repaired(self, schedule: Schedule, seconds: float) -> Schedule | None:
        """Free a few trains that use the overfull tracks, so that their chains and groups can be split."""
        task, until = self.task, stopwatch.now() + min(seconds, self.context.remaining)
        bits = as_bits(schedule.codes, len(schedule.pulls))
        guilty = bits @ (task.lengths @ bits > task.capacities(schedule.pulls))
        while self._by_bits and len(schedule.pulls) <= MOST_STEPS and (left := until - stopwatch.now()) > 0:
            trains = self._some_trains(
                np.array([guilty[train.cars].any() for train in task.trains]) * 0.3, 2 * _FREED_CARS
            )
            found, complete = BitModel(task, schedule, trains).solve(
                0, min(left, 1), int(self.rng.integers(2**31)), hint=True
            )
            if found or (complete and len(trains) == len(task.trains)):
                return found
        return None

    def _some_trains(self, preference: np.ndarray | float, cars: int) -> list[Train]:
        trains = [self.task.trains[index] for index in np.argsort(-self.rng.random(len(self.task.trains)) - preference)]
        return trains[: max(2, int(np.searchsorted(np.cumsum([len(train.cars) for train in trains]), cars)) + 1)]

    def _decide(self, steps: int, seconds: float) -> bool:
        """The exact model, with any order of pulls. True when it shows that these steps are too few."""
        if not (self._by_bits and steps <= MOST_STEPS and steps * len(self.task.lengths) <= _EXACT_BITS):
            return False
        model = BitModel(self.task, blank(self.task, steps), self.task.trains, free_pulls=True)
        workers = 8 if self.context.limits.threads > 1 else 1
        found, complete = model.solve(0, min(seconds, self.context.remaining), int(self.rng.integers(2**31)), workers)
        return not self.keep(found) and complete

    def fewest_steps(self, least: int, until: float, rounds: float = math.inf) -> None:
        """Upwards from the bound until a schedule is found, then again with more effort."""
        for effort in count():
            self.quick_start(least, min(0.2 * 10**effort, self.context.remaining / 10))
            for steps in range(least, len(self.best.pulls) if self.best else least + _FURTHER_STEPS):
                if stopwatch.now() >= until or self.attempt(steps, effort):
                    break
                if steps == least and self._decide(steps, 0.5 * 3**effort):
                    least += 1
                    if self.exact:
                        self.context.raise_bound(least)
                if self.best and len(self.best.pulls) <= steps:
                    break
            if stopwatch.now() >= until or effort + 1 >= rounds or (self.best and len(self.best.pulls) <= least):
                return

    def fewest_pulls(self, seconds: float) -> None:
        """Until the linear bound is met: a better choice of columns, then a few trains at a time."""
        assert self.best
        task, steps, until = self.task, len(self.best.pulls), stopwatch.now() + seconds
        self.attempt(steps, 0)
        master = self._masters.get(tuple(self.best.pulls))
        for round_number in count():
            if (left := until - stopwatch.now()) <= 0 or self.best.car_pulls < (
                master.least_pulls if master else 0
            ) + 1 - 1e-6:
                return
            if master and round_number % 6 == 0 and len(task.trains) > 3:
                self.keep(master.finish(min(left, max(0.6, seconds / 6)), 0.1 + 0.4 * self.rng.random()))
            elif self._by_bits and steps <= MOST_STEPS:
                trains = self._some_trains(0, _FREED_CARS)
                model = BitModel(task, self.best, trains)
                found, complete = model.solve(
                    model.car_pulls(), min(left, 0.3), int(self.rng.integers(2**31)), hint=True
                )
                self.keep(found)
                if complete and len(trains) == len(task.trains):
                    return
            elif not master or len(task.trains) <= 3:
                return
