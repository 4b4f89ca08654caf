"""Whether each unit gets from one stint to its next in time."""

from collections.abc import Iterator
from typing import NamedTuple

from railops.clock import MINUTE, seconds
from railops.errors import Violation
from rollingstock.instance import Deadhead, Instance, UnitType
from rollingstock.itinerary import Handover, Itineraries, ListedRun, Stint


class Way(NamedTuple):
    """From one stint to the next, in seconds."""

    turnaround: int
    running: int
    reversal: int
    first_leave: int
    last_leave: int
    """The times between which the empty run may leave."""


def way_of(units: Itineraries, handover: Handover) -> Way | None:
    """None where no deadhead is listed."""
    before, after = handover.before, handover.after
    assert before
    assert after
    deadhead = units.deadhead(handover)
    if deadhead is None and before.destination != after.origin:
        return None
    turns = before.trip and after.trip and not units.stays_on(before, after)
    turnaround = seconds(units.minutes("turnaround_min", before.destination, handover.unit)) if turns else 0
    running = units.empty_seconds(handover)
    reversal_min = deadhead.reversal_min if deadhead else None
    reversal = seconds(reversal_min or 0)
    first_leave = before.end if reversal_min is None else before.end + turnaround
    return Way(turnaround, running, reversal, first_leave, last_leave=after.start - reversal - running)


def handovers(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for handover in units.handovers:
        before, after = handover.before, handover.after
        if before and after:
            for rule, cause in _faults_between(units, handover, before, after):
                arrival = before.trip.arrival if before.trip else before.end - units.midnight(before.day)
                message = f"{before.label} to {after.label}: {cause}"
                yield Violation(rule, message, handover.trip_ids, before.destination, arrival)


def _faults_between(units: Itineraries, handover: Handover, before: Stint, after: Stint) -> Iterator[tuple[str, str]]:
    """Each with its rule."""
    way = way_of(units, handover)
    if way is None:
        yield "deadhead", f"no deadhead leads from {before.destination} to {after.origin}"
        return
    deadhead = units.deadhead(handover)
    if deadhead and _is_too_long(units.instance, deadhead):
        yield "deadhead", f"the empty run from {before.destination} to {after.origin} is longer than the limit"
    needed = way.turnaround + way.running + way.reversal
    needed += _coupling_seconds(units, before, after, handover.unit)
    needed += _reversing_seconds(units, handover, before, after, way)
    gap = after.start - before.end
    if gap < needed:
        yield "turnaround", f"{needed / MINUTE:g} min are needed, and there are {gap / MINUTE:g}"
    elif len(before.then_empty) > 1:
        yield "deadhead", f"{len(before.then_empty)} empty runs are listed between them; a unit makes at most one"
    elif before.then_empty and not _fits(before.then_empty[0], before.destination, after.origin, way):
        yield "deadhead", "the empty run listed between them does not fit"


def _is_too_long(instance: Instance, deadhead: Deadhead) -> bool:
    lasts_too_long = instance.max_empty_min is not None and deadhead.duration_min > instance.max_empty_min
    return lasts_too_long or (instance.max_empty_km is not None and (deadhead.distance_km or 0) > instance.max_empty_km)


def _coupling_seconds(units: Itineraries, before: Stint, after: Stint, unit: UnitType) -> int:
    if units.stays_on(before, after):
        return 0
    needed = 0
    if before.trip and before.trip.id in units.splitting:
        needed += seconds(units.minutes("uncouple_min", before.destination, unit))
    if after.trip and after.trip.id in units.joining:
        needed += seconds(units.minutes("couple_min", after.origin, unit))
    return needed


def _reversing_seconds(units: Itineraries, handover: Handover, before: Stint, after: Stint, way: Way) -> int:
    """What reversals between two trips take beyond the time for which the unit stands anyway."""
    if not (before.trip and after.trip):
        return 0
    came_in, goes_out = before.trip.arrival_side, after.trip.departure_side
    deadhead = units.deadhead(handover)
    if units.stays_on(before, after):
        stops = [(units.reverses(units.through[before.trip.id, after.trip.id]), after.origin, 0)]
    elif deadhead:
        stops = [
            (_is_same(came_in, deadhead.departure_side), before.destination, way.turnaround),
            (_is_same(deadhead.arrival_side, goes_out), after.origin, way.reversal),
        ]
    else:
        stops = [(_is_same(came_in, goes_out), after.origin, way.turnaround)]
    return sum(
        max(0, seconds(units.minutes("reversal_min", station, handover.unit)) - standing)
        for reverses, station, standing in stops
        if reverses
    )


def _is_same(side: str, other: str) -> bool:
    return side != "" and side == other


def listed_times(listed: ListedRun, running: int) -> tuple[int, int] | None:
    """When it leaves and arrives. If the plan gives only one of the two, the run takes its usual time."""
    run, midnight = listed
    if run.departure is not None:
        arrival = run.departure + running if run.arrival is None else run.arrival
        return midnight + run.departure, midnight + arrival
    if run.arrival is not None:
        return midnight + run.arrival - running, midnight + run.arrival
    return None


def _fits(listed: ListedRun, origin: str, destination: str, way: Way) -> bool:
    if listed.run.origin not in (None, origin) or listed.run.destination not in (None, destination):
        return False
    times = listed_times(listed, way.running)
    if times is None:
        return True
    leaves, arrives = times
    return way.first_leave <= leaves <= arrives - way.running <= way.last_leave


def runs_outside_duties(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    """A free night needs no empty run before a duty's first stint or after its last. One that is listed must be possible."""
    counts_km = any(unit.cost_per_km for unit in instance.unit_types)
    counts_km |= bool(instance.maintenance and instance.maintenance.every_km)
    for round_ in units.rounds:
        outside = [(ListedRun(run, 0), Handover(None, first, round_.unit)) for run, first in round_.early_runs]
        for handover in round_.handovers:
            if handover.before and not handover.after:
                outside += [(listed, handover) for listed in handover.before.then_empty]
        for listed, handover in outside:
            if instance.stabling:
                cause = "would take the unit away from where it is stabled"
            elif instance.is_dated or counts_km:
                cause = "would move the unit at no cost and without wear"
            elif not _is_possible(units, listed, handover):
                cause = "does not fit"
            else:
                continue
            message = f"an empty run outside a duty's trips {cause}"
            yield Violation("deadhead", message, handover.trip_ids, listed.run.origin, listed.run.departure)


def _is_possible(units: Itineraries, listed: ListedRun, handover: Handover) -> bool:
    before, after = handover.before, handover.after
    origin = before.destination if before else listed.run.origin
    destination = after.origin if after else listed.run.destination
    if listed.run.origin not in (None, origin) or listed.run.destination not in (None, destination):
        return False
    running = 0
    if origin and destination:
        deadhead = units.deadheads.get((origin, destination))
        if deadhead is None or _is_too_long(units.instance, deadhead):
            return False
        running = seconds(deadhead.duration_min)
    times = listed_times(listed, running)
    if times is None:
        return True
    leaves, arrives = times
    overlaps = (before and leaves < before.end) or (after and arrives > after.start)
    return arrives - leaves >= running and not overlaps
