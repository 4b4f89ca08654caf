"""How many metres of units stand in each depot, minute by minute, against what it takes."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from railops.clock import DAY, HOUR, MINUTE, seconds
from railops.network import Ints
from railops.planning.objections import RoomLimit
from railops.timetable.depots import Depot
from rollingstock.instance import UnitType
from rollingstock.itinerary import Itineraries
from rollingstock.stage.depots.layovers import idle_units
from rollingstock.stage.depots.wiring import Leg

_CENTIMETRES = 100
_UNLIMITED = 10**12
_TOO_SHORT = "\0"
"""In place of the type of a unit that would stay for less than the least stay. No depot has room for that."""
_Neighbour = Literal["trip", "empty", "no run"]


class _Wait(NamedTuple):
    place: str
    start: float
    end: float
    came: _Neighbour
    goes: _Neighbour


class Standing(NamedTuple):
    """A unit in a depot, from one minute until before another."""

    station: str
    place: str
    """The instance's name for the station, which tells the pool."""
    unit_type: str
    length_cm: int
    start: int
    end: int


@dataclass(eq=False)
class Gauge:
    """Centimetres by minute, of one type or of all."""

    station: str
    unit_type: str
    load: Ints
    limit: Ints

    def counts(self, standing: Standing) -> bool:
        return standing.station == self.station and self.unit_type in ("", standing.unit_type)

    @property
    def excess(self) -> Ints:
        return np.maximum(self.load - self.limit, 0)


class Room:
    """Every depot is limited by its tracks' length, so that no unit is sent where there is plainly no room either."""

    def __init__(
        self, units: Itineraries, stations: Mapping[str, str], depots: Sequence[Depot], limits: Iterable[RoomLimit]
    ) -> None:
        self._units = units
        by_station = {depot.station: depot for depot in depots}
        self._depot_at = {place: by_station[station] for place, station in stations.items() if station in by_station}
        instance = units.instance
        self.first_time = 0 if units.cyclic else -HOUR
        last_time = instance.period if units.cyclic else max(trip.arrival for trip in instance.trips) + DAY
        self._minutes = (last_time - self.first_time) // MINUTE
        self._gauges: dict[tuple[str, str], Gauge] = {}
        for depot in depots:
            self._gauge(depot.station, "").limit[:] = round(depot.length_m * _CENTIMETRES)
            if depot.min_stay_min:
                self._gauge(depot.station, _TOO_SHORT).limit[:] = 0
        for limit in limits:
            gauge = self._gauge(limit.station, limit.unit_type)
            for part in self._parts(*self._in_minutes(limit.start, limit.end)):
                gauge.limit[part] = np.minimum(gauge.limit[part], round(limit.length_m * _CENTIMETRES))
        for unit, unit_type in idle_units(units):
            if unit.station in self._depot_at:
                self.add([self._standing(unit.station, unit_type, unit.ready, math.inf)])

    def _gauge(self, station: str, unit_type: str) -> Gauge:
        if (station, unit_type) not in self._gauges:
            load, limit = np.zeros(self._minutes, np.int64), np.full(self._minutes, _UNLIMITED)
            self._gauges[station, unit_type] = Gauge(station, unit_type, load, limit)
        return self._gauges[station, unit_type]

    @property
    def gauges(self) -> list[Gauge]:
        return list(self._gauges.values())

    def has_depot(self, place: str) -> bool:
        return place in self._depot_at

    def _in_minutes(self, start: float, end: float) -> tuple[int, int]:
        """Rounded outwards. What does not repeat is cut at the first and the last minute."""
        first, last = (start - self.first_time) / MINUTE, (end - self.first_time) / MINUTE
        if not self._units.cyclic:
            first, last = max(first, 0), min(last, self._minutes)
        return math.floor(first), math.ceil(last)

    def _parts(self, start: int, end: int) -> Iterator[slice]:
        """One for each period that the minutes reach into."""
        while start < end:
            first = start % self._minutes
            length = min(end - start, self._minutes - first)
            yield slice(first, first + length)
            start += length

    def standings(self, leg: Leg) -> list[Standing]:
        before, after = leg.before.stint, leg.after.stint
        arrives = leg.before.end if before else -math.inf
        leaves = leg.after.start + self._units.midnight(leg.laps) if after and after.kind != "end" else math.inf
        came: _Neighbour = "trip" if leg.before.is_trip else "no run"
        goes: _Neighbour = "trip" if leg.after.is_trip else "no run"
        run = leg.empty_run
        if before and after and run and run.departure is not None and run.arrival is not None:
            waits = [
                _Wait(before.destination, arrives, run.departure, came, "empty"),
                _Wait(after.origin, run.arrival, leaves, "empty", goes),
            ]
        else:
            place = after.origin if after else before and before.destination
            waits = [_Wait(place or "", arrives, leaves, came, goes)]
        found = []
        for wait in waits:
            depot = self._depot_at.get(wait.place)
            between_runs = "no run" not in (wait.came, wait.goes)
            if not (depot and depot.takes(wait.end - wait.start, between_runs=between_runs, goes_on=self.goes_on(leg))):
                continue
            start = wait.start + (seconds(depot.alighting_min) if wait.came == "trip" else 0)
            end = wait.end - (seconds(depot.boarding_min) if wait.goes == "trip" else 0)
            if start < end:
                is_too_short = between_runs and end - start < seconds(depot.min_stay_min)
                standing = self._standing(wait.place, leg.unit, start, end)
                found.append(standing._replace(unit_type=_TOO_SHORT) if is_too_short else standing)
        return found

    def _standing(self, place: str, unit: UnitType, start: float, end: float) -> Standing:
        depot = self._depot_at[place]
        length_m = depot.length_of(unit.id, unit.length_m) or depot.length_m + 1  # Without one, it fits no depot.
        return Standing(depot.station, place, unit.id, round(length_m * _CENTIMETRES), *self._in_minutes(start, end))

    def goes_on(self, leg: Leg) -> bool:
        return (leg.before.trip_id, leg.after.trip_id) in self._units.through

    def times_present(self, standings: Iterable[Standing], gauge: Gauge, minute: int) -> int:
        """A unit that stands for longer than a period is there more than once."""
        total = 0
        for standing in standings:
            if gauge.counts(standing):
                total += (minute - standing.start) // self._minutes - (minute - standing.end) // self._minutes
        return total

    def add(self, standings: Iterable[Standing], sign: int = 1) -> int:
        """Returns by how much the excess grows, in centimetres times minutes."""
        growth = 0
        for standing in standings:
            for key in ((standing.station, ""), (standing.station, standing.unit_type)):
                gauge = self._gauges.get(key)
                if gauge is None:
                    continue
                for part in self._parts(standing.start, standing.end):
                    over = gauge.load[part] - gauge.limit[part]
                    change = sign * standing.length_cm
                    growth += int(np.maximum(over + change, 0).sum() - np.maximum(over, 0).sum())
                    gauge.load[part] += change
        return growth

    @property
    def excess(self) -> int:
        return sum(int(gauge.excess.sum()) for gauge in self._gauges.values())
