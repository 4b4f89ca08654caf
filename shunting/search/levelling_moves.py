"""The moves of levelling, as kernels.

A move takes a *stretch* of one outbound train, and gives it the cheapest codes between those of its neighbours. So every
train stays in order, and only the tracks' lengths are ever broken. A schedule costs

    its car pulls + for each step (price × the metres pulled + weight × the metres that overflow).

A step's weight rises while its track overflows, which passes the overflow on from track to track until it finds room.
All weights sink while the schedule fits, so that car pulls count again. A step's price is noise plus the mean weight,
so that no room is wasted on further pulls.
"""

from typing import NamedTuple

import numpy as np

from railops.kernels import below, kernel, uniform
from railops.network import Floats, Ints

FIRST_WEIGHT = 0.3
_LEAST_WEIGHT = 0.1
_MOST_MEAN_WEIGHT = 30.0
_NOISE = 0.15
"""These four are in car pulls for the length of an average car. The noise chooses among equally good codes."""
_RISE, _FALL = 1.002, 0.99
"""Of a weight at each move. A quicker rise undoes a packing before it is finished."""
_DRAWS = 8
"""For a car that overflows. Others must move too, to make room."""
_LONGEST_REACH = 60
"""In cars, to either side. A move's work grows with the square of its stretch."""
_OFFERS_PER_BATCH = 3_000_000
"""Some hundredths of a second. An *offer* is one chain priced with one code."""
_OFFERS_PER_STEP = 4
"""What a move's prices and weights take for each step."""


class Cars(NamedTuple):
    """All trains in a row, each in the order of `OutboundTrain.cars`."""

    first: Ints
    """By train, and one more for the end."""
    lowest: Ints
    too_high: Ints
    """By train: the codes that it may use. Here and below, a code is its place in the list of codes."""
    train: Ints
    reach: Ints
    length: Floats
    code: Ints


class Codes(NamedTuple):
    first: Ints
    steps: Ints
    """Those of code c are `steps[first[c] : first[c + 1]]`."""
    chance: Floats
    """That a move tries the code."""


class Steps(NamedTuple):
    """Lengths are in average cars."""

    room: Floats
    """Negative where the track overflows."""
    per_car: Floats
    price: Floats
    weight: Floats


class Stretch(NamedTuple):
    start: int
    end: int
    lowest: int
    too_high: int


class Scratch(NamedTuple):
    """Room for one move. A position counts the cars from the stretch's start."""

    cost: Floats
    """By position: of the cheapest codes for the cars before it."""
    began: Ints
    """By code and position: where the cars begin that take this code and end there."""
    is_tried: Ints
    old_code: Ints


@kernel
def level(cars: Cars, codes: Codes, steps: Steps, scratch: Scratch, dice: Ints, to_save: float) -> tuple[int, bool]:
    """The offers weighed, and whether the schedule now fits and has saved so many car pulls."""
    offers = 0
    while offers < _OFFERS_PER_BATCH:
        stretch = _draw_stretch(cars, _draw_car(cars, codes, steps, dice), dice)
        weighed, saved = _move(cars, codes, steps, scratch, dice, stretch)
        offers += weighed + _OFFERS_PER_STEP * len(steps.room) + stretch.too_high - stretch.lowest
        to_save -= saved
        fits = _adapt_weights(steps, dice)
        if fits and to_save <= 0:
            return offers, True
    return offers, False


@kernel
def _draw_car(cars: Cars, codes: Codes, steps: Steps, dice: Ints) -> int:
    """Preferably one on a track that overflows."""
    car = 0
    for _ in range(_DRAWS):
        car = below(dice, len(cars.code))
        code = cars.code[car]
        for index in range(codes.first[code], codes.first[code + 1]):
            if steps.room[codes.steps[index]] < 0:
                return car
    return car


@kernel
def _draw_stretch(cars: Cars, middle: int, dice: Ints) -> Stretch:
    """Round this car, and mostly short. It never parts cars that share a code."""
    train = cars.train[middle]
    front, rear = cars.first[train], cars.first[train + 1]
    share = uniform(dice)
    reach = 1 + int(min(rear - front, _LONGEST_REACH) * share * share)
    start, end = max(front, middle - reach), min(rear, middle + reach)
    while start > front and cars.code[start - 1] == cars.code[start]:
        start -= 1
    while end < rear and cars.code[end - 1] == cars.code[end]:
        end += 1
    lowest = cars.code[start - 1] + 1 if start > front else cars.lowest[train]
    too_high = cars.code[end] if end < rear else cars.too_high[train]
    return Stretch(start, end, lowest, too_high)


