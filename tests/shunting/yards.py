"""Small synthetic yards and plans."""

import random
from dataclasses import replace

from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from shunting.plan import CarCode, Plan

_YARDS = [
    {},
    {"sorting_tracks": 1},
    {"sorting_tracks": 2},
    {"track_length_m": 2},
    {"sorting_tracks": 3, "track_length_m": 2},
    {"sorting_tracks": 2, "track_length_m": 3},
    {"track_lengths_m": (2, 5)},
    {"track_lengths_m": (3, 1, 2)},
]


def yard_of(groups, **yard):
    cars = tuple(Car(id=f"C{n}", train="OUT", group=group, length_m=1) for n, group in enumerate(groups))
    return Instance(yard=Yard(**yard), inbound=(Inbound(id="IN", cars=cars),))


def plan_of(pulls, *codes, **fields):
    return Plan(pulls=pulls, cars=tuple(CarCode(id=f"C{n}", code=code) for n, code in enumerate(codes)), **fields)


def urgent_and_long(cars, departure, **yard):
    """Both trains can be sorted in one step, but the long one would hold the urgent one up."""
    long = [Car(id=f"L{n}", train="long", group=1 if 2 * n >= cars else 2, length_m=1) for n in range(cars)]
    urgent = [Car(id=f"U{group}", train="urgent", group=group, length_m=1) for group in (2, 1)]
    return Instance(
        yard=Yard(pull_min=1, car_min=1 / 60, **yard),
        inbound=(Inbound(id="IN", arrival=0, cars=(*long, *urgent)),),
        outbound=(Outbound(id="urgent", departure=departure),),
    )


def tiny_yard(seed, most_cars=6):
    """Few tracks, short tracks, cars set aside, arrivals and departures, in any combination."""
    rng = random.Random(seed)
    limits = dict(rng.choice(_YARDS))
    has_many_tracks = "sorting_tracks" not in limits and "track_lengths_m" not in limits
    most = min(most_cars, 5) if has_many_tracks else most_cars
    count = rng.choice([4, most, most])
    names = rng.choice(["X", "XY", "XY", "XY", "XXY"])
    groups = [rng.randint(1, 5) for _ in range(count)]
    if rng.random() < 0.65:
        groups.sort(reverse=True)
    metre = rng.choice([1, 1, 1, 1 / 3, 0.0001, 10**8])
    cars = [
        Car(id=f"C{n}", train=rng.choice(names), group=group, length_m=metre * rng.choice([1, 1, 2]))
        for n, group in enumerate(groups)
    ]
    if rng.random() < 0.2:
        cars.insert(rng.randrange(count), Car(id="tank", train=rng.choice(names + "Z"), group=1, no_hump=True))
    if "track_length_m" in limits:
        limits["track_length_m"] *= metre
    limits["track_lengths_m"] = tuple(metre * length for length in limits.get("track_lengths_m", ()))

    size = rng.choice([2, 3, 7])
    inbound = [Inbound(id=f"IN{n}", cars=tuple(cars[n : n + size])) for n in range(0, len(cars), size)][:3]
    instance = Instance(yard=Yard(**limits), inbound=tuple(inbound))
    return _with_times(instance, rng) if rng.random() < 0.65 else instance


def _with_times(instance, rng):
    yard = replace(instance.yard, pull_min=rng.choice([0, 1, 3]), car_min=rng.choice([0, 1, 1, 2, 2, 2]))
    arrivals = [rng.choice([-1800, 0])]
    arrivals += [rng.choice([None, arrivals[0] + 120, arrivals[0] + 400]) for _ in instance.inbound[1:]]
    inbound = tuple(replace(train, arrival=arrival) for train, arrival in zip(instance.inbound, arrivals, strict=True))
    humped = max(arrivals[0] + 60 * yard.car_min * len(instance.humped_cars()), *(time or -3600 for time in arrivals))
    trains = sorted({car.train for train in inbound for car in train.cars})

    def departure(name):
        """About when the train could be formed if it had the yard to itself, which makes the trains compete."""
        groups = [car.group for car in instance.humped_cars() if car.train == name]
        too_early = [group for index, group in enumerate(groups) if group > min(groups[index:])]
        steps = len(set(too_early)).bit_length() + rng.choice([0, 0, 0, 1])
        cars = len(too_early) + rng.choice([-1, 0, 0, 0, 0, 1, 3])
        return int(humped + 60 * (steps * yard.pull_min + cars * yard.car_min))

    outbound = tuple(Outbound(id=name, departure=departure(name)) for name in trains if rng.random() < 0.8)
    return replace(instance, yard=yard, inbound=inbound, outbound=outbound)


def random_plan(instance, rng, most_steps=4):
    """Random pulls, and codes that rise with the groups. It is often valid."""
    steps = rng.randint(1, most_steps)
    width = instance.yard.width or steps
    pulls = [1 + step % width for step in range(steps)] if rng.random() < 0.6 else rng.choices((1, 2, 3), k=steps)
    cars = sorted(instance.humped_cars(), key=lambda car: (car.group, rng.random()))
    rows = []
    for train in sorted({car.train for car in cars}):
        members = [car for car in cars if car.train == train]
        choices = [rng.getrandbits(steps) for _ in range(rng.randint(1, 5))]
        codes = sorted(rng.choices(choices, k=len(members)))
        rows += [CarCode(id=car.id, code=f"{code:0{steps}b}") for car, code in zip(members, codes, strict=True)]
    return Plan(pulls=tuple(pulls), cars=tuple(rows))
