"""The checker. It follows each unit through its days and shares no code with the solvers."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from railops.clock import DAY, format_clock, seconds
from railops.solving import Violation
from railops.solving.claims import claim_violations
from rollingstock.instance import Instance
from rollingstock.itinerary import Handover, Itineraries, Step
from rollingstock.plan import Plan


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid."""
    if unknown := list(unknown_names(instance, plan)):
        return unknown
    units = Itineraries(instance, plan)
    rules = (_formations, _fleet, _handovers, _maintenance, _coupling_bans, _connections, _through_trains, _stabling)
    violations = [violation for rule in rules for violation in rule(instance, units)]
    return violations + claim_violations(plan, units.figures().get(plan.minimises, 0))


def unknown_names(instance: Instance, plan: Plan) -> Iterator[Violation]:
    trips, types = {trip.id for trip in instance.trips}, {unit.id for unit in instance.unit_types}
    for rotation in plan.rotations:
        if rotation.type not in types:
            yield Violation("unknown", f"the instance has no unit type {rotation.type}")
        for activity in (activity for duty in rotation.duties for activity in duty.activities):
            if activity.trip is not None and activity.trip not in trips:
                yield Violation("unknown", f"the instance has no trip {activity.trip}")
            if activity.maintenance is not None and not instance.maintenance:
                yield Violation("unknown", "the plan has a maintenance, but the instance has none")


