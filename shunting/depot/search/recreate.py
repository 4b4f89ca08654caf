"""Finding a loose unit its place and its track, with a move if nothing else will do."""

from typing import NamedTuple

from railops.clock import HOUR
from railops.kernels import Records, below, kernel, uniform
from shunting.depot.model.depot import END_B, NEVER, NOWHERE, Ints
from shunting.depot.search.state import State, Suits, move_ticks
from shunting.depot.search.tracks import ENTERING_AT_A, LEAVING_AT_A, Rules, fit

_MOVES_TRIED = 4
_SHARE_OF_NEEDLESS_MOVES = 0.05
"""A unit that could be parked once may have to move for the sake of another."""
_AT_ONCE, _WITH_ITS_TRAIN, _AT_AN_EVENT = 0.25, 0.5, 0.75
"""A random number below one of these chooses that time for a move."""
_NO_WAY = -1e9


class Taste(NamedTuple):
    """What a choice earns, beside a random amount up to 1."""

    coupled: float
    """For each neighbour that stays coupled, or still can."""
    snug: float
    """Less this, for each unit's length of room that is left."""
    nested: float
    """Less this, for each hour that the unit behind it stays longer."""


@kernel
def _followers(units: Records, places: Records, suits: Suits, unit: int, place: int, side: int, spare: int) -> int:
    """How many of the next units of its train could take the places on that side, and fit into the spare room."""
    count, mate, beside = 0, unit + 1, place + side
    while mate < len(units) and units[mate].train == units[unit].train and units[mate].is_loose:
        if not 0 <= beside < len(places) or places[beside].train != places[place].train:
            break
        spare -= units[mate].length
        if spare < 0 or not (suits[mate][beside] and units[places[beside].unit].is_loose):
            break
        count, mate, beside = count + 1, mate + 1, beside + side
    return count


@kernel
def _best_track(
    state: State,
    rules: Rules,
    taste: Taste,
    unit: int,
    place: int,
    leg: int,
    since: int,
    until: int,
    needs: int,
    taken: int,
) -> tuple[float, int, int]:
    """What the best track for one stay earns, the track, and the way."""
    units, spots, places, stays, tracks = state.units, state.spots, state.places, state.stays, state.tracks
    shortlist, suits, dice = state.shortlist, state.suits, state.dice
    stands_on = NOWHERE if leg else units[unit].stands_on
    best, best_track, best_way = _NO_WAY, NOWHERE, 0
    for index in range(state.tally[0].listed):
        number = shortlist[index]
        track = tracks[number]
        if number == taken or needs & ~track.offers or (stands_on != NOWHERE and stands_on != number):
            continue
        allowed = track.ways
        if stands_on != NOWHERE:
            allowed = (allowed | allowed << 2) & (ENTERING_AT_A << 2 * END_B)
        if until == NEVER:
            allowed &= LEAVING_AT_A << track.first_end
        ways, spare, slack = fit(stays, track, rules, since, until, units[unit].length, allowed)
        if not ways:
            continue
        hours = min(slack, rules.last_time * rules.ticks_per_second - until) / (HOUR * rules.ticks_per_second)
        earns_anyway = -taste.snug * spare / units[unit].length - taste.nested * max(hours, 0.0)
        for way in range(4):
            if not ways >> way & 1:
                continue
            # A train that leaves by the end at which it came in has its last unit in front.
            side = -1 if way >> 1 == way & 1 else 1
            coupled = _followers(units, places, suits, unit, place, side, spare)
            for mate in range(max(unit - 1, 0), min(unit + 2, len(units))):
                if units[mate].is_loose or units[mate].train != units[unit].train:
                    continue
                spot, stay = spots[mate], stays[2 * mate + leg]
                shares_way = (
                    spot.second_track if leg else spot.track
                ) == number and 2 * stay.enters + stay.leaves == way
                if shares_way and places[spot.place].train == places[place].train:
                    coupled += 1 if abs(spot.place - place) == 1 or until == NEVER else 0
            earns = earns_anyway + taste.coupled * coupled + uniform(dice)
            if earns > best:
                best, best_track, best_way = earns, number, way
    return best, best_track, best_way


