"""Lists one train's options, under the rules that do not depend on the other trains."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from platforming.instance import Ban, Instance, Pin, Portion, Train, Use
from platforming.model.berths import Berth
from platforming.model.changes import ARRIVAL, DEPARTURE, Changes
from platforming.model.rules.releases import Releases
from platforming.model.spans import Mask
from platforming.plan import Plan
from railops.clock import HOUR, MINUTE, seconds
from railops.network import Floats, Ints

NO_PATH = -1
_EARLIEST_TIME = -HOUR
"""No file can hold a time before -1:00."""
Span = tuple[int, int]


class Listed(NamedTuple):
    """By option. `Options` explains the fields."""

    slot: Ints
    berth: Ints
    path: Ints
    passage: Ints
    time: Ints
    start: Ints
    end: Ints
    earliest_departure: Ints
    latest_departure: Ints
    cost: Floats


class _Movement(NamedTuple):
    use: Use
    direction: str | None
    planned: int
    times: Ints
    pinned_path: str | None


class _Ways(NamedTuple):
    """Of one movement."""

    berth: Ints
    path: Ints
    passage: Ints
    """By way, as are the two above."""
    is_open: Mask
    """By way and time."""


class Lister:
    def __init__(
        self, instance: Instance, berths: Sequence[Berth], releases: Releases, previous: Plan | None, change_cost: float
    ) -> None:
        station = instance.station
        self._releases = releases
        self._bans = station.bans
        self._costs = instance.costs
        self._berths = berths
        self._changes = Changes(instance, berths, previous) if previous and change_cost else None
        self._change_cost = change_cost
        self._period = seconds(station.period_min or 0)
        self._headway = seconds(station.headway_min)
        self._platforms = {platform.id: platform for platform in station.platforms}
        self._path_ids = {number: path.id for number, path in enumerate(station.paths)}
        self._preferred = {(p.origin, p.destination): p.platforms for p in station.preferences}
        self._is_real = np.array([berth.real for berth in berths])
        self._paths: dict[tuple[str, str, Use], list[int]] = defaultdict(list)
        """By direction, platform and use."""
        for number, path in enumerate(station.paths):
            for use in ("arrival", "departure"):
                if path.use in (use, "both"):
                    self._paths[path.direction, path.platform, use].append(number)
        self._path_closures = {
            number: [
                (c.start, c.end) for c in station.closures if c.path == path.id or c.resource in path.all_resources
            ]
            for number, path in enumerate(station.paths)
        }
        self._berth_closures = [
            [(c.start, c.end) for c in station.closures if berth.real and c.platform == berth.platforms[0]]
            for berth in berths
        ]
        self._has_closures = bool(station.closures)
        self._routes = cache(self._list_routes)
        self._suitable = cache(self._suitable_berths)
        self._stop_costs = cache(self._price_stops)

    def options(self, train: Train) -> list[Listed]:
        """By slot, each by berth. A berth has options for all of the train's movements or for none."""
        movements = _movements(train)
        stays = self._stays(train, movements[ARRIVAL].times, movements[DEPARTURE].times)
        pinned = train.pinned.platform if train.pinned else None
        banned = frozenset(platform for ban in self._bans if _is_banned(train, ban) for platform in ban.platforms)
        is_served = self._suitable(pinned, train.allowed_platforms, banned, train.length_m, train.needs).copy()
        all_ways = [self._ways(train, movement) for movement in movements]
        for slot, other_axis in ((ARRIVAL, 2), (DEPARTURE, 1)):
            has_stay = np.broadcast_to(stays.any(axis=other_axis), (len(self._berths), len(movements[slot].times)))
            all_ways[slot].is_open[:] &= has_stay[all_ways[slot].berth]
        for ways in all_ways:
            is_served &= np.bincount(ways.berth[ways.is_open.any(axis=1)], minlength=len(is_served)) > 0
        return [self._listed(train, slot, movements, ways, is_served, stays) for slot, ways in enumerate(all_ways)]

    def _listed(
        self, train: Train, slot: int, movements: list[_Movement], ways: _Ways, is_served: Mask, stays: Mask
    ) -> Listed:
        """The last option is nowhere, where the train keeps its times. `Options` puts a price on that."""
        movement = movements[slot]
        way, moment = np.nonzero(ways.is_open & is_served[ways.berth, None])
        berth = np.append(ways.berth[way], len(self._berths) - 1)
        path = np.append(ways.path[way], NO_PATH)
        time = np.append(movement.times[moment], movement.planned)
        passage = np.append(ways.passage[way], len(self._releases.before) - 1)
        start, end = time - self._releases.before[passage], time + self._releases.after[passage]
        cost = self._costs.shift * train.priority * np.abs(time - movement.planned) / MINUTE
        earliest, latest = time.copy(), time.copy()
        earliest[-1] = latest[-1] = train.departure
        if slot == ARRIVAL and len(way):
            wanted = train.preferred_platforms or self._preferred.get((train.origin or "", train.destination or ""))
            cost += self._stop_costs(wanted)[berth]
            departures = movements[DEPARTURE].times
            cells = berth[:-1] % len(stays), moment
            earliest[:-1] = departures[stays.argmax(axis=2)[cells]]
            latest[:-1] = departures[::-1][stays[:, :, ::-1].argmax(axis=2)[cells]]
        if self._changes:
            cost = cost + self._change_cost * self._changes.count(train, slot, berth, path, time)
        return Listed(np.full(len(time), slot), berth, path, passage, time, start, end, earliest, latest, cost)

    def _stays(self, train: Train, arrivals: Ints, departures: Ints) -> Mask:
        """By berth, arrival and departure: whether it may stand so. Without closures, one layer serves all berths."""
        dwell = departures - arrivals[:, None]
        fits = dwell == 0 if train.passes else dwell >= seconds(train.min_dwell_min)
        if self._period:
            fits &= dwell + 2 * self._headway <= self._period  # or it would meet its next run
        if not self._has_closures:
            return fits[None]
        start, end = arrivals[:, None] - self._headway, departures + self._headway
        return np.array([fits & self._is_open(closures, start, end) for closures in self._berth_closures])

    def _suitable_berths(
        self,
        pinned: str | None,
        allowed: tuple[str, ...],
        banned: frozenset[str],
        length_m: float | None,
        needs: tuple[str, ...],
    ) -> Mask:
        def suits(berth: Berth) -> bool:
            if not berth.platforms or pinned not in (None, *berth.platforms):
                return False
            if not berth.real:
                return True
            platform = self._platforms[berth.platforms[0]]
            is_allowed = (not allowed or platform.id in allowed) and platform.id not in banned
            is_long_enough = length_m is None or platform.length_m is None or length_m <= platform.length_m
            return is_allowed and is_long_enough and set(needs) <= set(platform.features)

        return np.array([suits(berth) for berth in self._berths])

    def _price_stops(self, wanted: tuple[str, ...] | None) -> Floats:
        """By berth."""
        costs = np.where(self._is_real, 0.0, self._costs.dummy_stop)
        for number in np.flatnonzero(self._is_real).tolist():
            if wanted and self._berths[number].platforms[0] not in wanted:
                costs[number] = self._costs.non_preferred
        costs[-1] = 0
        return costs

    def _is_open(self, closures: list[Span], start: Ints, end: Ints) -> Mask:
        """Two spans meet when one starts within the other. A hold without length meets a closure that it lies in."""
        is_open = np.ones(np.broadcast_shapes(start.shape, end.shape), dtype=bool)
        for closed_from, closed_until in closures:
            closure_later, hold_later = closed_from - start, start - closed_from
            if self._period:
                closure_later %= self._period
                hold_later %= self._period
            is_open &= (closure_later < 0) | (closure_later >= end - start)
            is_open &= (hold_later < 0) | (hold_later >= closed_until - closed_from)
        return is_open

    def _ways(self, train: Train, movement: _Movement) -> _Ways:
        berth, path = self._routes(movement.direction, movement.use, movement.pinned_path)
        passage = self._releases.passages(path, movement.use, train)
        is_open = np.ones((len(path), len(movement.times)), dtype=bool)
        if self._has_closures:
            for way, number in enumerate(path.tolist()):
                if self._path_closures.get(number):
                    start = movement.times - self._releases.before[passage[way]]
                    end = movement.times + self._releases.after[passage[way]]
                    is_open[way] = self._is_open(self._path_closures[number], start, end)
        return _Ways(berth, path, passage, is_open)

    def _list_routes(self, direction: str | None, use: Use, pinned_path: str | None) -> Ints:
        """Two rows: each berth with each of its paths. A dummy platform needs none."""
        routes = []
        for number, berth in enumerate(self._berths[:-1]):
            paths = self._paths[direction, berth.platforms[0], use] if direction and berth.real else [NO_PATH]
            routes += [(number, path) for path in paths if pinned_path in (None, self._path_ids.get(path))]
        return np.array(routes, dtype=np.int64).reshape(-1, 2).T


