"""How well a turn suits the tracks that the timetable publishes."""

import numpy as np

from railops.clock import MINUTE
from railops.network import Floats, Ints
from rollingstock.model.day import Day

_TIME_TO_SHUNT = 15 * MINUTE
_TIME_TO_PUT_AWAY = 30 * MINUTE
"""A unit that waits longer goes to a siding anyway."""
_PUT_AWAY, _SHUNTED, TRAIN_MOVED = 1, 3, 12
"""The trouble of a turn that cannot stay on one track, by the time that it has."""
_NO_TRACK = -1


class Tracks:
    """The published tracks at the ends of the trips, numbered through all stations."""

    def __init__(self, day: Day) -> None:
        self._day = day
        trips = day.instance.trips
        numbers: dict[tuple[str, str], int] = {}

        def number(station: str, track: str) -> int:
            return numbers.setdefault((station, track), len(numbers)) if track else _NO_TRACK

        self._arrival = np.array([number(trip.destination, trip.arrival_track) for trip in trips])
        self._departure = np.array([number(trip.origin, trip.departure_track) for trip in trips])
        self.stations = {day.stations[station] for station, _ in numbers}
        places = {trip.id: place for place, trip in enumerate(trips)}
        self._next_in_block = np.array([places.get(trip.next_in_block, -1) for trip in trips])
        self._free_for = self._times_to_next_train()

    def _times_to_next_train(self) -> Ints:
        """By trip: from its arrival until another train ends or starts on its track."""
        day = self._day
        tracks = np.concatenate([self._arrival, self._departure])
        times = np.concatenate([day.arrival, day.departure]) % day.length
        free_for = np.zeros_like(times)
        for track in np.unique(tracks):
            events = np.flatnonzero(tracks == track)
            events = events[np.argsort(times[events], kind="stable")]
            free_for[events] = np.diff(times[events], append=times[events[0]] + day.length)
        return free_for[: day.trip_count]

    def trouble(self, givers: Ints, takers: Ints, laps: Ints) -> Floats:
        """None for the operator's own turn, and none for a unit that can stand on its track until it leaves."""
        day = self._day
        wait = day.departure[takers] + laps * day.length - day.arrival[givers]
        came_on, leaves_from = self._arrival[givers], self._departure[takers]
        is_named = (day.destination[givers] == day.origin[takers]) & (came_on != _NO_TRACK) & (leaves_from != _NO_TRACK)
        stands = is_named & (came_on == leaves_from) & (wait <= self._free_for[givers])
        return np.select(
            [
                stands | (self._next_in_block[givers] == takers),
                ~is_named,
                wait < _TIME_TO_SHUNT,
                wait <= _TIME_TO_PUT_AWAY,
            ],
            [0, _PUT_AWAY, TRAIN_MOVED, _SHUNTED],
            _PUT_AWAY,
        )
