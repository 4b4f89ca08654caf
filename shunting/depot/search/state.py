"""What the kernels of the search work on, and how a unit is settled in it or taken out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.kernels import Records, kernel, records
from shunting.depot.model.depot import MOVES_OFF, MOVES_ON, NOWHERE, Depot, Ints
from shunting.depot.model.parking import Parking
from shunting.depot.search.tracks import ALL_WAYS, Rules, hold

Suits = NDArray[np.bool_]


class State(NamedTuple):
    """Every unit always has a place that suits it. A loose unit is on no track, and counts in no tally.

    Kernels that need few of these arrays take them singly, as each use of the whole tuple is slow to compile.
    """

    units: Records
    spots: Records
    """By unit, the fields of `Parking`."""
    places: Records
    stays: Records
    tracks: Records
    sizes: Records
    """By length of unit, the longest first: the price of leaving one unparked, and how many are."""
    tally: Records
    """One record: the figures of the settled units, and how long the next two lists are."""
    loose: Ints
    shortlist: Ints
    """The tracks that the loose units may go to."""
    suits: Suits
    work: Ints
    dice: Ints


def new_state(depot: Depot, parking: Parking, dice: Ints) -> State:
    """All its units are loose."""
    by_type = np.argsort(depot.type, kind="stable")
    first_of_type = np.searchsorted(depot.type[by_type], depot.type)
    negated_lengths, size = np.unique(-depot.length, return_inverse=True)
    sizes = records(price=-negated_lengths / depot.length.mean(), unparked=0)
    units = records(
        length=depot.length,
        type=depot.type,
        train=depot.train,
        time=depot.time,
        tick=depot.tick,
        needs=depot.needs,
        stands_on=depot.stands_on,
        sorted_by_type=by_type,
        first_of_type=first_of_type,
        count_of_type=np.bincount(depot.type)[depot.type],
        size=size,
        turn=0.0,
        is_loose=1,
        is_picked=0,
    )
    places = records(
        train=depot.place_train, time=depot.place_time, tick=depot.place_tick, unit=parking.place.argsort()
    )
    stays = records(length=depot.length.repeat(2), since=0, until=0, enters=0, leaves=0, load=0, next=NOWHERE)
    ways = np.where(depot.first_end == depot.last_end, 1 << 3 * depot.first_end, ALL_WAYS)
    tracks = records(
        room=depot.room, ways=ways, first_end=depot.first_end, offers=depot.offers, first_stay=NOWHERE, is_listed=0
    )
    tally = records(unparked=[0], excused=0, price=0.0, moves=0, joints=0, loose=len(units), listed=0)
    loose, shortlist = np.arange(len(units), dtype=np.int64), np.zeros(len(tracks), dtype=np.int64)
    return State(
        units, as_spots(parking), places, stays, tracks, sizes, tally, loose, shortlist, depot.suits, depot.work, dice
    )


def as_spots(parking: Parking) -> Records:
    return records(**parking._asdict())


def as_parking(spots: Records) -> Parking:
    return Parking(*(np.array(spots[name]) for name in Parking._fields))


def rules_of(depot: Depot) -> Rules:
    return Rules(*(getattr(depot, name) for name in Rules._fields))


@kernel
def copy_spot(source: Records, target: Records) -> None:
    target.place, target.track = source.place, source.track
    target.enters, target.leaves = source.enters, source.leaves
    target.second_track, target.move_time = source.second_track, source.move_time
    target.moves_off, target.moves_on = source.moves_off, source.moves_on


@kernel
def move_ticks(rules: Rules, unit: int, time: int) -> tuple[int, int]:
    """When it leaves its first track, and when it enters its second."""
    tick = time * rules.ticks_per_second
    return tick + MOVES_OFF * rules.ticks_per_kind, tick + MOVES_ON * rules.ticks_per_kind + unit


@kernel
def _go_the_same_way(one: Records, other: Records) -> bool:
    if one.track != other.track or one.track == NOWHERE:
        return one.track == other.track
    if one.enters != other.enters or one.leaves != other.leaves or one.second_track != other.second_track:
        return False
    if one.second_track == NOWHERE:
        return True
    return one.move_time == other.move_time and one.moves_off == other.moves_off and one.moves_on == other.moves_on


@kernel
def joints(units: Records, spots: Records, places: Records, unit: int) -> int:
    """The splits and couplings between a unit and its settled neighbours."""
    place = spots[unit].place
    departure = places[place].train
    count = 0
    for side in range(-1, 2, 2):
        beside = place + side
        if departure != NOWHERE and 0 <= beside < len(places) and places[beside].train == departure:
            count += 1 - units[places[beside].unit].is_loose
        mate = unit + side
        if not 0 <= mate < len(units) or units[mate].train != units[unit].train or units[mate].is_loose:
            continue
        count += 1
        if places[spots[mate].place].train == departure and _go_the_same_way(spots[unit], spots[mate]):
            if departure == NOWHERE:
                count -= 1
            elif abs(spots[mate].place - place) == 1:
                count -= 2
    return count


@kernel
def price_of_unparked(sizes: Records, excused: int) -> float:
    """The longest few are excused. So the search leaves long units out, and works on the short ones that remain."""
    price = 0.0
    for index in range(len(sizes)):
        free = min(excused, sizes[index].unparked)
        excused -= free
        price += (sizes[index].unparked - free) * sizes[index].price
    return price


@kernel
def toggle(state: State, rules: Rules, unit: int) -> None:
    """Settles a loose unit where its spot says, or makes a settled one loose."""
    units, spots, places, stays, tracks = state.units, state.spots, state.places, state.stays, state.tracks
    spot, tally, sizes = spots[unit], state.tally[0], state.sizes
    sign = 2 * units[unit].is_loose - 1
    units[unit].is_loose -= sign
    tally.joints += sign * joints(units, spots, places, unit)
    if spot.track == NOWHERE:
        tally.unparked += sign
        sizes[units[unit].size].unparked += sign
        tally.price = price_of_unparked(sizes, tally.excused)
        return
    first, second = stays[2 * unit], stays[2 * unit + 1]
    first.since, first.enters = units[unit].tick, spot.enters
    first.until, first.leaves = places[spot.place].tick, spot.leaves
    legs = 1
    if spot.second_track != NOWHERE:
        legs = 2
        tally.moves += sign
        second.until, second.leaves = first.until, first.leaves
        first.until, second.since = move_ticks(rules, unit, spot.move_time)
        first.leaves, second.enters = spot.moves_off, spot.moves_on
    for leg in range(legs):
        hold(stays, tracks[spot.second_track if leg else spot.track], rules, 2 * unit + leg, sign)
