"""Named blocks, few formation tracks and humping between pulls, by brute force. Nothing here uses the product's logic."""

import math
import random
from collections import deque
from dataclasses import replace
from itertools import combinations, permutations
from typing import NamedTuple

from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from tests.shunting.rules import cars_of, room_on


def allowed_trains(instance, name):
    """Every way that the train may stand, as the (block, group) of each car."""
    labels = [(car.block, car.group) for car in cars_of(instance.inbound) if car.train == name]
    listed = next((train.blocks for train in instance.outbound if train.id == name), ())

    def may_lead(front, behind):
        if None not in (front[1], behind[1]) and front[1] > behind[1]:
            return False
        return not (front[0] in listed and behind[0] in listed and listed.index(front[0]) > listed.index(behind[0]))

    orders = (order for order in permutations(set(labels)) if all(may_lead(*pair) for pair in combinations(order, 2)))
    return [tuple(sorted(labels, key=order.index)) for order in orders]


class State(NamedTuple):
    humped: int
    tracks: tuple
    formed: tuple
    late: frozenset
    clock: int


class Rules:
    def __init__(self, instance, width):
        self.instance, self.yard = instance, instance.yard
        self.cars = cars_of(instance.inbound)
        self.names = sorted({car.train for car in self.cars})
        self.sizes = [sum(car.train == name for car in self.cars) for name in self.names]
        ways = [allowed_trains(instance, name) for name in self.names]
        self.beginnings = [{way[:end] for way in some for end in range(len(way) + 1)} for some in ways]
        due = {train.id: train.departure for train in instance.outbound}
        self.due = [due.get(name) for name in self.names]
        begin = min((train.arrival for train in instance.inbound if train.arrival is not None), default=0)
        self.first = State(0, ((),) * width, ((),) * len(self.names), frozenset(), begin)

    def is_done(self, state):
        return state.humped == len(self.instance.inbound) and not any(state.tracks)

    def after(self, state, track, targets):
        """The states after pulling a track, or with None humping the next train. A car's target None is formation."""
        start, humped, tracks = state.clock, state.humped, state.tracks
        is_all_in = humped == len(self.instance.inbound)
        if track is None and not is_all_in:
            train = self.instance.inbound[humped]
            cut, humped = [self.cars.index(car) for car in cars_of([train])], humped + 1
            start = start if train.arrival is None else max(start, train.arrival)
        elif track is not None and (is_all_in or self.yard.hump_between_pulls):
            cut, tracks = tracks[track], (*tracks[:track], (), *tracks[track + 1 :])
        else:
            return
        duration = round(60 * self.yard.car_min) * len(cut) + (0 if track is None else round(60 * self.yard.pull_min))
        ways = {(tracks, state.formed)}
        for car in cut:
            ways = {
                after for way in ways for target in targets(self.cars[car]) for after in self._rolled(*way, car, target)
            }
        for tracks, formed in ways:
            end = self._start(state, formed, start) + duration
            moved = {self.names.index(self.cars[car].train) for car in cut}
            late = state.late | {train for train in moved if self.due[train] is not None and end > self.due[train]}
            if end < math.inf:
                yield State(humped, tracks, formed, late, end)

    def _rolled(self, tracks, formed, place, target):
        car = self.cars[place]
        if target is None:
            train = self.names.index(car.train)
            longer = (*formed[train], (car.block, car.group))
            if longer in self.beginnings[train]:
                yield tracks, (*formed[:train], longer, *formed[train + 1 :])
        elif sum(self.cars[other].length_m for other in (*tracks[target], place)) <= room_on(self.yard, target + 1):
            yield (*tracks[:target], (*tracks[target], place), *tracks[target + 1 :]), formed

    def _start(self, state, formed, earliest):
        """When enough formed trains have left. Infinite if that is not enough."""
        leaving = []
        for before, now, size, due in zip(state.formed, formed, self.sizes, self.due, strict=True):
            if now and len(before) < size:
                leaving.append(math.inf)
            elif now and due is not None and not self.yard.departure_yard:
                leaving.append(due)
        too_many = len(leaving) - (self.yard.formation_tracks or len(leaving))
        return max([earliest, *sorted(leaving)[: max(0, too_many)]])


