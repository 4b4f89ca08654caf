"""Seeded synthetic yards."""

import random

from shunting.instance import Car, Inbound, Instance, Yard

_CARS_PER_INBOUND = 32


def generate(
    cars: int = 200,
    outbound: int = 8,
    groups: int = 6,
    seed: int = 0,
    *,
    tracks: int | None = None,
    track_length: float | None = None,
) -> Instance:
    """With 0 groups, every car has a place of its own in its train."""
    rng = random.Random(seed)
    places = rng.sample(range(1, cars + 1), cars)
    listed = [
        Car(
            id=f"W{number + 1}",
            train=f"F{rng.randint(1, outbound)}",
            group=rng.randint(1, groups) if groups else places[number],
            length_m=rng.choice([12, 15, 15, 19, 26]),
        )
        for number in range(cars)
    ]
    inbound = tuple(
        Inbound(id=f"A{first // _CARS_PER_INBOUND + 1}", cars=tuple(listed[first : first + _CARS_PER_INBOUND]))
        for first in range(0, cars, _CARS_PER_INBOUND)
    )
    return Instance(
        name=f"synthetic-{cars}-{seed}", yard=Yard(sorting_tracks=tracks, track_length_m=track_length), inbound=inbound
    )
