"""Bounds that hold for every order of the blocks, whenever the trains are humped and however few formation tracks.

They count what each outbound train asks of the yard: pulls for its chains, and room for the cars that must wait.
Humping between pulls sorts no more chains, as the cars of a pull all came before those that are humped after it.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from railops.clock import seconds
from shunting.instance import Car, Instance
from shunting.model.chains import outbound_trains
from shunting.model.codes import fewest_steps
from shunting.model.sorting import SLACK_M
from shunting.search.blocks.fewest_chains import Circle


class Demand(NamedTuple):
    """The least that some cars of one train take."""

    steps: int
    waiting_cars: int
    waiting_metres: float


class Demands:
    def __init__(self, instance: Instance, free: Mapping[str, int]) -> None:
        """The cars are numbered. The groups of a train in `free` may stand in any order, and leave so many chains."""
        self.instance, self._free, self._yard = instance, free, instance.yard
        self._longest_track = max(self._yard.track_lengths_m, default=self._yard.length_of(1))
        self._is_interleaved = self._yard.hump_between_pulls and instance.is_rolling
        self._cars: dict[str, list[Car]] = defaultdict(list)
        self._came_with: dict[str, list[int]] = defaultdict(list)
        self._hump_starts: list[int] = []
        self._hump_ends: list[int] = []
        clock = min((train.arrival for train in instance.inbound if train.arrival is not None), default=0)
        for number, train in enumerate(instance.inbound):
            humped = [car for car in train.cars if not car.no_hump]
            for car in humped:
                self._cars[car.train].append(car)
                self._came_with[car.train].append(number)
            self._hump_starts.append(clock if train.arrival is None else max(clock, train.arrival))
            clock = self._hump_starts[-1] + seconds(self._yard.car_min) * len(humped)
            self._hump_ends.append(clock)
        self._whole = {name: self._demand(cars, free.get(name, 1)) for name, cars in self._cars.items()}
        self._due = {name: time for name, time in instance.departures.items() if name in self._cars}
        self._tails = {name: self._demands_from_each_inbound(name) for name in self._due}
        self._lost = {name for name in self._due if self._earliest_ready(name) > self._due[name]}

    def _demand(self, cars: Sequence[Car], least_chains: int = 1) -> Demand:
        if cars[0].train in self._free:
            arrivals = _arrivals(cars)
            chains = max(least_chains, Circle(arrivals).least_chains(rounds=1))
            count = len(cars) - self._most_straight(arrivals, [1] * len(cars))
            lengths = [car.length_m for car in cars]
            metres = sum(lengths) - self._most_straight(arrivals, lengths)
            chains = max(chains, 2 if count else 1)
        else:
            chains = outbound_trains(cars)[0].chain_count
            waiting = self._waiting(cars)
            count, metres = len(waiting), sum(car.length_m for car in waiting)
        return Demand(fewest_steps(chains, self._yard.width), int(count), metres)

    def _waiting(self, cars: Sequence[Car]) -> list[Car]:
        """In a given order of the groups."""
        if not self._is_interleaved:
            return [cars[place] for place in outbound_trains(cars)[0].waiting_cars]
        lowest_to_come = list(accumulate((car.rank for car in reversed(cars)), min))[::-1]
        return [car for car, lowest in zip(cars, lowest_to_come, strict=True) if car.rank > lowest]

    def _most_straight(self, arrivals: list[list[int]], weights: Sequence[float]) -> float:
        """The weight that can roll straight to formation. A car can once the blocks ahead have all come."""
        most = 0.0
        fronts = [(-1, 0.0)]  # the last car of a block, and the most that rolls straight up to it
        for places in sorted(arrivals, key=lambda places: places[-1]):
            from_here = [*accumulate(weights[place] for place in reversed(places))][::-1]
            options = [(last, weight + from_here[bisect_right(places, last)]) for last, weight in fronts]
            most = max(most, *(weight for _, weight in options))
            # Unless a pull comes between, nothing can follow a block of which a car waits.
            followed = [weight for last, weight in options if self._is_interleaved or last < places[0]]
            fronts.append((places[-1], max(followed)))
        return most

    def _demands_from_each_inbound(self, name: str) -> dict[int, Demand]:
        """By inbound train: what must be done after its humping."""
        if not self._is_interleaved:
            whole, came_with = self._whole[name], self._came_with[name]
            return {len(self._hump_ends) - 1 if whole.steps else came_with[-1]: whole}
        came_with = self._came_with[name]
        firsts = {number: came_with.index(number) for number in dict.fromkeys(came_with)}
        return {number: self._demand(self._cars[name][first:]) for number, first in firsts.items()}

    def _full_tracks(self, metres: float) -> int:
        return math.ceil(metres / (self._longest_track + SLACK_M) - 1e-9)

    def _earliest_ready(self, name: str) -> int:
        per_pull, per_car = seconds(self._yard.pull_min), seconds(self._yard.car_min)
        return max(
            self._hump_ends[number]
            + per_pull * max(demand.steps, self._full_tracks(demand.waiting_metres))
            + per_car * demand.waiting_cars
            for number, demand in self._tails[name].items()
        )

    @property
    def least_late(self) -> int:
        """The trains that are late even with the yard to themselves."""
        return len(self._lost)

    @property
    def least_steps(self) -> int:
        demands = self._whole.values()
        by_chains = max((demand.steps for demand in demands), default=0)
        by_length = self._full_tracks(sum(demand.waiting_metres for demand in demands))
        tracks = self._yard.formation_tracks
        # One step completes no more trains than there are formation tracks.
        by_formation = math.ceil(sum(map(self._ends_with_a_pull, self._cars)) / tracks) if tracks else 0
        return max(by_chains, by_length, by_formation)

    def _ends_with_a_pull(self, name: str) -> bool:
        if not self._is_interleaved:
            return self._whole[name].steps > 0
        came_with = self._came_with[name]
        last_to_come = self._cars[name][came_with.index(came_with[-1]) :]
        return self._demand(last_to_come).steps > 0

    def least_steps_if_punctual(self) -> int:
        """For schedules with only `least_late` late trains. Windows of time that do not meet share no step."""
        by_due = sorted(self._due.keys() - self._lost, key=lambda name: (self._due[name], name))
        dues = [self._due[name] for name in by_due]
        steps_by = [0] * (len(by_due) + 1)  # by how many of these trains have left
        for first in sorted({number for name in by_due for number in self._tails[name]}):
            gone = bisect_right(dues, self._hump_starts[first] - 1)
            steps, metres = 0, 0.0
            for place in range(gone, len(by_due)):
                tails = self._tails[by_due[place]]
                demand = next((tails[number] for number in tails if number >= first), Demand(0, 0, 0))
                steps, metres = max(steps, demand.steps), metres + demand.waiting_metres
                in_window = max(steps, self._full_tracks(metres))
                steps_by[place + 1] = max(steps_by[place + 1], steps_by[gone] + in_window)
        return max(steps_by)

    @property
    def room(self) -> float:
        """On all sorting tracks."""
        return sum(self._yard.track_lengths_m) or (self._yard.width or math.inf) * self._longest_track

    def lack_of_room(self) -> str:
        """Why there is no schedule; empty if no cause is this plain."""
        if not self._yard.limits_length:
            return ""
        for name in (name for name in self._cars if name not in self._free):
            for car in self._waiting(self._cars[name]):
                if car.length_m > self._longest_track + SLACK_M:
                    return f"{car.id} must wait on a sorting track, but is longer than any ({car.length_m:g} m)"
        overfull = (words for metres, words in self.stocks() if metres > self.room * (1 + 1e-12) + 1e-6)
        return next(overfull, "")

    def stocks(self) -> Iterator[tuple[float, str]]:
        """After each inbound train, the least metres on the sorting tracks, and that in words."""
        tracks = self._yard.formation_tracks
        for number, train in enumerate(self.instance.inbound):
            parts = [part for part in (self._unfinished_part(name, number) for name in self._cars) if part]
            formable = sorted((straight for _, straight in parts), reverse=True)[:tracks]
            metres = sum(arrived for arrived, _ in parts) - sum(formable)
            words = f"once {train.id} is humped, at least {metres:,.12g} m of cars must wait on the sorting tracks"
            if math.isfinite(self.room):
                words += f", which have {self.room:,.12g} m"
            if tracks and len(parts) > tracks:
                words += f"; {len(parts)} outbound trains are then unfinished, and {tracks} can have a formation track"
            yield metres, words

    def _unfinished_part(self, name: str, number: int) -> tuple[float, float] | None:
        """Of a train that cannot be formed by then: the metres that have come, and the most on its formation track."""
        cars, came_with = self._cars[name], self._came_with[name]
        count = bisect_right(came_with, number)
        if not count:
            return None
        come = cars[:count]
        metres = sum(car.length_m for car in come)
        if count == len(cars) and not self._is_interleaved:
            whole = self._whole[name]
            return (metres, metres - whole.waiting_metres) if whole.steps else None
        if count == len(cars):
            return None
        to_come = {car.rank for car in cars[count:]}
        if name not in self._free:
            lowest = min(to_come)
            return metres, sum(car.length_m for car in come if car.rank <= lowest)
        by_group: dict[int, float] = defaultdict(float)
        for car in come:
            by_group[car.rank] += car.length_m
        open_groups = [by_group[group] for group in to_come]
        return metres, metres - sum(open_groups) + max(open_groups)


def _arrivals(cars: Sequence[Car]) -> list[list[int]]:
    places: dict[int, list[int]] = defaultdict(list)
    for place, car in enumerate(cars):
        places[car.rank].append(place)
    return list(places.values())
