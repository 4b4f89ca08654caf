"""The checker. It follows each unit through its days and shares no code with the solvers."""

from collections import Counter
from collections.abc import Iterator

from railops.clock import format_clock
from railops.solving import Violation
from railops.solving.claims import claim_violations
from rollingstock.instance import Instance
from rollingstock.itinerary import Itineraries, itineraries_of, workshop_of
from rollingstock.period import beyond_the_period
from rollingstock.plan import Activity, Plan, Rotation
from rollingstock.rules import connections, moves, stabling, trains, wear


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid."""
    unknown = list(unknown_names(instance, plan))
    if unknown:
        return unknown
    units = itineraries_of(instance, plan)
    rules = (
        _period,
        trains.formations,
        trains.fleet,
        moves.handovers,
        moves.runs_outside_duties,
        wear.visits,
        wear.intervals,
        trains.coupling_bans,
        connections.connections,
        connections.through_trains,
        stabling.stabling,
        _named_units,
    )
    return [violation for rule in rules for violation in rule(instance, units)] + _claims(instance, plan, units)


def unknown_names(instance: Instance, plan: Plan) -> Iterator[Violation]:
    trips = {trip.id for trip in instance.trips}
    types = {unit.id for unit in instance.unit_types}
    for rotation in plan.rotations:
        if rotation.type not in types:
            yield Violation("unknown", f"the instance has no unit type {rotation.type}")
        cause = _unknown_stock(instance, rotation)
        if cause:
            yield Violation("unknown", cause)
        for activity in (activity for duty in rotation.duties for activity in duty.activities):
            if activity.trip is not None and activity.trip not in trips:
                yield Violation("unknown", f"the instance has no trip {activity.trip}", (activity.trip,))
            if activity.maintenance is not None and not workshop_of(instance, activity):
                message = _unknown_visit(instance, activity)
                yield Violation("unknown", message, place=activity.station, time=activity.maintenance)


def _unknown_stock(instance: Instance, rotation: Rotation) -> str:
    if rotation.end_stock is not None and rotation.end_stock >= len(instance.end_stock):
        return f"the end stock has no row {rotation.end_stock}; rows count from 0"
    if rotation.unit is None:
        return "in a dated run, each rotation names its unit" if instance.is_dated else ""
    if all((unit.id, instance.type_of(unit)) != (rotation.unit, rotation.type) for unit in instance.units):
        return f"the instance has no unit {rotation.unit} of type {rotation.type}"
    return "" if len(rotation.duties) == 1 else f"unit {rotation.unit} needs exactly one duty"


def _unknown_visit(instance: Instance, visit: Activity) -> str:
    if not instance.maintenance:
        return "the plan has a maintenance, but the instance has none"
    if not instance.maintenance.slots:
        return f"{visit.station} has no workshop"
    return f"no slot starts at {format_clock(visit.maintenance or 0)}" + (
        f" at {visit.station}" if visit.station else ""
    )


def _period(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    """A cyclic day folds late trips in, and its plan is right for that. Elsewhere they would escape the rules."""
    folds = instance.night == "cyclic" and instance.period_days == 1
    cause = "" if folds else beyond_the_period(instance)
    if cause:
        yield Violation("period", cause)


def _named_units(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    rotations = [round_.rotation for round_ in units.rounds]
    for name, count in Counter(rotation.unit for rotation in rotations if rotation.unit).items():
        if count > 1:
            yield Violation("fleet", f"unit {name} has {count} rotations")
    for row, stock in enumerate(instance.end_stock):
        fitting = sum(rotation.end_stock == row and stock.type in (None, rotation.type) for rotation in rotations)
        sent = sum(rotation.end_stock == row for rotation in rotations)
        if not fitting == sent == stock.units:
            wanted = f"{stock.units} units" + (f" of type {stock.type}" if stock.type else "")
            message = (
                f"row {row} of the end stock asks for {wanted} at {stock.station}; it gets {sent}, and {fitting} fit"
            )
            yield Violation("end stock", message, place=stock.station, time=stock.time)


def _claims(instance: Instance, plan: Plan, units: Itineraries) -> list[Violation]:
    """Passengers standing rank above the cost, so only a plan that seats everyone can be optimal by its cost."""
    has_figures = plan.objective is not None or plan.bound is not None
    if not has_figures and plan.status in ("feasible", "unknown") and plan.minimises == "cost":
        return []  # as with the plans that a search offers, so their cost is not worked out twice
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
