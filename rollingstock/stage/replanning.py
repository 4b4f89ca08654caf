"""Keeping what can be kept of an earlier circulation when the day has changed."""

from collections.abc import Iterator
from dataclasses import replace

from railops.clock import HOUR
from rollingstock.check import check
from rollingstock.instance import Connection, Instance, Trip
from rollingstock.itinerary import Handover, Itineraries, Round
from rollingstock.plan import Activity, EmptyRun, Plan, Rotation
from rollingstock.rules.moves import way_of


def without_cancelled(instance: Instance, plan: Plan) -> Plan:
    known = {None, *(trip.id for trip in instance.trips)}
    idle_units_matter = instance.night == "cyclic" or instance.maintenance or instance.is_dated
    rotations = []
    for rotation in plan.rotations:
        duties = [
            replace(duty, activities=tuple(activity for activity in duty.activities if activity.trip in known))
            for duty in rotation.duties
        ]
        needed = tuple(duty for duty in duties if duty.has_trips or idle_units_matter)
        if needed:
            rotations.append(replace(rotation, duties=needed))
    shorter = replace(plan, rotations=tuple(rotations))
    return shorter if shorter == plan else _with_empty_runs(instance, shorter)


def _with_empty_runs(instance: Instance, plan: Plan) -> Plan:
    """Where a unit now runs empty in place of a trip, that run gets its times, and so a place in the timetable."""
    if check(instance, replace(plan, objective=None, bound=None, status="feasible")):
        return plan
    units = Itineraries(instance, plan)
    return replace(plan, rotations=tuple(_with_runs_listed(units, round_) for round_ in units.rounds))


def _with_runs_listed(units: Itineraries, round_: Round) -> Rotation:
    """All else stays as it is: positions, visits, the unit's name and its end stock."""
    leaving = (handover for handover in round_.handovers if handover.before)
    duties = []
    for duty in round_.rotation.duties:
        activities = _unlisted_run(units, next(leaving)) if round_.rotation.unit else []
        for activity in duty.activities:
            activities.append(activity)
            if activity.trip is not None or activity.maintenance is not None:
                activities += _unlisted_run(units, next(leaving))
        duties.append(replace(duty, activities=tuple(activities)))
    return replace(round_.rotation, duties=tuple(duties))


def _unlisted_run(units: Itineraries, handover: Handover) -> list[Activity]:
    """The empty run that the unit must make, unless the plan has it. It leaves as soon as it may."""
    before, deadhead = handover.before, units.deadhead(handover)
    way = way_of(units, handover) if deadhead else None
    if not (before and deadhead and way) or before.then_empty:
        return []
    leaves = way.first_leave - units.midnight(before.day)
    run = EmptyRun(
        origin=deadhead.origin, destination=deadhead.destination, departure=leaves, arrival=leaves + way.running
    )
    return [Activity(deadhead=run)]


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
