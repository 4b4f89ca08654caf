"""A CP-SAT model for a given number of steps. It is exact: chains split freely, and the pulls may be free too.

Variables
    bits[car][step]      the step pulls the car; code(car) is the sum of 2^step × bits[car][step]
    tracks[step][track]  the step pulls the track (only with free pulls)
Rows
    order   for cars a and b of neighbouring groups: code(a) ≤ code(b), strictly if a arrives later (Lemma 1)
    reuse   if two steps pull one track, a car of the second was pulled by the first or between them
    length  the cars of a step are no longer than its track
The caller chooses the objective.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from railops.solving.engines import cp_sum, new_cp_model, solve_cp
from shunting.model.chains import OutboundTrain
from shunting.model.codes import ROLL_IN, previous_pulls
from shunting.model.schedule import Schedule
from shunting.model.sorting import SLACK_M, Sorting

MOST_STEPS = 40
"""A code, times the cars of a train, must fit a 64-bit integer."""
_MOST_PAIRS = 150
"""Two groups with more pairs of cars are kept apart by one variable between them."""
_MILLIMETRES = 1000
_FINEST_UNITS = 10**9
_LARGEST_SUM = 10**15
"""Of lengths in whole units. Floats count exactly up to here."""


class Outcome(NamedTuple):
    schedule: Schedule | None
    """It fits the tracks."""
    infeasible: bool
    finished: bool
    """The schedule is the best, or there is none."""


class BitModel:
    """Plans the given trains. The others keep their codes in `around`, whose pulls hold unless `free_pulls`."""

    def __init__(
        self, sorting: Sorting, around: Schedule, trains: Sequence[OutboundTrain], *, free_pulls: bool = False
    ) -> None:
        self.sorting = sorting
        self.around = around
        self.steps = around.steps
        self.model = new_cp_model()
        self.bits = {car: self._new_bools(self.steps) for train in trains for car in train.cars}
        self.tracks: list[list[Any]] = []
        self._units_per_metre = _units_per_metre(sorting)
        self._lengths = [self._whole(length) for length in sorting.lengths.tolist()]

        for train in trains:
            self._keep_order(train)
        if free_pulls and sorting.yard.width:
            self._choose_tracks(sorting.yard.width)
        else:
            for step, previous in enumerate(previous_pulls(around.pulls)):
                if previous != ROLL_IN:
                    self._reuse_track(previous, step, unless=[])
        if sorting.yard.limits_length:
            self._limit_lengths()

    def _new_bools(self, count: int) -> list[Any]:
        return [self.model.new_bool_var("") for _ in range(count)]

    def _whole(self, metres: float) -> int:
        """Rounded down, so that whatever fits the yard fits the model. `solve` drops what only fits the model."""
        units = metres * self._units_per_metre
        return math.floor(units + 1e-6 + 1e-15 * units)

    def _room(self, track: int) -> int:
        return min(self._whole(self.sorting.yard.length_of(track) + SLACK_M), _LARGEST_SUM)

    def _pulled(self, step: int, weights: Sequence[int]) -> Any:
        """The sum of these weights over the cars that the step pulls."""
        others = (car for car in range(len(weights)) if car not in self.bits)
        fixed = sum(weights[car] for car in others if self.around.codes[car] >> step & 1)
        return cp_sum([bits[step] for bits in self.bits.values()], [weights[car] for car in self.bits]) + fixed

    def _stay_behind(self, car: int, row: Any) -> None:
        """Add a row that keeps the car behind the group before its own."""
        self.model.add(row)

    def _keep_order(self, train: OutboundTrain) -> None:
        arrival = {car: rank for rank, car in enumerate(sorted(train.cars))}
        powers = [1 << step for step in range(self.steps)]
        code = {car: cp_sum(self.bits[car], powers) for car in arrival}
        for front, behind in pairwise(train.cars_by_group()):
            if len(front) * len(behind) <= _MOST_PAIRS:
                for first, second in product(front, behind):
                    gap = 1 if first > second else 0
                    self._stay_behind(second, code[first] + gap <= code[second])
                continue
            border = self.model.new_int_var(0, len(arrival) << self.steps, "")
            for car in front:
                self.model.add(code[car] * len(arrival) + arrival[car] <= border)
            for car in behind:
                self._stay_behind(car, code[car] * len(arrival) + arrival[car] > border)

    def _reuse_track(self, earlier: int, step: int, unless: list[Any]) -> None:
        for bits in self.bits.values():
            self.model.add_bool_or([*unless, ~bits[step], *bits[earlier:step]])

    def _choose_tracks(self, width: int) -> None:
        model, yard = self.model, self.sorting.yard
        if not yard.track_lengths_m:
            width = min(width, self.steps)
        self.tracks = [self._new_bools(width) for _ in range(self.steps)]
        for step, choice in enumerate(self.tracks):
            model.add_exactly_one(choice)
            for track in range(1, width):
                if yard.length_of(track) == yard.length_of(track + 1):  # like tracks come into use in order
                    model.add_bool_or([~choice[track], *(before[track - 1] for before in self.tracks[:step])])
            for earlier in range(step):
                same = model.new_bool_var("")
                for now, then in zip(choice, self.tracks[earlier], strict=True):
                    model.add_bool_or([~now, ~then, same])
                self._reuse_track(earlier, step, unless=[~same])

    def _limit_lengths(self) -> None:
        for step, track in enumerate(self.around.pulls):
            room: Any = self._room(track)
            if self.tracks:
                room = sum(self._room(option) * chosen for option, chosen in enumerate(self.tracks[step], start=1))
            self.model.add(self._pulled(step, self._lengths) <= room)

    def car_pulls(self) -> Any:
        return cp_sum([bit for bits in self.bits.values() for bit in bits])

    def changed_cars(self, counts: Sequence[bool]) -> Any:
        """How many of the cars that count get another code than in `around`."""
        changed = {car: self.model.new_bool_var("") for car in self.bits if counts[car]}
        for car, differs in changed.items():
            kept = [bit if self.around.codes[car] >> step & 1 else ~bit for step, bit in enumerate(self.bits[car])]
            self.model.add_bool_and(kept).only_enforce_if(~differs)
        return cp_sum(list(changed.values()))

    def solve(self, objective: Any, seconds: float, seed: int, threads: int = 1, *, hint: bool = False) -> Outcome:
        """With `hint`, the search starts from the codes in `around`."""
        self.model.minimize(objective)
        if hint:
            for car, bits in self.bits.items():
                for step, bit in enumerate(bits):
                    self.model.add_hint(bit, self.around.codes[car] >> step & 1)
        outcome = solve_cp(self.model, seconds, seed, threads)
        if outcome.solution is None:
            return Outcome(None, outcome.infeasible, outcome.finished)
        schedule = self._schedule(outcome.solution)
        if not schedule.fits(self.sorting):
            return Outcome(None, infeasible=False, finished=False)
        return Outcome(schedule, infeasible=False, finished=outcome.finished)

    def _schedule(self, solution: Any) -> Schedule:
        pulls = list(self.around.pulls)
        for step, choice in enumerate(self.tracks):
            pulls[step] = next(track for track, chosen in enumerate(choice, start=1) if solution.value(chosen))
        codes = list(self.around.codes)
        for car, bits in self.bits.items():
            codes[car] = sum(solution.value(bit) << step for step, bit in enumerate(bits))
        return Schedule(pulls, codes)


def _units_per_metre(sorting: Sorting) -> int:
    """Millimetres, or as much finer as the cars' lengths ask for and their sum allows."""
    units = _MILLIMETRES
    while units < _FINEST_UNITS and sorting.lengths.sum() * units * 10 < _LARGEST_SUM:
        scaled = sorting.lengths * units
        if np.allclose(scaled, np.rint(scaled), rtol=0, atol=1e-6):
            break
        units *= 10
    return units
