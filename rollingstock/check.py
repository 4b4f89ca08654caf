"""The checker. It follows each unit through its days and shares no code with the solvers."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from railops.clock import DAY, MINUTE, format_clock, seconds
from railops.solving import Violation
from railops.solving.claims import claim_violations
from rollingstock.instance import Instance, Trip
from rollingstock.itinerary import Handover, Itineraries, ListedRun, Round, Stint
from rollingstock.plan import Plan


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid."""
    unknown = list(unknown_names(instance, plan))
    if unknown:
        return unknown
    units = Itineraries(instance, plan)
    rules = (
        _formations,
        _fleet,
        _handovers,
        _runs_outside_duties,
        _maintenance,
        _coupling_bans,
        _connections,
        _through_trains,
        _stabling,
    )
    return [violation for rule in rules for violation in rule(instance, units)] + _claims(instance, plan, units)


def unknown_names(instance: Instance, plan: Plan) -> Iterator[Violation]:
    trips = {trip.id for trip in instance.trips}
    types = {unit.id for unit in instance.unit_types}
    for rotation in plan.rotations:
        if rotation.type not in types:
            yield Violation("unknown", f"the instance has no unit type {rotation.type}")
        for activity in (activity for duty in rotation.duties for activity in duty.activities):
            if activity.trip is not None and activity.trip not in trips:
                yield Violation("unknown", f"the instance has no trip {activity.trip}", (activity.trip,))
            if activity.maintenance is not None and not instance.maintenance:
                message = "the plan has a maintenance, but the instance has none"
                yield Violation("unknown", message, time=activity.maintenance)


def _claims(instance: Instance, plan: Plan, units: Itineraries) -> list[Violation]:
    """Passengers standing rank above the cost, so only a plan that seats everyone can be optimal by its cost."""
    figures = units.figures()
    if plan.minimises == "standing" and not instance.allow_standing:
        message = "the plan counts passengers standing, but the instance lets nobody stand: its objective is the cost"
        return [Violation("minimises", message), *claim_violations(plan, figures["cost"])]
    violations = claim_violations(plan, figures[plan.minimises])
    standing = figures.get("standing", 0)
    if plan.status == "optimal" and plan.minimises == "cost" and standing:
        message = f"the plan is called optimal by its cost, but {standing} passengers stand, and they rank first"
        violations.append(Violation("status", message))
    if plan.status == "optimal" and plan.minimises == "standing" and not standing:
        message = "the plan seats everyone, so only a bound on its cost can prove it optimal"
        violations.append(Violation("status", message))
    return violations


def _at_departure(rule: str, trip: Trip, cause: str) -> Violation:
    return Violation(rule, f"{trip.label} {cause}", (trip.id,), trip.origin, trip.departure)


