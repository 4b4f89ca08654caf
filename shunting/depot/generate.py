"""Synthetic depots. A day is played through with every unit parked, and the tracks are then cut to fit it."""

import math
import random
from typing import Literal, NamedTuple

from railops.clock import HOUR, MINUTE
from railops.errors import InputError
from shunting.depot.instance import Arrival, Departure, Instance, Service, Track, UnitType

_FAMILIES = ({"R2": 52.4, "R3": 74.9}, {"C3": 81.2, "C4": 107.1}, {"X4": 112.5, "X6": 158.3})
"""Lengths in metres. Only the types of one family run coupled."""
_LENGTHS = {type_id: length for family in _FAMILIES for type_id, length in family.items()}
_TRAIN_SIZES = (1, 1, 2, 2, 3)
_MIN_STAY_MIN = 20
_CLEANING = Service(id="cleaning", duration_min=45)
_SHARE_KEPT_TOGETHER = 0.7
_DAY_TRAINS_PER_TRACK = 2


class _Unit(NamedTuple):
    type: str
    ready: int


def generate(
    tracks: int = 12,
    seed: int = 0,
    *,
    layout: str = "mixed",
    fill: float = 0.9,
    extra_units: int = 0,
    cleaning: int = 0,
) -> Instance:
    """At its fullest, each track of the hidden plan is taken to the share `fill`.

    `extra_units` come for the night on top of that plan, so they may find no room. `cleaning` tracks offer a service
    that some of the trains need.
    """
    if cleaning > tracks:
        raise InputError(f"{cleaning} of {tracks} tracks cannot be for cleaning")
    rng = random.Random(seed)
    day = _Day(rng, tracks, {"dead-end": 0, "through": 1, "mixed": 0.4}[layout], cleaning)
    trains = _DAY_TRAINS_PER_TRACK * tracks
    events = [(time, True) for time in _times(rng, trains, 8.5, 11) + _times(rng, 2 * trains, 17, 23.5)]
    events += [(time, False) for time in _times(rng, trains, 10, 21)]
    for time, arrives in sorted(events):
        if arrives:
            day.arrive(time)
        else:
            day.depart(time)
    for time in _times(rng, 4 * trains, 23.6, 25):
        day.arrive(time)
    for time in _times(rng, sum(map(len, day.lines)), 28.5, 32):
        day.depart(time)
    for _ in range(extra_units):
        day.add_unplanned_unit()
    return Instance(
        name=f"synthetic-{layout}-{tracks}-{seed}",
        min_stay_min=_MIN_STAY_MIN,
        tracks=tuple(day.track(number, fill) for number in range(tracks)),
        unit_types=tuple(UnitType(id=type_id, length_m=length) for type_id, length in _LENGTHS.items()),
        services=(_CLEANING,) if cleaning else (),
        arrivals=tuple(sorted(day.arrivals, key=lambda train: train.time)),
        departures=tuple(sorted(day.departures, key=lambda train: train.time)),
    )


def _times(rng: random.Random, count: int, first_hour: float, last_hour: float) -> list[int]:
    return sorted(round(rng.uniform(first_hour, last_hour) * HOUR / MINUTE) * MINUTE for _ in range(count))


class _Day:
    def __init__(self, rng: random.Random, tracks: int, share_through: float, cleaning: int) -> None:
        self.rng, self.cleaning = rng, cleaning
        self.lines: list[list[_Unit]] = [[] for _ in range(tracks)]
        self.limits = [rng.randrange(250, 620) for _ in range(tracks)]
        self.peaks = [0.0] * tracks
        self.ends = ["AB" if rng.random() < share_through else "A" for _ in range(tracks)]
        self.arrivals: list[Arrival] = []
        self.departures: list[Departure] = []

    def _metres(self, track: int) -> float:
        return sum(_LENGTHS[unit.type] for unit in self.lines[track])

    def _way(self, ways: list[tuple[int, str]], last: tuple[int, str] | None) -> tuple[int, str]:
        if last in ways and last is not None and self.rng.random() < _SHARE_KEPT_TOGETHER:
            return last
        return self.rng.choice(ways)

    def arrive(self, time: int) -> None:
        """With as many units as find room."""
        rng, types, way = self.rng, [], None
        family = list(rng.choice(_FAMILIES))
        is_cleaned = rng.random() < self.cleaning / len(self.lines)
        stay = max(_MIN_STAY_MIN, int(_CLEANING.duration_min) if is_cleaned else 0) * MINUTE
        for type_id in rng.choices(family, k=rng.choice(_TRAIN_SIZES)):
            tracks = range(self.cleaning if is_cleaned else len(self.lines))
            roomy = [track for track in tracks if self._metres(track) + _LENGTHS[type_id] <= self.limits[track]]
            if not roomy:
                continue
            way = self._way([(track, end) for track in roomy for end in self.ends[track]], way)
            line = self.lines[way[0]]
            line.insert(0 if way[1] == "A" else len(line), _Unit(type_id, time + stay))
            self.peaks[way[0]] = max(self.peaks[way[0]], self._metres(way[0]))
            types.append(type_id)
        if types:
            needs = (_CLEANING.id,) if is_cleaned else ()
            self.arrivals.append(Arrival(id=f"A{len(self.arrivals) + 1}", time=time, units=tuple(types), needs=needs))

    def depart(self, time: int) -> None:
        """With as many units of one family as stand in front."""
        types: list[str] = []
        allowed, way = _LENGTHS, None
        for _ in range(self.rng.choice(_TRAIN_SIZES)):
            fronts = {
                (track, end): line[0 if end == "A" else -1]
                for track, line in enumerate(self.lines)
                for end in self.ends[track]
                if line
            }
            ways = [front for front, unit in fronts.items() if unit.ready <= time and unit.type in allowed]
            if not ways:
                break
            way = self._way(ways, way)
            types.append(self.lines[way[0]].pop(0 if way[1] == "A" else -1).type)
            allowed = next(family for family in _FAMILIES if types[0] in family)
        if types:
            self.departures.append(Departure(id=f"D{len(self.departures) + 1}", time=time, units=tuple(types)))

    def add_unplanned_unit(self) -> None:
        units = (self.rng.choice(list(_LENGTHS)),)
        comes, goes = _times(self.rng, 1, 18, 24) + _times(self.rng, 1, 28.5, 31)
        self.arrivals.append(Arrival(id=f"A{len(self.arrivals) + 1}", time=comes, units=units))
        self.departures.append(Departure(id=f"D{len(self.departures) + 1}", time=goes, units=units))

    def track(self, number: int, fill: float) -> Track:
        length = math.ceil((self.peaks[number] or self.limits[number]) / fill)
        open_at: Literal["A", "both"] = "both" if "B" in self.ends[number] else "A"
        services = (_CLEANING.id,) if number < self.cleaning else ()
        return Track(id=str(number + 1), length_m=length, open=open_at, services=services)