def _is_banned(train: Train, ban: Ban) -> bool:
    parts: tuple[Train | Portion, ...] = (train, *train.portions)
    directions = [end for part in parts for end in (part.origin, part.destination)]
    lists = (ban.lines, train.lines), (ban.stock, train.stock), (ban.types, [train.type]), (ban.directions, directions)
    return all(any(name in banned for name in own if name) for banned, own in lists if banned)


def _times(planned: int, most_min: float, window: Span | None, pinned: int | None) -> list[int]:
    most = int(most_min)
    times = [planned + shift * MINUTE for shift in range(-most, most + 1)]
    times = [time for time in times if time >= _EARLIEST_TIME or time == planned]
    if window:
        times = [time for time in times if window[0] <= time <= window[1]]
    return [time for time in times if pinned in (None, time)]


def _movements(train: Train) -> list[_Movement]:
    """By slot."""
    pin = train.pinned or Pin()
    arrivals = _times(train.arrival, train.max_arrival_shift_min, train.arrival_window, pin.arrival)
    departures = _times(train.departure, train.max_departure_shift_min, train.departure_window, pin.departure)
    for portion in train.portions:
        arrivals = [time for time in arrivals if time <= portion.time]
        departures = [time for time in departures if time >= portion.time]
    movements = [
        _Movement("arrival", train.origin, train.arrival, np.array(arrivals, np.int64), pin.arrival_path),
        _Movement("departure", train.destination, train.departure, np.array(departures, np.int64), pin.departure_path),
    ]
    for portion in train.portions:
        use: Use = "arrival" if portion.origin else "departure"
        direction = portion.origin or portion.destination
        movements.append(_Movement(use, direction, portion.time, np.array([portion.time]), None))
    return movements
