"""Whether a train must reverse, judged by the ways that trains run and by where the stations lie."""

import math
from collections.abc import Iterable
from functools import cached_property

from railops.timetable.model import Run, Station

_LEAST_REVERSAL_SECONDS = 120
"""A train that leaves sooner, and not the way it came, has not changed ends, however sharp the bend looks."""


class Directions:
    def __init__(self, stations: Iterable[Station], runs: Iterable[Run]) -> None:
        self._runs = runs
        self._positions = {
            station.id: (station.latitude, station.longitude)
            for station in stations
            if station.latitude is not None and station.longitude is not None
        }

    @cached_property
    def _driven(self) -> set[tuple[str, str, str]]:
        """Three stations in a row, either way round."""
        routes = {run.route for run in self._runs}
        forward = {triple for route in routes for triple in zip(route, route[1:], route[2:], strict=False)}
        return forward | {(last, middle, first) for first, middle, last in forward}

    def reverses(self, before: str, at: str, after: str) -> bool:
        """For a move between neighbouring stations. Where nothing tells, it is safer to say yes."""
        if before == after:
            return True
        if (before, at, after) in self._driven:
            return False
        return self._is_sharp(before, at, after) is not False

    def goes_back(self, arriving: Run, leaving: Run) -> bool:
        """Whether a unit that works one train and then the other turns round between them."""
        came_by, goes_by = ([call.station for call in run.calls] for run in (arriving, leaving))
        is_ring = came_by[0] == came_by[-1] and len(set(came_by)) > 2
        if goes_by[1] == came_by[-2]:
            return True
        if is_ring:
            return False
        if goes_by[1] in came_by or came_by[-2] in goes_by:
            return True
        between = set(goes_by[1:-1])
        if 2 * len(between.intersection(came_by)) > len(between):  # back along the line, after a terminal loop
            return True
        if leaving.departure - arriving.arrival < _LEAST_REVERSAL_SECONDS:
            return False
        return bool(self._is_sharp(came_by[-2], came_by[-1], goes_by[1]))

    def _is_sharp(self, before: str, at: str, after: str) -> bool | None:
        """Whether both neighbours lie on one side of the station. None without positions."""
        if not all(station in self._positions for station in (before, at, after)):
            return None
        (north, east), one, other = (self._positions[station] for station in (at, before, after))
        squeeze = math.cos(math.radians(north)) ** 2
        return (one[0] - north) * (other[0] - north) + squeeze * (one[1] - east) * (other[1] - east) > 0
