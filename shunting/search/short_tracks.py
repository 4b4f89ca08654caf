"""The search for yards with short tracks: schedules with steps near the bound, then fewer car pulls.

It works in rounds of growing `effort`, counted from 0.
"""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from railops.network import Floats
from railops.solving import SearchContext, stopwatch
from shunting.model.bit_model import MOST_STEPS, BitModel
from shunting.model.chains import OutboundTrain
from shunting.model.codes import as_bits, round_robin
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting
from shunting.search.columns import Master
from shunting.search.first_fit import first_fits, growing_steps, most_useful_steps
from shunting.search.levelling import Leveller

MOST_ROUNDS = 100
"""They would take hours, unless they have nothing left to try."""
_EXACT_BITS = 6000
"""Cars times steps. CP-SAT seldom decides a larger yard."""
_FREED_CARS = 70
_SECONDS_FOR_FREED_CARS = 0.3
"""CP-SAT mostly settles so many cars in so much time."""
_PREFERENCE_FOR_OVERFULL = 0.3
"""Trains on overfull tracks are freed more often. Others must be too, to make room for them."""
_FURTHER_STEPS = 40
"""How far above the bound a first schedule is sought."""
_ROUNDS_PER_FINISH = 6
"""Choosing among the columns takes about as long as this many neighbourhoods."""
_SHARE_FOR_LEVELLING = 0.1
"""Of the time for car pulls. It gains little later on, when the exact models still may."""
_FEW_TRAINS = 3
"""So few have no other choice of columns worth the time."""


def _first_fit_seconds(effort: int) -> float:
    return 0.2 * 10**effort


def _exact_seconds(effort: int) -> float:
    return 0.5 * 3**effort


def _levelling_seconds(effort: int) -> float:
    return 1.5 * (1 + effort)


def _finish_seconds(effort: int, trains: int) -> float:
    return (0.8 + trains / 30) * (1 + effort)


def _finish_noise(effort: int) -> float:
    """It changes from round to round, so that each brings new columns."""
    return 0.25 + 0.15 * (effort % 3)


