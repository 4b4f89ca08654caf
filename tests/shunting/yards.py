"""Small yards, and their fewest steps by a search over physical moves."""

import random
from itertools import pairwise, product

from shunting.instance import Car, Inbound, Instance, Yard


def yard_of(groups, **yard):
    cars = tuple(Car(id=f"C{n}", train="OUT", group=group, length_m=1) for n, group in enumerate(groups))
    return Instance(yard=Yard(**yard), inbound=(Inbound(id="IN", cars=cars),))


def tiny_yard(seed, cars=6, **yard):
    rng = random.Random(seed)
    listed = [
        Car(id=f"C{n}", train=rng.choice("XXXY"), group=rng.randint(1, 5), length_m=rng.choice([1, 1, 2]))
        for n in range(cars)
    ]
    return Instance(
        yard=Yard(**yard), inbound=tuple(Inbound(id=f"IN{n}", cars=tuple(listed[n : n + 2])) for n in range(0, cars, 2))
    )


def fewest_steps_by_moves(instance):
    """Breadth first over what stands on the tracks. It knows nothing of codes. None if the cars cannot be sorted."""
    cars, yard = instance.humped_cars(), instance.yard
    room = [yard.length_of(track + 1) for track in range(yard.width)]

    def humped(tracks, cut):
        states = {tracks}
        for index, car in enumerate(cut):
            following = set()
            for state in states:
                unformed = [*cut[index + 1 :], *(other for track in state for other in track)]
                if all(cars[o].train != cars[car].train or cars[o].group >= cars[car].group for o in unformed):
                    following.add(state)
                for t, track in enumerate(state):
                    if sum(cars[o].length_m for o in (*track, car)) <= room[t]:
                        following.add((*state[:t], (*track, car), *state[t + 1 :]))
            states = following
        return states

    level, steps = humped(((),) * yard.width, range(len(cars))), 0
    seen = set(level)
    while level and ((),) * yard.width not in level:
        pulls = (
            ((*state[:t], (), *state[t + 1 :]), state[t]) for state in level for t in range(yard.width) if state[t]
        )
        level, steps = set().union(*(humped(*pull) for pull in pulls)) - seen, steps + 1
        seen |= level
    return steps if level else None


def fewest_car_pulls(instance, steps):
    """In an unlimited yard, by trying every code for every car."""
    cars = instance.humped_cars()
    return min(
        sum(code.bit_count() for code in codes)
        for codes in product(range(2**steps), repeat=len(cars))
        if all(
            a[0] != b[0] or a[3] <= b[3]
            for a, b in pairwise(
                sorted((car.train, code, n, car.group) for n, (car, code) in enumerate(zip(cars, codes, strict=True)))
            )
        )
    )
