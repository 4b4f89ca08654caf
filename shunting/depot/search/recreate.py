"""Finding a loose unit its place and its track, with a move if nothing else will do."""

from typing import NamedTuple

from railops.kernels import below, kernel, uniform
from shunting.depot.model.depot import END_B, NEVER, NOWHERE
from shunting.depot.search.state import State, move_ticks
from shunting.depot.search.tracks import ENTERING_AT_A, LEAVING_AT_A, Rules, fit

_MOVES_TRIED = 4
_SHARE_OF_NEEDLESS_MOVES = 0.05
"""A unit that could be parked once may have to move for the sake of another."""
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
def _followers(state: State, unit: int, place: int, side: int, spare: int) -> int:
    """How many of the next units of its train could take the places on that side, and fit into the spare room."""
    units, places = state.units, state.places
    count, mate, beside = 0, unit + 1, place + side
    while mate < len(units) and units[mate].train == units[unit].train and units[mate].is_loose:
        if not 0 <= beside < len(places) or places[beside].train != places[place].train:
            break
        spare -= units[mate].length
        if spare < 0 or not (state.suits[mate][beside] and units[places[beside].unit].is_loose):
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
    units, spots, places = state.units, state.spots, state.places
    stands_on = NOWHERE if leg else units[unit].stands_on
    best, best_track, best_way = _NO_WAY, NOWHERE, 0
    for index in range(state.tally[0].listed):
        number = state.shortlist[index]
        track = state.tracks[number]
        if number == taken or needs & ~track.offers or (stands_on != NOWHERE and stands_on != number):
            continue
        allowed = track.ways
        if stands_on != NOWHERE:
            allowed = (allowed | allowed << 2) & (ENTERING_AT_A << 2 * END_B)
        if until == NEVER:
            allowed &= LEAVING_AT_A << track.first_end
        ways, spare, slack = fit(state.stays, track, rules, since, until, units[unit].length, allowed)
        if not ways:
            continue
        hours = min(slack, rules.last_time * rules.ticks_per_second - until) / (3600 * rules.ticks_per_second)
        earns_anyway = -taste.snug * spare / units[unit].length - taste.nested * max(hours, 0.0)
        for way in range(4):
            if not ways >> way & 1:
                continue
            # A train that leaves by the end at which it came in has its last unit in front.
            side = -1 if way >> 1 == way & 1 else 1
            coupled = _followers(state, unit, place, side, spare)
            for mate in range(max(unit - 1, 0), min(unit + 2, len(units))):
                if units[mate].is_loose or units[mate].train != units[unit].train:
                    continue
                spot, stay = spots[mate], state.stays[2 * mate + leg]
                shares_way = (
                    spot.second_track if leg else spot.track
                ) == number and 2 * stay.enters + stay.leaves == way
                if shares_way and places[spot.place].train == places[place].train:
                    coupled += 1 if abs(spot.place - place) == 1 or until == NEVER else 0
            earns = earns_anyway + taste.coupled * coupled + uniform(state.dice)
            if earns > best:
                best, best_track, best_way = earns, number, way
    return best, best_track, best_way


@kernel
def _draw_move(state: State, rules: Rules, unit: int, place: int) -> tuple[int, int]:
    """A time for a move, or NEVER, and the services that are done before it."""
    dice, needs, every = state.dice, state.units[unit].needs, rules.move_every
    before = needs & below(dice, len(state.work))
    earliest = state.units[unit].time + max(state.work[before], 1)
    latest = min(state.places[place].time - rules.move_seconds - state.work[needs - before], rules.last_time)
    first, last = -(-earliest // every), latest // every
    if first > last:
        return NEVER, before
    draw = uniform(dice)
    if draw < 0.5 and unit > 0 and state.spots[unit - 1].second_track != NOWHERE:
        # With the unit before it, so that they can stay coupled.
        slot = state.spots[unit - 1].move_time // every
    elif draw < 0.25:
        slot = first
    elif draw < 0.75:
        # Just before or after another unit comes or goes, which is when room appears.
        other = below(dice, len(state.units))
        event = state.units[other].time if below(dice, 2) else state.places[other].time
        slot = event // every + below(dice, 2)
    else:
        slot = first + below(dice, last - first + 1)
    return min(max(slot, first), last) * every, before


@kernel
def find_spot(state: State, rules: Rules, taste: Taste, unit: int) -> None:
    """Fills in the spot of a loose unit. It may swap places with another loose unit."""
    units, spots, places, spot = state.units, state.spots, state.places, state.spots[unit]
    needs, count = units[unit].needs, state.tally[0].loose
    best, best_rival = _NO_WAY, unit
    spot.track, spot.second_track = NOWHERE, NOWHERE
    for attempt in range(1 + _MOVES_TRIED if rules.move_seconds else 1):
        if attempt == 1 and best > _NO_WAY:
            if uniform(state.dice) > _SHARE_OF_NEEDLESS_MOVES:
                break
            best = _NO_WAY
        for index in range(count):
            rival = state.loose[index]
            place = spots[rival].place
            if not units[rival].is_loose or units[rival].type != units[unit].type:
                continue
            if not (state.suits[unit][place] and state.suits[rival][spot.place]):
                continue
            since, until, leaves = units[unit].tick, places[place].tick, places[place].tick
            if leaves < since or units[unit].time + state.work[needs] > places[place].time:
                continue
            time, due, moves_on = NEVER, needs, NEVER
            if attempt:
                time, due = _draw_move(state, rules, unit, place)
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
        best_rival = _any_rival(state, unit)
    spot.place, spots[best_rival].place = spots[best_rival].place, spot.place
    places[spot.place].unit = unit
    places[spots[best_rival].place].unit = best_rival


@kernel
def _any_rival(state: State, unit: int) -> int:
    """A unit without room may as well take the place that is awkward for another."""
    rival = state.loose[below(state.dice, state.tally[0].loose)]
    may_swap = state.suits[unit][state.spots[rival].place] and state.suits[rival][state.spots[unit].place]
    return rival if may_swap and state.units[rival].is_loose else unit
