"""What each train is made of, and the size of the fleet."""

from collections import Counter
from collections.abc import Iterator

from railops.errors import Violation
from rollingstock.instance import Instance, Trip
from rollingstock.itinerary import Itineraries


def _at_departure(rule: str, trip: Trip, cause: str) -> Violation:
    return Violation(rule, f"{trip.label} {cause}", (trip.id,), trip.origin, trip.departure)


def formations(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for trip in instance.trips:
        formation = units.formations[trip.id]
        if not trip.min_units <= len(formation) <= trip.max_units:
            allowed = f"{trip.min_units} to {trip.max_units}"
            yield _at_departure("units", trip, f"has {len(formation)} units; it takes {allowed}")
        for unit in formation:
            if trip.unit_types is not None and unit.id not in trip.unit_types:
                yield _at_departure("type", trip, f"may not run with type {unit.id}")
        yield from _numbers_by_type(trip, Counter(unit.id for unit in formation))
        if instance.formations and formation:
            yield from _order(instance, units, trip)
        cars = sum(unit.cars or 0 for unit in formation)
        if trip.max_cars is not None and cars > trip.max_cars:
            yield _at_departure("length", trip, f"has {cars} cars; the limit is {trip.max_cars}")
        if len({unit.family for unit in formation}) > 1:
            names = " and ".join(sorted({unit.id for unit in formation}))
            yield _at_departure("family", trip, f"couples {names}, which are of different families")
        if not instance.allow_standing:
            for seat_class, missing in units.missing_seats(trip).items():
                seats = f"{seat_class} seats".strip()
                yield _at_departure("seats", trip, f"is {missing} {seats} short")


def _numbers_by_type(trip: Trip, counts: Counter[str]) -> Iterator[Violation]:
    for name, least in (trip.min_of_type or {}).items():
        if counts[name] < least:
            yield _at_departure("type", trip, f"has {counts[name]} of type {name}; it needs {least}")
    for name, most in (trip.max_of_type or {}).items():
        if counts[name] > most:
            yield _at_departure("type", trip, f"has {counts[name]} of type {name}; it takes at most {most}")


def _order(instance: Instance, units: Itineraries, trip: Trip) -> Iterator[Violation]:
    positions = [stint.position or 0 for _, stint in units.units_on[trip.id]]
    types = tuple(unit.id for unit in units.formations[trip.id])
    if positions != list(range(len(positions))):
        yield _at_departure("formation", trip, "needs one unit in each position, counted from 0")
    elif types not in instance.formations:
        yield _at_departure("formation", trip, f"runs as {' + '.join(types)}, which is not among the formations")


def fleet(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for unit in instance.unit_types:
        used = sum(round_.rotation.units for round_ in units.rounds if round_.unit.id == unit.id)
        if unit.available is not None and used > unit.available:
            yield Violation("fleet", f"{used} units of type {unit.id} are used; there are {unit.available}")


def coupling_bans(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    banned = instance.coupling.banned_at if instance.coupling else ()
    for trip in instance.trips:
        if trip.id in units.splitting and trip.destination in banned:
            message = f"{trip.label} is uncoupled at {trip.destination}, where that is banned"
            yield Violation("coupling", message, (trip.id,), trip.destination, trip.arrival)
        if trip.id in units.joining and trip.origin in banned:
            yield _at_departure("coupling", trip, f"is coupled at {trip.origin}, where that is banned")
