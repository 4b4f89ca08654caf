"""Choosing the units to take out: those that have to give way together if anything is to change."""

from railops.kernels import Records, below, kernel, uniform
from shunting.depot.model.depot import NOWHERE, Ints
from shunting.depot.search.state import State, Suits, joints

_MOST_STEPS = 6
_MOST_UNITS = 24
_FURTHER_TRACKS = 4
"""Besides those that the units come from."""
_RIVALS_SAMPLED = 8
_SHARE_RUNNING_THROUGH = 0.3
_SEEDS_DRAWN = 5
"""In search of a unit that is split off or coupled on."""
_SHARE_FROM_UNPARKED = 0.7
_SHARE_OF_WHOLE_TRAINS = 0.8
_SHARE_OF_RIVALS, _SHARE_OF_MATES = 0.35, 0.15
"""Of the steps. The rest clear a track."""
_SHARE_OF_OTHER_TRACKS = 0.5
_LEAST_SHARE_CLEARED, _SHARE_CLEARED_AT_OTHER_TIMES = 0.3, 0.1
"""Of a track's units: those that are there with the first unit, and the others."""
_LUCK, _MERIT_OF_A_SWAP = 1.5, 2
"""In places of a run. Where the rival cannot take the unit's place, a third unit has to."""


@kernel
def _pick(units: Records, loose: Ints, tally: Records, unit: int, with_train: bool) -> None:
    first, last = unit, unit
    while with_train and first > 0 and units[first - 1].train == units[unit].train:
        first -= 1
    while with_train and last + 1 < len(units) and units[last + 1].train == units[unit].train:
        last += 1
    for picked in range(first, last + 1):
        if not units[picked].is_picked:
            units[picked].is_picked = 1
            loose[tally.loose] = picked
            tally.loose += 1


@kernel
def _coupled_run(units: Records, places: Records, suits: Suits, unit: int, place: int, side: int) -> tuple[int, int]:
    """The first and last of the places that the unit's train could take coupled, with its next unit on that side."""
    first, last = place, place
    for onward in range(-1, 2, 2):
        mate, beside = unit + onward, place + onward * side
        while 0 <= mate < len(units) and 0 <= beside < len(places) and suits[mate][beside]:
            if units[mate].train != units[unit].train or places[beside].train != places[place].train:
                break
            if places[place].train == NOWHERE:
                break
            first, last = min(first, beside), max(last, beside)
            mate, beside = mate + onward, beside + onward * side
    return first, last


@kernel
def _other_places(
    units: Records, spots: Records, places: Records, suits: Suits, dice: Ints, unit: int
) -> tuple[int, int]:
    """A run of places for the unit and its train, of a few that are drawn. Long runs are likelier."""
    place = spots[unit].place
    best_first, best_last, best_merit = place, place, -1.0
    for _ in range(_RIVALS_SAMPLED):
        rival = units[units[unit].first_of_type + below(dice, units[unit].count_of_type)].sorted_by_type
        other_place = spots[rival].place
        if rival == unit or not suits[unit][other_place]:
            continue
        first, last = _coupled_run(
            units, places, suits, unit, other_place, 1 if uniform(dice) < _SHARE_RUNNING_THROUGH else -1
        )
        merit = last - first + _LUCK * uniform(dice) + (_MERIT_OF_A_SWAP if suits[rival][place] else 0)
        if merit > best_merit:
            best_first, best_last, best_merit = first, last, merit
    return best_first, best_last


@kernel
def choose_units(state: State) -> None:
    """Fills the list of loose units, and the shortlist. The units are still settled."""
    units, spots, places, stays, tracks = state.units, state.spots, state.places, state.stays, state.tracks
    tally, loose, shortlist, suits, dice = state.tally[0], state.loose, state.shortlist, state.suits, state.dice
    seed = below(dice, len(units))
    if tally.unparked and uniform(dice) < _SHARE_FROM_UNPARKED:
        while spots[seed].track != NOWHERE:
            seed = below(dice, len(units))
    else:
        for _ in range(_SEEDS_DRAWN):
            seed = below(dice, len(units))
            if joints(units, spots, places, seed):
                break
    since, until = units[seed].tick, places[spots[seed].place].tick
    with_trains = uniform(dice) < _SHARE_OF_WHOLE_TRAINS
    tally.loose = 0
    _pick(units, loose, tally, seed, with_trains)
    for _ in range(1 + below(dice, _MOST_STEPS)):
        if tally.loose >= _MOST_UNITS:
            break
        unit = loose[below(dice, tally.loose)]
        draw = uniform(dice)
        if draw < _SHARE_OF_RIVALS + _SHARE_OF_MATES:
            own = spots[unit].place
            first, last = (
                _other_places(units, spots, places, suits, dice, unit)
                if draw < _SHARE_OF_RIVALS
                else (own - 1, own + 1)
            )
            for place in range(max(first, 0), min(last + 1, len(places))):
                if draw < _SHARE_OF_RIVALS or places[place].train == places[own].train:
                    _pick(units, loose, tally, places[place].unit, with_trains)
            continue
        track = spots[unit].track
        if track == NOWHERE or uniform(dice) < _SHARE_OF_OTHER_TRACKS:
            track = below(dice, len(tracks))
        share = _LEAST_SHARE_CLEARED + uniform(dice)
        index = tracks[track].first_stay
        while index != NOWHERE:
            stay = stays[index]
            overlaps = stay.since < until and since < stay.until
            if uniform(dice) < (share if overlaps else _SHARE_CLEARED_AT_OTHER_TIMES):
                _pick(units, loose, tally, index // 2, with_trains and share > 1)
            index = stay.next
    _list_tracks(units, spots, tracks, tally, loose, shortlist, dice)


@kernel
def _list_tracks(
    units: Records, spots: Records, tracks: Records, tally: Records, loose: Ints, shortlist: Ints, dice: Ints
) -> None:
    """Those of the picked units, and a few more."""
    tally.listed = 0
    for index in range(2 * tally.loose + _FURTHER_TRACKS):
        if index < 2 * tally.loose:
            unit = loose[index // 2]
            units[unit].is_picked = 0
            spot = spots[unit]
            track = spot.second_track if index % 2 else max(spot.track, units[unit].stands_on)
        else:
            track = below(dice, len(tracks))
        if track != NOWHERE and not tracks[track].is_listed:
            tracks[track].is_listed = 1
            shortlist[tally.listed] = track
            tally.listed += 1
    for index in range(tally.listed):
        tracks[shortlist[index]].is_listed = 0
