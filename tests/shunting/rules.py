"""The rules of a hump yard, and the best schedules by brute force. Nothing here uses the product's logic."""

import math
from dataclasses import replace
from itertools import combinations, pairwise, product

from shunting.instance import Car


def cars_of(inbound):
    return [car for train in inbound for car in train.cars if not car.no_hump]


def inbound_of(instance, plan):
    names = plan.hump_order.inbound if plan.hump_order else [train.id for train in instance.inbound]
    return [next(train for train in instance.inbound if train.id == name) for name in names]


def room_on(yard, track):
    metres = yard.track_lengths_m[track - 1] if yard.track_lengths_m else yard.track_length_m
    return math.inf if metres is None else metres + 1e-9


def play(yard, cars, pulls, codes):
    """The cars of each pull, or None if a rule is broken. `codes` are numbers, by car id."""
    if len(set(pulls)) > (yard.sorting_tracks or len(pulls)):
        return None
    if yard.track_lengths_m and not all(1 <= track <= len(yard.track_lengths_m) for track in pulls):
        return None
    tracks, formed, cuts, cut = {track: [] for track in pulls}, [], [], cars
    for done in range(len(pulls) + 1):
        for car in cut:
            ahead = [pulls[step] for step in range(done, len(pulls)) if codes[car.id] >> step & 1]
            (tracks[ahead[0]] if ahead else formed).append(car)
        if any(sum(car.length_m for car in held) > room_on(yard, track) for track, held in tracks.items()):
            return None
        if done < len(pulls):
            cut, tracks[pulls[done]] = tracks[pulls[done]], []
            cuts.append(cut)
            if not all(codes[car.id] >> done & 1 for car in cut):
                return None
    formed.sort(key=lambda car: car.train)
    return None if any(a.train == b.train and a.group > b.group for a, b in pairwise(formed)) else cuts


def codes_of(plan):
    return {row.id: int(row.code or "0", 2) for row in plan.cars}


def roll_in_times(yard, inbound):
    """When the last inbound train is humped, and when each outbound train's last car is."""
    clock = min((train.arrival for train in inbound if train.arrival is not None), default=0)
    humped = {}
    for train in inbound:
        cars = cars_of([train])
        clock = max(clock, clock if train.arrival is None else train.arrival) + round(60 * yard.car_min) * len(cars)
        humped |= {car.train: clock for car in cars}
    return clock, humped


def pull_time(yard, cut):
    return round(60 * yard.pull_min) + round(60 * yard.car_min) * len(cut)


def judged(instance, plan):
    """The late trains, the steps and the car pulls; None if a rule is broken."""
    inbound = inbound_of(instance, plan)
    cars = cars_of(inbound)
    if sorted(row.id for row in plan.cars) != sorted(car.id for car in cars):
        return None
    if any(len(row.code) != len(plan.pulls) for row in plan.cars):
        return None
    cuts = play(instance.yard, cars, plan.pulls, codes_of(plan))
    if cuts is None:
        return None
    clock, ready = roll_in_times(instance.yard, inbound)
    for cut in cuts:
        clock += pull_time(instance.yard, cut)
        ready |= {car.train: clock for car in cut}
    late = sum(ready.get(train.id, -math.inf) > train.departure for train in instance.outbound)
    return late, len(cuts), sum(map(len, cuts))


def _humped(cars, rooms, tracks, cut, *, alike=False):
    """Everything that can stand on the tracks after humping this cut. Cars are places in `cars`."""
    states = {tracks}
    others = [car for track in tracks for car in track]
    for index, car in enumerate(cut):
        train, group, length = cars[car].train, cars[car].group, cars[car].length_m
        awaited = {other for other in (*cut, *others) if cars[other].train == train and cars[other].group < group}
        may_be_next = awaited.isdisjoint(cut[index + 1 :])
        following = set()
        for state in states:
            if may_be_next and all(awaited.isdisjoint(track) for track in state):
                following.add(state)
            for number, track in enumerate(state):
                if sum(cars[other].length_m for other in track) + length <= rooms[number]:
                    after = (*state[:number], (*track, car), *state[number + 1 :])
                    following.add(tuple(sorted(after)) if alike else after)
        states = following
    return states


