"""A solver's working schedule, with who holds each resource when."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railops.network import Ints
from railops.timetabling.resources.instance import MINUTE, Event, Instance, Requirement, Resource
from railops.timetabling.resources.model.courses import Course
from railops.timetabling.resources.model.sections import Sections, sections_of
from railops.timetabling.resources.plan import Passage, Plan

_NO_REQUIREMENT = Requirement(Event(), Event())
_REMEMBERED_RUNS = 3
"""Of each train: its ideal one, the one that it has, and one on trial."""


class Run(NamedTuple):
    """One train's way over its course, with its times."""

    sections: tuple[int, ...]
    """Positions in the course."""
    times: tuple[int, ...]
    """One more than there are sections."""


class Use(NamedTuple):
    """A train on a resource, without a break."""

    entry: int
    exit: int
    train: str
    direction: str | None
    """None if it reverses there."""


class Service:
    """A train on its course."""

    def __init__(self, instance: Instance, name: str, course: Course, resource_numbers: Mapping[str, int]) -> None:
        self.name = name
        self.train = instance.trains[name]
        self.course = course
        self.needs = [self.train.requirements.get(marker or "", _NO_REQUIREMENT) for marker in course.markers]
        """By section."""
        self.durations = [part.running + need.stopping for part, need in zip(course.sections, self.needs, strict=True)]
        self.earliest = self._earliest_times()
        """By event, on an empty railway."""
        self.start = min(self.earliest.values(), default=0)
        self._resource_numbers = resource_numbers
        self.uses = lru_cache(_REMEMBERED_RUNS)(lambda run: tuple(self._uses(run)))
        """Of a run: each with its resource, in the order in which they end."""

    @cached_property
    def sections(self) -> Sections:
        return sections_of(self.course, self.needs, self.durations, self.earliest, self._resource_numbers)

    def _earliest_times(self) -> dict[int, int]:
        earliest: dict[int, int] = {}

        def reach(event: int, time: int) -> None:
            earliest[event] = min(earliest.get(event, time), time)

        for section, need, duration in zip(self.course.sections, self.needs, self.durations, strict=True):
            if not self.course.entering[section.entry]:
                reach(section.entry, need.entry.earliest)
            enters = max(earliest[section.entry], need.entry.earliest)
            reach(section.exit, max(enters + duration, need.exit.earliest))
        return earliest

    def cost(self, run: Run) -> float:
        return sum(
            self.course.sections[index].penalty
            + lateness(self.needs[index].entry, entry)
            + lateness(self.needs[index].exit, exit_)
            for index, (entry, exit_) in zip(run.sections, pairwise(run.times), strict=True)
        )

    def events(self, sections: tuple[int, ...]) -> list[int]:
        first = self.course.sections[sections[0]]
        return [first.entry, *(self.course.sections[index].exit for index in sections)]

    def _uses(self, run: Run) -> Iterator[tuple[str, Use]]:
        taken: dict[str, tuple[int, str | None]] = {}
        resources = [self.course.sections[index].resources for index in run.sections]
        for time, held in zip(run.times, [*resources, {}], strict=True):
            for resource in [resource for resource in taken if resource not in held]:
                entry, direction = taken.pop(resource)
                yield resource, Use(entry, time, self.name, direction)
            for resource, heading in held.items():
                entry, direction = taken.setdefault(resource, (time, heading))
                if direction != heading:
                    taken[resource] = (entry, None)

    def passages(self, run: Run) -> tuple[Passage, ...]:
        route = str(self.train.route.id)
        passages = []
        for sequence, (index, (entry, exit_)) in enumerate(zip(run.sections, pairwise(run.times), strict=True), 1):
            section = self.course.sections[index]
            name = f"{route}#{section.number}"
            passages.append(Passage(sequence, route, str(section.path), name, entry, exit_, self.course.markers[index]))
        return tuple(passages)

    def run_of(self, passages: tuple[Passage, ...]) -> Run:
        """Of a valid plan. A section may stand in the course more than once, so the run is followed from its source."""
        course = self.course
        ordered = sorted(passages)
        onward = [index for index, section in enumerate(course.sections) if not course.entering[section.entry]]
        sections = []
        for passage in ordered:
            for index in onward:
                section = course.sections[index]
                if (str(section.path), f"{passage.route}#{section.number}") == (passage.path, passage.section):
                    sections.append(index)
            onward = course.leaving[course.sections[sections[-1]].exit]
        return Run(tuple(sections), (ordered[0].entry, *(passage.exit for passage in ordered)))


def lateness(event: Event, time: int) -> float:
    """What it costs."""
    return 0 if event.latest is None or time <= event.latest else event.weight * (time - event.latest) / MINUTE


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def services_of(instance: Instance) -> dict[str, Service]:
    """Trains with the same route and markers share a course."""
    courses = {}
    services = {}
    resource_numbers = _numbered(instance.resources)
    for name, train in instance.trains.items():
        markers = frozenset(train.requirements)
        key = (str(train.route.id), markers)
        if key not in courses:
            courses[key] = Course(train.route, markers)
        services[name] = Service(instance, name, courses[key], resource_numbers)
    return services


