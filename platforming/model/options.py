"""Everything that each train could do, as arrays for the solvers.

A train has movements: its arrival, its departure and its portions. An option is one way to make a movement:
a platform, a path and a time. A pattern, in the paper's sense, is one option for each, all at one platform.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from platforming.instance import Instance, Pin, Train
from platforming.plan import Plan
from railops.clock import MINUTE, seconds
from railops.errors import InputError
from railops.network import Floats, Ints, load_profile
from railops.solving.result import cost_step

MAX_OPTIONS = 3_000_000
NO_PATH = -1
ARRIVAL, DEPARTURE = 0, 1
Mask = NDArray[np.bool_]


def overlap(start: Ints, end: Ints, other_start: Ints, other_end: Ints, period: int) -> Ints:
    """How long spans are both held, broadcast over the arrays."""
    if not period:
        return np.maximum(0, np.minimum(end, other_end) - np.maximum(start, other_start))
    shift = (start - other_start) // period * period
    return np.maximum(*(overlap(start, end, other_start + k, other_end + k, 0) for k in (shift, shift + period)))


@dataclass(frozen=True)
class Berth:
    """A platform, a pool of dummy platforms that are all alike, or (with no names) nowhere."""

    names: tuple[str, ...]
    real: bool
    cost: float


class Options:
    """Options are sorted by train, then movement, then berth. The last berth is nowhere."""

    def __init__(self, instance: Instance, previous: Plan | None = None, change_cost: float = 0) -> None:
        self.instance, station = instance, instance.station
        self.period, self.headway = seconds(station.period_min or 0), seconds(station.headway_min)
        self.threshold = seconds(station.threshold_min)
        self.berths = _berths(instance)
        self.nowhere = len(self.berths) - 1
        self.capacity = np.array([len(berth.names) for berth in self.berths])
        self.berth_cost = np.array([berth.cost for berth in self.berths])
        self.real = np.array([berth.real for berth in self.berths])
        self.crosses = _crossing_paths(instance)
        """By path and path. The last row and column stand for no path."""
        self.priority = np.array([train.priority for train in instance.trains])
        self.least_dwell = np.array([seconds(train.min_dwell_min) for train in instance.trains], dtype=np.int64)
        self.passes = np.array([train.passes for train in instance.trains], dtype=bool)

        lister, rows = _Lister(self), []
        for number, train in enumerate(instance.trains):
            rows += [(number, *row) for row in lister.options(train)]
            if len(rows) > MAX_OPTIONS:
                raise InputError(
                    f"the trains have over {MAX_OPTIONS:,} choices of path and time. Allow smaller shifts."
                )
        table = np.array(rows, dtype=float).reshape(-1, 8).T
        self.cost: Floats = table[7]
        self.train, self.slot, self.berth, self.path, self.time, self.start, self.end = table[:7].astype(np.int64)
        self.movement = np.cumsum(np.diff(self.train * 1000 + self.slot, prepend=-1) != 0) - 1
        self.of_train = np.searchsorted(self.train, np.arange(len(instance.trains) + 1))
        self.of_movement = np.searchsorted(self.movement, np.arange(self.movement.max(initial=-1) + 2))
        self.first_movement = np.append(self.movement[self.of_train[:-1]], len(self.of_movement) - 1)

        self.gates = np.append(0, np.cumsum(self.capacity))
        """Where each berth's platforms start in a list of all platforms."""
        if previous and change_cost:
            self.cost += change_cost * self.changes_from(previous)
        self.step = objective_step(instance, change_cost) or 1e-6
        self.allowed = self._price_nowhere()

    def _price_nowhere(self) -> Mask:
        """Nowhere keeps every search feasible. Where the rules forbid it, it costs more than any valid plan."""
        trains, nowhere = self.instance.trains, self.berth == self.nowhere
        may = np.array(
            [self.instance.may_leave_unplaced and not (t.pinned and t.pinned.platform) for t in trains], dtype=bool
        )
        first = nowhere & (self.slot == ARRIVAL)
        self.cost[first] += may * self.instance.unplaced_cost()
        priority = self.priority[self.train[self.of_movement[:-1]]]
        crossings = (
            priority[self.close_movements].prod(axis=0).sum() * self.instance.costs.overlap * self.threshold / MINUTE
        )
        own = np.maximum.reduceat(self.cost, self.of_movement[:-1]).sum()
        self.ceiling = float(np.ceil(self.capacity @ self.berth_cost + own + crossings))
        self.cost[first] += ~may * 2 * (self.ceiling + 1)
        return ~nowhere | may[self.train]

    def changes_from(self, plan: Plan) -> Ints:
        """For each option: another platform, another time, and another path to the same platform count one each."""
        berth, time, path = self.as_in(plan)
        was = berth[self.movement]
        dummy = np.append(~self.real & (self.capacity > 0), False)
        known, stays = was >= 0, (was == self.berth) | (dummy[was] & dummy[self.berth])
        retimed = (time[self.movement] != self.time) & (self.berth != self.nowhere) & (self.slot <= DEPARTURE)
        return known * (
            (~stays & (self.slot == ARRIVAL)).astype(np.int64) + retimed + (stays & (path[self.movement] != self.path))
        )

    def as_in(self, plan: Plan) -> Ints:
        """Each movement's berth, time and path in a plan. The berth is -1 for a train that the plan lacks."""
        berths = {name: index for index, berth in enumerate(self.berths) for name in berth.names}
        paths = {path.id: index for index, path in enumerate(self.instance.station.paths)}
        placements, rows = {placement.id: placement for placement in plan.trains}, []
        for train in self.instance.trains:
            if not (old := placements.get(train.id)):
                rows += [(-1, 0, NO_PATH)] * (2 + len(train.portions))
                continue
            berth = self.nowhere if old.platform is None else berths.get(old.platform, len(self.berths))
            times = [old.arrival, old.departure, *(portion.time for portion in train.portions)]
            names = [old.arrival_path, old.departure_path, *old.portion_paths, *[None] * len(train.portions)]
            rows += [(berth, time, paths.get(name or "", NO_PATH)) for time, name in zip(times, names, strict=False)]
        return np.array(rows, dtype=np.int64).T

    @cached_property
    def close_movements(self) -> Ints:
        """Two rows: the pairs of movements that could hold their paths at the same time."""
        firsts = self.of_movement[:-1]
        return _overlapping_pairs(
            np.minimum.reduceat(self.start, firsts), np.maximum.reduceat(self.end, firsts), self.period
        )

    @cached_property
    def close_trains(self) -> list[Ints]:
        """For each train, the others that it could meet at a platform or on a path."""
        firsts = self.of_train[:-1]
        start = np.minimum.reduceat(np.minimum(self.start, self.time - self.headway), firsts)
        end = np.maximum.reduceat(np.maximum(self.end, self.time + self.headway), firsts)
        return partners(_overlapping_pairs(start, end, self.period), len(firsts))

    def of_trains(self, trains: Ints) -> Mask:
        return np.isin(self.train, trains, kind="table")

    def __len__(self) -> int:
        return len(self.train)

    def movements_of(self, train: int) -> range:
        return range(self.first_movement[train], self.first_movement[train + 1])

    def crossing_costs(self, mine: Ints, others: Ints) -> Floats:
        """What options cost beside each other, broadcast over both arrays; infinite where both cannot be."""
        both = overlap(self.start[mine], self.end[mine], self.start[others], self.end[others], self.period)
        both *= self.crosses[self.path[mine], self.path[others]]
        price = (
            self.instance.costs.overlap / MINUTE * self.priority[self.train[mine]] * self.priority[self.train[others]]
        )
        return np.where(both > self.threshold, np.inf, both * price)

    def dwell_fits(self, arrivals: Ints, departures: Ints) -> Mask:
        """A row for each arrival option of one train: which departure options may follow it."""
        train, dwell = self.train[arrivals, None], self.time[departures] - self.time[arrivals, None]
        timely = (dwell >= self.least_dwell[train]) & ~(self.passes[train] & (dwell > 0))
        return (self.berth[arrivals, None] == self.berth[departures]) & (
            timely | (self.berth[departures] == self.nowhere)
        )


