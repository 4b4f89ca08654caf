"""A first sequence of humpings and pulls, and the turns on the formation tracks, from rough estimates.

Outbound trains take the formation tracks in a given order. Once one has its track and all its cars have come, it asks
for pulls, which all such trains share. The pulls go round the sorting tracks.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from shunting.model.codes import fewest_steps
from shunting.model.day import Day
from shunting.search.day.routing import PULL

_USUAL_FILL = 0.8
"""Of a track that is pulled."""


class Habits(NamedTuple):
    metres_factor: float
    """The track length that is pulled for each metre that waits."""
    spare_pulls: int
    """For each train, beyond what its chains need."""
    patience: float
    """The seconds that a pull may wait for an inbound train, so that more trains share it."""
    most_stock: float
    """The share of the sorting tracks' length up to which it does."""


class Outline(NamedTuple):
    inbound: list[int]
    """Of each cut, or `PULL`."""
    tracks: list[int]
    """Of each cut; 0 for an inbound train."""
    opens: list[int]
    """By outbound train, the first cut in which it may take its formation track."""
    follows: dict[int, int]
    """The train that holds a train's formation track before it."""


@dataclass
class _Forming:
    train: int
    pulls: int
    metres: float
    """What it still asks for."""


def outline(day: Day, order: list[int], habits: Habits) -> Outline:
    return _Outliner(day, order, habits).run()


class _Outliner:
    def __init__(self, day: Day, order: list[int], habits: Habits) -> None:
        self.day, self.habits = day, habits
        self.outline = Outline([], [], [0] * len(day.trains), {})
        self.unopened = order[::-1]
        self.unused_tracks = day.yard.formation_tracks or len(order)
        self.forming: list[_Forming] = []
        self.formed: list[tuple[float, int]] = []
        """The trains that nobody follows yet, each after the time when its track is free."""
        self.clock: float = day.begin
        self.humped = self.pulled = 0
        self.stock = 0.0
        self.room = sum(map(day.yard.length_of, day.tracks))

    def run(self) -> Outline:
        day = self.day
        while self.unopened or self.forming or self.humped < len(day.arrivals):
            self._open_tracks()
            arrival = day.arrivals[self.humped] if self.humped < len(day.arrivals) else math.inf
            may_pull = day.yard.hump_between_pulls or arrival == math.inf
            ready = [one for one in self.forming if may_pull and day.trains[one.train].last_inbound < self.humped]
            next_free = min(self.formed)[0] if self.formed and self.unopened else math.inf
            if ready and not self._may_wait(ready, arrival):
                self._pull(ready)
            elif min(arrival, next_free) > self.clock:
                self.clock = min(arrival, next_free)
            else:
                self._hump()
            self._finish_trains()
        return self.outline

    def _open_tracks(self) -> None:
        while self.unopened and (self.unused_tracks or (self.formed and min(self.formed)[0] <= self.clock)):
            number = self.unopened.pop()
            if self.unused_tracks:
                self.unused_tracks -= 1
            else:
                soonest = min(self.formed)
                self.formed.remove(soonest)
                self.outline.follows[number] = soonest[1]
            self.outline.opens[number] = len(self.outline.inbound)
            train = self.day.trains[number]
            # Cars that came before the train had a track cannot have rolled straight to it.
            is_belated = train.first_inbound < self.humped
            pulls = fewest_steps(train.chains + 1 if is_belated else train.chains, self.day.yard.width)
            metres = train.metres if is_belated else train.waiting_metres
            spare_pulls = self.habits.spare_pulls if pulls else 0
            self.forming.append(_Forming(number, pulls + spare_pulls, metres * self.habits.metres_factor))

    def _pull_time(self, ready: list[_Forming]) -> float:
        sorting = self.day.sorting
        half_of_ready = sum(self.day.trains[one.train].lots.cars_before[-1] for one in ready) / 2
        cars = min(half_of_ready, _USUAL_FILL * sorting.longest_track / sorting.mean_length)
        return self.day.per_pull + self.day.per_car * cars

    def _may_wait(self, ready: list[_Forming], arrival: float) -> bool:
        """Whether the next inbound train can go first."""
        day = self.day
        if arrival == math.inf or arrival > self.clock + self.habits.patience:
            return False
        if self.stock + day.inbound_metres[self.humped] > self.habits.most_stock * self.room:
            return False
        humped_by = max(self.clock, arrival) + day.per_car * day.inbound_cars[self.humped]
        pull_time, metres = self._pull_time(ready), 0.0
        for one in ready:
            metres += max(0, one.metres)
            pulls = max(one.pulls, math.ceil(metres / max(day.sorting.longest_track, day.car_length)))
            if humped_by + pulls * pull_time > day.trains[one.train].due:
                return False
        return True

    def _hump(self) -> None:
        self.outline.inbound.append(self.humped)
        self.outline.tracks.append(0)
        self.clock += self.day.per_car * self.day.inbound_cars[self.humped]
        self.stock += self.day.inbound_metres[self.humped]
        self.humped += 1

    def _pull(self, ready: list[_Forming]) -> None:
        track = self.day.tracks[self.pulled % len(self.day.tracks)]
        self.outline.inbound.append(PULL)
        self.outline.tracks.append(track)
        self.clock += self._pull_time(ready)
        self.pulled += 1
        length = max(self.day.yard.length_of(track), self.day.car_length)
        for one in ready:
            share = min(length, one.metres)
            one.pulls -= 1
            one.metres -= share
            length -= share

    def _finish_trains(self) -> None:
        for one in list(self.forming):
            train = self.day.trains[one.train]
            if train.last_inbound < self.humped and one.pulls <= 0 and one.metres <= 0:
                self.forming.remove(one)
                self.formed.append((max(self.clock, train.stays_until), one.train))
                self.stock -= train.metres
