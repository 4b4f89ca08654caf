"""Tiny synthetic instances that draw every rule in combination. All their times are whole hours."""

import random
from dataclasses import replace

from railops.clock import HOUR
from rollingstock.instance import (
    Connection,
    Coupling,
    Deadhead,
    Instance,
    Maintenance,
    Stabling,
    Trip,
    Turnaround,
    UnitType,
)

STATIONS = "ABC"
THROUGH_SHAPES = [[(0, 1)], [(0, 1)], [(0, 1), (1, 2)], [(0, 2), (1, 2)], [(0, 1), (0, 2)]]
WINDOWS = [(0, 24), (5, 24), (9, 16), (21, 30), (1, 5), (0, 40), (26, 34)]
MAX_UNITS = [(2, 2), (3, 2), (2, 2, 1), (2, 2, 1), (2, 1, 1), (1, 1, 1), (1, 1, 1, 1), (2, 1, 1, 1)]
MAX_UNITS_WITH_MAINTENANCE = [(2, 2), (2, 1), (2, 1, 1), (1, 1, 1), (1, 1, 1)]
"""By trip. The brute force's time grows with the factorial of their sum."""


def tiny_instance(seed):
    rng = random.Random(seed)
    has_maintenance = rng.random() < 0.35
    max_units = list(rng.choice(MAX_UNITS_WITH_MAINTENANCE if has_maintenance else MAX_UNITS))
    rng.shuffle(max_units)
    in_classes = rng.random() < 0.2
    allow_standing = rng.random() < 0.25
    types = unit_types(rng, in_classes)
    trips = []
    for number, most in enumerate(max_units):
        trips.append(trip(rng, number, most, types, in_classes, allow_standing, trips[-1] if trips else None))
    shapes = [shape for shape in THROUGH_SHAPES if max(map(max, shape)) < len(trips)]
    through = rng.choice(shapes) if rng.random() < 0.3 else []
    instance = Instance(
        night=rng.choice(["free", "cyclic", "cyclic"]),
        fold_late_trips=True,
        turnaround_min=rng.choice([0, 60, 120, 180]),
        allow_standing=allow_standing,
        unit_types=types,
        deadheads=deadheads(rng),
        trips=tuple(trips),
    )
    instance = with_through_trains(instance, rng, through)
    stations = instance.stations()
    has_long_trains = max(max_units) > 1
    return replace(
        instance,
        turnarounds=tuple(
            Turnaround(station=name, turnaround_min=rng.choice([0, 60, 300])) for name in stations if rng.random() < 0.2
        ),
        maintenance=maintenance(rng, stations) if has_maintenance else None,
        coupling=coupling(rng, stations) if has_long_trains and rng.random() < 0.5 else None,
        stabling=stabling(rng, stations, instance.trips) if rng.random() < 0.45 else None,
        connections=instance.connections + connections(rng, instance),
    )


def seats(rng, total, in_classes):
    return {"first": rng.choice([0, 10, 10, 10]), "second": total} if in_classes else total


def unit_types(rng, in_classes):
    return tuple(
        UnitType(
            id=name,
            seats=seats(rng, size, in_classes),
            cost=rng.choice([0, 1, 1, 2, 2, 2, 3, 3, 3, 2.5]),
            available=rng.choice([None, None, None, None, 2, 3]),
            cars=size // 50,
            family=rng.choice(["", "", "other"]),
        )
        for name, size in [("U", 200), ("V", 100)][: rng.choice([1, 2])]
    )


def trip(rng, number, most, types, in_classes, allow_standing, previous):
    """Half of them leave soon after the previous one ends, where the rules on times bind."""
    origin = rng.choice(STATIONS)
    departure = rng.randrange(28) * HOUR
    if previous and rng.random() < 0.5:
        origin = rng.choice([origin, previous.destination])
        departure = previous.arrival + rng.randrange(6) * HOUR
    demand = rng.choice([0, 100, 100, 200, 150 * most, 200 * most if most > 1 else 100])
    if allow_standing:
        demand += rng.choice([0, 0, 30, 150])
    has_first_class = in_classes and types[0].seats["first"]
    return Trip(
        id=f"T{number}",
        origin=origin,
        destination=rng.choice(STATIONS),
        departure=departure,
        arrival=departure + rng.choice([1, 1, 2, 3, 6, 15]) * HOUR,
        seats={"first": rng.choice([0, 10]) if has_first_class else 0, "second": demand} if in_classes else demand,
        min_units=rng.choice([0, 1, 1, 1, 1, most]),
        max_units=most,
        max_cars=rng.choice([6, 8, 8]) if rng.random() < 0.15 else None,
        unit_types=(rng.choice([types[0], *types]).id,) if rng.random() < 0.15 else None,
    )


def deadheads(rng):
    share = rng.choice([0.7, 1, 1])
    return tuple(
        Deadhead(
            origin=origin,
            destination=destination,
            duration_min=rng.choice([0, 60, 60, 120, 240]),
            reversal_min=rng.choice([None, None, None, 0, 60]),
        )
        for origin in STATIONS
        for destination in STATIONS
        if origin != destination and rng.random() < share
    )


def maintenance(rng, stations):
    earliest, latest = rng.choice(WINDOWS)
    return Maintenance(
        station=rng.choice(stations),
        every_days=rng.choice([1, 2, 2, 3]),
        duration_min=rng.choice([60, 60, 240]),
        earliest=earliest * HOUR,
        latest=latest * HOUR,
    )


def coupling(rng, stations):
    banned = tuple(name for name in stations if rng.random() < 0.2)
    return Coupling(couple_min=rng.choice([0, 60, 120]), uncouple_min=rng.choice([0, 60, 120]), banned_at=banned)


def stabling(rng, stations, trips):
    """The count is often near the end of a trip, where it matters to the hour where a unit stands."""
    near = rng.choice(trips)
    at = rng.choice(
        [3 * HOUR, near.arrival + rng.randrange(3) * HOUR, near.departure + rng.choice([22, 23, 24]) * HOUR]
    )
    return Stabling(capacity={name: rng.choice([0, 1, 1, 2]) for name in stations if rng.random() < 0.6}, at=at)


def connections(rng, instance):
    taken = {(row.giver, row.taker) for row in instance.connections}
    rows = []
    for rule in ("required", "forbidden"):
        giver, taker = rng.choice(instance.trips), rng.choice(instance.trips)
        is_hopeless = rule == "required" and instance.night == "free" and taker.departure < giver.arrival
        if rng.random() < 0.25 and (giver.id, taker.id) not in taken and not is_hopeless:
            taken.add((giver.id, taker.id))
            rows.append(Connection(giver=giver.id, taker=taker.id, rule=rule))
    return tuple(rows)


def with_through_trains(instance, rng, shape):
    """`shape` lists the pairs of trips that are one train. The later one is moved to where the earlier ends."""
    trips = list(instance.trips)
    for giver, taker in shape:
        all_givers = [trips[other] for other, its_taker in shape if its_taker == taker]
        trips[giver] = replace(trips[giver], destination=all_givers[0].destination)
        departure = max(trip.arrival for trip in all_givers) + rng.choice([0, 1, 2]) * HOUR
        trips[taker] = replace(
            trips[taker], origin=trips[giver].destination, departure=departure, arrival=departure + HOUR
        )
    rows = tuple(Connection(giver=trips[giver].id, taker=trips[taker].id, rule="through") for giver, taker in shape)
    return replace(instance, trips=tuple(trips), connections=rows)
