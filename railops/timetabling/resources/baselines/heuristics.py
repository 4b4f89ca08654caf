"""Inserting one train into the gaps that the others leave, and the first-come first-served baseline."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from railops.solving import SearchContext
from railops.timetabling.resources.instance import MINUTE, Instance
from railops.timetabling.resources.model.schedule import Run, Schedule, lateness, services_of

_NEVER = 10**12
_HORIZONS = (20 * MINUTE, 180 * MINUTE, _NEVER)
"""How much later than at the earliest a train may be. A short one is quicker to search."""


class _Label(NamedTuple):
    """A way onto a section."""

    entry: int
    cost: float
    must_leave: int
    section: int
    before: "_Label | None"


def _gaps(schedule: Schedule, resources: Iterable[str], since: int, until: int) -> list[tuple[int, int]]:
    taken = sorted(
        (entry - schedule.clearance[name], exit_ + schedule.clearance[name])
        for name in resources
        for entry, exit_, _, _ in schedule.held_near(name, since, until)
    )
    gaps = []
    for start, end in taken:
        if start >= since:
            gaps.append((since, min(start, until)))
        since = max(since, end)
    return [*gaps, (since, until)]


def best_run(schedule: Schedule, name: str, waits: Mapping[str, int]) -> Run:
    """The cheapest run among the others as they are. `waits` says, by marker, when it may leave at the earliest."""
    return next(run for horizon in _HORIZONS if (run := _within(schedule, name, waits, horizon)))


def _within(schedule: Schedule, name: str, waits: Mapping[str, int], horizon: int) -> Run | None:
    service = schedule.services[name]
    course, labels, best = service.course, list[list[_Label]](), None

    def leaves(label: _Label) -> int:
        index = label.section
        return max(
            label.entry + service.durations[index],
            service.needs[index].exit.earliest,
            waits.get(course.markers[index] or "", 0),
        )

    for index, (section, need) in enumerate(zip(course.sections, service.needs, strict=True)):
        since = max(service.earliest[section.entry], need.entry.earliest)
        ways: list[tuple[_Label | None, int]] = [
            (label, leaves(label)) for i in course.entering[section.entry] for label in labels[i]
        ]
        found: list[_Label] = []
        if not course.entering[section.entry]:
            ways = [(None, since)]
        last = max(
            service.earliest[event]
            for event in (section.exit, *(course.sections[i].exit for i in course.leaving[section.exit]))
        )
        for start, end in _gaps(schedule, section.resources, since, last + horizon) if ways else ():
            options = []
            for before, ready in ways:
                if (entry := max(ready, start)) <= (before.must_leave if before else _NEVER):
                    cost = section.penalty + lateness(need.entry, entry)
                    cost += before.cost + lateness(service.needs[before.section].exit, entry) if before else 0
                    options.append(_Label(entry, cost, end, index, before))
            cheapest = float("inf")
            for label in sorted(options, key=lambda label: label[:2]):
                if label.cost < cheapest and leaves(label) <= end:
                    cheapest = label.cost
                    found.append(label)
        labels.append(found)
        for label in () if course.leaving[section.exit] else found:
            score = (label.cost + lateness(need.exit, leaves(label)), leaves(label))
            best = (score, label) if best is None or score < best[0] else best
    if best is None:
        return None
    sections, times, step = [], [best[0][1]], best[1]
    while True:
        sections.append(step.section)
        times.append(step.entry)
        if step.before is None:
            return Run(tuple(reversed(sections)), tuple(reversed(times)))
        step = step.before


def insert(schedule: Schedule, names: Iterable[str]) -> bool:
    """In this order. A train that then misses a connection is inserted again. False if that does not settle."""
    queue, instance = deque(names), schedule.instance
    for _ in range(4 * len(queue) + 10 * len(instance.connections)):
        if not queue:
            break
        name, waits = queue.popleft(), dict[str, int]()
        for link in (link for link in instance.connections if link.taker == name and link.giver in schedule.runs):
            waits[link.taker_marker] = max(
                waits.get(link.taker_marker, 0), schedule.time_at(link.giver, link.giver_marker)[0] + link.duration
            )
        schedule.put(name, None)
        schedule.put(name, best_run(schedule, name, waits))
        queue.extendleft(sorted(schedule.missed_connections(name) - set(queue)))
    return not queue


def first_come_first_served(schedule: Schedule) -> bool:
    return insert(schedule, sorted(schedule.services, key=lambda name: schedule.services[name].start))


def no_route(schedule: Schedule) -> str:
    stuck = [name for name, service in schedule.services.items() if not service.course.sections]
    return f"no route of train {stuck[0]} passes all its section markers" if stuck else ""


def search(instance: Instance, context: SearchContext) -> None:
    schedule = Schedule(instance, services_of(instance))
    if cause := no_route(schedule):
        context.prove_infeasible(cause)
    elif first_come_first_served(schedule):
        context.offer(schedule.plan())
