"""What turning, reversing and coupling take, by station and unit type; and the sides that tell a reversal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from railops.clock import seconds
from railops.network import Ints
from rollingstock.instance import Coupling, Instance

UNKNOWN_SIDE = 0


class StationTimes(NamedTuple):
    """Seconds by station."""

    turnaround: Ints
    reversal: Ints
    couple: Ints
    uncouple: Ints


def times_by_type(instance: Instance, stations: Mapping[str, int]) -> list[StationTimes]:
    """Only one, if no type has a time of its own."""
    coupling = instance.coupling or Coupling()
    usual = (instance.turnaround_min, instance.reversal_min or 0, coupling.couple_min, coupling.uncouple_min)
    exactest_last = sorted(instance.turnarounds, key=lambda row: (row.station is not None, row.unit_type is not None))
    types_differ = any(row.unit_type for row in instance.turnarounds)
    found = []
    for unit in instance.unit_types if types_differ else instance.unit_types[:1]:
        times = StationTimes(*(np.full(len(stations), seconds(minutes)) for minutes in usual))
        for row in exactest_last:
            if row.unit_type not in (None, unit.id):
                continue
            where = slice(None) if row.station is None else stations[row.station]
            own = (row.turnaround_min, row.reversal_min, row.couple_min, row.uncouple_min)
            for by_station, minutes in zip(times, own, strict=True):
                if minutes is not None:
                    by_station[where] = seconds(minutes)
        found.append(times)
    return found


@dataclass(frozen=True, eq=False)
class Sides:
    """Each station numbers its own, from 1."""

    count: int
    """One more than the highest number."""
    departure: Ints
    arrival: Ints
    """By trip."""
    empty_departure: Ints
    empty_arrival: Ints
    stands_anyway: Ints
    """By the two stations of a deadhead. The last is the seconds of its own reversal."""

    @classmethod
    def of(cls, instance: Instance, stations: Mapping[str, int]) -> "Sides | None":
        """None where no leg names a side."""
        legs = instance.legs()
        if not any(leg.departure_side or leg.arrival_side for leg in legs):
            return None
        numbers: dict[str, dict[str, int]] = {station: {"": UNKNOWN_SIDE} for station in stations}

        def number(station: str, side: str) -> int:
            return numbers[station].setdefault(side, len(numbers[station]))

        departure = np.array([number(trip.origin, trip.departure_side) for trip in instance.trips], dtype=np.int64)
        arrival = np.array([number(trip.destination, trip.arrival_side) for trip in instance.trips], dtype=np.int64)
        leaves, arrives, stands = np.zeros((3, len(stations), len(stations)), dtype=np.int64)
        for run in instance.deadheads:
            ends = stations[run.origin], stations[run.destination]
            leaves[ends] = number(run.origin, run.departure_side)
            arrives[ends] = number(run.destination, run.arrival_side)
            stands[ends] = seconds(run.reversal_min or 0)
        return cls(max(map(len, numbers.values())), departure, arrival, leaves, arrives, stands)

    def of_chains(self, first: Ints, last: Ints) -> "Sides":
        return replace(self, departure=self.departure[first], arrival=self.arrival[last])

    def reversing(self, times: StationTimes, origin: Any, came_in: Any, destination: Any, goes_out: Any) -> Any:
        """The seconds that reversals add between two trips: at the first one's end, and after any deadhead."""
        moves = origin != destination
        leaves_by = np.where(moves, self.empty_departure[origin, destination], goes_out)
        at_origin = (came_in != UNKNOWN_SIDE) & (came_in == leaves_by)
        at_destination = moves & (goes_out != UNKNOWN_SIDE) & (goes_out == self.empty_arrival[origin, destination])
        first = np.maximum(0, times.reversal[origin] - times.turnaround[origin])
        second = np.maximum(0, times.reversal[destination] - self.stands_anyway[origin, destination])
        return np.where(at_origin, first, 0) + np.where(at_destination, second, 0)
