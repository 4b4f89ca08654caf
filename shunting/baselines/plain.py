"""The plain integer model: every schedule of at most H steps, with any order of pulls.

Sets
    cars c that are humped, steps s = 1 … H, sorting tracks t, outbound trains o
Variables
    used[s]        step s is taken
    pulled[c, s]   step s pulls car c: bit s of its code
    track[s, t]    step s pulls track t
    late[o]        train o is formed after its departure
Rows
    steps    a step that pulls a car is used, and so is the step before it
    order    for cars a and b of neighbouring groups: code(a) ≤ code(b), strictly if a arrives later
    tracks   a step pulls one track; its cars rolled in no earlier than that track was last emptied
    length   the cars of a step are no longer than its track
    time     a train is late if a step that pulls one of its cars ends after its departure
Minimise
    (H + 1) × late trains + steps + car pulls, scaled to at most a half
"""

import math
from itertools import pairwise, product
from typing import Any

import mip

from railops.errors import InputError
from railops.solving import SearchContext
from railops.solving.plain import Formulation, Values, indexed
from shunting.instance import Instance
from shunting.model.codes import fewest_steps
from shunting.model.schedule import MOST_BITS, Schedule
from shunting.model.sorting import Sorting
from shunting.model.timing import LATE_TRAINS, Timing
from shunting.plan import Plan
from shunting.search.first_fit import first_fits, growing_steps
from shunting.search.parking import lack_of_room, park_longest_first, roll_back

_DIGIT_STEPS = 10
"""Codes are compared this many bits at a time. Larger powers of two would drown in a solver's tolerances."""
_MOST_FOR_CAR_PULLS = 0.5
_MOST_ROWS = 1_000_000
"""`mip` takes minutes and gigabytes to build more."""
_MOST_FIRST_FIT_STEPS = 200


