"""An earlier plan's tracks on a depot's new instance, in which each unit keeps the circulation's departure."""

from collections import defaultdict
from dataclasses import replace

from railops.clock import DAY
from shunting.depot.instance import Instance
from shunting.depot.plan import ParkedUnit, Plan
from shunting.depot.replay import Itinerary, itineraries
from shunting.depot.stage.from_timetable import Occupancy

_Key = tuple[str, str, str]
"""A unit's type, and the titles of its arrival and its departure."""


def _key(unit: Itinerary) -> _Key:
    return unit.visit.type.id, unit.visit.train.title, unit.departure.title if unit.departure else ""


def carried_over(instance: Instance, occupancy: Occupancy, earlier: tuple[Instance, Plan]) -> Plan:
    """Units that the earlier plan does not know have no track. The result has not been checked."""
    known: dict[_Key, list[Itinerary]] = defaultdict(list)
    for unit in itineraries(*earlier):
        known[_key(unit)].append(unit)
    unparked = (
        ParkedUnit(
            arrival=guest.arrival[0],
            arrival_position=guest.arrival[1],
            departure=guest.departure[0] if guest.departure else None,
            departure_position=guest.departure[1] if guest.departure else None,
        )
        for guest in occupancy.guests
    )
    rows = []
    for unit in itineraries(instance, Plan(units=tuple(unparked))):
        alike = known[_key(unit)]
        if not alike:
            rows.append(unit.row)
            continue
        before = min(alike, key=lambda other: _apart(other.visit.time, unit.visit.time, occupancy.period))
        alike.remove(before)
        rows.append(_parked_as(unit.row, before.row, round((unit.visit.time - before.visit.time) / DAY) * DAY))
    return Plan(name=instance.name, units=tuple(rows))


def _apart(one: int, other: int, period: int) -> int:
    return min((one - other) % period, (other - one) % period)


def _parked_as(row: ParkedUnit, before: ParkedUnit, later: int) -> ParkedUnit:
    """The depot's clock may now start at another time, so the same stay may be a period `later`."""
    move = before.move and replace(before.move, time=before.move.time + later)
    services = tuple(replace(service, start=service.start + later) for service in before.services)
    return replace(row, track=before.track, enters=before.enters, leaves=before.leaves, move=move, services=services)
