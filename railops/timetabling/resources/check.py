"""The checker, by SBB's rule numbers. It shares no code with the solvers."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from railops.clock import format_clock
from railops.solving import Violation
from railops.timetabling.resources.instance import MINUTE, SECOND, Instance, Section, Train
from railops.timetabling.resources.plan import Passage, Plan

Run = list[tuple[Passage, Section]]


class Occupation(NamedTuple):
    entry: int
    exit: int
    train: str
    direction: str


def clock(time: int) -> str:
    return format_clock(time // SECOND, True) + (f".{time % SECOND:03d}" if time % SECOND else "")


def check(instance: Instance, plan: Plan) -> list[Violation]:
    """The rules that the plan breaks; empty when it is valid. Rule 101 is soft, and counts in the objective."""
    if unknown := list(_names(instance, plan)):
        return unknown
    runs = sections_run(instance, plan)
    violations = [violation for name, run in runs.items() for violation in _run(name, instance.trains[name], run)]
    return [*violations, *_resources(instance, runs), *_connections(instance, runs)]


def _names(instance: Instance, plan: Plan) -> Iterator[Violation]:
    if str(plan.instance_hash) != str(instance.hash):
        yield Violation("rule 1", f"the solution is for the instance {plan.instance_hash}, not {instance.hash}")
    listed = Counter(name for name, _ in plan.runs)
    for name in dict.fromkeys([*instance.trains, *listed]):
        if listed[name] != (name in instance.trains):
            yield Violation(
                "rule 2",
                f"train {name} has {listed[name]} runs" if name in instance.trains else f"there is no train {name}",
            )
    for name, passages in plan.runs:
        numbers = [passage.sequence for passage in passages]
        if len(set(numbers)) < len(numbers) or min(numbers, default=0) < 1:
            yield Violation("rule 3", f"train {name} needs sections with distinct positive sequence numbers")
        if train := instance.trains.get(name):
            known = {(str(train.route.id), str(s.path), f"{train.route.id}#{s.number}") for s in train.route.sections}
            for passage in (passage for passage in passages if passage[1:4] not in known):
                yield Violation("rule 4", f"train {name} has no section {passage.section} on path {passage.path}")


def sections_run(instance: Instance, plan: Plan) -> dict[str, Run]:
    runs = {}
    for name, passages in plan.runs:
        route = instance.trains[name].route
        sections = {(str(section.path), f"{route.id}#{section.number}"): section for section in route.sections}
        runs[name] = [(passage, sections[passage.path, passage.section]) for passage in sorted(passages)]
    return runs


def _run(name: str, train: Train, run: Run) -> Iterator[Violation]:
    for (left, before), (reached, after) in pairwise(run):
        if before.exit != after.entry:
            yield Violation("rule 5", f"train {name} jumps from {left.section} to {reached.section}")
        if left.exit != reached.entry:
            yield Violation(
                "rule 7",
                f"train {name} leaves {left.section} at {clock(left.exit)} but goes on at {clock(reached.entry)}",
            )
    named = [passage.requirement for passage, _ in run if passage.requirement]
    if sorted(named) != sorted(train.requirements) or any(p.requirement not in (None, s.marker) for p, s in run):
        yield Violation(
            "rule 6", f"train {name} must refer to each of its requirements once, on a section with that marker"
        )
    for passage, section in run:
        wanted = train.requirements.get(passage.requirement or "")
        for end, time, event in (
            (("enters", passage.entry, wanted.entry), ("leaves", passage.exit, wanted.exit)) if wanted else ()
        ):
            if time < event.earliest:
                yield Violation(
                    "rule 102", f"train {name} {end} {passage.section} at {clock(time)}, before {clock(event.earliest)}"
                )
        if passage.exit - passage.entry < (needed := section.running + (wanted.stopping if wanted else 0)):
            yield Violation("rule 103", f"train {name} needs {needed / SECOND:g} s on {passage.section}")


def occupations(runs: dict[str, Run], *, by_section: bool = False) -> dict[str, list[Occupation]]:
    """By resource, in order. Unless `by_section`, a train's consecutive sections on a resource are one occupation."""
    held: dict[str, list[Occupation]] = defaultdict(list)
    for name, run in runs.items():
        previous: Section | None = None
        for passage, section in run:
            for resource, direction in section.resources.items():
                entry = held[resource].pop().entry if previous and resource in previous.resources else passage.entry
                held[resource].append(Occupation(entry, passage.exit, name, direction))
            previous = None if by_section else section
    return {resource: sorted(uses) for resource, uses in held.items()}


def _resources(instance: Instance, runs: dict[str, Run]) -> Iterator[Violation]:
    """As SBB counts them, a blocking resource's breaches are pairs of sections."""
    unbroken = occupations(runs)
    for name, sections in occupations(runs, by_section=True).items():
        resource = instance.resources[name]
        uses = sections if resource.separation is None else unbroken[name]
        for index, first in enumerate(uses):
            for later in range(index + 1, len(uses)):
                second = uses[later]
                if second.entry >= first.exit + max(resource.release, resource.separation or 0):
                    break
                if resource.separation is not None and first.direction == second.direction:
                    broken = min(second.entry - first.entry, second.exit - first.exit) < resource.separation
                else:
                    broken = second.entry < first.exit + resource.release
                if broken and first.train != second.train:
                    cause = (
                        f"train {second.train} is on {name} from {clock(second.entry)}, "
                        f"and train {first.train} until {clock(first.exit)}"
                    )
                    yield Violation("rule 104", cause)


def _connections(instance: Instance, runs: dict[str, Run]) -> Iterator[Violation]:
    at = {(name, passage.requirement): passage for name, run in runs.items() for passage, _ in run}
    for link in instance.connections:
        giver, taker = at.get((link.giver, link.giver_marker)), at.get((link.taker, link.taker_marker))
        if giver and taker and taker.exit - giver.entry < link.duration:
            yield Violation(
                "rule 105", f"train {link.taker} leaves {link.taker_marker} too soon after {link.giver} arrives"
            )


def delays(train: Train, run: Run) -> Iterator[tuple[str, int, float]]:
    """For each late event: its marker, how late it is, and what that costs."""
    for passage, _ in run:
        if wanted := train.requirements.get(passage.requirement or ""):
            for time, event in ((passage.entry, wanted.entry), (passage.exit, wanted.exit)):
                if event.latest is not None and time > event.latest:
                    yield passage.requirement or "", time - event.latest, event.weight * (time - event.latest) / MINUTE


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    runs = sections_run(instance, plan)
    late = [sum(cost for _, _, cost in delays(instance.trains[name], run)) for name, run in runs.items()]
    penalties = sum(section.penalty for run in runs.values() for _, section in run)
    return {
        "score": round(sum(late) + penalties, 9),
        "late_trains": sum(map(bool, late)),
        "route_penalties": round(penalties, 9),
    }
