"""Inserting one train into the gaps that the others leave.

The sections are taken in order. For each gap on a section, labels keep the ways into it that no other way beats in
both time and cost.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from railops.timetabling.resources.instance import MINUTE
from railops.timetabling.resources.model.schedule import Run, Schedule, lateness

_NEVER = 10**18
_HORIZONS = (20 * MINUTE, 180 * MINUTE, _NEVER)
"""How much later than at the earliest a train may be. A short one is quicker to search."""
_INSERTIONS_PER_TRAIN = 4
_INSERTIONS_PER_CONNECTION = 10
"""Connections that push each other on and on never settle."""


class _Label(NamedTuple):
    """A way onto a section."""

    entry: int
    cost: float
    ready: int
    """The earliest that it may leave."""
    must_leave: int
    section: int
    before: "_Label | None"


def cheapest_run(schedule: Schedule, name: str) -> Run:
    """Among the others as they are, however late, and without regard to connections."""
    run = _Insertion(schedule, name, {}, _NEVER).run()
    assert run
    return run


def _good_run(schedule: Schedule, name: str, waits: Mapping[str, int]) -> Run:
    """The cheapest within the first horizon that has any."""
    runs = (_Insertion(schedule, name, waits, horizon).run() for horizon in _HORIZONS)
    return next(run for run in runs if run)


class _Insertion:
    """`waits` says, by marker, when the train may leave at the earliest."""

    def __init__(self, schedule: Schedule, name: str, waits: Mapping[str, int], horizon: int) -> None:
        self.schedule = schedule
        self.service = schedule.services[name]
        self.waits = waits
        self.horizon = horizon

    def run(self) -> Run | None:
        course = self.service.course
        labels: list[list[_Label]] = []
        finished: list[_Label] = []
        for index, section in enumerate(course.sections):
            entering = course.entering[section.entry]
            ways: list[_Label | None] = [label for before in entering for label in labels[before]]
            labels.append(self._labels(index, ways if entering else [None]))
            if not course.leaving[section.exit]:
                finished += labels[-1]
        if not finished:
            return None
        return _traced(min(finished, key=lambda label: (self._cost_on_leaving(label, label.ready), label.ready)))

    def _cost_on_leaving(self, label: _Label, time: int) -> float:
        return label.cost + lateness(self.service.needs[label.section].exit, time)

    def _labels(self, index: int, ways: list[_Label | None]) -> list[_Label]:
        """`ways` are the labels of the sections before; None stands for starting here."""
        if not ways:
            return []
        service = self.service
        section = service.course.sections[index]
        need = service.needs[index]
        not_before = max(need.exit.earliest, self.waits.get(service.course.markers[index] or "", 0))
        labels = []
        for start, end in self._gaps(index):
            options = []
            for before in ways:
                entry = max(before.ready, start) if before else start
                ready = max(entry + service.durations[index], not_before)
                if ready > end or (before and entry > before.must_leave):
                    continue
                cost = section.penalty + lateness(need.entry, entry)
                if before:
                    cost += self._cost_on_leaving(before, entry)
                options.append(_Label(entry, cost, ready, end, index, before))
            cheapest = math.inf
            for label in sorted(options, key=lambda label: (label.entry, label.cost)):
                if label.cost < cheapest:
                    cheapest = label.cost
                    labels.append(label)
        return labels

    def _gaps(self, index: int) -> list[tuple[int, int]]:
        """The spans in which all the section's resources are free."""
        service = self.service
        course = service.course
        section = course.sections[index]
        since = max(service.earliest[section.entry], service.needs[index].entry.earliest)
        onward = (course.sections[after].exit for after in course.leaving[section.exit])
        until = max(service.earliest[event] for event in (section.exit, *onward)) + self.horizon
        clearance = self.schedule.clearance
        taken = sorted(
            (use.entry - clearance[resource], use.exit + clearance[resource])
            for resource in section.resources
            for use in self.schedule.uses_near(resource, since, until)
        )
        gaps = []
        for start, end in taken:
            if start >= since:
                gaps.append((since, min(start, until)))
            since = max(since, end)
        return [*gaps, (since, until)]


def _traced(last: _Label) -> Run:
    labels = [last]
    while labels[-1].before:
        labels.append(labels[-1].before)
    labels.reverse()
    return Run(tuple(label.section for label in labels), (*(label.entry for label in labels), last.ready))


def insert(schedule: Schedule, names: Iterable[str]) -> bool:
    """In this order. A train that then misses a connection is inserted again. False if that does not settle."""
    queue = deque(names)
    connections = schedule.instance.connections
    for _ in range(_INSERTIONS_PER_TRAIN * len(queue) + _INSERTIONS_PER_CONNECTION * len(connections)):
        if not queue:
            break
        name = queue.popleft()
        waits: dict[str, int] = {}
        for link in connections:
            if link.taker == name and link.giver in schedule.runs:
                arrives, _ = schedule.times_at(link.giver, link.giver_marker)
                waits[link.taker_marker] = max(waits.get(link.taker_marker, 0), arrives + link.duration)
        schedule.put(name, None)
        schedule.put(name, _good_run(schedule, name, waits))
        queue.extendleft(sorted(schedule.missed_connections(name) - set(queue)))
    return not queue


def first_come_first_served(schedule: Schedule) -> bool:
    return insert(schedule, sorted(schedule.services, key=lambda name: schedule.services[name].start))


def no_route(schedule: Schedule) -> str:
    """Why some train cannot run at all; empty if all can."""
    stuck = [name for name, service in schedule.services.items() if not service.course.sections]
    return f"no route of train {stuck[0]} passes all its section markers" if stuck else ""
