"""A plan as arrays, and the way to and from its records."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shunting.depot.instance import End, Instance
from shunting.depot.model.depot import END_B, NOWHERE, Depot, Ints, places_of
from shunting.depot.plan import Move, ParkedUnit, Plan, ServiceTime

_ENDS: tuple[End, End] = ("A", "B")


class Parking(NamedTuple):
    """By unit. A unit that stands there at the start counts as having entered at end B."""

    place: Ints
    track: Ints
    enters: Ints
    leaves: Ints
    """For its departure."""
    second_track: Ints
    """NOWHERE for a unit that is parked once; the next three then mean nothing."""
    move_time: Ints
    moves_off: Ints
    moves_on: Ints

    @classmethod
    def of_nobody(cls, place: Ints) -> "Parking":
        parking = cls(place.copy(), *(np.zeros_like(place) for _ in cls._fields[1:]))
        parking.track[:] = NOWHERE
        parking.second_track[:] = NOWHERE
        return parking


def subsets(bits: int) -> Iterator[int]:
    """The largest first."""
    return (part for part in range(bits, -1, -1) if part & bits == part)


def as_plan(instance: Instance, depot: Depot, parking: Parking) -> Plan:
    places = places_of(instance)
    rows = []
    for unit, visit in enumerate(instance.visits()):
        place, track, enters, leaves, second, time, moves_off, moves_on = (int(field[unit]) for field in parking)
        departs, is_parked = place < len(places), track != NOWHERE
        move = None
        if is_parked and second != NOWHERE:
            move = Move(time=time, leaves=_ENDS[moves_off], track=instance.tracks[second].id, enters=_ENDS[moves_on])
        row = ParkedUnit(
            arrival=visit.train.id,
            arrival_position=visit.position,
            departure=places[place][0].id if departs else None,
            departure_position=places[place][1] if departs else None,
            track=instance.tracks[track].id if is_parked else None,
            enters=_ENDS[enters] if is_parked and depot.stands_on[unit] == NOWHERE else None,
            leaves=_ENDS[leaves] if is_parked and departs else None,
            move=move,
            services=tuple(_service_times(instance, depot, parking, unit)) if is_parked and visit.needs else (),
        )
        rows.append(row)
    return Plan(name=instance.name, units=tuple(rows))


def _service_times(instance: Instance, depot: Depot, parking: Parking, unit: int) -> Iterator[ServiceTime]:
    """Each as early as it can be."""
    needs, arrives = int(depot.needs[unit]), int(depot.time[unit])
    shares = [(needs, arrives)]
    if parking.second_track[unit] != NOWHERE:
        moved = int(parking.move_time[unit])
        settled = moved + depot.move_seconds
        for first in subsets(needs & int(depot.offers[parking.track[unit]])):
            rest = needs - first
            fits_before = arrives + depot.work[first] <= moved
            fits_after = settled + depot.work[rest] <= depot.place_time[parking.place[unit]]
            if fits_before and fits_after and not rest & ~depot.offers[parking.second_track[unit]]:
                shares = [(first, arrives), (rest, settled)]
                break
    for chosen, start in shares:
        for number, service in enumerate(instance.services):
            if chosen >> number & 1:
                yield ServiceTime(id=service.id, start=start + int(depot.work[chosen & ((1 << number) - 1)]))


def from_plan(instance: Instance, depot: Depot, plan: Plan) -> Parking:
    """The plan must be valid."""
    places = {(train.id, position): place for place, (train, position) in enumerate(places_of(instance))}
    tracks = {track.id: number for number, track in enumerate(instance.tracks)}
    rows = {(row.arrival, row.arrival_position): row for row in plan.units}
    staying = iter(range(len(places), len(rows)))
    parking = Parking.of_nobody(np.zeros(len(rows), dtype=np.int64))
    for unit, visit in enumerate(instance.visits()):
        row = rows[visit.train.id, visit.position]
        parking.place[unit] = places[row.departure, row.departure_position or 0] if row.departure else next(staying)
        if row.track is None:
            continue
        parking.track[unit] = tracks[row.track]
        parking.enters[unit] = _ENDS.index(row.enters or "B") if depot.stands_on[unit] == NOWHERE else END_B
        if row.move:
            parking.second_track[unit], parking.move_time[unit] = tracks[row.move.track], row.move.time
            parking.moves_off[unit], parking.moves_on[unit] = _ENDS.index(row.move.leaves), _ENDS.index(row.move.enters)
        last_track = tracks[row.move.track if row.move else row.track]
        parking.leaves[unit] = _ENDS.index(row.leaves or "A") if row.departure else depot.first_end[last_track]
    return parking
