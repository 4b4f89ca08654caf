"""A CP-SAT model with a bit for each car and step. It is exact: cars split freely, and the pulls may be free too."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from railops.clock import seconds
from railops.solving import SearchContext
from railops.solving.engines import cp_sum, new_cp_model, solve_cp
from shunting.instance import Instance
from shunting.model.chains import Train, most_chains
from shunting.model.codes import fewest_steps, previous_pulls, round_robin
from shunting.model.schedule import Schedule, Task

MOST_STEPS = 40
"""A code must fit a 64-bit integer."""
_MILLIMETRES = 1000


class BitModel:
    """Plans the given trains. The others keep their codes in `around`, whose pulls hold unless `free_pulls`."""

    def __init__(self, task: Task, around: Schedule, trains: Sequence[Train], *, free_pulls: bool = False) -> None:
        self.task, self.around, self.model = task, around, new_cp_model()
        self.steps = steps = len(around.pulls)
        self.bits = {car: [self.model.new_bool_var("") for _ in range(steps)] for train in trains for car in train.cars}
        self.tracks: list[list[Any]] = []
        for train in trains:
            self._keep_order(train)
        capacities: list[Any] = [self._whole(length) for length in task.capacities(around.pulls)]
        if free_pulls and task.instance.yard.width:
            capacities = self._choose_tracks(task.instance.yard.width)
        else:
            for step, previous in enumerate(previous_pulls(around.pulls)):
                if previous >= 0:
                    self._share_track(previous, step, [])
        lengths = [math.ceil(length * _MILLIMETRES - 1e-6) for length in task.lengths]
        for step in range(steps) if task.instance.yard.limits_length else ():
            self.model.add(self._pulled(step, lengths) <= capacities[step])

    @staticmethod
    def _whole(metres: float) -> int:
        return math.floor(min(metres, 1e9) * _MILLIMETRES + 1e-6)

    def _pulled(self, step: int, weights: Sequence[int]) -> Any:
        fixed = sum(
            weights[car] for car, code in enumerate(self.around.codes) if car not in self.bits and code >> step & 1
        )
        return cp_sum([bits[step] for bits in self.bits.values()], [weights[car] for car in self.bits]) + fixed

    def _keep_order(self, train: Train) -> None:
        """Lemma 1: cars end up sorted by their code, and then by their arrival."""
        model, rank = self.model, {car: index for index, car in enumerate(sorted(train.cars))}
        codes = {car: cp_sum(self.bits[car], [1 << step for step in range(self.steps)]) for car in rank}
        groups = [
            [car for _, car in rows]
            for _, rows in groupby(zip(train.groups, train.cars, strict=True), lambda row: row[0])
        ]
        for front, behind in pairwise(groups):
            if len(front) * len(behind) <= 150:
                for a, b in ((a, b) for a in front for b in behind):
                    model.add(codes[a] + (a > b) <= codes[b])
                continue
            border = model.new_int_var(0, len(rank) << self.steps, "")
            for car in front:
                model.add(codes[car] * len(rank) + rank[car] <= border)
            for car in behind:
                model.add(codes[car] * len(rank) + rank[car] > border)

    def _share_track(self, earlier: int, step: int, unless: list[Any]) -> None:
        for bits in self.bits.values():
            self.model.add_bool_or([*unless, ~bits[step], *bits[earlier:step]])

    def _choose_tracks(self, width: int) -> list[Any]:
        model, yard = self.model, self.task.instance.yard
        width = width if yard.track_lengths_m else min(width, self.steps)
        self.tracks = [[model.new_bool_var("") for _ in range(width)] for _ in range(self.steps)]
        for step, choice in enumerate(self.tracks):
            model.add_exactly_one(choice)
            for track in range(1, width):
                if yard.length_of(track) == yard.length_of(track + 1):  # like tracks come into use in order
                    model.add_bool_or([~choice[track], *(before[track - 1] for before in self.tracks[:step])])
            for earlier in range(step):
                same = model.new_bool_var("")
                for now, then in zip(choice, self.tracks[earlier], strict=True):
                    model.add_bool_or([~now, ~then, same])
                self._share_track(earlier, step, [~same])
        return [sum(self._whole(yard.length_of(t + 1)) * on for t, on in enumerate(choice)) for choice in self.tracks]

    def car_pulls(self) -> Any:
        return cp_sum([bit for bits in self.bits.values() for bit in bits])

    def late_trains(self) -> Any:
        """Of the trains with a departure time, how many a pull after that time still moves."""
        yard, due = self.task.instance.yard, {train.id: train.departure for train in self.task.instance.outbound}
        clock: Any = self.task.hump_times()[0]
        late = {train: self.model.new_bool_var("") for train in self.task.trains if train.name in due}
        for step in range(self.steps):
            end = self.model.new_int_var(0, 10**9, "")
            self.model.add(
                end
                == clock + seconds(yard.pull_min) + self._pulled(step, [seconds(yard.car_min)] * len(self.task.lengths))
            )
            for train, is_late in late.items():
                moved = self.model.new_bool_var("")
                self.model.add_max_equality(moved, [self.bits[car][step] for car in train.cars])
                self.model.add(end <= due[train.name]).only_enforce_if([moved, ~is_late])
            clock = end
        return cp_sum(list(late.values()))

    def changed_cars(self, known: Sequence[bool]) -> Any:
        changed = {car: self.model.new_bool_var("") for car in self.bits if known[car]}
        for car, differs in changed.items():
            kept = [bit if self.around.codes[car] >> step & 1 else ~bit for step, bit in enumerate(self.bits[car])]
            self.model.add_bool_and(kept).only_enforce_if(~differs)
        return cp_sum(list(changed.values()))

    def solve(
        self, objective: Any, limit: float, seed: int, threads: int = 1, *, hint: bool = False
    ) -> tuple[Schedule | None, bool]:
        """The best schedule found, and whether the search was complete."""
        self.model.minimize(objective)
        for car, bits in self.bits.items() if hint else ():
            for step, bit in enumerate(bits):
                self.model.add_hint(bit, self.around.codes[car] >> step & 1)
        outcome = solve_cp(self.model, limit, seed, threads)
        solver = outcome.solution
        if solver is None:
            return None, outcome.infeasible
        pulls = [1 + [solver.value(on) for on in choice].index(1) for choice in self.tracks] or list(self.around.pulls)
        codes = list(self.around.codes)
        for car, bits in self.bits.items():
            codes[car] = sum(solver.value(bit) << step for step, bit in enumerate(bits))
        return Schedule(pulls, codes), outcome.finished


def blank(task: Task, steps: int) -> Schedule:
    return Schedule(round_robin(task.instance.yard, steps), [0] * len(task.lengths))


def search(instance: Instance, context: SearchContext) -> None:
    """The plain peer: round-robin pulls, and a fifth of the time for each number of steps."""
    task, share = Task.of(instance), context.remaining / 5
    steps, stride = fewest_steps(most_chains(task.trains), instance.yard.width), 1
    context.raise_bound(steps)
    while context.remaining and steps <= MOST_STEPS:
        model = BitModel(task, blank(task, steps), task.trains)
        schedule, complete = model.solve(model.car_pulls(), min(share, context.remaining - 0.2), context.limits.seed, 8)
        if schedule:
            return context.offer(schedule.plan(instance))
        stride = 1 if complete else 2 * stride
        steps += max(1, stride // 2)
