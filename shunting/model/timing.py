"""When steps end, and which outbound trains that makes late. Times are in seconds."""

import heapq
from dataclasses import dataclass

import numpy as np

from railops.clock import seconds
from railops.network import Ints
from shunting.model.chains import OutboundTrain, outbound_trains
from shunting.model.codes import as_bits, fewest_steps
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting

LATE_TRAINS = 0
"""This goal's place in a score."""


@dataclass(frozen=True)
class Timing:
    first_pull: int
    """When the inbound trains have all been humped."""
    per_pull: int
    per_car: int
    due: dict[OutboundTrain, int]
    """The departure of each train that a schedule can form in time, if it has the yard to itself."""
    lost: int
    """How many other trains have a departure time. They are late in every schedule."""
    least_late: int
    """A bound on the late trains of any schedule, the lost ones included."""

    @classmethod
    def of(cls, sorting: Sorting) -> "Timing":
        instance = sorting.instance
        per_pull, per_car = seconds(sorting.yard.pull_min), seconds(sorting.yard.car_min)
        clock = min((train.arrival for train in instance.inbound if train.arrival is not None), default=0)
        humped_by = {}
        for inbound in instance.inbound:
            served = [car.train for car in inbound.cars if not car.no_hump]
            if inbound.arrival is not None:
                clock = max(clock, inbound.arrival)
            clock += per_car * len(served)
            humped_by.update(dict.fromkeys(served, clock))

        departures = instance.departures
        # Robustness may list the cars in more chains, but the bounds are to hold for every schedule.
        as_they_come = sorting.trains if sorting.allows_every_code else outbound_trains(instance.humped_cars())
        due = {}
        lost = 0
        demands = []
        for train, unprotected in zip(sorting.trains, as_they_come, strict=True):
            if train.name not in departures:
                continue
            departure = departures[train.name]
            is_savable = humped_by[train.name] <= departure
            if unprotected.waiting_cars:
                steps = fewest_steps(unprotected.chain_count, sorting.yard.width)
                time_for_cars = departure - clock - per_pull * steps
                humping = per_car * len(unprotected.waiting_cars)
                is_savable = humping <= time_for_cars
                if is_savable:
                    demands.append((time_for_cars, humping))
            if is_savable:
                due[train] = departure
            else:
                lost += 1
        return cls(clock, per_pull, per_car, due, lost, lost + _crowded_out(demands))

    def step_ends(self, schedule: Schedule) -> Ints:
        pulled = as_bits(schedule.codes, schedule.steps).sum(axis=0, dtype=np.int64)
        return self.first_pull + np.cumsum(self.per_pull + self.per_car * pulled)

    def missed(self, schedule: Schedule) -> dict[OutboundTrain, int]:
        """The trains of `due` that the schedule makes late, each with the number of steps that end in time for it."""
        ends = self.step_ends(schedule)
        missed = {}
        for train, departure in self.due.items():
            steps_in_time = int(np.searchsorted(ends, departure, side="right"))
            steps_taken = max(schedule.codes[car] for car in train.cars).bit_length()
            if steps_taken > steps_in_time:
                missed[train] = steps_in_time
        return missed


def _crowded_out(demands: list[tuple[int, int]]) -> int:
    """How many trains must miss their limit, if each needs the hump for so long. A demand is (limit, duration).

    Moore's rule: take them by limit, and whenever one is missed, give up the longest so far.
    """
    longest_first: list[int] = []
    busy = 0
    for limit, duration in sorted(demands):
        heapq.heappush(longest_first, -duration)
        busy += duration
        if busy > limit:
            given_up = -heapq.heappop(longest_first)
            busy -= given_up
    return len(demands) - len(longest_first)
