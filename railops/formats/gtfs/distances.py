"""How far trips run between their stops: as the feed states, else along its shapes, else by an estimate."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from railops.errors import InputError
from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.formats.gtfs.tables.shapes import km_along, points_by_shape, read_shapes
from railops.formats.gtfs.tables.stop_times import StopTime
from railops.timetable import Station
from railops.timetable.distances import (
    ESTIMATED,
    LONGEST_SECTION_KM,
    UNKNOWN,
    distances_in_words,
    estimated_km,
    position_of,
    straight_km,
)

_KM_OF_UNIT = {"kilometres": 1, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
_USUAL_DETOURS = (0.93, 1.49)
"""Of a feed's median section. The span is narrower than a mile is to a kilometre, so at most one unit fits."""
_CREDIBLE_DETOURS = (0.8, 3)
"""Of most sections of a trip. A few may be outside, as stations too can be in the wrong place."""
_WILDEST_DETOUR, _WILDEST_LOOP_KM = 5, 50
"""No section is longer than so many straight lines and so many kilometres more."""
_SHAPES = "measured along shapes.txt"

Sections = Sequence[float | None]


class _Course(NamedTuple):
    """What the trips that are measured as one have in common."""

    stops: tuple[str, ...]
    travelled: tuple[str, ...]
    shape: str


class Distances:
    """`stations` is by stop. No fault of the distances or the shapes is an error."""

    def __init__(
        self, feed: Feed, trips: pd.DataFrame, patterns: Mapping[str, list[StopTime]], stations: Mapping[str, Station]
    ) -> None:
        self.shapes: pd.DataFrame | None = None
        """The trips' rows of shapes.txt, if they were needed."""
        self._feed, self._stations = feed, stations
        self._shape_of = dict(zip(trips["trip_id"], column_or_blank(trips, "shape_id"), strict=True))
        courses: dict[_Course, list[str]] = {}
        for trip, calls in patterns.items():
            stops, travelled = tuple(call.stop.id for call in calls), tuple(call.travelled for call in calls)
            courses.setdefault(_Course(stops, travelled, self._shape_of[trip]), []).append(trip)
        apart = cache(lambda one, other: straight_km(stations[one], stations[other]))
        self._straight = {course: [apart(*pair) for pair in pairwise(course.stops)] for course in courses}
        self._stated = {course: _stated_sections(course.travelled) for course in courses}
        self._unit = self._likely_unit()
        self._found: dict[str, tuple[str, Sections]] = {}
        for course, names in courses.items():
            self._found |= dict.fromkeys(names, self._measure(course, patterns[names[0]]))

    def sections(self, trip: str) -> Sections:
        return self._found[trip][1]

    def assumption(self, trips: Iterable[str]) -> str:
        """`trips` names one for each train."""
        return distances_in_words(dict(Counter(self._found[trip][0] for trip in trips).most_common()))

    def _likely_unit(self) -> str | None:
        """GTFS does not say which it is."""
        ratios = [
            stated / straight
            for course, sections in self._stated.items()
            for stated, straight in zip(sections, self._straight[course], strict=False)
            if straight and stated > 0
        ]
        usual = median(ratios) if ratios else 0
        least, most = _USUAL_DETOURS
        return next((unit for unit, km in _KM_OF_UNIT.items() if least <= usual * km <= most), None)

    def _measure(self, course: _Course, calls: list[StopTime]) -> tuple[str, Sections]:
        straight = self._straight[course]
        if self._unit:
            stated = [round(length * _KM_OF_UNIT[self._unit], 3) for length in self._stated[course]]
            if _is_credible(stated, straight):
                return f"the feed's shape_dist_traveled, read as {self._unit},", stated
        drawn = self._along_shape(course)
        if _is_credible(drawn, straight):
            return _SHAPES, drawn
        times = (reached.arrival - left.departure for left, reached in pairwise(calls))
        estimates = list(map(estimated_km, straight, times))
        return UNKNOWN if None in estimates else ESTIMATED, estimates

    def _along_shape(self, course: _Course) -> list[float]:
        if not course.shape or course.shape not in self._points:
            return []
        positions = list(filter(None, (position_of(self._stations[stop]) for stop in course.stops)))
        if len(positions) < len(course.stops):
            return []
        along = km_along(self._points[course.shape], positions) or []
        return [round(max(0, there - here), 3) for here, there in pairwise(along)]

    @cached_property
    def _points(self) -> dict[str, np.ndarray]:
        try:
            self.shapes = read_shapes(self._feed, set(self._shape_of.values()))
        except InputError:  # It is reported with the tables that gtfs.zip lacks.
            return {}
        return points_by_shape(self.shapes)


def _stated_sections(travelled: Sequence[str]) -> list[float]:
    """In the feed's unit. Empty unless every stop has a number; the first may leave out its 0."""
    try:
        marks = [float(travelled[0] or 0), *map(float, travelled[1:])]
    except ValueError:
        return []
    return [there - here for here, there in pairwise(marks)] if math.isfinite(sum(map(abs, marks))) else []


def _is_credible(sections: Sequence[float], straight: Sections) -> bool:
    if not sections or min(sections) < 0 or not 0 < max(sections) < LONGEST_SECTION_KM:
        return False
    known = [(km, line) for km, line in zip(sections, straight, strict=True) if line]
    if any(km > _WILDEST_DETOUR * line + _WILDEST_LOOP_KM for km, line in known):
        return False
    least, most = _CREDIBLE_DETOURS
    return 2 * sum(least <= km / line <= most for km, line in known) >= len(known)
