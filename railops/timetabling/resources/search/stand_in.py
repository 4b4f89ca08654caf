"""The run that `labelling` finds, in plain Python: for small scenarios, and while the kernel is not compiled yet."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from railops.timetabling.resources.model.schedule import Run, Schedule, lateness


class _Label(NamedTuple):
    """A way onto a section."""

    entry: int
    cost: float
    ready: int
    """The earliest that it may leave."""
    must_leave: int
    section: int
    before: "_Label | None"


class StandIn:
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
