"""Seeded synthetic instances: a suburban network of lines from one or two hubs, with two rush hours."""

import math
import random

from railops.clock import HOUR, MINUTE
from rollingstock.instance import Deadhead, Instance, Maintenance, Night, Trip, UnitType

_TRIPS_PER_LINE = 56


def _rush(hour: float) -> float:
    """From 0 in quiet hours to 1 at the height of the morning."""
    return math.exp(-(((hour - 7.7) / 1.1) ** 2)) + 0.85 * math.exp(-(((hour - 17.4) / 1.4) ** 2))


def generate(
    trips: int = 300, types: int = 4, seed: int = 0, *, night: Night = "free", maintenance: bool = False
) -> Instance:
    rng = random.Random(seed)
    lines = [
        (f"End {n + 1}", ("Central", "East")[n % 3 == 2], rng.randint(22, 55))
        for n in range(max(2, trips // _TRIPS_PER_LINE))
    ]
    sizes = [round(900 - 560 * k / max(1, types - 1), -1) for k in range(types)] if types > 1 else [600]
    hours = [5 + minute / 60 for minute in range(0, 18 * 60 + 30, 5)]
    listed = []
    for number, hour in enumerate(sorted(rng.choices(hours, [1 + 1.3 * _rush(hour) for hour in hours], k=trips)), 1):
        (end, hub, minutes), inbound = rng.choice(lines), rng.random() < 0.5
        with_the_flow = inbound == (hour < 12)
        load = (0.3 + (0.85 if with_the_flow else 0.2) * _rush(hour)) * rng.uniform(0.6, 1.25)
        departure = round(hour * HOUR) // MINUTE * MINUTE + rng.randrange(5) * MINUTE
        listed.append(
            Trip(
                id=f"S{number}",
                origin=end if inbound else hub,
                destination=hub if inbound else end,
                departure=departure,
                arrival=departure + minutes * MINUTE,
                seats=round(load * sizes[0]),
            )
        )
    reach = {end: (hub, round(0.8 * minutes)) for end, hub, minutes in lines} | {hub: (hub, 0) for _, hub, _ in lines}
    deadheads = tuple(
        Deadhead(origin=a, destination=b, duration_min=out + back + 10 * (hub != other_hub))
        for a, (hub, out) in reach.items()
        for b, (other_hub, back) in reach.items()
        if a != b
    )
    per_type = math.ceil((0.17 * trips + 10) / types)
    return Instance(
        name=f"synthetic-{trips}-{seed}",
        night=night,
        turnaround_min=7,
        unit_types=tuple(
            UnitType(id=f"Class {k + 1}", seats=int(size), available=per_type) for k, size in enumerate(sizes)
        ),
        deadheads=deadheads,
        maintenance=Maintenance(station="Central", every_days=5, duration_min=300, earliest=5 * HOUR)
        if maintenance
        else None,
        trips=tuple(listed),
    )
