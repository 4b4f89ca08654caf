"""Every schedule of a yard with a handful of cars, best first. It knows free blocks and the rules of a rolling day.

State   the inbound trains humped, the cars on each sorting track, and the cars of the cut that have yet to roll
Move    roll the next car to a sorting track or to its train; between cuts, hump the next train or pull a track
Cost    late trains, steps and car pulls. A step counts from the first car on its track, a car pull from its roll-in

A label is dropped if its state was reached as early and as cheaply before. So the first whole schedule is the best.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from railops.clock import seconds
from railops.solving import Limits, stopwatch
from shunting.instance import Instance
from shunting.model.blocks import BlockTrain
from shunting.model.schedule import Schedule
from shunting.model.sorting import SLACK_M
from shunting.plan import Humping, Plan

MOST_CARS = 16
"""A larger yard is seldom finished within the labels."""
_MOST_LABELS = 60_000
"""About a second."""
_WORK_PER_LABEL = 5e-6

Cars = tuple[int, ...]
"""By place in the hump order. A set of cars is an integer with a bit for each."""


class Unfinished(Exception):
    """The schedules are too many, or the time is up."""


class Best(NamedTuple):
    plan: Plan
    late: int


class _Train(NamedTuple):
    cars: int
    blocks: list[int]
    has_come: int
    due: float
    stays_until: float


class _Label(NamedTuple):
    clock: float
    """During a cut, the earliest time for its start."""
    tracks: tuple[Cars, ...]
    humped: int = 0
    rolling: Cars = ()
    duration: int = 0
    formed: int = 0
    formed_before: int = 0
    """When the cut began."""
    late: int = 0
    steps: int = 0
    car_pulls: int = 0
    cuts: tuple[tuple[int | None, Cars], ...] = ()
    """So far, each with the track that it pulls."""


class SmallYard:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.yard = instance, instance.yard
        self._cars = instance.humped_cars()
        places = {car.id: place for place, car in enumerate(self._cars)}
        self._consists = [tuple(places[car.id] for car in train.cars if not car.no_hump) for train in instance.inbound]
        self._begin = min((train.arrival for train in instance.inbound if train.arrival is not None), default=0)
        self._arrivals = [self._begin if train.arrival is None else train.arrival for train in instance.inbound]
        numbers = range(1, (self.yard.width or len(self._cars)) + 1)
        self._numbers = sorted(numbers, key=lambda track: -self.yard.length_of(track))[: len(self._cars)]
        self._lengths = [self.yard.length_of(track) for track in self._numbers]
        self._ahead = [0] * len(self._cars)
        """By car, those that must be formed before it."""
        self._trains = {name: self._train(name) for name in dict.fromkeys(car.train for car in self._cars)}

    def _train(self, name: str) -> _Train:
        places = [place for place, car in enumerate(self._cars) if car.train == name]
        listed = next((train.blocks for train in self.instance.outbound if train.id == name), ())
        train = BlockTrain.of([self._cars[place] for place in places], listed)
        blocks = [sum(1 << places[index] for index in arrivals) for arrivals in train.arrivals]
        for arrivals, are_ahead in zip(train.arrivals, train.is_ahead.T, strict=True):
            for index in arrivals:
                self._ahead[places[index]] = sum(block for block, is_so in zip(blocks, are_ahead, strict=True) if is_so)
        has_come = next(time for time, cars in zip(self._arrivals, self._consists, strict=True) if places[-1] in cars)
        due = self.instance.departures.get(name, math.inf)
        stays_until = -math.inf if self.yard.departure_yard or due == math.inf else due
        return _Train(sum(blocks), blocks, has_come, due, stays_until)

    def best(self, limits: Limits, steps: int | None = None) -> Best | None:
        """With exactly `steps`, if given. None if there is no schedule at all. Raises `Unfinished`."""
        numbers = count()
        waiting = [((0, 0, 0), 0, _Label(self._begin, ((),) * len(self._numbers)))]
        reached: dict[object, list[_Label]] = defaultdict(list)
        while waiting:
            *_, label = heapq.heappop(waiting)
            tracks = tuple(sorted(zip(self._lengths, label.tracks, strict=True)))
            alike = reached[label.humped, tracks, label.rolling, label.duration, label.formed_before]
            if any(_is_no_worse(other, label) for other in alike):
                continue
            alike.append(label)
            if label.humped == len(self._consists) and not label.rolling and not any(label.tracks):
                return Best(self._plan(label, steps), label.late)
            for after in self._rolls(label) if label.rolling else self._cuts(label):
                stopwatch.spend(_WORK_PER_LABEL)
                number = next(numbers)
                if number > _MOST_LABELS or not limits.remaining:
                    raise Unfinished
                if steps is None or after.steps <= steps:
                    after = after if after.rolling else self._ended(after)
                    cost = after.late + self._overdue(after), after.steps if steps is None else steps, after.car_pulls
                    heapq.heappush(waiting, (cost, -number, after))
        return None

    def _cuts(self, label: _Label) -> Iterator[_Label]:
        per_car = seconds(self.yard.car_min)
        is_all_in = label.humped == len(self._consists)
        if not is_all_in:
            cars = self._consists[label.humped]
            yield label._replace(
                clock=max(label.clock, self._arrivals[label.humped]),
                humped=label.humped + 1,
                rolling=cars,
                duration=per_car * len(cars),
                cuts=(*label.cuts, (None, cars)),
            )
        for track, cars in enumerate(label.tracks):
            if cars and (is_all_in or self.yard.hump_between_pulls):
                yield label._replace(
                    tracks=_with_track(label.tracks, track, ()),
                    rolling=cars,
                    duration=seconds(self.yard.pull_min) + per_car * len(cars),
                    cuts=(*label.cuts, (self._numbers[track], cars)),
                )

    def _rolls(self, label: _Label) -> Iterator[_Label]:
        car, rest = label.rolling[0], label.rolling[1:]
        tried = set()
        for track, (length, cars) in enumerate(zip(self._lengths, label.tracks, strict=True)):
            metres = sum(self._cars[other].length_m for other in (*cars, car))
            if metres <= length + SLACK_M and (length, cars) not in tried:
                tried.add((length, cars))  # one empty track of a length will do
                yield label._replace(
                    tracks=_with_track(label.tracks, track, (*cars, car)),
                    rolling=rest,
                    steps=label.steps if cars else label.steps + 1,
                    car_pulls=label.car_pulls + 1,
                )
        if self._is_in_turn(car, label.formed):
            after = label._replace(rolling=rest, formed=label.formed | 1 << car)
            if self._spare_formation_tracks(after) >= 0:
                yield after

    def _is_in_turn(self, car: int, formed: int) -> bool:
        others = (block for block in self._trains[self._cars[car].train].blocks if not block & 1 << car)
        return not self._ahead[car] & ~formed and all(block & formed in (0, block) for block in others)

    def _unfinished(self, formed: int) -> list[_Train]:
        return [train for train in self._trains.values() if train.cars & ~formed]

    def _spare_formation_tracks(self, label: _Label) -> int:
        """Those on which no train is being formed during this cut."""
        forming = sum(bool(train.cars & label.formed) for train in self._unfinished(label.formed_before))
        return (self.yard.formation_tracks or len(self._trains)) - forming

    def _ended(self, label: _Label) -> _Label:
        """The cut starts once the formed trains that have yet to leave fit the spare tracks."""
        leaving = [train.stays_until for train in self._trains.values() if not train.cars & ~label.formed_before]
        awaited = sorted(leaving, reverse=True)[self._spare_formation_tracks(label) :]
        end = max([label.clock, *awaited]) + label.duration
        completed = (train for train in self._unfinished(label.formed_before) if not train.cars & ~label.formed)
        late = label.late + sum(end > train.due for train in completed)
        return label._replace(clock=end, duration=0, formed_before=label.formed, late=late)

    def _overdue(self, label: _Label) -> int:
        """The trains that are not counted as late yet, but will be."""
        end = label.clock + label.duration
        return sum(max(end, train.has_come) > train.due for train in self._unfinished(label.formed_before))

    def _plan(self, label: _Label, steps: int | None) -> Plan:
        schedule, timeline = Schedule([], [0] * len(self._cars)), []
        inbound = iter(self.instance.inbound)
        empty_pulls = [] if steps is None else [(self._numbers[0], ())] * (steps - label.steps)
        for track, cars in (*label.cuts, *empty_pulls):
            if track is None:
                timeline.append(Humping(inbound=next(inbound).id))
                continue
            for car in cars:
                schedule.codes[car] |= 1 << schedule.steps
            schedule.pulls.append(track)
            timeline.append(Humping(step=schedule.steps))
        return schedule.plan(self.instance, tuple(timeline) if self.instance.is_rolling else ())


def _with_track(tracks: tuple[Cars, ...], track: int, cars: Cars) -> tuple[Cars, ...]:
    return (*tracks[:track], cars, *tracks[track + 1 :])


def _is_no_worse(one: _Label, other: _Label) -> bool:
    is_as_cheap = one.late <= other.late and one.steps <= other.steps and one.car_pulls <= other.car_pulls
    return is_as_cheap and one.clock <= other.clock
