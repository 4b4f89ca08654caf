"""Any way to give each departure its units, tracks aside; or the reason why there is none."""

from collections import deque

import numpy as np

from railops.clock import format_clock
from railops.errors import NoPlan, some
from shunting.depot.instance import Instance
from shunting.depot.model.depot import NOWHERE, Depot, Ints, places_of


def first_matching(instance: Instance, depot: Depot) -> Ints:
    """By unit, its place. Each departure in turn takes the units that came last. Raises `NoPlan` if there is none."""
    real_places = int((depot.place_train != NOWHERE).sum())
    place_of = np.full(len(depot.tick), NOWHERE, dtype=np.int64)
    for place in np.argsort(depot.place_tick[:real_places]).tolist():
        competing = _give_unit(depot, place_of, place)
        if competing:
            raise NoPlan(_shortage(instance, depot, competing))
    place_of[place_of == NOWHERE] = np.arange(real_places, len(place_of))
    return place_of


def _give_unit(depot: Depot, place_of: Ints, place: int) -> list[int]:
    """By an augmenting path. Without one, returns places that together suit one unit fewer than they need."""
    reached_from = np.full(len(place_of), NOWHERE)
    unit_at = {place: NOWHERE}
    queue = deque([place])
    while queue:
        here = queue.popleft()
        units = np.flatnonzero(depot.suits[:, here] & (reached_from == NOWHERE))
        reached_from[units] = here
        free = units[place_of[units] == NOWHERE]
        if len(free):
            # A unit that comes in the very minute of the departure cannot be parked, so it is the last choice.
            unit = int(max(free, key=lambda unit: (depot.tick[unit] < depot.place_tick[here], depot.tick[unit])))
            while unit != NOWHERE:
                place_of[unit] = reached_from[unit]
                unit = unit_at[int(place_of[unit])]
            return []
        unit_at.update(zip(place_of[units].tolist(), units.tolist(), strict=True))
        queue.extend(place_of[units].tolist())
    return list(unit_at)


def _shortage(instance: Instance, depot: Depot, competing: list[int]) -> str:
    places, visits = places_of(instance), list(instance.visits())
    train, position = places[competing[0]]
    type_id, wanted = train.units[position], train.wanted_at(position)
    lack = f"{train.title} at {format_clock(train.time)} gets no {type_id}" + (f" of {wanted}" if wanted else "")
    suited = depot.suits[:, competing].any(axis=1)
    if len(competing) == 1:
        reason = "none is there and ready by then"
    else:
        rivals = some(dict.fromkeys(places[place][0].title for place in sorted(competing)))
        reason = f"by then {rivals} need {len(competing)} such units, and only {int(suited.sum())} can be ready"
    later = [
        v for v in visits if v.type.id == type_id and v.ready > train.time and (not wanted or wanted in v.answers_to)
    ]
    if not later:
        return f"{lack}: {reason}."
    visit = min(later, key=lambda visit: visit.ready)
    hint = "" if visit.time <= train.time else " After midnight, write 05:40 as 29:40."
    return f"{lack}: {reason}. The next, from {visit.train.title}, is ready at {format_clock(visit.ready)}.{hint}"