def _formations(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for trip in instance.trips:
        formation = units.formations[trip.id]
        if not trip.min_units <= len(formation) <= trip.max_units:
            allowed = f"{trip.min_units} to {trip.max_units}"
            yield Violation("units", f"{trip.label} has {len(formation)} units; it takes {allowed}")
        for unit in formation:
            if trip.unit_types is not None and unit.id not in trip.unit_types:
                yield Violation("type", f"{trip.label} may not run with type {unit.id}")
        if trip.max_cars is not None and (cars := sum(unit.cars or 0 for unit in formation)) > trip.max_cars:
            yield Violation("length", f"{trip.label} has {cars} cars; the limit is {trip.max_cars}")
        if len({unit.family for unit in formation}) > 1:
            names = " and ".join(sorted({unit.id for unit in formation}))
            yield Violation("family", f"{trip.label} couples {names}, which are of different families")
        if not instance.allow_standing:
            for name, missing in units.missing_seats(trip).items():
                yield Violation("seats", f"{trip.label} is {missing} {name}{' ' * bool(name)}seats short")


def _fleet(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for unit in instance.unit_types:
        used = sum(len(round_.duties) for round_ in units.rounds if round_.unit.id == unit.id)
        if unit.available is not None and used > unit.available:
            yield Violation("fleet", f"{used} units of type {unit.id} are used; there are {unit.available}")


def _handovers(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    for handover in units.handovers:
        before, after = handover.before, handover.after
        if not (before and after) or units.stays_on(before, after):
            continue
        names, empty = f"{before.label} to {after.label}", units.empty_seconds(handover)
        if empty is None:
            yield Violation("deadhead", f"{names}: no deadhead leads from {before.destination} to {after.origin}")
            continue
        turnaround = seconds(units.turnaround_min[before.destination]) if before.trip and after.trip else 0
        reversal_min = (
            units.reversals.get((before.destination, after.origin)) if before.destination != after.origin else None
        )
        needed = turnaround + empty + seconds(reversal_min or 0)
        margins = (0, 0) if reversal_min is None else (turnaround, seconds(reversal_min))
        if instance.coupling and before.trip and before.trip.id in units.splitting:
            needed += seconds(instance.coupling.uncouple_min)
        if instance.coupling and after.trip and after.trip.id in units.joining:
            needed += seconds(instance.coupling.couple_min)
        if (gap := after.start - before.end) < needed:
            yield Violation("turnaround", f"{names}: {needed / 60:g} min are needed, and there are {gap / 60:g}")
        elif before.then_empty and not _fits(units, before, after, empty, margins):
            yield Violation("deadhead", f"{names}: the empty run listed between them does not fit")


def _fits(units: Itineraries, before: Step, after: Step, empty: int, margins: tuple[int, int]) -> bool:
    """`margins` are the seconds that the unit must stand before the empty run and after it."""
    assert before.then_empty
    run, leaves = before.then_empty[0], units.empty_departure(before)
    if run.origin not in (None, before.destination) or run.destination not in (None, after.origin):
        return False
    if leaves is None or run.departure is None:
        return True
    duration = empty if run.arrival is None else run.arrival - run.departure
    return duration >= empty and before.end + margins[0] <= leaves <= after.start - duration - margins[1]


def _maintenance(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    if not (rule := instance.maintenance):
        return
    for number, round_ in enumerate(units.rounds, 1):
        visits = [step for duty in round_.duties for step in duty if not step.trip]
        for visit in visits:
            midnight = visit.day * DAY * units.cyclic
            if visit.start - midnight < rule.earliest or visit.end - midnight > rule.latest:
                start = format_clock(visit.start - midnight)
                yield Violation("maintenance", f"rotation {number}: the visit at {start} is outside the window")
        days = sorted({visit.day for visit in visits})
        next_days = [*days[1:], *(day + len(round_.duties) for day in days[:1])]
        waits = [later - day for day, later in zip(days, next_days, strict=True)]
        if round_.duties and (not waits or max(waits) > rule.every_days):
            cause = f"goes more than {rule.every_days} days without maintenance"
            yield Violation("maintenance", f"rotation {number} (type {round_.unit.id}) {cause}")


def _coupling_bans(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    banned = instance.coupling.banned_at if instance.coupling else ()
    for trip in instance.trips:
        if trip.id in units.splitting and trip.destination in banned:
            yield Violation("coupling", f"{trip.label} is uncoupled at {trip.destination}, where that is banned")
        if trip.id in units.joining and trip.origin in banned:
            yield Violation("coupling", f"{trip.label} is coupled at {trip.origin}, where that is banned")


def _connections(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    made = {
        (handover.before.trip.id, handover.after.trip.id)
        for handover in units.handovers
        if handover.before and handover.before.trip and handover.after and handover.after.trip
    }
    for rule in instance.connections:
        if rule.rule != "through" and ((rule.giver, rule.taker) in made) != (rule.rule == "required"):
            yield Violation("connection", f"{rule.giver} to {rule.taker} is {rule.rule}")


def _through_trains(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    """At each place where a train goes on, joins or splits, units are added or taken off, but not both."""
    stayed = Counter(
        (handover.before.trip.id, handover.after.trip.id)
        for handover in units.handovers
        if handover.before and handover.before.trip and handover.after and handover.after.trip
        if units.stays_on(handover.before, handover.after)
    )
    takers_of, givers_of = defaultdict(set), defaultdict(set)
    for rule in (rule for rule in instance.connections if rule.rule == "through"):
        takers_of[rule.giver].add(rule.taker)
        givers_of[rule.taker].add(rule.giver)
        if not stayed[rule.giver, rule.taker] and (units.formations[rule.giver] or units.formations[rule.taker]):
            yield Violation("through", f"{rule.giver} goes on as {rule.taker}, but none of its units does")
    seen: set[str] = set()
    for first in (giver for giver in takers_of if giver not in seen):
        givers, takers = [first], set()
        for giver in givers:
            takers |= takers_of[giver]
            givers += sorted({other for taker in takers_of[giver] for other in givers_of[taker]} - set(givers))
        seen.update(givers)
        arriving, leaving = (sum(len(units.formations[trip]) for trip in side) for side in (givers, takers))
        staying = sum(stayed[giver, taker] for giver in givers for taker in takers_of[giver])
        if 0 < staying < min(arriving, leaving):
            names = f"{' + '.join(givers)} goes on as {' + '.join(sorted(takers))}"
            yield Violation("through", f"{names}, but units are both taken off and added")


def _stabling(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    if not instance.stabling:
        return
    standing = Counter(place for handover in units.handovers for place in _nights(instance, units, handover))
    for (station, when), count in standing.items():
        if count > (room := instance.stabling.capacity.get(station, count)):
            yield Violation("stabling", f"{count} units {when} {station}, which holds {room}")


def _nights(instance: Instance, units: Itineraries, handover: Handover) -> Iterator[tuple[str, str]]:
    """Where the unit spends each night. One that is bound for maintenance is the workshop's to hold."""
    assert instance.stabling
    before, after = handover.before, handover.after
    if before and before.trip and not after:
        yield before.destination, "end the day at"
    if after and after.trip and not before:
        yield after.origin, "start the day at"
    if units.cyclic and before and after and after.trip:
        idle_from = before.end + (seconds(units.turnaround_min[before.destination]) if before.trip else 0)
        first = idle_from + (instance.stabling.at - idle_from - 1) % DAY + 1
        leaves = units.empty_departure(before)
        for night in range(first, after.start + 1, DAY):
            yield (
                before.destination if leaves is not None and leaves >= night else after.origin,
                "spend the night at",
            )
