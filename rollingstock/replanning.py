"""Keeping what can be kept of an earlier circulation when the day has changed."""

from collections.abc import Iterator
from dataclasses import replace

from railops.clock import HOUR
from rollingstock.instance import Connection, Instance
from rollingstock.itinerary import Itineraries
from rollingstock.plan import Plan


def without_cancelled(instance: Instance, plan: Plan) -> Plan:
    known = {None, *(trip.id for trip in instance.trips)}
    rotations = (
        replace(
            r, duties=tuple(replace(d, activities=tuple(a for a in d.activities if a.trip in known)) for d in r.duties)
        )
        for r in plan.rotations
    )
    return replace(plan, rotations=tuple(rotations))


def with_turnarounds_kept(instance: Instance, before: Instance, plan: Plan) -> Iterator[Instance]:
    """The instance with the earlier turnarounds required, except in an ever wider time around the changed trips."""
    changed = {(t.id, t.departure, t.arrival) for t in instance.trips} ^ {
        (t.id, t.departure, t.arrival) for t in before.trips
    }
    ruled, names = {(rule.giver, rule.taker) for rule in instance.connections}, {name for name, _, _ in changed}
    turns = {
        (turn.before.trip.id, turn.after.trip.id): (turn.before.trip.arrival, turn.after.trip.departure)
        for round_ in Itineraries(before, plan).rounds
        for turn in round_.handovers
        if turn.before and turn.after and turn.before.trip and turn.after.trip
    }
    for reach in (HOUR, 4 * HOUR) if changed else ():
        kept = [
            Connection(giver=giver, taker=taker, rule="required")
            for (giver, taker), (start, end) in turns.items()
            if start <= end
            and (giver, taker) not in ruled
            and names.isdisjoint((giver, taker))
            and all(end < departure or arrival + reach < start for _, departure, arrival in changed)
        ]
        yield replace(instance, connections=(*instance.connections, *kept))
