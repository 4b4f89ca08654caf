"""Distances between calls, estimated from where the stations lie."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise

from railops.clock import HOUR, MINUTE
from railops.timetable.model import Run, Station, Timetable

DETOUR = 1.1
"""Track over straight line. Feeds that state distances have 1.03 to 1.09, and longer sections wind more."""
EARTH_RADIUS_KM = 6371
LONGEST_SECTION_KM = 10_000
"""No railway is longer."""
ESTIMATED = f"estimated as {DETOUR:g} times the straight line between stations"
UNKNOWN = "not known in full"
_FASTEST_KM_PER_HOUR = 500
"""A section that would need more has a station in the wrong place."""
_ROUNDING_OF_TIMES = 2 * MINUTE

Position = tuple[float, float]


def position_of(station: Station) -> Position | None:
    """Sources write 0, 0 for a place that they do not know."""
    if station.latitude is None or station.longitude is None or station.latitude == station.longitude == 0:
        return None
    return station.latitude, station.longitude


def km_apart(one: Position, other: Position) -> float:
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(abs(math.sin((north - other_north) / 2) ** 2 + across))))


def straight_km(one: Station, other: Station) -> float | None:
    here, there = position_of(one), position_of(other)
    return km_apart(here, there) if here and there else None


def estimated_km(straight: float | None, running_seconds: int) -> float | None:
    if straight is None or straight > _FASTEST_KM_PER_HOUR * (running_seconds + _ROUNDING_OF_TIMES) / HOUR:
        return None
    return round(DETOUR * straight, 3)


def distances_in_words(trains: Mapping[str, int]) -> str:
    """`trains` counts them by where their distances come from."""
    parts = [f"{origin} for {count:,} train{'s' if count > 1 else ''}" for origin, count in trains.items() if count]
    return f"Distances are {'; '.join(parts)}."


def with_distances(timetable: Timetable) -> tuple[Timetable, list[str]]:
    """With an estimate for each section that has no distance, and the assumption that says so."""
    stations = {station.id: station for station in timetable.stations}
    straight = cache(lambda one, other: straight_km(stations[one], stations[other]))

    def measured(run: Run) -> Run:
        calls = [run.calls[0]]
        for left, reached in pairwise(run.calls):
            km = estimated_km(straight(left.station, reached.station), reached.arrival - left.departure)
            is_new = reached.distance_km is None and km is not None
            calls.append(replace(reached, distance_km=km) if is_new else reached)
        return replace(run, calls=tuple(calls))

    given = sum(run.distance_km is not None for run in timetable.runs)
    if any(map(position_of, timetable.stations)):
        timetable = replace(timetable, runs=tuple(map(measured, timetable.runs)))
    known = sum(run.distance_km is not None for run in timetable.runs)
    trains = {"the source's own": given, ESTIMATED: known - given, UNKNOWN: len(timetable.runs) - known}
    return timetable, [distances_in_words(trains)] if known else []