class ShortTrackSearch:
    def __init__(self, sorting: Sorting, context: SearchContext, offer: Callable[[Schedule], None]) -> None:
        self.sorting = sorting
        self.context = context
        self.best: Schedule | None = None
        self._offer = offer
        self._rng = np.random.default_rng(context.limits.seed)
        self._masters: dict[tuple[int, ...], Master | None] = {}
        self._levellers: dict[Master, Leveller] = {}

    def keep(self, schedule: Schedule | None) -> bool:
        """Whether it is a valid schedule. The best so far is offered."""
        if not (schedule and schedule.fits(self.sorting)):
            return False
        if not self.best or (schedule.steps, schedule.car_pulls) < (self.best.steps, self.best.car_pulls):
            self.best = schedule
            self._offer(schedule)
        return True

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    def _has_bit_model(self, steps: int) -> bool:
        return self.sorting.is_whole_problem and steps <= MOST_STEPS

    def _is_large(self, steps: int) -> bool:
        return steps * self.sorting.car_count > _EXACT_BITS

    def start_quickly(self, least: int, effort: int = 0) -> None:
        """First fit, with more and more steps."""
        until = stopwatch.now() + min(_first_fit_seconds(effort), self.context.remaining / 10)
        for steps in growing_steps(self.sorting, least):
            if self.best or stopwatch.now() >= until:
                return
            for schedule in first_fits(self.sorting, steps):
                self.keep(schedule)

    def fewest_steps(self, least: int, until: float, rounds: int = MOST_ROUNDS) -> None:
        """Upwards from the bound until a schedule is found, then again with more effort."""
        for effort in range(rounds):
            if effort:
                self.start_quickly(least, effort)
            too_many = min(least + _FURTHER_STEPS, most_useful_steps(self.sorting) + 1)
            for steps in range(least, self.best.steps if self.best else too_many):
                if stopwatch.now() >= until or self.by_columns(steps, effort):
                    break
                if steps == least and self.are_too_few(steps, effort):
                    least += 1
                    self.context.raise_bound(least)
                if self.best and self.best.steps <= steps:
                    break
            is_settled = self.best is not None and self.best.steps <= least
            if is_settled or stopwatch.now() >= until:
                return

    def by_columns(self, steps: int, effort: int) -> bool:
        """Whether column generation finds a schedule with these steps."""
        for pulls in self._orders_of_pulls(steps):
            master = self._master(pulls)
            if master is None:
                continue
            # A small yard seldom needs levelling, and would wait longer for Numba than for its plan.
            is_worth_levelling = effort > 0 or self._is_large(steps)
            if is_worth_levelling and self._level(master, _levelling_seconds(effort), enough=math.inf):
                return True
            schedule = master.finish(_finish_seconds(effort, len(self.sorting.trains)), _finish_noise(effort))
            if schedule and (self.keep(schedule) or self.keep(self._without_overflow(schedule, 1 + effort))):
                return True
        return False

    def _level(self, master: Master, seconds: float, enough: float) -> bool:
        """Whether the local search, going on from where it was, finds a schedule with at most `enough` car pulls."""
        if master not in self._levellers:
            self._levellers[master] = Leveller(self.sorting, master.rounded(), master.light_codes(), self._rng)
        leveller = self._levellers[master]
        until = math.inf
        while self.context.remaining and stopwatch.now() < until:
            schedule = leveller.advance()
            if schedule and self.keep(schedule) and schedule.car_pulls <= enough:
                return True
            until = min(until, stopwatch.now() + seconds)  # from the end of the first batch, which may have to compile
        return False

    def _orders_of_pulls(self, steps: int) -> list[tuple[int, ...]]:
        """Round robin over all tracks and, where they differ, over the longer ones alone."""
        yard = self.sorting.yard
        widths = {sum(length >= least for length in yard.track_lengths_m) for least in yard.track_lengths_m}
        orders = {tuple(round_robin(yard, steps, width)) for width in widths or {yard.width or steps}}
        return sorted(orders, key=lambda pulls: -len(set(pulls)))

    def _master(self, pulls: tuple[int, ...]) -> Master | None:
        """None where even the linear programme overflows."""
        if pulls not in self._masters:
            master = Master(self.sorting, list(pulls), self.context)
            self._masters[pulls] = master if master.relax() else None
        return self._masters[pulls]

    def _without_overflow(self, schedule: Schedule, seconds: float) -> Schedule | None:
        """Free a few trains that use the overfull tracks, so that their chains and groups can be split."""
        sorting = self.sorting
        until = stopwatch.now() + min(seconds, self.context.remaining)
        is_overfull = schedule.loads(sorting) > sorting.capacities(schedule.pulls)
        overfull_steps = as_bits(schedule.codes, schedule.steps) @ is_overfull
        preference = np.where(
            [overfull_steps[train.cars].any() for train in sorting.trains], _PREFERENCE_FOR_OVERFULL, 0
        )
        while self._has_bit_model(schedule.steps):
            left = until - stopwatch.now()
            if left <= 0:
                break
            trains = self._some_trains(2 * _FREED_CARS, preference)
            outcome = BitModel(sorting, schedule, trains).solve(0, min(left, 1), self._seed(), hint=True)
            if outcome.schedule or (outcome.finished and len(trains) == len(sorting.trains)):
                return outcome.schedule
        return None

    def _some_trains(self, cars: int, preference: Floats | float = 0) -> list[OutboundTrain]:
        """At least two at random, with about this many cars."""
        order = np.argsort(-self._rng.random(len(self.sorting.trains)) - preference)
        trains = [self.sorting.trains[index] for index in order]
        needed = int(np.searchsorted(np.cumsum([len(train.cars) for train in trains]), cars)) + 1
        return trains[: max(2, needed)]

    def are_too_few(self, steps: int, effort: int) -> bool:
        """Proven for the instance by the exact model, with any order of pulls. A schedule that it finds is kept."""
        sorting = self.sorting
        if not self._has_bit_model(steps) or self._is_large(steps):
            return False
        model = BitModel(sorting, Schedule.blank(sorting, steps), sorting.trains, free_pulls=True)
        workers = 8 if self.context.limits.threads > 1 else 1  # with fewer, CP-SAT leaves out some of its methods
        outcome = model.solve(0, min(_exact_seconds(effort), self.context.remaining), self._seed(), workers)
        self.keep(outcome.schedule)
        return outcome.infeasible

    def fewest_pulls(self, seconds: float) -> None:
        """Until the linear programme's value is met: levelling, a better choice of columns, and a few trains at a time."""
        assert self.best
        until = stopwatch.now() + seconds
        steps = self.best.steps
        if self._masters.get(tuple(self.best.pulls)) not in self._levellers:
            self.by_columns(steps, effort=0)
        master = self._masters.get(tuple(self.best.pulls))
        target = math.ceil(master.likely_least_pulls - 1e-6) if master else 0
        if master in self._levellers and self.best.car_pulls > target:
            self._level(master, _SHARE_FOR_LEVELLING * seconds, enough=target)
        if len(self.sorting.trains) <= _FEW_TRAINS:
            master = None
        for number in count():
            left = until - stopwatch.now()
            if left <= 0 or self.best.car_pulls <= target:
                return
            if master and number % _ROUNDS_PER_FINISH == 0:
                allowed = max(2 * _SECONDS_FOR_FREED_CARS, seconds / _ROUNDS_PER_FINISH)
                self.keep(master.finish(min(left, allowed), noise=0.1 + 0.4 * self._rng.random()))
            elif self._has_bit_model(steps):
                if self._replan_some_trains(min(left, _SECONDS_FOR_FREED_CARS)):
                    return
            elif not master:
                return

    def _replan_some_trains(self, seconds: float) -> bool:
        """True once no codes for these pulls are better."""
        assert self.best
        trains = self._some_trains(_FREED_CARS)
        model = BitModel(self.sorting, self.best, trains)
        outcome = model.solve(model.car_pulls(), seconds, self._seed(), hint=True)
        self.keep(outcome.schedule)
        return outcome.finished and len(trains) == len(self.sorting.trains)
