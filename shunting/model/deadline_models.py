"""The bit model with a clock: which outbound trains are late, whatever the order of the pulls.

`DeadlineModel` holds every schedule of at most so many steps. It adds

    end[step]    = the end of the step before + the time for a pull + the time for each car that it pulls
    late[train]  is 1 if a step that pulls a car of the train ends after its departure

`BeginningModel` holds the first so many steps of every schedule, however long, so its bound on the late trains holds
for the whole problem. A car may be `left` on a sorting track when its steps are over. Such a car needs room there,
keeps the groups behind it waiting too, and takes at least one more pull.
"""

from itertools import pairwise
from typing import Any

from railops.solving.engines import cp_sum, solve_cp
from shunting.model.bit_model import BitModel
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting
from shunting.model.timing import Timing


class DeadlineModel(BitModel):
    def __init__(self, sorting: Sorting, timing: Timing, steps: int) -> None:
        super().__init__(sorting, Schedule.blank(sorting, steps), sorting.trains, free_pulls=True)
        self.late = {train: self.model.new_bool_var("") for train in timing.due}
        self.late_trains = cp_sum(list(self.late.values())) + timing.lost
        self._cars_pulled: list[Any] = []
        self._end: Any = timing.first_pull
        for step in range(steps):
            self._time_step(timing, step)
        for car in sorting.waiting_cars:  # implied, but it gives the linear relaxation a grip on the clock
            self._pull_at_least_once(car)

    def _pull_at_least_once(self, car: int) -> None:
        self.model.add_bool_or(self.bits[car])

    def _time_step(self, timing: Timing, step: int) -> None:
        cars = self.model.new_int_var(0, self.sorting.car_count, "")
        self.model.add(cars == cp_sum([bits[step] for bits in self.bits.values()]))
        self._cars_pulled.append(cars)
        self._end = self._end + timing.per_pull + timing.per_car * cars
        for train, departure in timing.due.items():
            is_moved = self._any_of([self.bits[car][step] for car in train.cars])
            self.model.add(self._end <= departure).only_enforce_if([is_moved, ~self.late[train]])

    def _any_of(self, literals: list[Any]) -> Any:
        result = self.model.new_bool_var("")
        self.model.add_max_equality(result, literals)
        return result

    def allow_late(self, most: int) -> None:
        self.model.add(self.late_trains <= most)


class BeginningModel(DeadlineModel):
    def __init__(self, sorting: Sorting, timing: Timing, steps: int) -> None:
        self._left: dict[int, Any] = {}
        super().__init__(sorting, timing, steps)
        for train in sorting.trains:
            for front, behind in pairwise(train.cars_by_group()):
                is_unfinished = self._any_of([self.left(car) for car in front])
                self.model.add_bool_and([self.left(car) for car in behind]).only_enforce_if(is_unfinished)

        for train, departure in timing.due.items():
            left = [self.left(car) for car in train.cars]
            earliest = self._end + timing.per_pull + timing.per_car * cp_sum(left)
            self.model.add(earliest <= departure).only_enforce_if([self._any_of(left), ~self.late[train]])

        # A schedule loses nothing by dropping its idle steps, and without them the clock must advance.
        goes_on = self._any_of([self.left(car) for car in self.bits])
        for cars in self._cars_pulled:
            self.model.add(cars >= 1).only_enforce_if(goes_on)

        width = sorting.yard.width
        has_tracks_to_spare = width is None or width >= steps + sorting.car_count
        if width and (sorting.yard.track_lengths_m or not has_tracks_to_spare):
            self._park_cars_left(width)

    def left(self, car: int) -> Any:
        if car not in self._left:
            self._left[car] = self.model.new_bool_var("")
        return self._left[car]

    def _stay_behind(self, car: int, row: Any) -> None:
        self.model.add(row).only_enforce_if(~self.left(car))

    def _pull_at_least_once(self, car: int) -> None:
        self.model.add_bool_or([*self.bits[car], self.left(car)])

    def _park_cars_left(self, width: int) -> None:
        stands = {car: self._new_bools(width) for car in self.bits}
        for car, bits in self.bits.items():
            self.model.add(cp_sum(stands[car]) == self.left(car))
            for step, choice in enumerate(self.tracks):
                for is_pulled, stands_there in zip(choice, stands[car], strict=False):
                    self.model.add_bool_or([~is_pulled, ~stands_there, *bits[step:]])
        if self.sorting.yard.limits_length:
            lengths = [self._lengths[car] for car in stands]
            for track in range(width):
                load = cp_sum([choice[track] for choice in stands.values()], lengths)
                self.model.add(load <= self._room(track + 1))

    def is_impossible(self, seconds: float, seed: int) -> bool:
        """True only when it is proven."""
        return solve_cp(self.model, seconds, seed).infeasible
