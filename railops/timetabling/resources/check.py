"""The checker, by SBB's rule numbers. It shares no rule's logic with the solvers."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from railops.clock import format_clock
from railops.errors import Violation
from railops.solving.claims import PlanHeader, claim_violations
from railops.timetabling.resources.instance import MINUTE, SECOND, Instance, Resource, Section, Train
from railops.timetabling.resources.plan import Passage, Plan

Trace = list[tuple[Passage, Section]]
"""A train's passages in order, each with the section that it names."""


class Occupation(NamedTuple):
    entry: int
    exit: int
    train: str
    directions: frozenset[str]
    """More than one if the train reverses on the resource."""


class Delay(NamedTuple):
    marker: str
    time: int
    cost: float


def clock(time: int) -> str:
    whole, fraction = divmod(time, SECOND)
    return format_clock(whole, True) + (f".{fraction:03d}" if fraction else "")


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid. Rule 101 is soft, and counts in the objective."""
    violations = list(_names(instance, plan))
    if violations:
        return violations
    runs = traces(instance, plan)
    for name, trace in runs.items():
        for rule in (_path, _requirements, _times):
            violations += rule(name, instance.trains[name], trace)
    violations += _resources(instance, runs)
    violations += _connections(instance, runs)
    if violations:
        return violations
    claims = PlanHeader(kind="solution", status=plan.status, objective=plan.objective, bound=plan.bound)
    return claim_violations(claims, _figures(instance, runs)["score"])


def _fault(rule: int, cause: str, train: str, place: str, time: int) -> Violation:
    return Violation(f"rule {rule}", f"train {train} {cause}", (train,), place, time // SECOND)


def _sections_by_name(train: Train) -> dict[tuple[str, str, str], Section]:
    """By route, path and section id."""
    route = str(train.route.id)
    return {(route, str(section.path), f"{route}#{section.number}"): section for section in train.route.sections}


def _names(instance: Instance, plan: Plan) -> Iterator[Violation]:
    if str(plan.instance_hash) != str(instance.hash):
        yield Violation("rule 1", f"the solution is for the instance {plan.instance_hash}, not {instance.hash}")
    listed = Counter(name for name, _ in plan.runs)
    for name in instance.trains:
        if listed[name] != 1:
            yield Violation("rule 2", f"train {name} has {listed[name]} runs", (name,))
    for name, passages in plan.runs:
        if name not in instance.trains:
            yield Violation("rule 2", f"there is no train {name}", (name,))
            continue
        numbers = [passage.sequence for passage in passages]
        if len(set(numbers)) < len(numbers) or min(numbers, default=0) < 1:
            yield Violation("rule 3", f"train {name} needs sections with distinct positive sequence numbers", (name,))
        known = _sections_by_name(instance.trains[name])
        for passage in passages:
            if (passage.route, passage.path, passage.section) not in known:
                cause = f"has no section {passage.section} on path {passage.path}"
                yield _fault(4, cause, name, passage.section, passage.entry)


def traces(instance: Instance, plan: Plan) -> dict[str, Trace]:
    runs = {}
    for name, passages in plan.runs:
        sections = _sections_by_name(instance.trains[name])
        runs[name] = [(passage, sections[passage.route, passage.path, passage.section]) for passage in sorted(passages)]
    return runs


def _path(name: str, train: Train, trace: Trace) -> Iterator[Violation]:
    """From a source of the route graph to a sink, as a train can neither appear nor vanish on the line."""
    first, first_section = trace[0]
    last, last_section = trace[-1]
    if any(section.exit == first_section.entry for section in train.route.sections):
        yield _fault(5, f"starts on {first.section}, in the middle of its route", name, first.section, first.entry)
    for (left, before), (reached, after) in pairwise(trace):
        if before.exit != after.entry:
            yield _fault(5, f"jumps from {left.section} to {reached.section}", name, reached.section, reached.entry)
        if left.exit != reached.entry:
            cause = f"leaves {left.section} at {clock(left.exit)} but goes on at {clock(reached.entry)}"
            yield _fault(7, cause, name, left.section, left.exit)
    if any(section.entry == last_section.exit for section in train.route.sections):
        yield _fault(5, f"ends on {last.section}, short of its route's end", name, last.section, last.exit)


def _requirements(name: str, train: Train, trace: Trace) -> Iterator[Violation]:
    """Each is met on the first section that has its marker, so that a plan cannot choose where it is judged."""
    unmet = dict.fromkeys(train.requirements)
    for passage, section in trace:
        due = section.marker if section.marker in unmet else None
        if due is not None:
            del unmet[due]
        if passage.requirement != due:
            wanted = "no requirement" if due is None else f"the requirement {due}"
            yield _fault(6, f"must refer to {wanted} on {passage.section}", name, passage.section, passage.entry)
    for marker in unmet:
        yield Violation("rule 6", f"train {name} passes no section with the marker {marker}", (name,), marker)


def _times(name: str, train: Train, trace: Trace) -> Iterator[Violation]:
    for passage, section in trace:
        needed = section.running
        wanted = train.requirements.get(passage.requirement or "")
        if wanted:
            needed += wanted.stopping
            for verb, time, event in (("enters", passage.entry, wanted.entry), ("leaves", passage.exit, wanted.exit)):
                if time < event.earliest:
                    cause = f"{verb} {passage.section} at {clock(time)}, before {clock(event.earliest)}"
                    yield _fault(102, cause, name, passage.section, time)
        if passage.exit - passage.entry < needed:
            cause = f"needs {needed / SECOND:g} s on {passage.section}"
            yield _fault(103, cause, name, passage.section, passage.entry)


def _section_occupations(runs: dict[str, Trace]) -> dict[str, list[Occupation]]:
    """By resource, one for each section, train after train."""
    held = defaultdict(list)
    for name, trace in runs.items():
        for passage, section in trace:
            for resource, direction in section.resources.items():
                held[resource].append(Occupation(passage.entry, passage.exit, name, frozenset([direction])))
    return held


def occupations(runs: dict[str, Trace]) -> dict[str, list[Occupation]]:
    """By resource, in order. A train's consecutive sections on a resource are one occupation."""
    held: dict[str, list[Occupation]] = defaultdict(list)
    for name, trace in runs.items():
        held_before: Collection[str] = ()
        for passage, section in trace:
            for resource, direction in section.resources.items():
                use = Occupation(passage.entry, passage.exit, name, frozenset([direction]))
                if resource in held_before:
                    so_far = held[resource].pop()
                    use = Occupation(so_far.entry, use.exit, name, so_far.directions | use.directions)
                held[resource].append(use)
            held_before = section.resources
    return {resource: sorted(uses) for resource, uses in held.items()}