def _formations(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for trip in instance.trips:
        formation = units.formations[trip.id]
        if not trip.min_units <= len(formation) <= trip.max_units:
            allowed = f"{trip.min_units} to {trip.max_units}"
            yield _at_departure("units", trip, f"has {len(formation)} units; it takes {allowed}")
        for unit in formation:
            if trip.unit_types is not None and unit.id not in trip.unit_types:
                yield _at_departure("type", trip, f"may not run with type {unit.id}")
        cars = sum(unit.cars or 0 for unit in formation)
        if trip.max_cars is not None and cars > trip.max_cars:
            yield _at_departure("length", trip, f"has {cars} cars; the limit is {trip.max_cars}")
        if len({unit.family for unit in formation}) > 1:
            names = " and ".join(sorted({unit.id for unit in formation}))
            yield _at_departure("family", trip, f"couples {names}, which are of different families")
        if not instance.allow_standing:
            for seat_class, missing in units.missing_seats(trip).items():
                seats = f"{seat_class} seats".strip()
                yield _at_departure("seats", trip, f"is {missing} {seats} short")


def _fleet(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for unit in instance.unit_types:
        used = sum(len(round_.duties) for round_ in units.rounds if round_.unit.id == unit.id)
        if unit.available is not None and used > unit.available:
            yield Violation("fleet", f"{used} units of type {unit.id} are used; there are {unit.available}")


class _Way(NamedTuple):
    """From one stint to the next, in seconds."""

    turnaround: int
    running: int
    reversal: int
    first_leave: int
    last_leave: int
    """The times between which the empty run may leave."""


def _way(units: Itineraries, before: Stint, after: Stint) -> _Way | None:
    """None where no deadhead is listed."""
    running = units.empty_seconds(Handover(before, after))
    if running is None:
        return None
    turns = before.trip and after.trip and not units.stays_on(before, after)
    turnaround = seconds(units.turnaround_min[before.destination]) if turns else 0
    reversal_min = units.reversals.get((before.destination, after.origin))
    reversal = seconds(reversal_min or 0)
    first_leave = before.end if reversal_min is None else before.end + turnaround
    return _Way(turnaround, running, reversal, first_leave, last_leave=after.start - reversal - running)


def _handovers(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for handover in units.handovers:
        before, after = handover.before, handover.after
        if before and after:
            for rule, cause in _faults_between(units, before, after):
                arrival = before.trip.arrival if before.trip else before.end - units.midnight(before.day)
                message = f"{before.label} to {after.label}: {cause}"
                yield Violation(rule, message, handover.trip_ids, before.destination, arrival)


def _faults_between(units: Itineraries, before: Stint, after: Stint) -> Iterator[tuple[str, str]]:
    """Each with its rule."""
    way = _way(units, before, after)
    if way is None:
        yield "deadhead", f"no deadhead leads from {before.destination} to {after.origin}"
        return
    needed = way.turnaround + way.running + way.reversal + _coupling_seconds(units, before, after)
    gap = after.start - before.end
    if gap < needed:
        yield "turnaround", f"{needed / MINUTE:g} min are needed, and there are {gap / MINUTE:g}"
    elif len(before.then_empty) > 1:
        yield "deadhead", f"{len(before.then_empty)} empty runs are listed between them; a unit makes at most one"
    elif before.then_empty and not _fits(before.then_empty[0], before.destination, after.origin, way):
        yield "deadhead", "the empty run listed between them does not fit"


def _coupling_seconds(units: Itineraries, before: Stint, after: Stint) -> int:
    coupling = units.instance.coupling
    if not coupling or units.stays_on(before, after):
        return 0
    needed = 0
    if before.trip and before.trip.id in units.splitting:
        needed += seconds(coupling.uncouple_min)
    if after.trip and after.trip.id in units.joining:
        needed += seconds(coupling.couple_min)
    return needed


def _listed_times(listed: ListedRun, running: int) -> tuple[int, int] | None:
    """When it leaves and arrives. If the plan gives only one of the two, the run takes its usual time."""
    run, midnight = listed
    if run.departure is not None:
        arrival = run.departure + running if run.arrival is None else run.arrival
        return midnight + run.departure, midnight + arrival
    if run.arrival is not None:
        return midnight + run.arrival - running, midnight + run.arrival
    return None


def _fits(listed: ListedRun, origin: str, destination: str, way: _Way) -> bool:
    if listed.run.origin not in (None, origin) or listed.run.destination not in (None, destination):
        return False
    times = _listed_times(listed, way.running)
    if times is None:
        return True
    leaves, arrives = times
    return way.first_leave <= leaves <= arrives - way.running <= way.last_leave


def _runs_outside_duties(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    """A free night needs no empty run before a duty's first stint or after its last. One that is listed must be possible."""
    for round_ in units.rounds:
        outside = [(ListedRun(run, 0), Handover(None, first)) for run, first in round_.early_runs]
        for handover in round_.handovers:
            if handover.before and not handover.after:
                outside += [(listed, handover) for listed in handover.before.then_empty]
        for listed, handover in outside:
            if instance.stabling:
                cause = "would take the unit away from where it is stabled"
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
    running = units.deadheads.get((origin, destination)) if origin and destination else 0
    if running is None:
        return False
    times = _listed_times(listed, running)
    if times is None:
        return True
    leaves, arrives = times
    overlaps = (before and leaves < before.end) or (after and arrives > after.start)
    return arrives - leaves >= running and not overlaps


def _maintenance(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    maintenance = instance.maintenance
    if not maintenance:
        return
    for number, round_ in enumerate(units.rounds, 1):
        visits = [stint for duty in round_.duties for stint in duty if not stint.trip]
        for visit in visits:
            start = visit.start - units.midnight(visit.day)
            end = visit.end - units.midnight(visit.day)
            if start < maintenance.earliest or end > maintenance.latest:
                message = f"rotation {number}: the visit at {format_clock(start)} is outside the window"
                yield Violation("maintenance", message, place=maintenance.station, time=start)
        if round_.duties and (not visits or _most_days_between(visits, round_) > maintenance.every_days):
            cause = f"goes more than {maintenance.every_days} days without maintenance"
            trips = tuple(stint.trip.id for duty in round_.duties for stint in duty if stint.trip)
            yield Violation(
                "maintenance", f"rotation {number} (type {round_.unit.id}) {cause}", trips, maintenance.station
            )


def _most_days_between(visits: list[Stint], round_: Round) -> int:
    days = [visit.day for visit in visits]
    return max(later - day for day, later in pairwise([*days, days[0] + len(round_.duties)]))


def _coupling_bans(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    banned = instance.coupling.banned_at if instance.coupling else ()
    for trip in instance.trips:
        if trip.id in units.splitting and trip.destination in banned:
            message = f"{trip.label} is uncoupled at {trip.destination}, where that is banned"
            yield Violation("coupling", message, (trip.id,), trip.destination, trip.arrival)
        if trip.id in units.joining and trip.origin in banned:
            yield _at_departure("coupling", trip, f"is coupled at {trip.origin}, where that is banned")


def _connections(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    rules = [row for row in instance.connections if row.rule != "through"]
    if not rules:
        return
    trips = {trip.id: trip for trip in instance.trips}
    made = {handover.trip_ids for handover in units.handovers}
    for row in rules:
        pair = (row.giver, row.taker)
        is_broken = pair not in made if row.rule == "required" else pair in made
        if is_broken:
            giver = trips[row.giver]
            yield Violation(
                "connection", f"{row.giver} to {row.taker} is {row.rule}", pair, giver.destination, giver.arrival
            )


def _through_trains(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    """At each place where a train goes on, joins or splits, units are added or taken off, but not both."""
    pairs = [(row.giver, row.taker) for row in instance.connections if row.rule == "through"]
    if not pairs:
        return
    trips = {trip.id: trip for trip in instance.trips}
    stayed = Counter(
        handover.trip_ids
        for handover in units.handovers
        if handover.before and handover.after and units.stays_on(handover.before, handover.after)
    )

    def broken(givers: list[str], takers: list[str], cause: str) -> Violation:
        message = f"{' + '.join(givers)} goes on as {' + '.join(takers)}, but {cause}"
        first = trips[givers[0]]
        return Violation("through", message, (*givers, *takers), first.destination, first.arrival)

    for giver, taker in pairs:
        if not stayed[giver, taker] and (units.formations[giver] or units.formations[taker]):
            yield broken([giver], [taker], "none of its units does")
    for givers, takers in _joints(pairs):
        arriving = sum(len(units.formations[giver]) for giver in givers)
        leaving = sum(len(units.formations[taker]) for taker in takers)
        staying = sum(stayed[giver, taker] for giver in givers for taker in takers)
        if 0 < staying < min(arriving, leaving):
            yield broken(givers, takers, "units are both taken off and added")


def _joints(pairs: list[tuple[str, str]]) -> Iterator[tuple[list[str], list[str]]]:
    """The trips that arrive and those that leave, for each group of through connections that share trips."""
    takers_of = defaultdict(set)
    givers_of = defaultdict(set)
    for giver, taker in pairs:
        takers_of[giver].add(taker)
        givers_of[taker].add(giver)
    seen: set[str] = set()
    for first in takers_of:
        if first in seen:
            continue
        givers = [first]
        takers: set[str] = set()
        for giver in givers:  # it grows on the way
            takers |= takers_of[giver]
            givers += sorted({other for taker in takers_of[giver] for other in givers_of[taker]} - set(givers))
        seen.update(givers)
        yield givers, sorted(takers)


def _stabling(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    stabling = instance.stabling
    if not stabling:
        return
    counted: dict[tuple[str, str], list[Handover]] = defaultdict(list)
    for handover in units.handovers:
        for when, station in _counts(units, handover, stabling.at):
            counted[when, station].append(handover)
    for (when, station), handovers in counted.items():
        room = stabling.capacity.get(station)
        if room is not None and len(handovers) > room:
            trips = tuple(dict.fromkeys(trip for handover in handovers for trip in handover.trip_ids))
            message = f"{len(handovers)} units {when} {station}, which holds {room}"
            yield Violation("stabling", message, trips, station, stabling.at if units.cyclic else None)


def _counts(units: Itineraries, handover: Handover, at: int) -> Iterator[tuple[str, str]]:
    """Each count that finds the unit between two stints, and the station."""
    before, after = handover.before, handover.after
    if before and not after:
        yield "end the day at", before.destination
    if after and not before:
        yield "start the day at", after.origin
    if units.cyclic and before and after:
        for station, since, until in _stays(units, before, after):
            first_count = since + (at - since) % DAY
            for _ in range(first_count, until, DAY):
                yield "spend the night at", station


def _stays(units: Itineraries, before: Stint, after: Stint) -> list[tuple[str, int, int]]:
    """Where the unit stands, from when and until when.

    An empty run without times leaves as soon as it may. A slow one is no place to spend the night: the unit counts at
    its end from when it could have been there.
    """
    if before.destination == after.origin:
        return [(after.origin, before.end, after.start)]
    way = _way(units, before, after)
    if way is None:
        return []
    times = _listed_times(before.then_empty[0], way.running) if before.then_empty else None
    leaves = times[0] if times else way.first_leave
    return [(before.destination, before.end, leaves), (after.origin, leaves + way.running, after.start)]