def fewest_late_by_steps(instance):
    """{steps: late trains}, for each number of steps that allows fewer late trains than the one before."""
    width = instance.yard.width
    rules = Rules(instance, width)
    found, earliest, fewest = {}, {}, math.inf
    waiting = deque([(0, rules.first)])
    while waiting:
        steps, state = waiting.popleft()
        if len(state.late) >= fewest or earliest.get(state[:-1], math.inf) <= state.clock:
            continue
        earliest[state[:-1]] = state.clock
        if rules.is_done(state):
            fewest = found[steps] = len(state.late)
        waiting.extendleft((steps, after) for after in rules.after(state, None, lambda _: [None, *range(width)]))
        for track in (track for track in range(width) if state.tracks[track]):
            waiting.extend((steps + 1, after) for after in rules.after(state, track, lambda _: [None, *range(width)]))
    return found


def late_trains(instance, plan):
    """With every cut as early as it can be. None if a rule is broken."""
    rules = Rules(instance, instance.yard.width)
    codes = {row.id: row.code[::-1] for row in plan.cars}
    is_pull = [humping.step is not None for humping in plan.timeline]
    state, done, pulled = rules.first, 0, set()

    def target(car):
        step = codes[car.id].find("1", done)
        return [None if step < 0 else plan.pulls[step] - 1]

    for pulls in is_pull or [False] * len(instance.inbound) + [True] * len(plan.pulls):
        track = plan.pulls[done] - 1 if pulls else None
        pulled |= {(rules.cars[car].id, done) for car in state.tracks[track]} if pulls else set()
        done += pulls
        state = next(rules.after(state, track, target), None)
        if state is None:
            return None
    ones = {(name, step) for name, code in codes.items() for step, bit in enumerate(code) if bit == "1"}
    return len(state.late) if rules.is_done(state) and pulled == ones else None


_TRACKS = [
    {"sorting_tracks": 1},
    {"sorting_tracks": 2},
    {"sorting_tracks": 2, "track_length_m": 2},
    {"sorting_tracks": 2, "track_length_m": 3},
    {"sorting_tracks": 3, "track_length_m": 2},
    {"track_lengths_m": (2, 4)},
]


def tiny_day(seed, *, rolling, blocks):
    """Synthetic. With `blocks`, trains mix named blocks and groups, and some list an order."""
    rng = random.Random(seed)
    limits = dict(rng.choice(_TRACKS))
    names = rng.choice(["XY", "XXY", "XYZ"] if rolling else ["X", "X", "XXXY"])
    groups = {name: rng.choice([None, None, None, 1, 2]) for name in "ABC"}
    cars = []
    for number in range(5 if limits.get("sorting_tracks") == 3 else 6):
        block = rng.choice("ABC") if blocks and rng.random() < 0.8 else None
        group = groups[block] if block else rng.randint(1, 3)
        cars.append(
            Car(id=f"C{number}", train=rng.choice(names), group=group, block=block, length_m=rng.choice([1, 1, 2]))
        )
    size, is_timed = rng.choice([2, 3]), rng.random() < 0.7
    arrivals = [first * rng.choice([0, 120, 240]) if is_timed else None for first in range(len(cars))]
    inbound = tuple(
        Inbound(
            id=f"IN{first}",
            arrival=arrivals[first],
            cars=tuple(cars[first : first + size]),
        )
        for first in range(0, len(cars), size)
    )
    outbound = []
    for name in sorted({car.train for car in cars}):
        departure = 60 * rng.randint(5, 35) if is_timed and rng.random() < 0.8 else None
        listed = sorted(
            rng.sample("ABC", rng.choice([0, 0, 2, 3]) if blocks else 0), key=lambda block: groups[block] or 0
        )
        if departure or listed:
            outbound.append(Outbound(id=name, departure=departure, blocks=tuple(listed)))
    yard = Yard(pull_min=rng.choice([0, 2]), car_min=rng.choice([0, 1, 1]), **limits)
    if rolling:
        tracks, between = rng.choice([(1, False), (1, True), (1, True), (2, True), (None, True)])
        yard = replace(yard, formation_tracks=tracks, hump_between_pulls=between, departure_yard=rng.random() < 0.3)
    return Instance(yard=yard, inbound=inbound, outbound=tuple(outbound))