@kernel
def _draw_move(
    units: Records, spots: Records, places: Records, work: Ints, dice: Ints, rules: Rules, unit: int, place: int
) -> tuple[int, int]:
    """A time for a move, or NEVER, and the services that are done before it."""
    needs, every = units[unit].needs, rules.move_every
    before = needs & below(dice, len(work))
    earliest = units[unit].time + max(work[before], 1)
    latest = min(places[place].time - rules.move_seconds - work[needs - before], rules.last_time)
    first, last = -(-earliest // every), latest // every
    if first > last:
        return NEVER, before
    draw = uniform(dice)
    if draw < _WITH_ITS_TRAIN and unit > 0 and spots[unit - 1].second_track != NOWHERE:
        # With the unit before it, so that they can stay coupled.
        slot = spots[unit - 1].move_time // every
    elif draw < _AT_ONCE:
        slot = first
    elif draw < _AT_AN_EVENT:
        # Just before or after another unit comes or goes, which is when room appears.
        other = below(dice, len(units))
        event = units[other].time if below(dice, 2) else places[other].time
        slot = event // every + below(dice, 2)
    else:
        slot = first + below(dice, last - first + 1)
    return min(max(slot, first), last) * every, before


@kernel
def find_spot(state: State, rules: Rules, taste: Taste, unit: int) -> None:
    """Fills in the spot of a loose unit. It may swap places with another loose unit."""
    units, spots, places, spot = state.units, state.spots, state.places, state.spots[unit]
    loose, suits, work, dice = state.loose, state.suits, state.work, state.dice
    needs, count = units[unit].needs, state.tally[0].loose
    best, best_rival = _NO_WAY, unit
    spot.track, spot.second_track = NOWHERE, NOWHERE
    for attempt in range(1 + _MOVES_TRIED if rules.move_seconds else 1):
        if attempt == 1 and best > _NO_WAY:
            if uniform(dice) > _SHARE_OF_NEEDLESS_MOVES:
                break
            best = _NO_WAY
        for index in range(count):
            rival = loose[index]
            place = spots[rival].place
            if not units[rival].is_loose or units[rival].type != units[unit].type:
                continue
            if not (suits[unit][place] and suits[rival][spot.place]):
                continue
            since, until, leaves = units[unit].tick, places[place].tick, places[place].tick
            if leaves < since or units[unit].time + work[needs] > places[place].time:
                continue
            time, due, moves_on = NEVER, needs, NEVER
            if attempt:
                time, due = _draw_move(units, spots, places, work, dice, rules, unit, place)
                if time == NEVER:
                    continue
                until, moves_on = move_ticks(rules, unit, time)
            earns, first_track, first_way = 0.0, NOWHERE, 0
            track, way = int(NOWHERE), 0  # for a bare constant, Numba would compile `_best_track` twice
            for leg in range(2 if attempt else 1):
                leg_earns, track, way = _best_track(state, rules, taste, unit, place, leg, since, until, due, track)
                earns += leg_earns
                if track == NOWHERE:
                    break
                if not leg:
                    first_track, first_way = track, way
                since, until, due = moves_on, leaves, needs - due
            if track != NOWHERE and earns > best:
                best, best_rival = earns, rival
                spot.track, spot.enters, spot.leaves = first_track, first_way >> 1, way & 1
                spot.second_track = track if attempt else NOWHERE
                spot.move_time, spot.moves_off, spot.moves_on = time, first_way & 1, way >> 1
    if spot.track == NOWHERE:
        # A unit without room may as well take the place that is awkward for another.
        rival = loose[below(dice, count)]
        if units[rival].is_loose and suits[unit][spots[rival].place] and suits[rival][spot.place]:
            best_rival = rival
    spot.place, spots[best_rival].place = spots[best_rival].place, spot.place
    places[spot.place].unit = unit
    places[spots[best_rival].place].unit = best_rival
