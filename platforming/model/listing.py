"""Lists one train's options, under the rules that do not depend on the other trains."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from platforming.instance import Instance, Pin, Train, Use
from platforming.model.berths import NOWHERE, Berth
from platforming.model.changes import ARRIVAL, Changes
from platforming.plan import Plan
from railops.clock import HOUR, MINUTE, seconds

NO_PATH = -1
_EARLIEST_TIME = -HOUR
"""No file can hold a time before -1:00."""
Span = tuple[int, int]
Stays = dict[int, list[int]]
"""By arrival time, in order: the departure times that may follow it."""


class Option(NamedTuple):
    """`Options` explains the fields."""

    slot: int
    berth: int
    path: int
    time: int
    start: int
    end: int
    earliest_departure: int
    latest_departure: int
    cost: float


class _Movement(NamedTuple):
    use: Use
    direction: str | None
    planned: int
    times: list[int]
    pinned_path: str | None


class Lister:
    def __init__(self, instance: Instance, berths: Sequence[Berth], previous: Plan | None, change_cost: float) -> None:
        station = instance.station
        self._costs = instance.costs
        self._berths = berths
        self._changes = Changes(instance, previous) if previous and change_cost else None
        self._change_cost = change_cost
        self._period = seconds(station.period_min or 0)
        self._headway = seconds(station.headway_min)
        self._platforms = {platform.id: platform for platform in station.platforms}
        self._path_ids = {number: path.id for number, path in enumerate(station.paths)}
        self._travel = {direction.id: seconds(direction.travel_min) for direction in station.directions}
        self._preferred = {(p.origin, p.destination): p.platforms for p in station.preferences}
        self._paths: dict[tuple[str, str, Use], list[int]] = defaultdict(list)
        """By direction, platform and use."""
        for number, path in enumerate(station.paths):
            for use in ("arrival", "departure"):
                if path.use in (use, "both"):
                    self._paths[path.direction, path.platform, use].append(number)
        self._path_closures = [
            [(c.start, c.end) for c in station.closures if c.path == path.id or c.resource in path.resources]
            for path in station.paths
        ]
        self._platform_closures = {
            platform: [(c.start, c.end) for c in station.closures if c.platform == platform]
            for platform in self._platforms
        }

    def options(self, train: Train) -> list[Option]:
        """By slot, then berth. A berth has options for all of the train's movements or for none."""
        stays = self._stays(train)
        options = []
        for number, berth in enumerate(self._berths):
            if berth is NOWHERE:
                options += self._nowhere(train, number)
            elif self._may_use(train, berth):
                options += self._at_berth(train, number, self._between_closures(stays, berth))
        options.sort(key=lambda option: option.slot)
        if self._changes:
            return [self._with_changes(self._changes, train, option) for option in options]
        return options

    def _stays(self, train: Train) -> Stays:
        pin = train.pinned or Pin()
        arrivals = _times(train.arrival, train.max_arrival_shift_min, train.arrival_window, pin.arrival)
        departures = _times(train.departure, train.max_departure_shift_min, train.departure_window, pin.departure)
        for portion in train.portions:
            arrivals = [time for time in arrivals if time <= portion.time]
            departures = [time for time in departures if time >= portion.time]
        least_dwell = seconds(train.min_dwell_min)

        def fits(dwell: int) -> bool:
            meets_its_next_run = self._period and dwell + 2 * self._headway > self._period
            return not meets_its_next_run and (dwell == 0 if train.passes else dwell >= least_dwell)

        stays = {arrival: [time for time in departures if fits(time - arrival)] for arrival in arrivals}
        return {arrival: following for arrival, following in stays.items() if following}

    def _may_use(self, train: Train, berth: Berth) -> bool:
        if train.pinned and train.pinned.platform not in (None, *berth.platforms):
            return False
        if not berth.real:
            return True
        platform = self._platforms[berth.platforms[0]]
        is_allowed = not train.allowed_platforms or platform.id in train.allowed_platforms
        is_long_enough = train.length_m is None or platform.length_m is None or train.length_m <= platform.length_m
        return is_allowed and is_long_enough and set(train.needs) <= set(platform.features)

    def _between_closures(self, stays: Stays, berth: Berth) -> Stays:
        closures = self._platform_closures[berth.platforms[0]]
        if not (berth.real and closures):
            return stays
        open_stays: Stays = defaultdict(list)
        for arrival, departures in stays.items():
            for departure in departures:
                if self._is_open(closures, arrival - self._headway, departure + self._headway):
                    open_stays[arrival].append(departure)
        return dict(open_stays)

    def _is_open(self, closures: list[Span], start: int, end: int) -> bool:
        """Two spans meet when one starts within the other. A hold without length meets a closure that it lies in."""
        for closed_from, closed_until in closures:
            closure_later, hold_later = closed_from - start, start - closed_from
            if self._period:
                closure_later %= self._period
                hold_later %= self._period
            if 0 <= closure_later < end - start or 0 <= hold_later < closed_until - closed_from:
                return False
        return True

    def _at_berth(self, train: Train, number: int, stays: Stays) -> list[Option]:
        berth = self._berths[number]
        stop_cost = self._stop_cost(train, berth)
        options = []
        for slot, movement in enumerate(_movements(train, stays)):
            ways = list(self._ways(movement, berth))
            if not ways:
                return []
            for path, time, start, end in ways:
                cost = self._costs.shift * train.priority * abs(time - movement.planned) / MINUTE
                departures = [time]
                if slot == ARRIVAL:
                    cost += stop_cost
                    departures = stays[time]
                options.append(Option(slot, number, path, time, start, end, departures[0], departures[-1], cost))
        return options

    def _stop_cost(self, train: Train, berth: Berth) -> float:
        if not berth.real:
            return self._costs.dummy_stop
        wanted = train.preferred_platforms or self._preferred.get((train.origin or "", train.destination or ""))
        return self._costs.non_preferred if wanted and berth.platforms[0] not in wanted else 0

    def _ways(self, movement: _Movement, berth: Berth) -> Iterator[tuple[int, int, int, int]]:
        """Each path and time, and from when until when the path is then held."""
        if movement.direction is None or not berth.real:
            if movement.pinned_path is None:
                yield from ((NO_PATH, time, time, time) for time in movement.times)
            return
        travel = self._travel[movement.direction]
        for path in self._paths[movement.direction, berth.platforms[0], movement.use]:
            if movement.pinned_path not in (None, self._path_ids[path]):
                continue
            for time in movement.times:
                start = time - travel if movement.use == "arrival" else time
                if self._is_open(self._path_closures[path], start, start + travel):
                    yield path, time, start, start + travel

    @staticmethod
    def _nowhere(train: Train, number: int) -> list[Option]:
        """An unplaced train keeps its times. `Options` puts a price on this."""
        times = [train.arrival, train.departure, *(portion.time for portion in train.portions)]
        return [
            Option(slot, number, NO_PATH, time, time, time, train.departure, train.departure, cost=0)
            for slot, time in enumerate(times)
        ]

    def _with_changes(self, changes: Changes, train: Train, option: Option) -> Option:
        path = self._path_ids.get(option.path)
        count = changes.count(train, option.slot, self._berths[option.berth], path, option.time)
        return option._replace(cost=option.cost + self._change_cost * count)


def _times(planned: int, most_min: float, window: Span | None, pinned: int | None) -> list[int]:
    most = int(most_min)
    times = [planned + shift * MINUTE for shift in range(-most, most + 1)]
    times = [time for time in times if time >= _EARLIEST_TIME or time == planned]
    if window:
        times = [time for time in times if window[0] <= time <= window[1]]
    return [time for time in times if pinned in (None, time)]


def _movements(train: Train, stays: Stays) -> list[_Movement]:
    """By slot."""
    pin = train.pinned or Pin()
    departures = sorted({time for following in stays.values() for time in following})
    movements = [
        _Movement("arrival", train.origin, train.arrival, list(stays), pin.arrival_path),
        _Movement("departure", train.destination, train.departure, departures, pin.departure_path),
    ]
    for portion in train.portions:
        use: Use = "arrival" if portion.origin else "departure"
        movements.append(_Movement(use, portion.origin or portion.destination, portion.time, [portion.time], None))
    return movements
