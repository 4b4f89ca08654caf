"""The rules of a depot. Nothing here is shared with a solver."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from railops.clock import format_clock, seconds
from railops.errors import Violation, some
from railops.solving.claims import claim_violations
from shunting.depot.instance import Instance, Standing, Track, Train
from shunting.depot.plan import Plan
from shunting.depot.replay import Itinerary, figures, itineraries, moments, steps

_TOLERANCE_M = 1e-6


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """Empty when the plan keeps every rule, and what it says of itself can be so."""
    violations = list(_listing(instance, plan))
    if violations:
        return violations
    units = itineraries(instance, plan)
    tracks = {track.id: track for track in instance.tracks}
    for unit in units:
        violations += _matching(unit)
        violations += _parking(unit)
        violations += _move(instance, unit)
        violations += _services(instance, tracks, unit)
    violations += _ends(instance, tracks, units)
    if violations:
        return violations
    return [*dict.fromkeys(_tracks(instance, tracks, units)), *_claims(plan, units)]


def _broken(rule: str, unit: Itinerary, message: str, track: str | None = None, time: int | None = None) -> Violation:
    trains = (unit.row.arrival, unit.departure.id) if unit.departure else (unit.row.arrival,)
    return Violation(rule, f"unit {unit.visit.title} {message}", trains, track, time)


def _listing(instance: Instance, plan: Plan) -> Iterator[Violation]:
    coming = [(row.arrival, row.arrival_position) for row in plan.units]
    going = [(row.departure, row.departure_position) for row in plan.units if row.departure]
    yield from _each_once("arrival", instance.incoming, coming)
    yield from _each_once("departure", instance.departures, going)
    known = {track.id for track in instance.tracks}
    for row in plan.units:
        for track in (row.track, row.move.track if row.move else None):
            if track is not None and track not in known:
                yield Violation("track", f"there is no track {track}", (row.arrival,), track)


def _each_once(side: str, trains: Sequence[Train], listed: Sequence[tuple[str, int | None]]) -> Iterator[Violation]:
    counts = Counter(listed)
    for train in trains:
        for position in range(len(train.units)):
            count = counts.pop((train.id, position), 0)
            if count != 1:
                yield Violation(side, f"position {position} of {train.id} is listed {count} times", (train.id,))
    for name, place in counts:
        yield Violation(side, f"there is no {side} {name} with a position {place}", (name,))


def _matching(unit: Itinerary) -> Iterator[Violation]:
    train, visit, position = unit.departure, unit.visit, unit.row.departure_position or 0
    if not train:
        return
    if train.units[position] != visit.type.id:
        yield _broken("type", unit, f"is a {visit.type.id}, where {train.title} needs a {train.units[position]}")
    if train.time < visit.ready:
        message = f"is ready at {format_clock(visit.ready)}, but {train.title} leaves at {format_clock(train.time)}"
        yield _broken("least stay", unit, message, time=train.time)
    wanted = train.wanted_at(position)
    if wanted and wanted not in visit.answers_to:
        yield _broken("wanted unit", unit, f"goes to {train.title}, which wants {wanted} there")


def _parking(unit: Itinerary) -> Iterator[Violation]:
    train, track = unit.visit.train, unit.row.track
    if track is None:
        if unit.row.move or unit.row.services:
            yield _broken("unparked", unit, "has no track, so it can have no move and no service")
    elif isinstance(train, Standing):
        if track != train.track:
            yield _broken("standing", unit, f"stands on track {train.track} at the start, not on {track}", track)
    elif unit.departure and unit.departure.time <= train.time:
        yield _broken("order", unit, f"cannot be parked, as {unit.departure.title} leaves before it is in", track)


def _move(instance: Instance, unit: Itinerary) -> Iterator[Violation]:
    move = unit.row.move
    if not move:
        return
    if instance.move_min is None:
        yield _broken("move", unit, "is moved, but the depot has no move_min", move.track, move.time)
        return
    latest = unit.departure.time - seconds(instance.move_min) if unit.departure else instance.span[1]
    faults = {
        "to the track that it stands on": move.track == unit.row.track,
        f"but moves start every {instance.move_every_min:g} min": move.time % seconds(instance.move_every_min) != 0,
        "before it is in": move.time <= unit.visit.time,
        f"and the latest time for that is {format_clock(latest)}": move.time > latest,
    }
    for fault, applies in faults.items():
        if applies:
            yield _broken("move", unit, f"is moved at {format_clock(move.time)}, {fault}", move.track, move.time)


def _services(instance: Instance, tracks: dict[str, Track], unit: Itinerary) -> Iterator[Violation]:
    row = unit.row
    if row.track is None:
        return
    given = [service.id for service in row.services]
    if sorted(given) != sorted(unit.visit.needs):
        message = f"needs {some(unit.visit.needs) or 'no service'}, and gets {some(given) or 'none'}"
        yield _broken("service", unit, message, row.track)
        return
    leaves = unit.departure.time if unit.departure else inf
    rests = [(row.track, unit.visit.time, row.move.time if row.move else leaves)]
    if row.move:
        rests.append((row.move.track, row.move.time + seconds(instance.move_min or 0), leaves))
    durations = {service.id: seconds(service.duration_min) for service in instance.services}
    works = sorted((service.start, service.start + durations[service.id], service.id) for service in row.services)
    for start, end, name in works:
        if not any(since <= start and end <= until and name in tracks[track].services for track, since, until in rests):
            message = f"does not stand on a track for {name} from {format_clock(start)} to {format_clock(end)}"
            yield _broken("service", unit, message, row.track, start)
    for (_, end, earlier), (start, _, later) in pairwise(works):
        if start < end:
            yield _broken("service", unit, f"gets {earlier} and {later} at once", row.track, start)


def _ends(instance: Instance, tracks: dict[str, Track], units: Sequence[Itinerary]) -> Iterator[Violation]:
    for step in steps(instance, units, repeated=False):
        if step.track is not None and step.action != "stands" and step.end not in tracks[step.track].ends:
            verb = "enters" if step.enters else "leaves"
            way = f"at end {step.end}, which is closed" if step.end else "at no stated end"
            yield _broken("end", step.unit, f"{verb} track {step.track} {way}", step.track, step.time)


def _tracks(instance: Instance, tracks: dict[str, Track], units: Sequence[Itinerary]) -> Iterator[Violation]:
    for moment in moments(instance, units):
        step = moment.step
        if step.period:
            continue
        track, when = tracks[step.track or ""], format_clock(step.time)
        if moment.in_the_way:
            others = some(entry.unit.visit.title for entry in moment.in_the_way)
            message = f"is shut in on track {track.id} at {when}, behind {others}"
            yield _broken("shut in", step.unit, message, track.id, step.time)
        if step.enters and moment.metres > track.length_m + _TOLERANCE_M:
            message = f"makes {moment.metres:g} m on track {track.id} at {when}, which has {track.length_m:g} m"
            yield _broken("length", step.unit, message, track.id, step.time)


def _claims(plan: Plan, units: Sequence[Itinerary]) -> Iterator[Violation]:
    counts = figures(units)
    yield from claim_violations(plan, counts["unparked"])
    for name, real, claimed, bound in (
        ("moves", counts["moves"], plan.moves, plan.moves_bound),
        (
            "splits and couplings",
            counts["splits"] + counts["couplings"],
            plan.splits_and_couplings,
            plan.splits_and_couplings_bound,
        ),
    ):
        if claimed not in (None, real):
            yield Violation("figures", f"the plan claims {claimed} {name} but has {real}")
        if bound is not None and bound > real:
            yield Violation("bound", f"the plan's own {real} {name} are fewer than its bound, {bound}")