class ShuntingFormulation(Formulation[Plan]):
    def __init__(self, instance: Instance, steps: int | None = None) -> None:
        """`steps` is H. Without it, H is what a quick schedule takes, and some more where trains have departures."""
        super().__init__()
        if steps is not None and steps < 0:
            raise InputError(f"the number of steps cannot be {steps}")
        self._sorting = Sorting.of(instance)
        self._timing = Timing.of(self._sorting)
        self._yard = instance.yard
        self._ids = [car.id for car in instance.humped_cars()]
        self.steps = range(1, (enough_steps(self._sorting) if steps is None else steps) + 1)
        self._tracks = self._tracks_to_choose()
        self._refuse_if_too_large()

        self.used: dict[int, mip.Var] = {step: self._binary("used", step) for step in self.steps}
        """By step."""
        self.pulled: dict[tuple[str, int], mip.Var] = {
            key: self._binary("pulled", *key) for key in product(self._ids, self.steps)
        }
        """By car and step."""
        self.track: dict[tuple[int, int], mip.Var] = {
            key: self._binary("track", *key) for key in product(self.steps, self._tracks)
        }
        """By step and track. Empty where there are H like tracks or more: then step s pulls track s."""
        self.late: dict[str, mip.Var] = {train.id: self._binary("late", train.id) for train in instance.outbound}
        """By outbound train with a departure time."""

        self._count_steps()
        self._keep_order()
        if self.track:
            self._share_tracks()
        if self._yard.limits_length:
            self._limit_lengths()
        self._mark_late_trains()
        self._rank_goals()

    def _binary(self, family: str, *keys: object) -> mip.Var:
        return self.model.add_var(indexed(family, *keys), var_type=mip.BINARY)

    def _add(self, row: Any, family: str, *keys: object) -> None:
        self.model.add_constr(row, indexed(family, *keys))

    def _tracks_to_choose(self) -> range:
        width = self._yard.width
        if width and (self._yard.track_lengths_m or width < len(self.steps)):
            return range(1, width + 1)
        return range(0)

    def _refuse_if_too_large(self) -> None:
        steps = len(self.steps)
        borders = (pair for train in self._sorting.trains for pair in pairwise(train.cars_by_group()))
        pairs = sum(len(front) * len(behind) for front, behind in borders)
        rows = 4 * len(self._ids) * steps + pairs * (1 + steps // _DIGIT_STEPS) + steps**2 * len(self._tracks) // 2
        if rows > _MOST_ROWS:
            raise InputError(
                f"the plain model of {len(self._ids):,} cars and {steps:,} steps would have about {rows:,} rows; "
                f"the limit is {_MOST_ROWS:,}"
            )

    def _count_steps(self) -> None:
        for (car, step), pulled in self.pulled.items():
            self._add(pulled <= self.used[step], "needs_step", car, step)
        for before, step in pairwise(self.steps):
            self._add(self.used[step] <= self.used[before], "no_gap", step)

    def _keep_order(self) -> None:
        digits = {car: self._digits(car) for car in self._ids}
        for train in self._sorting.trains:
            for front, behind in pairwise(train.cars_by_group()):
                for first, second in product(front, behind):
                    self._keep_ahead(self._ids[first], self._ids[second], first < second, digits)

    def _digits(self, car: str) -> list[mip.Var]:
        """The car's code in pieces, the lowest first. A code of no steps has the one digit 0."""
        digits = []
        for number, start in enumerate(range(0, max(1, len(self.steps)), _DIGIT_STEPS)):
            steps = self.steps[start : start + _DIGIT_STEPS]
            digit = self.model.add_var(indexed("digit", car, number), ub=2 ** len(steps) - 1)
            value = mip.xsum(2**power * self.pulled[car, step] for power, step in enumerate(steps))
            self._add(digit - value == 0, "digit_is", car, number)
            digits.append(digit)
        return digits

    def _keep_ahead(self, first: str, second: str, arrives_first: bool, digits: dict[str, list[mip.Var]]) -> None:
        """A car is ahead after some steps if their digit is lower, or is equal and it was ahead before them."""
        was_ahead: Any = 1 if arrives_first else 0
        last = len(digits[first]) - 1
        for number in range(last + 1):
            is_ahead = 1 if number == last else self._binary("ahead", first, second, number)
            lead = digits[second][number] - digits[first][number] + was_ahead
            self._add(lead + 2**_DIGIT_STEPS * (1 - is_ahead) >= 1, "order", first, second, number)
            was_ahead = is_ahead

    def _share_tracks(self) -> None:
        """`emptied` is the last earlier step on the same track, and `rolled` the last that pulled the car; or 0."""
        emptied = {step: self.model.add_var(indexed("emptied", step), ub=step - 1) for step in self.steps}
        for step in self.steps:
            self._add(mip.xsum(self.track[step, track] for track in self._tracks) == 1, "one_track", step)
            for earlier, track in product(range(1, step), self._tracks):
                both = self.track[earlier, track] + self.track[step, track] - 1
                self._add(emptied[step] >= earlier * both, "same_track", earlier, step, track)
        for car in self._ids:
            rolled_before: Any = 0
            for before, step in pairwise(self.steps):
                rolled = self.model.add_var(indexed("rolled", car, step), ub=before)
                self._add(rolled <= rolled_before + before * self.pulled[car, before], "last_roll", car, step)
                self._add(rolled >= emptied[step] - before * (1 - self.pulled[car, step]), "waits", car, step)
                rolled_before = rolled

    def _limit_lengths(self) -> None:
        """In shares of the longest track, as solvers' tolerances are made for numbers near 1."""
        unit = self._sorting.longest_track or 1
        shares = dict(zip(self._ids, (self._sorting.lengths / unit).tolist(), strict=True))
        if not any(shares.values()):
            return
        for step in self.steps:
            # Whatever is longer than every track is as good as twice as long.
            load = mip.xsum(min(share, 2) * self.pulled[car, step] for car, share in shares.items())
            room: Any = self._yard.length_of(1) / unit
            if self.track:
                room = mip.xsum(self._yard.length_of(track) / unit * self.track[step, track] for track in self._tracks)
            self._add(load <= room, "length", step)

    def _mark_late_trains(self) -> None:
        timing = self._timing
        savable = {train.name for train in timing.due}
        for train in self._sorting.trains:
            if train.name in self.late and train.name not in savable:
                self._add(self.late[train.name] >= 1, "always_late", train.name)
        if not timing.due:
            return
        pulls_before: Any = 0
        for step in self.steps:
            pulls_so_far = self.model.add_var(indexed("pulls_so_far", step))
            pulls_now = mip.xsum(self.pulled[car, step] for car in self._ids)
            self._add(pulls_so_far - pulls_before - pulls_now == 0, "count_pulls", step)
            pulls_before = pulls_so_far
            most = len(self._ids) * step
            for train, departure in timing.due.items():
                allowed = self._car_pulls_in_time(departure, step, most)
                if allowed >= most:
                    continue
                in_time = self._binary("in_time", train.name, step)
                self._add(pulls_so_far + (most - allowed) * in_time <= most, "ends_in_time", train.name, step)
                for car in (self._ids[place] for place in train.cars):
                    self._add(self.pulled[car, step] <= in_time + self.late[train.name], "makes_late", car, step)

    def _car_pulls_in_time(self, departure: int, step: int, most: int) -> int:
        """How many there may be up to this step's end; -1 if it ends too late even with none."""
        spare = departure - self._timing.first_pull - step * self._timing.per_pull
        if spare < 0:
            return -1
        return spare // self._timing.per_car if self._timing.per_car else most

    @property
    def _per_late_train(self) -> int:
        return len(self.steps) + 1

    def _rank_goals(self) -> None:
        per_car_pull = _MOST_FOR_CAR_PULLS / max(1, len(self.pulled))
        self.model.objective = mip.minimize(
            self._per_late_train * mip.xsum(self.late.values())
            + mip.xsum(self.used.values())
            + per_car_pull * mip.xsum(self.pulled.values())
        )

    def take_every_step(self) -> None:
        """Exactly H steps."""
        for step, used in self.used.items():
            self._add(used >= 1, "given_step", step)

    def unchecked_plan(self, value: Values) -> Plan:
        steps = [step for step in self.steps if value(self.used[step]) > 0.5]
        pulls = steps
        if self.track:
            pulls = [max(self._tracks, key=lambda track: value(self.track[step, track])) for step in steps]
        codes = [
            sum(1 << bit for bit, step in enumerate(steps) if value(self.pulled[car, step]) > 0.5) for car in self._ids
        ]
        return Schedule(pulls, codes).plan(self._sorting.instance)

    def report_bound(self, context: SearchContext, bound: float) -> None:
        """On the steps of the schedules with no more late trains than the best so far, of which the optimum is one.

        Longer schedules than the model holds may have fewer late trains, so it proves nothing about those.
        """
        if not math.isfinite(bound):
            return
        most_late = min(context.best_score[LATE_TRAINS], len(self.late))
        steps = math.ceil(bound - _MOST_FOR_CAR_PULLS - 1e-4) - self._per_late_train * most_late
        context.raise_bound(min(steps, len(self.steps) + 1))

    def report_infeasible(self, context: SearchContext) -> None:
        """If the cars can be sorted at all, then with a step for each waiting car (see `search/parking.py`)."""
        steps = len(self.steps)
        if steps >= len(self._sorting.waiting_cars):
            context.prove_infeasible("the plain integer model has no solution, even with a step for each waiting car")
        else:
            context.raise_bound(steps + 1)
            context.explain(f"the plain integer model has no solution of {steps} steps")


def enough_steps(sorting: Sorting) -> int:
    """For some schedule, if there is one, and for the longest train with a departure to be sorted ahead of the rest."""
    width = sorting.yard.width
    head_start = max((fewest_steps(train.chain_count, width) for train in Timing.of(sorting).due), default=0)
    return _steps_of_quick_schedule(sorting) + head_start


def _steps_of_quick_schedule(sorting: Sorting) -> int:
    least = sorting.steps_for_chains()
    if not sorting.yard.limits_length:
        return least
    enough = len(sorting.waiting_cars)
    if lack_of_room(sorting):
        return enough
    parking = park_longest_first(sorting)
    if parking is not None and enough * sorting.car_count <= MOST_BITS:
        enough = roll_back(sorting, parking).steps
    for steps in growing_steps(sorting, least):
        if steps >= min(enough, _MOST_FIRST_FIT_STEPS):
            break
        if any(first_fits(sorting, steps)):
            return steps
    return enough
