"""Keeping what can be kept of an earlier circulation when the day has changed."""

from collections.abc import Iterator
from dataclasses import replace

from railops.clock import HOUR
from rollingstock.check import check
from rollingstock.instance import Connection, Instance, Trip
from rollingstock.itinerary import Itineraries
from rollingstock.model.day import Day
from rollingstock.model.rotations import Roster
from rollingstock.plan import Plan


def without_cancelled(instance: Instance, plan: Plan) -> Plan:
    known = {None, *(trip.id for trip in instance.trips)}
    rotations = (
        replace(
            r, duties=tuple(replace(d, activities=tuple(a for a in d.activities if a.trip in known)) for d in r.duties)
        )
        for r in plan.rotations
    )
    if instance.night == "free" and not instance.maintenance:  # No other rule needs a unit that has lost all its trips.
        rotations = (replace(r, duties=tuple(d for d in r.duties if d.has_trips)) for r in list(rotations))
    shorter = replace(plan, rotations=tuple(rotation for rotation in rotations if rotation.duties))
    return shorter if shorter == plan else _with_empty_runs(instance, shorter)


def _with_empty_runs(instance: Instance, plan: Plan) -> Plan:
    """Where a unit now runs empty in place of a trip, that run gets its times, and so a place in the timetable."""
    if check(instance, replace(plan, objective=None, bound=None, status="feasible")):
        return plan
    units = Itineraries(instance, plan)
    if all(turn.before.then_empty for turn in units.handovers if turn.before and units.empty_seconds(turn)):
        return plan
    return replace(plan, rotations=Roster.from_plan(Day.of(instance), plan).plan().rotations)


def with_turnarounds_kept(instance: Instance, before: Instance, plan: Plan) -> Iterator[Instance]:
    """The instance with the earlier turnarounds required, except ever further around the changed trips."""
    now, then = ({(t.id, t.departure, t.arrival): t for t in side.trips} for side in (instance, before))
    changed = [(now | then)[key] for key in sorted(now.keys() ^ then.keys())]
    ruled, names = {(rule.giver, rule.taker) for rule in instance.connections}, {trip.id for trip in changed}
    turns = {
        pair: (giver, taker)
        for round_ in Itineraries(before, plan).rounds
        for turn in round_.handovers
        if turn.before and turn.after and (giver := turn.before.trip) and (taker := turn.after.trip)
        if (pair := (giver.id, taker.id)) not in ruled and names.isdisjoint(pair)
    }
    for anywhere, reach in ((False, HOUR), (True, HOUR), (True, 4 * HOUR)) if changed else ():
        kept = [
            Connection(giver=giver.id, taker=taker.id, rule="required")
            for giver, taker in turns.values()
            if not any(_is_near(giver, taker, trip, anywhere, reach) for trip in changed)
        ]
        yield replace(instance, connections=(*instance.connections, *kept))


def _is_near(giver: Trip, taker: Trip, changed: Trip, anywhere: bool, reach: int) -> bool:
    there = anywhere or bool({giver.destination, taker.origin} & {changed.origin, changed.destination})
    if taker.departure < giver.arrival:  # over the night
        return anywhere
    return there and changed.departure <= taker.departure and giver.arrival <= changed.arrival + reach
