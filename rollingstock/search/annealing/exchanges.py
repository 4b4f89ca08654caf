"""The annealer's moves. Each keeps every trip seated and every duty in time, and takes no further unit.

A trip has a few *places*, each vacant or taken by a unit. A duty is a linked list of places, between two that stand for
its start and its end; each notes the `empty` seconds that lead to it.

Two units of any types may exchange stretches of their duties, and a unit may join a trip or leave it.
A unit that a trip does not need saves an empty run, or sets another free.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.kernels import Records, below, kernel, uniform
from railops.network import Ints

VACANT = -1
TOO_LATE = 10**12
"""In place of the seconds of an empty run."""
_SHARE_OF_NEAR_MOVES = 0.7
"""The others take any unit, which finds those that stand idle for hours."""
_LEAST_PRICE_OF_A_PLACE = 1
"""In seconds. It rises with the heat, or units would fill the trips and be at hand for none."""


class Rules(NamedTuple):
    trips: Records
    """Their places from `first` to before `end`, `min_units` and `max_cars`."""
    demand: Ints
    """By trip and class."""
    allows: NDArray[np.bool_]
    """By trip and unit."""
    units: Records
    """Their `cars`, `family`, and the place of their `start`."""
    seats: Ints
    """By unit and class."""
    empty: Ints
    """Seconds between stations."""
    near: NDArray[np.int32]
    """By trip: some places from which a unit gets to it with little loss of time."""


@kernel
def empty_seconds(rules: Rules, places: Records, giver: int, taker: int) -> int:
    seconds = rules.empty[places[giver].destination, places[taker].origin]
    return seconds if places[giver].ready + seconds <= places[taker].departure else TOO_LATE


@kernel
def may_take(rules: Rules, places: Records, place: int, unit: int) -> bool:
    """Whether the trip may run with this unit, or none, in that place. A unit that is on it already changes nothing."""
    trip = places[place].trip
    if unit != VACANT and not rules.allows[trip, unit]:
        return False
    first, end = rules.trips[trip].first, rules.trips[trip].end
    for seat_class in range(rules.seats.shape[1]):
        count, cars, seats, family = 0, 0, 0, -1
        for other in range(first, end):
            member = unit if other == place else places[other].unit
            if member == VACANT:
                continue
            if member == unit and other != place:
                return True
            if count > 0 and rules.units[member].family != family:
                return False
            family = rules.units[member].family
            count += 1
            cars += rules.units[member].cars
            seats += rules.seats[member, seat_class]
        if seats < rules.demand[trip, seat_class]:
            return False
        if count < rules.trips[trip].min_units or cars > rules.trips[trip].max_cars:
            return False
    return True


@kernel
def best_exchange(rules: Rules, places: Records, dice: Ints, giver: int, taker: int) -> tuple[float, int, int]:
    """The giver's unit takes over a stretch from the taker on, and hands over its own trips of that time, if any.

    Returns the seconds of empty running that this adds, and the last place of either stretch. Ties fall at random.
    """
    own_first, before_taker = places[giver].after, places[taker].before
    own_unit, other_unit = places[giver].unit, places[taker].unit
    at_the_start = empty_seconds(rules, places, giver, taker) - places[own_first].empty - places[taker].empty
    handing_over = empty_seconds(rules, places, before_taker, own_first)
    least, best_own, best_other = np.inf, giver, taker
    own_last, other_last = giver, before_taker
    entering = taker
    while may_take(rules, places, entering, own_unit if places[entering].unit == other_unit else other_unit):
        if places[entering].unit == other_unit:
            other_last = entering
        else:
            own_last = entering
        own_next, other_next = places[own_last].after, places[other_last].after
        added = at_the_start + empty_seconds(rules, places, other_last, own_next) - places[other_next].empty
        if own_last == giver:
            added += empty_seconds(rules, places, before_taker, other_next)
        else:
            added += handing_over + empty_seconds(rules, places, own_last, other_next) - places[own_next].empty
        if added <= least:
            blurred = added + uniform(dice)
            if blurred < least:
                least, best_own, best_other = blurred, own_last, other_last
        entering = own_next if places[own_next].departure < places[other_next].departure else other_next
        if places[entering].after == VACANT or (entering == own_next and handing_over == TOO_LATE):
            break
    return np.floor(least), best_own, best_other


@kernel
def exchange(rules: Rules, places: Records, giver: int, taker: int, own_last: int, other_last: int) -> None:
    own_first, before_taker = places[giver].after, places[taker].before
    own_next, other_next = places[own_last].after, places[other_last].after
    own_unit, other_unit = places[giver].unit, places[taker].unit
    _hand_over(places, taker, other_next, own_unit)
    _hand_over(places, own_first, own_next, other_unit)
    _link(rules, places, giver, taker)
    _link(rules, places, other_last, own_next)
    if own_last != giver:
        _link(rules, places, before_taker, own_first)
    _link(rules, places, before_taker if own_last == giver else own_last, other_next)


@kernel
def _hand_over(places: Records, place: int, end: int, unit: int) -> None:
    while place != end:
        places[place].unit = unit
        place = places[place].after


@kernel
def _link(rules: Rules, places: Records, giver: int, taker: int) -> None:
    places[giver].after = taker
    places[taker].before = giver
    places[taker].empty = rules.empty[places[giver].destination, places[taker].origin]


@kernel
def _try_joining(rules: Rules, places: Records, giver: int, place: int, allowance: float) -> None:
    after = places[giver].after
    added = empty_seconds(rules, places, giver, place) + empty_seconds(rules, places, place, after)
    if added - places[after].empty < allowance and may_take(rules, places, place, places[giver].unit):
        places[place].unit = places[giver].unit
        _link(rules, places, giver, place)
        _link(rules, places, place, after)


@kernel
def _try_leaving(rules: Rules, places: Records, place: int, allowance: float) -> None:
    before, after = places[place].before, places[place].after
    added = empty_seconds(rules, places, before, after) - places[place].empty - places[after].empty
    nobody: Any = np.int64(VACANT)  # A literal would have Numba compile `may_take` twice.
    if added < allowance and may_take(rules, places, place, nobody):
        places[place].unit = VACANT
        _link(rules, places, before, after)


@kernel
def _some_giver(rules: Rules, places: Records, dice: Ints, taker: int) -> int:
    if uniform(dice) < _SHARE_OF_NEAR_MOVES:
        return rules.near[places[taker].trip, below(dice, rules.near.shape[1])]
    giver = rules.units[below(dice, len(rules.units))].start
    while places[places[giver].after].ready <= places[taker].departure:
        giver = places[giver].after
    return giver


@kernel
def anneal(rules: Rules, places: Records, dice: Ints, sweeps: int, heat: float) -> None:
    """A sweep tries a move at each place of each trip. The heat is in seconds of empty running."""
    price = _LEAST_PRICE_OF_A_PLACE + heat
    for _ in range(sweeps):
        for place in range(rules.trips[-1].end):
            giver = _some_giver(rules, places, dice, place)
            unit = places[giver].unit
            allowance = -heat * math.log(uniform(dice))
            if unit == VACANT or empty_seconds(rules, places, giver, place) == TOO_LATE:
                continue
            if places[place].unit == VACANT:
                _try_joining(rules, places, giver, place, allowance - price)
            elif places[place].unit == unit:
                _try_leaving(rules, places, place, allowance + price)
            else:
                added, own_last, other_last = best_exchange(rules, places, dice, giver, place)
                if added < allowance:
                    exchange(rules, places, giver, place, own_last, other_last)
