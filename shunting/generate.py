"""Seeded synthetic yards."""

import random
from dataclasses import replace

from railops.clock import DAY, HOUR, MINUTE
from shunting.instance import Car, Inbound, Instance, Outbound, Yard

_CARS_PER_INBOUND = 32
_CAR_LENGTHS_M = (12, 15, 15, 19, 26)
_PULL_MIN, _CAR_MIN = 6, 0.2
_SHORTEST_CONNECTION, _LONGEST_CONNECTION = 3 * HOUR, 9 * HOUR
"""From a car's arrival to its departure."""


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
            length_m=rng.choice(_CAR_LENGTHS_M),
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


def generate_day(
    cars: int = 1500,
    inbound: int = 24,
    outbound: int = 24,
    groups: int = 6,
    seed: int = 0,
    *,
    tracks: int | None = None,
    track_length: float | None = None,
) -> Instance:
    """Trains arrive for 24 hours. Each outbound train takes its cars from those that came three to nine hours before."""
    rng = random.Random(seed)
    arrivals = _through_a_day(inbound, 0, rng)
    departures = _through_a_day(outbound, (_SHORTEST_CONNECTION + _LONGEST_CONNECTION) // 2, rng)
    feeders = [_feeders(arrivals, departure) for departure in departures]
    places = rng.sample(range(1, cars + 1), cars)
    consists: list[list[Car]] = [[] for _ in arrivals]
    for number in range(cars):
        train = rng.randrange(outbound)
        group = rng.randint(1, groups) if groups else places[number]
        car = Car(id=f"W{number + 1}", train=f"F{train + 1}", group=group, length_m=rng.choice(_CAR_LENGTHS_M))
        consists[rng.choice(feeders[train])].append(car)
    served = {car.train for consist in consists for car in consist}
    leaving = (Outbound(id=f"F{number}", departure=time) for number, time in enumerate(departures, 1))
    return Instance(
        name=f"synthetic-day-{cars}-{seed}",
        yard=Yard(
            sorting_tracks=tracks,
            track_length_m=track_length,
            pull_min=_PULL_MIN,
            car_min=_CAR_MIN,
            hump_between_pulls=True,
        ),
        inbound=tuple(
            Inbound(id=f"A{number + 1}", arrival=arrivals[number], cars=tuple(consist))
            for number, consist in enumerate(consists)
            if consist
        ),
        outbound=tuple(train for train in leaving if train.id in served),
    )


def _through_a_day(count: int, begin: int, rng: random.Random) -> list[int]:
    """One whole minute in each of so many equal parts."""
    return [begin + int((part + rng.random()) * DAY / count) // MINUTE * MINUTE for part in range(count)]


def _feeders(arrivals: list[int], departure: int) -> list[int]:
    """The inbound trains that connect; where none does, the last that comes in time, or the first."""
    in_time = [number for number, arrival in enumerate(arrivals) if arrival <= departure - _SHORTEST_CONNECTION]
    return [number for number in in_time if arrivals[number] >= departure - _LONGEST_CONNECTION] or in_time[-1:] or [0]


def with_named_blocks(instance: Instance) -> Instance:
    """Each group becomes a block that may stand anywhere in its train."""
    inbound = (
        replace(train, cars=tuple(replace(car, group=None, block=f"D{car.group}") for car in train.cars))
        for train in instance.inbound
    )
    return replace(instance, inbound=tuple(inbound))
