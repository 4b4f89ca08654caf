"""Seeded synthetic stations: lines from two sides, whose paths cross in the throats."""

import math
import random

from platforming.instance import Direction, Instance, Path, Platform, Preference, Station, Train, Use
from railops.clock import MINUTE


def generate(trains: int = 120, platforms: int = 8, directions: int = 4, threshold: int = 1, seed: int = 0) -> Instance:
    rng, per_side = random.Random(seed), -(-directions // 2)
    names = [f"{('West', 'East')[d % 2]} {d // 2 + 1}" for d in range(directions)]
    level = {name: (d // 2 + 0.5) * platforms / per_side - 0.5 for d, name in enumerate(names)}
    paths = []
    for name in names:
        tracks: dict[Use, float] = {"arrival": level[name] - 0.3, "departure": level[name] + 0.3}
        for use, track in tracks.items():
            for platform in range(platforms):
                # A path takes the line's own track, and a crossover for each platform that it moves across.
                low, high = sorted((round(track), platform))
                switches = [f"{name.split()[0]} {position}" for position in range(low, high + 1)]
                label, resources = str(platform + 1), (f"{name} {use}", *switches)
                paths.append(
                    Path(id=f"{name} {use} {label}", direction=name, platform=label, use=use, resources=resources)
                )
    preferences = tuple(
        Preference(
            origin=origin,
            destination=destination,
            platforms=tuple(
                str(p + 1)
                for p in sorted(range(platforms), key=lambda p: abs(2 * p - level[origin] - level[destination]))[:3]
            ),
        )
        for origin in names
        for destination in names
    )
    minutes = range(5 * 60, 23 * 60)
    weights = [1 + math.exp(-(((m - 465) / 70) ** 2)) + math.exp(-(((m - 1050) / 90) ** 2)) for m in minutes]
    busy: set[tuple[str, str, int]] = set()
    listed = []
    for number, minute in enumerate(sorted(rng.choices(minutes, weights, k=trains)), 1):
        origin, destination = rng.choice(names), rng.choice(names)
        dwell = rng.randint(8, 18) if origin[0] == destination[0] else rng.randint(2, 6)
        while minute < 47 * 60 and {(origin, "in", minute), (destination, "out", minute + dwell)} & busy:
            minute += 1
        busy |= {
            (line, way, at + k)
            for line, way, at in ((origin, "in", minute), (destination, "out", minute + dwell))
            for k in range(-2, 3)
        }
        listed.append(
            Train(
                id=f"T{number}",
                origin=origin,
                destination=destination,
                arrival=minute * MINUTE,
                departure=(minute + dwell) * MINUTE,
                priority=rng.choice([1, 1, 2, 3]),
                max_arrival_shift_min=1,
                max_departure_shift_min=1,
                min_dwell_min=1,
            )
        )
    station = Station(
        headway_min=1,
        threshold_min=threshold,
        platforms=(
            *(Platform(id=str(p + 1)) for p in range(platforms)),
            *(Platform(id=f"X{p + 1}", dummy=True) for p in range(platforms + 4)),
        ),
        directions=tuple(Direction(id=name, travel_min=rng.choice([2, 3])) for name in names),
        paths=tuple(paths),
        preferences=preferences,
    )
    return Instance(name=f"synthetic-{trains}-{seed}", station=station, trains=tuple(listed))
