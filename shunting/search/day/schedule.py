"""The working schedule of a rolling day: a sequence of cuts, and the cuts that each lot is in."""

import copy
import math
import random
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.solving import stopwatch
from shunting.model.day import Day
from shunting.model.schedule import Schedule
from shunting.model.sorting import SLACK_M
from shunting.plan import Humping, Plan
from shunting.search.day.outline import Outline
from shunting.search.day.routing import PULL, Cuts, Tables, route

# Prices are in car pulls.
_PRICE_OF_LATENESS = 300
_PRICE_OF_A_STEP = 6
"""For each stretch in a pull that no other train needs."""
_FIRST_PRICE_OF_EXCESS = 3
_EXCESS_GROWTH = 1.25
_CROWDING_STEP = 0.1
"""What each car costs more in a pull, for each round that the pull is overfull."""
_NOISE = 0.15
_WORK_PER_CELL = 4e-8


class Times(NamedTuple):
    starts: Floats
    ends: Floats
    """By cut."""
    lateness: Floats
    """By outbound train."""


class DaySchedule:
    """Its pulls may be overfull, but no train ever leaves its turn on a formation track."""

    def __init__(self, day: Day, outline: Outline, rng: random.Random, *, is_hurried: bool = True) -> None:
        self.day, self.rng = day, rng
        self.is_hurried = is_hurried
        """Whether trains are routed to be on time, which they put before room on the tracks."""
        self.inbound, self.tracks = np.array(outline.inbound), np.array(outline.tracks)
        self.opens = np.array(outline.opens)
        self.follows = outline.follows
        ends = np.cumsum([len(train.members) for train in day.trains])
        self._rows = [slice(end - len(train.members), end) for train, end in zip(day.trains, ends, strict=True)]
        self.visits = np.zeros((ends[-1], len(self.inbound)), dtype=bool)
        self.loads = np.zeros((2, len(day.trains), len(self.inbound)))
        """Cars and metres, by train and cut."""
        self.crowding = np.zeros(len(self.inbound))
        self._noise = np.random.default_rng(rng.getrandbits(32))
        self._lay_out()

    def copy(self) -> "DaySchedule":
        twin = copy.copy(self)
        for name in ("tracks", "opens", "visits", "loads", "crowding"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def _lay_out(self) -> None:
        self._followed_by = {earlier: later for later, earlier in self.follows.items()}
        self.pulls = np.flatnonzero(self.inbound == PULL)
        self.humpings = np.flatnonzero(self.inbound != PULL)
        self.emptied = np.zeros(len(self.inbound), np.int64)
        self.lengths = np.full(len(self.inbound), math.inf)
        last_pulls: dict[int, int] = {}
        for cut, track in zip(self.pulls.tolist(), self.tracks[self.pulls].tolist(), strict=True):
            self.emptied[cut] = last_pulls.get(track, 0)
            self.lengths[cut] = self.day.yard.length_of(track) + SLACK_M / 2
            last_pulls[track] = cut

    # What it comes to

    @property
    def cars(self) -> Floats:
        return self.loads[0].sum(axis=0)

    @property
    def metres(self) -> Floats:
        return self.loads[1].sum(axis=0)

    @property
    def excess(self) -> Floats:
        """By cut, the metres that have no room."""
        return np.maximum(0, self.metres - self.lengths)

    def trains_in(self, cuts: Iterable[int]) -> list[int]:
        return np.flatnonzero(self.loads[0][:, list(cuts)].any(axis=1)).tolist()

    def spans(self) -> tuple[Ints, Ints]:
        """By train, the first and the last cut that send cars to its formation track."""
        last_cuts = len(self.inbound) - 1 - self.visits[:, ::-1].argmax(axis=1)
        firsts = [rows.start for rows in self._rows]
        return np.minimum.reduceat(last_cuts, firsts), np.maximum.reduceat(last_cuts, firsts)

    def times(self) -> Times:
        day = self.day
        firsts, lasts = self.spans()
        not_before = np.full(len(self.inbound), float(day.begin))
        not_before[self.humpings] = day.arrivals
        for later, earlier in self.follows.items():
            not_before[firsts[later]] = max(not_before[firsts[later]], day.trains[earlier].stays_until)
        durations = day.per_car * self.cars + day.per_pull * (self.inbound == PULL)
        busy = np.cumsum(durations)
        ends = busy + np.maximum.accumulate(not_before - (busy - durations))
        lateness = np.maximum(0, ends[lasts] - [train.due for train in day.trains])
        return Times(ends - durations, ends, lateness)

    # Routing

    def route_all(self) -> bool:
        """For a new schedule. The first round knows no times yet."""
        trains = np.argsort(self.opens, kind="stable").tolist()
        no_times = np.full(len(self.inbound), -math.inf)
        return all(self._route(train, no_times, _FIRST_PRICE_OF_EXCESS) for train in trains) and self.reroute(trains)

    def reroute(self, trains: list[int], ends: Floats | None = None) -> bool:
        """False if one of them has no way at all, which spoils the schedule."""
        ends = self.times().ends if ends is None else ends
        self.loads[:, trains] = 0
        shuffled = self.rng.sample(trains, len(trains))
        return all(self._route(train, ends, _FIRST_PRICE_OF_EXCESS) for train in shuffled)

    def settle(self, rounds: int, go_on: Callable[[], bool]) -> bool:
        """Trains give way to each other until no pull is overfull, or the rounds are over. False as in `reroute`."""
        price = float(_FIRST_PRICE_OF_EXCESS)
        for _ in range(rounds):
            overfull = np.flatnonzero(self.excess)
            if not len(overfull) or not go_on():
                break
            self.crowding[overfull] += _CROWDING_STEP * price / _FIRST_PRICE_OF_EXCESS
            price *= _EXCESS_GROWTH
            ends, trains = self.times().ends, self.trains_in(overfull)
            for train in self.rng.sample(trains, len(trains)):
                is_in_the_way = self.loads[0, train][self.excess > 0].any()
                if is_in_the_way and not self._route(train, ends, price):
                    return False
        return True

    def _route(self, number: int, ends: Floats, price_of_excess: float) -> bool:
        train, car_length = self.day.trains[number], self.day.car_length
        follower = self._followed_by.get(number)
        first = self.humpings[train.first_inbound]
        window = slice(first, len(self.inbound) if follower is None else self.opens[follower])
        count = window.stop - first
        if count <= 0:
            return False
        self.loads[:, number] = 0
        cars, metres = self.loads[:, :, window].sum(axis=1)
        # A train that is late anyway would only crowd into one pull, so as to pay for a single stretch.
        is_hurried = self.is_hurried and ends[self.humpings[train.last_inbound]] <= train.due
        cuts = Cuts(
            inbound=self.inbound[window],
            emptied=np.maximum(0, self.emptied[window] - first),
            length=self.lengths[window],
            room=np.maximum(0, self.lengths[window] - metres),
            per_metre=(self.crowding[window] + _NOISE * self._noise.random(count)) / car_length,
            per_stretch=np.where(cars, 0.0, _PRICE_OF_A_STEP),
            to_form=np.where(is_hurried & (ends[window] > train.due), _PRICE_OF_LATENESS, 0.0),
        )
        lots = len(train.members)
        visits = np.zeros((lots, count), dtype=bool)
        opens = max(0, int(self.opens[number] - first))
        cost = route(train.lots, cuts, opens, price_of_excess / car_length, Tables.sized(count, lots), visits)
        stopwatch.spend(count * lots**2 * _WORK_PER_CELL)
        self.visits[self._rows[number]] = False
        self.visits[self._rows[number], window] = visits
        self.loads[:, number, window] = train.sizes @ visits
        return cost < math.inf

    # Changing the cuts. The trains that each of these returns must be routed again.

    def remove_pulls(self, cuts: Iterable[int]) -> list[int]:
        cuts = sorted(cuts)
        trains = self.trains_in(cuts)
        kept = np.delete(np.arange(len(self.inbound)), cuts)
        self.inbound, self.tracks, self.crowding = self.inbound[kept], self.tracks[kept], self.crowding[kept]
        self.visits, self.loads = self.visits[:, kept], self.loads[:, :, kept]
        self.opens = self.opens - np.searchsorted(cuts, self.opens)
        self._lay_out()
        return trains

    def add_pull(self, cut: int, track: int) -> list[int]:
        """Ahead of this cut."""
        self.inbound, self.tracks = np.insert(self.inbound, cut, PULL), np.insert(self.tracks, cut, track)
        self.crowding = np.insert(self.crowding, cut, 0)
        self.visits, self.loads = np.insert(self.visits, cut, False, axis=1), np.insert(self.loads, cut, 0, axis=2)
        self.opens = self.opens + (self.opens > cut)
        self._lay_out()
        return self._pulled_too_soon()

    def swap_tracks(self, cut: int, one: int, other: int) -> list[int]:
        """From this cut on."""
        later = self.tracks[cut:]
        was_one, was_other = later == one, later == other
        later[was_one], later[was_other] = other, one
        self._lay_out()
        return self._pulled_too_soon()

    def swap_turns(self, one: int, other: int) -> list[int]:
        """Of two trains, on the formation tracks."""
        swapped = {one: other, other: one}
        pairs = self.follows.items()
        self.follows = {swapped.get(later, later): swapped.get(earlier, earlier) for later, earlier in pairs}
        self.opens[[one, other]] = self.opens[[other, one]]
        self._lay_out()
        return [one, other]

    def _moves(self) -> tuple[Ints, Ints, Ints]:
        """Each roll to a sorting track: the lot, its cut, and the pull that it waits for."""
        lots, cuts = np.nonzero(self.visits)
        goes_on = lots[:-1] == lots[1:]
        return lots[:-1][goes_on], cuts[:-1][goes_on], cuts[1:][goes_on]

    def _pulled_too_soon(self) -> list[int]:
        lots, sources, pulls = self._moves()
        ends = [rows.stop for rows in self._rows]
        return np.unique(np.searchsorted(ends, lots[sources < self.emptied[pulls]], side="right")).tolist()

    # The plan

    def plan(self) -> Plan:
        step_bits = {cut: 1 << step for step, cut in enumerate(self.pulls.tolist())}
        codes = [0] * self.day.sorting.car_count
        members = (lot for train in self.day.trains for lot in train.members)
        for cars, visited in zip(members, self.visits, strict=True):
            code = sum(step_bits.get(cut, 0) for cut in np.flatnonzero(visited).tolist())
            for car in cars:
                codes[car] = code
        instance = self.day.instance
        tracks = self.tracks[self.pulls].tolist() if instance.yard.track_lengths_m else self._fewest_like_tracks()
        steps_done = np.cumsum(self.inbound == PULL).tolist()
        timeline = tuple(
            Humping(step=step) if inbound == PULL else Humping(inbound=instance.inbound[inbound].id)
            for inbound, step in zip(self.inbound.tolist(), steps_done, strict=True)
        )
        return Schedule(tracks, codes).plan(instance, timeline)

    def _fewest_like_tracks(self) -> list[int]:
        """A pull needs its track only from its first car on. Each takes the lowest that is free by then."""
        _, sources, pulls = self._moves()
        first_cars = np.arange(len(self.inbound))
        np.minimum.at(first_cars, pulls, sources)
        last_pulls: dict[int, int] = {}
        tracks = {}
        for cut in sorted(self.pulls.tolist(), key=lambda cut: first_cars[cut]):
            free = (track for track, pull in last_pulls.items() if pull <= first_cars[cut])
            tracks[cut] = next(free, len(last_pulls) + 1)
            last_pulls[tracks[cut]] = cut
        return [tracks[cut] for cut in self.pulls.tolist()]
