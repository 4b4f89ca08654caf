"""A plan as people see it: each unit's days, whatever the period."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from railops.clock import DAY, HOUR
from rollingstock.instance import Instance, Trip, Unit
from rollingstock.itinerary import Handover, Itineraries, Round, Stint

EMPTY_RUN, MAINTENANCE = "empty run", "maintenance"
DEAD_OF_NIGHT = 3 * HOUR
"""In a period of several days, what starts before this belongs to the evening before."""


class Wear(NamedTuple):
    """Since the last visit to a workshop."""

    km: float
    days: int


@dataclass(slots=True)
class Leg:
    """One activity, on the clock of its own day."""

    kind: str
    trip: Trip | None
    origin: str
    destination: str
    start: int
    end: int
    km: float | None = None
    position: int | None = None
    """From 0 at the front, where the instance lists formations."""
    goes_on: bool = False
    """Whether the unit stays in the train for its next leg."""
    counted_after: int = 0
    """Of a visit: so many days after its own, the rules count it."""
    wear: Wear | None = None
    """Of a visit: with which the unit comes."""


@dataclass(eq=False)
class UnitDay:
    duty: str
    """In a dated run, the unit."""
    unit_type: str
    rotation: int
    day: int
    """In the period, from 0."""
    next_duty: str
    """Of the next day. It is empty where a dated run ends."""
    legs: list[Leg] = field(default_factory=list)
    origin: str = ""
    destination: str = ""
    """Where the unit is before its first leg and after its last."""
    wear_before: Wear | None = None
    wear_after: Wear | None = None

    @property
    def km(self) -> float:
        return math.fsum(leg.km or 0 for leg in self.legs)


def day_start(instance: Instance) -> int:
    """A single day's rows are the duties of the plan, which change at midnight."""
    return DEAD_OF_NIGHT if instance.period_days > 1 else 0


def day_of(instance: Instance, time: int) -> int:
    """The day of the period under which a time is listed."""
    return min(max((time - day_start(instance)) // DAY, 0), instance.period_days - 1)


def rotation_days(units: Itineraries) -> list[list[UnitDay]]:
    """For each rotation, its days in the order that a unit works them."""
    named = {unit.id: unit for unit in units.instance.units}
    rotations = []
    for number, round_ in enumerate(units.rounds, 1):
        unit = named.get(round_.rotation.unit or "")
        days = _blank_days(units.instance, round_, number)
        for handover in round_.handovers:
            if handover.before:
                for leg in _legs(units, handover.before, handover):
                    _put(units, days, handover.before.day, leg)
        for day in days:
            day.legs.sort(key=lambda leg: leg.start)
        _add_places(days, unit, units.cyclic)
        if units.instance.maintenance:
            _add_wear(days, unit)
        rotations.append(days)
    return [days for days in rotations if days]


def _blank_days(instance: Instance, round_: Round, number: int) -> list[UnitDay]:
    rotation = round_.rotation
    names = [rotation.unit or duty.id or f"{number}.{place}" for place, duty in enumerate(rotation.duties, 1)]
    days = [(name, day) for name in names for day in range(instance.period_days)]
    after_the_last = "" if rotation.unit or not names else names[0]
    return [
        UnitDay(name, rotation.type, number, day, next_name)
        for (name, day), (next_name, _) in pairwise([*days, (after_the_last, 0)])
    ]


def _legs(units: Itineraries, stint: Stint, handover: Handover) -> Iterator[Leg]:
    """The stint, and the empty run after it, on the clock of the stint's duty."""
    midnight = units.midnight(stint.day)
    course = stint.origin, stint.destination, stint.start - midnight, stint.end - midnight
    if stint.trip:
        kind = "trip, coupled" if len(units.formations[stint.trip.id]) > 1 else "trip"
        position = stint.position if units.instance.formations else None
        goes_on = handover.after is not None and units.stays_on(stint, handover.after)
        yield Leg(kind, stint.trip, *course, stint.trip.distance_km, position, goes_on)
    elif stint.kind == "maintenance":
        counted = _day_of_visit(units.instance, stint.origin, stint.start - midnight)
        yield Leg(MAINTENANCE, None, *course, counted_after=counted)
    run = units.deadhead(handover)
    if run:
        planned = units.empty_departure(stint)
        leaves = (stint.end if planned is None else planned) - midnight
        arrives = leaves + units.empty_seconds(handover)
        yield Leg(EMPTY_RUN, None, run.origin, run.destination, leaves, arrives, run.distance_km)


def _day_of_visit(instance: Instance, station: str, start: int) -> int:
    """That on which its slot starts, or its window opens."""
    assert instance.maintenance
    for window in instance.maintenance.windows():
        if window.station == station:
            return (start - window.earliest) // DAY if instance.period_days > 1 else 0
    return start // DAY


def _put(units: Itineraries, days: list[UnitDay], duty: int, leg: Leg) -> None:
    """Moves the leg from the clock of its duty to that of its day."""
    instance = units.instance
    wraps = units.cyclic and instance.period_days > 1
    day = (leg.start - DEAD_OF_NIGHT) // DAY if wraps else day_of(instance, leg.start)
    leg.start -= day * DAY
    leg.end -= day * DAY
    leg.counted_after -= day
    days[(duty * instance.period_days + day) % len(days)].legs.append(leg)


def _add_places(days: list[UnitDay], unit: Unit | None, cyclic: bool) -> None:
    ends = [day.legs[-1].destination for day in days if day.legs]
    place = unit.station if unit else ""
    if cyclic and ends:
        place = ends[-1]
    for day in days:
        day.origin = day.legs[0].origin if day.legs else place
        day.destination = place = day.legs[-1].destination if day.legs else place


def _add_wear(days: list[UnitDay], unit: Unit | None) -> None:
    """A rotation is gone through twice, as its first visit follows its last."""
    km, last_visit = (unit.km_since_maintenance, -unit.days_since_maintenance) if unit else (0, 0)
    for today, day in enumerate(days if unit else days * 2):
        day.wear_before = Wear(km, today - last_visit)
        for leg in day.legs:
            km += leg.km or 0
            if leg.kind == MAINTENANCE:
                leg.wear = Wear(km, today + leg.counted_after - last_visit)
                km, last_visit = 0, today + leg.counted_after
        day.wear_after = Wear(km, max(0, today - last_visit))