@kernel
def _move(cars: Cars, codes: Codes, steps: Steps, scratch: Scratch, dice: Ints, stretch: Stretch) -> tuple[int, float]:
    """Recode the stretch, unless that costs more. Returns the offers weighed and the car pulls saved."""
    for code in range(stretch.lowest, stretch.too_high):
        scratch.is_tried[code] = uniform(dice) < codes.chance[code]
    for car in range(stretch.start, stretch.end):
        scratch.is_tried[cars.code[car]] = True
        scratch.old_code[car - stretch.start] = cars.code[car]
    old_cost = _cost_of_lengths(steps)
    old_pulls = _book(cars, codes, steps, stretch, -1.0)
    offers = _recode(cars, codes, steps, scratch, stretch)
    pulls = _book(cars, codes, steps, stretch, 1.0)
    if pulls + _cost_of_lengths(steps) <= old_pulls + old_cost:
        return offers, old_pulls - pulls
    _book(cars, codes, steps, stretch, -1.0)
    for car in range(stretch.start, stretch.end):
        cars.code[car] = scratch.old_code[car - stretch.start]
    _book(cars, codes, steps, stretch, 1.0)
    return offers, 0.0


@kernel
def _book(cars: Cars, codes: Codes, steps: Steps, stretch: Stretch, sign: float) -> float:
    """Put the cars on their tracks, or with a sign of -1 take them off. Returns the price of their pulls."""
    pulls = 0.0
    for car in range(stretch.start, stretch.end):
        code = cars.code[car]
        for index in range(codes.first[code], codes.first[code + 1]):
            step = codes.steps[index]
            steps.room[step] -= sign * cars.length[car]
            pulls += steps.per_car[step]
    return pulls


@kernel
def _cost_of_lengths(steps: Steps) -> float:
    """Less a constant, the price of all the room there is."""
    cost = 0.0
    for step in range(len(steps.room)):
        cost += steps.weight[step] * max(0.0, -steps.room[step]) - steps.price[step] * steps.room[step]
    return cost


@kernel
def _recode(cars: Cars, codes: Codes, steps: Steps, scratch: Scratch, stretch: Stretch) -> int:
    """Give the stretch the cheapest of the codes tried, and count the offers weighed.

    Each code is priced as if it had the tracks' room to itself, which is too low where two share a step.
    """
    size = stretch.end - stretch.start
    scratch.cost[0] = 0
    for position in range(1, size + 1):
        scratch.cost[position] = np.inf
    offers = 0
    for code in range(stretch.lowest, stretch.too_high):
        if scratch.is_tried[code]:
            offers += _offer_code(cars, codes, steps, scratch, stretch, code)
    until = size
    for code in range(stretch.too_high - 1, stretch.lowest - 1, -1):
        if scratch.is_tried[code]:
            since = scratch.began[code, until]
            for position in range(since, until):
                cars.code[stretch.start + position] = code
            until = since
    return offers


@kernel
def _offer_code(cars: Cars, codes: Codes, steps: Steps, scratch: Scratch, stretch: Stretch, code: int) -> int:
    """Lower `scratch.cost` where a chain with this code, after lower codes, is cheaper. Counts the offers."""
    size = stretch.end - stretch.start
    own_steps = codes.steps[codes.first[code] : codes.first[code + 1]]
    per_car = price = 0.0
    for step in own_steps:
        per_car += steps.per_car[step]
        price += steps.price[step]
    for position in range(size + 1):
        scratch.began[code, position] = position
    offers = size
    for since in range(size - 1, -1, -1):  # backwards, so that no chain follows one of the same code
        if scratch.cost[since] == np.inf:
            continue
        latest = min(size, cars.reach[stretch.start + since] - stretch.start)
        offers += latest - since
        length = 0.0
        for until in range(since + 1, latest + 1):
            length += cars.length[stretch.start + until - 1]
            offer = scratch.cost[since] + per_car * (until - since) + price * length
            if offer >= scratch.cost[until]:
                continue
            for step in own_steps:
                offer += steps.weight[step] * max(0.0, length - max(0.0, steps.room[step]))
            if offer < scratch.cost[until]:
                scratch.cost[until] = offer
                scratch.began[code, until] = since
    return offers


@kernel
def _adapt_weights(steps: Steps, dice: Ints) -> bool:
    """And draw the next move's prices. Returns whether every track fits."""
    count = len(steps.room)
    fits = True
    mean = 0.0
    for step in range(count):
        if steps.room[step] < 0:
            fits = False
            steps.weight[step] *= _RISE
        mean += steps.weight[step] / count
    factor = _FALL if fits or mean > _MOST_MEAN_WEIGHT else 1.0
    for step in range(count):
        steps.weight[step] = max(_LEAST_WEIGHT, steps.weight[step] * factor)
        steps.price[step] = mean + _NOISE * (uniform(dice) - 0.5)
    return fits
