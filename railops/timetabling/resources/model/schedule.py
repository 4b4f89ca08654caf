"""A solver's working schedule, with who holds each resource when."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from railops.timetabling.resources.instance import MINUTE, Event, Instance, Requirement
from railops.timetabling.resources.model.courses import Course
from railops.timetabling.resources.plan import Passage, Plan

_FREE = Requirement(Event(), Event())


class Run(NamedTuple):
    sections: tuple[int, ...]
    """Positions in the train's course."""
    times: tuple[int, ...]
    """One more than there are sections."""


class Service:
    """A train on its course."""

    def __init__(self, instance: Instance, name: str, course: Course) -> None:
        self.name, self.train, self.course = name, instance.trains[name], course
        self.needs = [self.train.requirements.get(marker or "", _FREE) for marker in course.markers]
        self.durations = [
            section.running + need.stopping for section, need in zip(course.sections, self.needs, strict=True)
        ]
        self.earliest: dict[int, int] = {}
        for section, need, duration in zip(course.sections, self.needs, self.durations, strict=True):
            if not course.entering[section.entry]:
                self.earliest[section.entry] = min(
                    self.earliest.get(section.entry, need.entry.earliest), need.entry.earliest
                )
            leaves = max(max(self.earliest[section.entry], need.entry.earliest) + duration, need.exit.earliest)
            self.earliest[section.exit] = min(self.earliest.get(section.exit, leaves), leaves)
        self.start = min(self.earliest.values(), default=0)

    def cost(self, run: Run) -> float:
        return sum(
            self.course.sections[index].penalty
            + lateness(self.needs[index].entry, entry)
            + lateness(self.needs[index].exit, exit_)
            for index, entry, exit_ in zip(run.sections, run.times, run.times[1:], strict=False)
        )

    def times_at(self, run: Run, marker: str) -> tuple[int, ...]:
        position = next(at for at, index in enumerate(run.sections) if self.course.markers[index] == marker)
        return run.times[position : position + 2]

    def uses(self, run: Run) -> Iterator[tuple[str, int, int, str]]:
        """Each resource with the entry, the exit and the direction of one unbroken use."""
        since: dict[str, tuple[int, str]] = {}
        for position, time in enumerate(run.times):
            held = self.course.sections[run.sections[position]].resources if position < len(run.sections) else {}
            for name in [name for name in since if name not in held]:
                entry, direction = since.pop(name)
                yield name, entry, time, direction
            for name, direction in held.items():
                since.setdefault(name, (time, direction))


def lateness(event: Event, time: int) -> float:
    return 0 if event.latest is None or time <= event.latest else event.weight * (time - event.latest) / MINUTE


def services_of(instance: Instance) -> dict[str, Service]:
    courses, services = {}, {}
    for name, train in instance.trains.items():
        if (key := (str(train.route.id), frozenset(train.requirements))) not in courses:
            courses[key] = Course(train.route, key[1])
        services[name] = Service(instance, name, courses[key])
    return services


class Schedule:
    def __init__(self, instance: Instance, services: dict[str, Service]) -> None:
        self.instance, self.services = instance, services
        self.runs: dict[str, Run] = {}
        self.costs: dict[str, float] = {}
        self._held: dict[str, list[tuple[int, int, str, str]]] = defaultdict(list)
        self._longest: dict[str, int] = defaultdict(int)
        self.clearance = {name: max(rule.release, rule.separation or 0) for name, rule in instance.resources.items()}

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    def put(self, name: str, run: Run | None) -> None:
        service = self.services[name]
        if old := self.runs.pop(name, None):
            del self.costs[name]
            for resource, entry, exit_, direction in service.uses(old):
                del self._held[resource][bisect_left(self._held[resource], (entry, exit_, name, direction))]
        if run:
            self.runs[name], self.costs[name] = run, service.cost(run)
            for resource, entry, exit_, direction in service.uses(run):
                insort(self._held[resource], (entry, exit_, name, direction))
                self._longest[resource] = max(self._longest[resource], exit_ - entry)

    def update(self, runs: dict[str, Run | None]) -> dict[str, Run | None]:
        """Returns what undoes it."""
        before = {name: self.runs.get(name) for name in runs}
        for name, run in runs.items():
            if run != before[name]:
                self.put(name, run)
        return before

    def held_near(self, resource: str, since: int, until: int) -> Iterator[tuple[int, int, str, str]]:
        """The uses that would block the resource for some of this time."""
        held, gap = self._held[resource], self.clearance[resource]
        for index in range(
            bisect_left(held, (since - gap - self._longest[resource],)), bisect_left(held, (until + gap,))
        ):
            if held[index][1] + gap > since:
                yield held[index]

    def nearby(self, name: str, run: Run, margin: int) -> Iterator[tuple[str, str]]:
        """Other trains on this run's resources within a margin of it, each with the resource."""
        for resource, entry, exit_, _ in self.services[name].uses(run):
            yield from (
                (other, resource)
                for _, _, other, _ in self.held_near(resource, entry - margin, exit_ + margin)
                if other != name
            )

    def clashing(self, name: str) -> set[str]:
        found = set()
        for resource, entry, exit_, direction in self.services[name].uses(self.runs[name]):
            rule = self.instance.resources[resource]
            for since, until, other, heading in self.held_near(resource, entry, exit_):
                if rule.separation is not None and heading == direction:
                    apart = max(min(since - entry, until - exit_), min(entry - since, exit_ - until)) >= rule.separation
                else:
                    apart = max(since - exit_, entry - until) >= rule.release
                if other != name and not apart:
                    found.add(other)
        return found

    def missed_connections(self, name: str) -> set[str]:
        """The trains at the other end of this one's broken connections."""
        return {
            link.taker if link.giver == name else link.giver
            for link in self.instance.connections
            if name in (link.giver, link.taker) and link.giver in self.runs and link.taker in self.runs
            if self.time_at(link.taker, link.taker_marker)[1] - self.time_at(link.giver, link.giver_marker)[0]
            < link.duration
        }

    def time_at(self, name: str, marker: str) -> tuple[int, ...]:
        return self.services[name].times_at(self.runs[name], marker)

    def plan(self) -> Plan:
        runs = []
        for name, service in self.services.items():
            run, route, passages = self.runs[name], str(service.train.route.id), []
            for position, index in enumerate(run.sections):
                section, (entry, exit_) = service.course.sections[index], run.times[position : position + 2]
                passages.append(
                    Passage(
                        position + 1,
                        route,
                        str(section.path),
                        f"{route}#{section.number}",
                        entry,
                        exit_,
                        service.course.markers[index],
                    )
                )
            runs.append((name, tuple(passages)))
        return Plan(self.instance.hash, tuple(runs))

    def runs_of(self, plan: Plan) -> dict[str, Run | None]:
        runs: dict[str, Run | None] = {}
        for name, passages in plan.runs:
            service, ordered = self.services[name], sorted(passages)
            places = {
                (str(s.path), f"{service.train.route.id}#{s.number}"): index
                for index, s in enumerate(service.course.sections)
            }
            sections = tuple(places.get((passage.path, passage.section), -1) for passage in ordered)
            runs[name] = (
                Run(sections, (ordered[0].entry, *(passage.exit for passage in ordered)))
                if min(sections) >= 0
                else None
            )
        return runs