def fewest_late_by_steps(instance, inbound):
    """{steps: late trains}, for each number of steps that allows fewer late trains than the one before.

    Breadth first over what stands on the tracks, and when. It knows nothing of codes.
    """
    yard, cars = instance.yard, cars_of(inbound)
    width = len(yard.track_lengths_m) or yard.sorting_tracks or len(cars)
    rooms = [room_on(yard, track + 1) for track in range(width)]
    alike = not yard.track_lengths_m
    start, humped = roll_in_times(yard, inbound)
    due = {train.id: train.departure for train in instance.outbound if train.id in humped}

    def overdue(tracks, clock):
        return {cars[car].train for track in tracks for car in track if due.get(cars[car].train, math.inf) < clock}

    late_at_once = frozenset(name for name in due if humped[name] > due[name])
    first = _humped(cars, rooms, ((),) * width, range(len(cars)), alike=alike)
    level = [(tracks, late_at_once | overdue(tracks, start), start) for tracks in first]
    earliest, found, fewest, steps = {}, {}, math.inf, 0
    while level:
        formed = [len(late) for tracks, late, _ in level if not any(tracks)]
        if min(formed, default=math.inf) < fewest:
            fewest = found[steps] = min(formed)
        following = []
        for tracks, late, clock in level:
            for number, cut in enumerate(tracks if len(late) < fewest else ()):
                end = clock + pull_time(yard, cut) if due else clock
                then_late = late | overdue(tracks, end)
                if not cut or len(then_late) >= fewest:
                    continue
                for after in _humped(cars, rooms, (*tracks[:number], (), *tracks[number + 1 :]), cut, alike=alike):
                    if end < earliest.get((after, then_late), math.inf):
                        earliest[after, then_late] = end
                        following.append((after, then_late, end))
        level, steps = following, steps + 1
    return found


def can_sort(yard, cars, pulls):
    """With these very pulls, and any codes. Cars take their codes one by one, while those so far keep the rules."""
    probe = replace(cars[0], length_m=0)
    usable = [code for code in range(2 ** len(pulls)) if play(yard, [probe], pulls, {probe.id: code}) is not None]
    by_group = sorted(cars, key=lambda car: (car.train, car.group))

    def complete(codes):
        if len(codes) == len(cars):
            return True
        tried = (codes | {by_group[len(codes)].id: code} for code in usable)
        return any(
            play(yard, [car for car in cars if car.id in more], pulls, more) is not None and complete(more)
            for more in tried
        )

    return complete({})


def fewest_car_pulls(instance, steps):
    """By trying every order of pulls and every code for every car. Infinite if none will do."""
    yard, cars = instance.yard, cars_of(instance.inbound)
    orders = product(range(1, yard.sorting_tracks + 1), repeat=steps) if yard.sorting_tracks else [range(1, steps + 1)]
    orders = [tuple(pulls) for pulls in orders]
    for codes in sorted(product(range(2**steps), repeat=len(cars)), key=lambda codes: sum(map(int.bit_count, codes))):
        by_car = {car.id: code for car, code in zip(cars, codes, strict=True)}
        if any(play(yard, cars, pulls, by_car) is not None for pulls in orders):
            return sum(map(int.bit_count, codes))
    return math.inf


def disruptions(cars, against):
    """The cars as they might come. Groups are doubled, so that a new car fits between any two."""
    cars = [replace(car, group=2 * car.group) for car in cars]
    if against == "moved-car":
        cases = [(car, [other for other in cars if other is not car]) for car in cars]
    else:
        length = max(car.length_m for car in cars)
        places = sorted({(car.train, car.group + offset) for car in cars for offset in (-1, 0, 1)})
        cases = [(Car(id="new", train=train, group=group, length_m=length), cars) for train, group in places]
    for car, rest in cases:
        for place in range(len(rest) + 1):
            yield [*rest[:place], car, *rest[place:]]


def _with_one_code_changed(cars, codes, steps):
    if any(car.id == "new" for car in cars):
        yield from (codes | {"new": code} for code in range(2**steps))
        return
    yield codes
    for train, old in {(car.train, codes[car.id]) for car in cars}:
        sharing = [car.id for car in cars if (car.train, codes[car.id]) == (train, old)]
        unused = set(range(2**steps)) - {codes[car.id] for car in cars if car.train == train}
        for size, code in product(range(1, len(sharing)), unused):
            yield from (codes | dict.fromkeys(part, code) for part in combinations(sharing, size))


def survives(instance, plan, against, recovery):
    yard, pulls, codes = instance.yard, plan.pulls, codes_of(plan)

    def recovers(cars):
        if recovery == "all-codes":
            return can_sort(yard, cars, pulls)
        if recovery == "none":
            return against == "moved-car" and play(yard, cars, pulls, codes) is not None
        choices = _with_one_code_changed(cars, codes, len(pulls))
        return any(play(yard, cars, pulls, choice) is not None for choice in choices)

    return all(map(recovers, disruptions(cars_of(inbound_of(instance, plan)), against)))
