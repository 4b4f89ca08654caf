"""Tiny seeded instances."""

import random
from dataclasses import replace

from rollingstock.instance import Connection, Deadhead, Instance, Trip, Turnaround, UnitType


def tiny_instance(seed, trips=4, types=1, most=1, **fields):
    rng = random.Random(seed)
    listed = []
    for number in range(trips):
        departure = rng.randrange(4, 27) * 3600 + rng.choice([0, 1800])
        listed.append(
            Trip(
                id=f"T{number}",
                origin=rng.choice("ABC") if number else "A",
                destination=rng.choice("ABC") if number else "B",
                departure=departure,
                arrival=departure + rng.choice([1, 2, 3, 6]) * 3600,
                seats=rng.choice([100, 100, 200, 300][: 1 + types + (most > 1)]) if types * most > 1 else 0,
                max_units=rng.choice([1, most, most]) if number else most,
            )
        )
    return Instance(
        night=rng.choice(["free", "cyclic"]),
        turnaround_min=rng.choice([0, 30, 60]),
        unit_types=tuple(
            UnitType(
                id=f"U{k}", seats=[200, 100, 300][k], cost=rng.choice([2, 3]), available=rng.choice([None, None, 2, 3])
            )
            for k in range(types)
        ),
        deadheads=tuple(
            Deadhead(origin=a, destination=b, duration_min=rng.choice([30, 60, 240]))
            for a in "ABC"
            for b in "ABC"
            if a != b and rng.random() < 0.7
        ),
        trips=tuple(listed),
        **fields,
    )


def with_turn_times(instance, seed):
    """With a turnaround of its own at some stations, and a reversal after some empty runs."""
    rng = random.Random(seed)
    turnarounds = (Turnaround(station=name, turnaround_min=rng.choice([10, 120, 300])) for name in instance.stations())
    deadheads = (replace(run, reversal_min=rng.choice([None, 0, 90])) for run in instance.deadheads)
    return replace(instance, turnarounds=tuple(turnarounds)[: rng.randrange(4)], deadheads=tuple(deadheads))


def with_through_trains(instance, seed, shape):
    """`shape` lists the pairs of trips that are one train. The later one is moved to where the earlier ends."""
    rng, trips = random.Random(seed), list(instance.trips)
    for giver, taker in shape:
        other_givers = [trips[g] for g, t in shape if t == taker]
        trips[giver] = replace(trips[giver], destination=other_givers[0].destination)
        departure = max(trip.arrival for trip in other_givers) + rng.choice([0, 300, 7200])
        trips[taker] = replace(
            trips[taker], origin=trips[giver].destination, departure=departure, arrival=departure + 3600
        )
    connections = tuple(Connection(giver=f"T{giver}", taker=f"T{taker}", rule="through") for giver, taker in shape)
    return replace(instance, trips=tuple(trips), connections=connections)