def _overlapping_pairs(start: Ints, end: Ints, period: int) -> Ints:
    later = [
        i + 1 + np.flatnonzero(overlap(start[i], end[i], start[i + 1 :], end[i + 1 :], period))
        for i in range(len(start))
    ]
    return np.array([np.repeat(np.arange(len(start)), list(map(len, later))), np.concatenate(later)])


def partners(pairs: Ints, count: int) -> list[Ints]:
    """For each number below `count`, those that it is paired with."""
    one, other = np.concatenate([pairs, pairs[::-1]], axis=1)
    return np.split(other[np.lexsort((other, one))], np.cumsum(np.bincount(one, minlength=count))[:-1])


def _berths(instance: Instance) -> list[Berth]:
    costs, platforms = instance.costs, instance.station.platforms
    berths = [Berth((p.id,), True, costs.platform) for p in platforms if not p.dummy]
    dummies = tuple(platform.id for platform in platforms if platform.dummy)
    pinned = any(train.pinned and train.pinned.platform in dummies for train in instance.trains)
    # Counting holds is enough for a pool, unless one is asked for by name or the holds run round the clock.
    pools = [(name,) for name in dummies] if pinned or _round_the_clock(instance) else [dummies] * bool(dummies)
    return [*berths, *(Berth(names, False, costs.dummy_platform) for names in pools), Berth((), False, 0)]