def _too_close(resource: Resource, first: Occupation, second: Occupation) -> bool:
    if resource.separation is not None and len(first.directions | second.directions) == 1:
        return min(second.entry - first.entry, second.exit - first.exit) < resource.separation
    return second.entry < first.exit + resource.release


def _resources(instance: Instance, runs: dict[str, Trace]) -> Iterator[Violation]:
    """As SBB counts them, a blocking resource's breaches are pairs of sections."""
    allows_following = any(resource.separation is not None for resource in instance.resources.values())
    unbroken = occupations(runs) if allows_following else {}
    for name, by_section in _section_occupations(runs).items():
        resource = instance.resources[name]
        uses = sorted(by_section) if resource.separation is None else unbroken[name]
        reach = max(resource.release, resource.separation or 0)
        for index, first in enumerate(uses):
            for later in range(index + 1, len(uses)):
                second = uses[later]
                if second.entry >= first.exit + reach:
                    break
                if first.train != second.train and _too_close(resource, first, second):
                    message = (
                        f"train {second.train} is on {name} from {clock(second.entry)}, "
                        f"and train {first.train} until {clock(first.exit)}"
                    )
                    yield Violation("rule 104", message, (first.train, second.train), name, second.entry // SECOND)


def _connections(instance: Instance, runs: dict[str, Trace]) -> Iterator[Violation]:
    at_marker = {(name, passage.requirement): passage for name, trace in runs.items() for passage, _ in trace}
    for link in instance.connections:
        giver = at_marker.get((link.giver, link.giver_marker))
        taker = at_marker.get((link.taker, link.taker_marker))
        if giver and taker and taker.exit - giver.entry < link.duration:
            message = f"train {link.taker} leaves {link.taker_marker} too soon after {link.giver} arrives"
            yield Violation("rule 105", message, (link.giver, link.taker), link.taker_marker, taker.exit // SECOND)


def delays(train: Train, trace: Trace) -> Iterator[Delay]:
    """One for each late event."""
    for passage, _ in trace:
        if passage.requirement is None or passage.requirement not in train.requirements:
            continue
        wanted = train.requirements[passage.requirement]
        for time, event in ((passage.entry, wanted.entry), (passage.exit, wanted.exit)):
            if event.latest is not None and time > event.latest:
                late = time - event.latest
                yield Delay(passage.requirement, late, event.weight * late / MINUTE)


def _figures(instance: Instance, runs: dict[str, Trace]) -> dict[str, float]:
    lateness = [sum(delay.cost for delay in delays(instance.trains[name], trace)) for name, trace in runs.items()]
    penalties = math.fsum(section.penalty for trace in runs.values() for _, section in trace)
    return {
        "score": round(math.fsum(lateness) + penalties, 9),
        "late_trains": len([cost for cost in lateness if cost]),
        "route_penalties": round(penalties, 9),
    }


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    return _figures(instance, traces(instance, plan))