class Schedule:
    def __init__(
        self, instance: Instance, services: dict[str, Service], has_kernel: Callable[[], bool] = lambda: False
    ) -> None:
        """`has_kernel` says whether the next train is inserted by compiled code."""
        self.instance = instance
        self.has_kernel = has_kernel
        self.services = services
        self.runs: dict[str, Run] = {}
        self.costs: dict[str, float] = {}
        self.clearance = {name: max(rule.release, rule.separation or 0) for name, rule in instance.resources.items()}
        """By resource, a gap between two trains that is always enough."""
        self._uses: dict[str, list[Use]] = defaultdict(list)
        self._longest_use: dict[str, int] = defaultdict(int)
        self._resource_numbers = _numbered(instance.resources)
        self._clearances = np.array(list(self.clearance.values()), dtype=np.int64)
        self._longest_clearance = max(self.clearance.values(), default=0)
        self._blocks: dict[str, Ints] = {}

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    def put(self, name: str, run: Run | None) -> None:
        """In place of the run that the train had. None takes it out."""
        service = self.services[name]
        old = self.runs.pop(name, None)
        if old:
            del self.costs[name]
            self._blocks.pop(name, None)
            for resource, use in service.uses(old):
                uses = self._uses[resource]
                del uses[bisect_left(uses, (use.entry, use.exit, name))]
        if run:
            self.runs[name] = run
            self.costs[name] = service.cost(run)
            for resource, use in service.uses(run):
                insort(self._uses[resource], use)
                self._longest_use[resource] = max(self._longest_use[resource], use.exit - use.entry)

    def update(self, runs: Mapping[str, Run | None]) -> dict[str, Run | None]:
        """Returns what undoes it."""
        before = {name: self.runs.get(name) for name in runs}
        for name, run in runs.items():
            if run != before[name]:
                self.put(name, run)
        return before

    def only(self, names: list[str]) -> "Schedule":
        """A copy without the other trains."""
        alone = Schedule(self.instance, self.services, self.has_kernel)
        alone.update({name: self.runs.get(name) for name in names})
        return alone

    def blocks(self, since: int, until: int) -> Ints:
        """Of the trains that run about then, in three rows: a resource's number, and from and to when it is blocked."""
        since -= self._longest_clearance
        until += self._longest_clearance
        names = [name for name, run in self.runs.items() if run.times[0] <= until and since <= run.times[-1]]
        return np.concatenate([np.empty((3, 0), dtype=np.int64), *map(self._blocks_of, names)], axis=1)

    def _blocks_of(self, name: str) -> Ints:
        if name not in self._blocks:
            uses = self.services[name].uses(self.runs[name])
            rows = [(self._resource_numbers[resource], use.entry, use.exit) for resource, use in uses]
            resource, entry, exit_ = np.array(rows, dtype=np.int64).reshape(-1, 3).T
            clearance = self._clearances[resource]
            self._blocks[name] = np.array([resource, entry - clearance, exit_ + clearance])
        return self._blocks[name]

    def uses_near(self, resource: str, since: int, until: int) -> Iterator[Use]:
        """Those that would block the resource for some of this time."""
        uses = self._uses[resource]
        gap = self.clearance[resource]
        first = bisect_left(uses, (since - gap - self._longest_use[resource],))
        for use in uses[first : bisect_left(uses, (until + gap,))]:
            if use.exit + gap > since:
                yield use

    def nearby(self, name: str, run: Run, margin: int) -> Iterator[str]:
        """Other trains on this run's resources within a margin of it, once for each use."""
        for resource, own in self.services[name].uses(run):
            for use in self.uses_near(resource, own.entry - margin, own.exit + margin):
                if use.train != name:
                    yield use.train

    def clashing(self, name: str) -> set[str]:
        return {
            use.train
            for resource, own in self.services[name].uses(self.runs[name])
            for use in self.uses_near(resource, own.entry, own.exit)
            if use.train != name and not _are_apart(self.instance.resources[resource], own, use)
        }

    def missed_connections(self, name: str) -> set[str]:
        """The trains at the other end of this one's broken connections."""
        missed = set()
        for link in self.instance.connections:
            if name in (link.giver, link.taker) and link.giver in self.runs and link.taker in self.runs:
                arrives, _ = self.times_at(link.giver, link.giver_marker)
                _, leaves = self.times_at(link.taker, link.taker_marker)
                if leaves - arrives < link.duration:
                    missed.add(link.taker if link.giver == name else link.giver)
        return missed

    def times_at(self, name: str, marker: str) -> tuple[int, int]:
        """The entry and the exit."""
        run = self.runs[name]
        markers = self.services[name].course.markers
        position = next(position for position, index in enumerate(run.sections) if markers[index] == marker)
        return run.times[position], run.times[position + 1]

    def plan(self) -> Plan:
        runs = ((name, service.passages(self.runs[name])) for name, service in self.services.items())
        return Plan(self.instance.hash, tuple(runs))

    def runs_of(self, plan: Plan) -> dict[str, Run]:
        return {name: self.services[name].run_of(passages) for name, passages in plan.runs}


def _are_apart(resource: Resource, one: Use, other: Use) -> bool:
    if resource.separation is not None and one.direction is not None and one.direction == other.direction:
        one_leads_by = min(other.entry - one.entry, other.exit - one.exit)
        other_leads_by = min(one.entry - other.entry, one.exit - other.exit)
        return max(one_leads_by, other_leads_by) >= resource.separation
    return max(other.entry - one.exit, one.entry - other.exit) >= resource.release
