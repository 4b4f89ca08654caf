"""Seeded synthetic instances: a suburban network of lines from one or two hubs, with two rush hours."""

import math
import random
from typing import NamedTuple

from railops.clock import HOUR, MINUTE
from rollingstock.instance import Deadhead, Instance, Maintenance, Night, Trip, UnitType

_TRIPS_PER_LINE = 56
_MOST_SEATS = 900
_FEWEST_SEATS = 340
_SEATS_OF_A_SINGLE_TYPE = 600
_EXTRA_TRAINS_AT_THE_PEAK = 1.3
# Loads are shares of the largest unit's seats.
_QUIET_LOAD = 0.3
_PEAK_LOAD_WITH_THE_FLOW = 0.85
_PEAK_LOAD_AGAINST_IT = 0.2
_EMPTY_RUNNING_SHARE = 0.8
"""Of a trip's time, as an empty run does not stop."""
_MINUTES_BETWEEN_HUBS = 10
_UNITS_PER_TRIP = 0.17
_SPARE_UNITS = 10
"""A fleet that suffices, though not if it is all of one type."""


class _Line(NamedTuple):
    end: str
    hub: str
    minutes: int


def generate(
    trips: int = 300, types: int = 4, seed: int = 0, *, night: Night = "free", maintenance: bool = False
) -> Instance:
    rng = random.Random(seed)
    lines = [
        _Line(f"End {number}", "East" if number % 3 == 0 else "Central", rng.randint(22, 55))
        for number in range(1, max(2, trips // _TRIPS_PER_LINE) + 1)
    ]
    sizes = _sizes(types)
    slots = [5 + minute / 60 for minute in range(0, 18 * 60 + 30, 5)]
    hours = sorted(rng.choices(slots, [1 + _EXTRA_TRAINS_AT_THE_PEAK * _rush(hour) for hour in slots], k=trips))
    available = math.ceil((_UNITS_PER_TRIP * trips + _SPARE_UNITS) / types)
    visits = Maintenance(station="Central", every_days=5, duration_min=300, earliest=5 * HOUR)
    return Instance(
        name=f"synthetic-{trips}-{seed}",
        night=night,
        turnaround_min=7,
        unit_types=tuple(
            UnitType(id=f"Class {number}", seats=size, available=available) for number, size in enumerate(sizes, 1)
        ),
        deadheads=_deadheads(lines),
        maintenance=visits if maintenance else None,
        trips=tuple(_trip(f"S{number}", hour, lines, sizes[0], rng) for number, hour in enumerate(hours, 1)),
    )


def _rush(hour: float) -> float:
    """From 0 in quiet hours to 1 at the height of the morning."""
    morning = math.exp(-(((hour - 7.7) / 1.1) ** 2))
    evening = 0.85 * math.exp(-(((hour - 17.4) / 1.4) ** 2))
    return morning + evening


def _sizes(types: int) -> list[int]:
    """The largest first."""
    if types == 1:
        return [_SEATS_OF_A_SINGLE_TYPE]
    spread = _MOST_SEATS - _FEWEST_SEATS
    return [int(round(_MOST_SEATS - spread * rank / (types - 1), -1)) for rank in range(types)]


def _trip(name: str, hour: float, lines: list[_Line], most_seats: int, rng: random.Random) -> Trip:
    line = rng.choice(lines)
    inbound = rng.random() < 0.5
    with_the_flow = inbound == (hour < 12)
    peak_load = _PEAK_LOAD_WITH_THE_FLOW if with_the_flow else _PEAK_LOAD_AGAINST_IT
    load = (_QUIET_LOAD + peak_load * _rush(hour)) * rng.uniform(0.6, 1.25)
    departure = round(hour * HOUR) // MINUTE * MINUTE + rng.randrange(5) * MINUTE
    return Trip(
        id=name,
        origin=line.end if inbound else line.hub,
        destination=line.hub if inbound else line.end,
        departure=departure,
        arrival=departure + line.minutes * MINUTE,
        seats=round(load * most_seats),
    )


def _deadheads(lines: list[_Line]) -> tuple[Deadhead, ...]:
    """Between any two stations, by way of their hubs."""
    hub_of = {line.end: line.hub for line in lines} | {line.hub: line.hub for line in lines}
    to_hub = {line.end: round(_EMPTY_RUNNING_SHARE * line.minutes) for line in lines}
    deadheads = []
    for origin in hub_of:
        for destination in hub_of:
            minutes = to_hub.get(origin, 0) + to_hub.get(destination, 0)
            if hub_of[origin] != hub_of[destination]:
                minutes += _MINUTES_BETWEEN_HUBS
            if origin != destination:
                deadheads.append(Deadhead(origin=origin, destination=destination, duration_min=minutes))
    return tuple(deadheads)
