"""The instance as arrays. Units are numbered as listed, and so are the places in the departures.

Everything that happens has a tick: a whole number that sorts by time, then by the kind of event, then as listed.
Each unit that stays gets a place of its own after the real ones, so that units and places pair off.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.clock import seconds
from shunting.depot.instance import Departure, Instance, Standing

Ints = NDArray[np.int64]
END_A, END_B = 0, 1
NOWHERE = -1
NEVER = 2**60
"""The tick, and the time, at which a unit that stays leaves."""
STANDS, DEPARTS, MOVES_OFF, MOVES_ON, ARRIVES = range(5)
_KINDS = 5
_PER_METRE = 10**7
"""Fine enough that rounding decides nothing which the tolerance does not."""
_TOLERANCE = 10


class Depot(NamedTuple):
    length: Ints
    """By unit, like the fields down to `suits`."""
    type: Ints
    train: Ints
    time: Ints
    tick: Ints
    needs: Ints
    """A bit for each service."""
    stands_on: Ints
    """NOWHERE for a unit that arrives."""
    suits: NDArray[np.bool_]
    """By unit and place: whether the unit may take the place."""
    place_train: Ints
    """NOWHERE for a place that means staying."""
    place_time: Ints
    place_tick: Ints
    room: Ints
    """By track, like the next three."""
    first_end: Ints
    last_end: Ints
    """The open ends are those from the first to the last."""
    offers: Ints
    work: Ints
    """By a set of services: the seconds that they take together."""
    ticks_per_kind: int
    ticks_per_second: int
    move_seconds: int
    """0 where units are parked once."""
    move_every: int
    last_time: int
    period: int
    """In ticks."""
    reach: int
    """A stay can overlap those of so many periods before and after."""


def places_of(instance: Instance) -> list[tuple[Departure, int]]:
    return [(train, position) for train in instance.departures for position in range(len(train.units))]


def _ints(values: object) -> Ints:
    return np.array(values, dtype=np.int64)


def as_arrays(instance: Instance) -> Depot:
    """Places that mean staying suit every unit, and there are as many as there are units to spare."""
    visits, places = list(instance.visits()), places_of(instance)
    spare = max(0, len(visits) - len(places))
    types = {unit_type.id: number for number, unit_type in enumerate(instance.unit_types)}
    tracks = {track.id: number for number, track in enumerate(instance.tracks)}
    bits = {service.id: 1 << number for number, service in enumerate(instance.services)}
    durations = {bits[service.id]: seconds(service.duration_min) for service in instance.services}
    per_kind = max(len(visits), len(places), 1)
    per_second = _KINDS * per_kind

    stands_on = _ints([tracks[v.train.track] if isinstance(v.train, Standing) else NOWHERE for v in visits])
    time = _ints([visit.time for visit in visits])
    tick = time * per_second + np.where(stands_on == NOWHERE, ARRIVES, STANDS) * per_kind + np.arange(len(visits))
    place_time = _ints([train.time for train, _ in places])
    place_tick = place_time * per_second + DEPARTS * per_kind + np.arange(len(places))

    unit_type = _ints([types[visit.type.id] for visit in visits])
    suits = np.ones((len(visits), len(places) + spare), dtype=np.bool_)
    suits[:, : len(places)] = unit_type[:, None] == _ints([types[train.units[at]] for train, at in places])
    suits[:, : len(places)] &= _ints([visit.ready for visit in visits])[:, None] <= place_time
    for place, (train, position) in enumerate(places):
        wanted = train.wanted_at(position)
        if wanted:
            suits[:, place] &= np.array([wanted in visit.answers_to for visit in visits], dtype=np.bool_)

    period = seconds(instance.period_min or 0)
    last_time = instance.span[1]
    return Depot(
        length=_ints([round(visit.type.length_m * _PER_METRE) for visit in visits]),
        type=unit_type,
        train=_ints([number for number, train in enumerate(instance.incoming) for _ in train.units]),
        time=time,
        tick=tick,
        needs=_ints([sum(bits[need] for need in visit.needs) for visit in visits]),
        stands_on=stands_on,
        suits=suits,
        place_train=_ints([n for n, train in enumerate(instance.departures) for _ in train.units] + [NOWHERE] * spare),
        place_time=_ints([*place_time, *[NEVER] * spare]),
        place_tick=_ints([*place_tick, *[NEVER] * spare]),
        room=_ints([round(track.length_m * _PER_METRE) + _TOLERANCE for track in instance.tracks]),
        first_end=_ints([END_B if track.open == "B" else END_A for track in instance.tracks]),
        last_end=_ints([END_A if track.open == "A" else END_B for track in instance.tracks]),
        offers=_ints([sum(bits[name] for name in set(track.services)) for track in instance.tracks]),
        work=_ints([sum(span for bit, span in durations.items() if bit & chosen) for chosen in range(1 << len(bits))]),
        ticks_per_kind=per_kind,
        ticks_per_second=per_second,
        move_seconds=seconds(instance.move_min or 0),
        move_every=seconds(instance.move_every_min),
        last_time=last_time,
        period=period * per_second,
        reach=math.floor((last_time - time.min(initial=last_time)) / period) if period else 0,
    )