def _round_the_clock(instance: Instance) -> bool:
    station, trains = instance.station, instance.trains
    if not (station.period_min and trains):
        return False
    start = [t.arrival - seconds(t.max_arrival_shift_min + station.headway_min) for t in trains]
    end = [t.departure + seconds(t.max_departure_shift_min + station.headway_min) for t in trains]
    return bool(load_profile(start, end, period=seconds(station.period_min))[1].min() > 0)


def _crossing_paths(instance: Instance) -> Mask:
    paths = instance.station.paths
    number, users = {path.id: index for index, path in enumerate(paths)}, defaultdict(list)
    crosses = np.diag([True] * len(paths) + [False])
    for one, other in instance.station.conflicts:
        crosses[number[one], number[other]] = True
    for index, path in enumerate(paths):
        for resource in path.resources:
            users[resource].append(index)
    for sharing in users.values():
        crosses[np.ix_(sharing, sharing)] = True
    return crosses | crosses.T


class _Lister:
    """Lists one train's options under the rules that do not depend on other trains."""

    def __init__(self, options: Options) -> None:
        self.owner, self.instance, station = options, options.instance, options.instance.station
        self.platforms = {platform.id: platform for platform in station.platforms}
        self.travel = {direction.id: seconds(direction.travel_min) for direction in station.directions}
        self.preferred = {(p.origin, p.destination): p.platforms for p in station.preferences}
        self.paths: dict[tuple[str, str, bool], list[int]] = defaultdict(list)
        self.closed: dict[str | int, list[tuple[int, int]]] = defaultdict(list)
        for index, path in enumerate(station.paths):
            for arriving in {"arrival": [True], "departure": [False], "both": [True, False]}[path.use]:
                self.paths[path.direction, path.platform, arriving].append(index)
            self.closed[index] = [
                (c.start, c.end) for c in station.closures if c.path == path.id or c.resource in path.resources
            ]
        for name in self.platforms:
            self.closed[name] = [(c.start, c.end) for c in station.closures if c.platform == name]

    def options(self, train: Train) -> list[tuple[int, int, int, int, int, int, float]]:
        """Rows of (movement, berth, path, time, start and end on the path, cost)."""
        pin, rows = train.pinned or Pin(), []
        arrivals = self._times(train.arrival, train.max_arrival_shift_min, train.arrival_window, pin.arrival)
        departures = self._times(train.departure, train.max_departure_shift_min, train.departure_window, pin.departure)
        dwell = seconds(train.min_dwell_min)
        stays = [
            (arrival, departure)
            for arrival in arrivals
            for departure in departures
            if (departure == arrival if train.passes else departure - arrival >= dwell)
            and all(arrival <= portion.time <= departure for portion in train.portions)
        ]
        for index, berth in enumerate(self.owner.berths[:-1]):
            if pin.platform in (None, *berth.names) and (not berth.real or self._suits(train, berth.names[0])):
                rows += self._at_berth(train, index, stays)
        times = [train.arrival, train.departure, *(portion.time for portion in train.portions)]
        rows += [(slot, self.owner.nowhere, NO_PATH, t, t, t, 0) for slot, t in enumerate(times)]
        return sorted(rows, key=lambda row: row[:2])

    @staticmethod
    def _times(wanted: int, most: float, window: tuple[int, int] | None, pinned: int | None) -> list[int]:
        times = (wanted + shift * MINUTE for shift in range(-int(most), int(most) + 1))
        return [t for t in times if t >= -3600 and pinned in (None, t) and (not window or window[0] <= t <= window[1])]

    def _suits(self, train: Train, name: str) -> bool:
        platform = self.platforms[name]
        fits = train.length_m is None or platform.length_m is None or train.length_m <= platform.length_m
        return fits and name in (train.allowed_platforms or [name]) and set(train.needs) <= set(platform.features)

    def _is_open(self, what: str | int, start: int, end: int) -> bool:
        if not self.closed[what]:
            return True
        since, until = np.array(self.closed[what]).T
        return not overlap(np.array(start), np.array(max(end, start + 1)), since, until, self.owner.period).any()

    def _at_berth(
        self, train: Train, index: int, stays: list[tuple[int, int]]
    ) -> list[tuple[int, int, int, int, int, int, float]]:
        berth, costs, pin, headway = (
            self.owner.berths[index],
            self.instance.costs,
            train.pinned or Pin(),
            self.owner.headway,
        )
        name = berth.names[0]
        if berth.real:
            stays = [stay for stay in stays if self._is_open(name, stay[0] - headway, stay[1] + headway)]
        wanted = train.preferred_platforms or self.preferred.get((train.origin or "", train.destination or ""))
        stop_cost = costs.non_preferred * bool(wanted and name not in wanted) if berth.real else costs.dummy_stop
        movements = [
            (train.origin, True, sorted({stay[0] for stay in stays}), train.arrival, pin.arrival_path),
            (train.destination, False, sorted({stay[1] for stay in stays}), train.departure, pin.departure_path),
            *((p.origin or p.destination, bool(p.origin), [p.time], p.time, None) for p in train.portions),
        ]
        rows = []
        for slot, (direction, arriving, times, planned, pinned) in enumerate(movements):
            found = [
                (
                    slot,
                    index,
                    *way,
                    costs.shift * train.priority * abs(way[1] - planned) / MINUTE + stop_cost * (slot == ARRIVAL),
                )
                for way in self._ways(direction if berth.real else None, name, arriving, times, pinned)
            ]
            if not found:
                return []
            rows += found
        return rows

    def _ways(
        self, direction: str | None, platform: str, arriving: bool, times: list[int], pinned: str | None
    ) -> Iterator[tuple[int, int, int, int]]:
        if direction is None:
            yield from ((NO_PATH, time, time, time) for time in times if pinned is None)
            return
        for path in self.paths[direction, platform, arriving]:
            for time in times:
                start = time - self.travel[direction] * arriving
                end = start + self.travel[direction]
                if pinned in (None, self.instance.station.paths[path].id) and self._is_open(path, start, end):
                    yield path, time, start, end


def objective_step(instance: Instance, change_cost: float = 0) -> float | None:
    """What the cost of every plan is a multiple of."""
    costs, station, trains = instance.costs, instance.station, instance.trains
    priorities = {train.priority for train in trains}
    times = [seconds(station.period_min or 0), *(seconds(direction.travel_min) for direction in station.directions)]
    times += [time for train in trains for time in (train.arrival, train.departure, *(p.time for p in train.portions))]
    tick = math.gcd(MINUTE, *times) / MINUTE * bool(station.threshold_min)
    crossings = [costs.overlap * one * other * tick for one in priorities for other in priorities]
    fixed = [
        costs.platform,
        costs.dummy_platform,
        costs.non_preferred,
        costs.dummy_stop,
        instance.unplaced_cost(),
        change_cost,
    ]
    return cost_step([*fixed, *(costs.shift * priority for priority in priorities), *crossings])
