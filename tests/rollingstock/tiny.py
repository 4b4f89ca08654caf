"""Tiny seeded instances."""

import random

from rollingstock.instance import Deadhead, Instance, Trip, UnitType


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
