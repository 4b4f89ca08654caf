"""A CP-SAT model of a few free trains among the others, which keep their runs.

Variables  for each free train: the time of each event, whether it takes each segment, how late each requirement is
           for each meeting of two trains, which goes first
Rows       the segments taken form a path from a source to a sink
           on those: running and stopping times, earliest times, lateness
           connections
           a meeting's precedences, if both trains take its segments; added only once the two come close
           the objective is at most a given cost
Objective  the least lateness and penalties

Leaving meetings out only relaxes the model, so its bound holds before they are all in.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from railops.solving import stopwatch
from railops.solving.engines import new_cp_model, solve_cp
from railops.timetabling.resources.instance import MINUTE, Event, Instance
from railops.timetabling.resources.model.courses import Course
from railops.timetabling.resources.model.meetings import Meeting, Precedence, meetings
from railops.timetabling.resources.model.schedule import Run, Schedule, Service, lateness
from railops.timetabling.resources.model.units import CostUnits, cost_step, time_step

_SHARE_PER_SOLVE = 0.7
"""The rest of the time is for solving again with the meetings that were missing."""


class Modeller:
    """What all models of one instance share."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.tick = time_step(instance)
        self.cost_step = cost_step(instance, self.tick)
        self._meetings: dict[tuple[Course, Course, bool], list[Meeting]] = {}

    def meetings(self, one: Course, other: Course, relaxed: bool) -> list[Meeting]:
        key = (one, other, relaxed)
        if key not in self._meetings:
            self._meetings[key] = meetings(self.instance, one, other, relaxed=relaxed)
        return self._meetings[key]


class Leeway(NamedTuple):
    """Narrows a model to make it quick. Its bound then says nothing."""

    cost: float
    """That a train may come to, if it does not cost more already."""
    time: int
    """How much later than now it may be."""


class Outcome(NamedTuple):
    found: bool
    bound: float
    """On the free trains' cost; infinite when they do not fit."""
    is_best: bool = False
    """The model has no better runs than those found."""


class _Span(NamedTuple):
    first: int
    last: int


@dataclass
class _Timing:
    """One train's events and segments, in ticks: variables when it is free, numbers when it is not."""

    time: dict[int, Any] = field(default_factory=dict)
    span: dict[int, _Span] = field(default_factory=dict)
    conditions: dict[int, list[Any]] = field(default_factory=dict)
    """For each segment that it may use: the literals that say it does."""


class GroupModel:
    """The `free` trains may cost `most` together. A bound needs `relaxed`, and no `leeway`."""

    def __init__(
        self,
        modeller: Modeller,
        schedule: Schedule,
        free: Collection[str],
        most: float = math.inf,
        *,
        leeway: Leeway | None = None,
        relaxed: bool = False,
    ) -> None:
        self.modeller = modeller
        self.schedule = schedule
        self.free = list(free)
        self.relaxed = relaxed
        self.model = new_cp_model()
        self._leeway = leeway
        self._horizon = None if leeway else _horizon(schedule, self.free)
        services = [schedule.services[name] for name in self.free]
        if math.isinf(most):
            most = sum(_highest_cost(service, self._last_time(service)) for service in services)
        self._most = most
        terms = sum(len(service.course.segments) + 2 * len(service.train.requirements) for service in services)
        self._units = CostUnits(modeller.cost_step, modeller.tick, most, terms)
        self._costs: list[Any] = []
        self._paired: set[frozenset[str]] = set()
        self._timings = {service.name: self._add_train(service) for service in services}
        self._add_connections()
        self.model.minimize(sum(self._costs))

    def _last_time(self, service: Service) -> int:
        run = self.schedule.runs.get(service.name)
        now = max(run.times[-1] if run else 0, *service.earliest.values())
        return now + self._leeway.time if self._leeway else max(now, self._horizon or 0)

    def _latest_times(self, service: Service) -> dict[int, int]:
        """By event: any later, and the train alone would cost too much."""
        course = service.course
        end = self._last_time(service)
        allowance = self._most
        if self._leeway:
            allowance = max(min(allowance, self._leeway.cost), self.schedule.costs.get(service.name, 0))

        def affordable(event: Event) -> int:
            if event.latest is None or not event.weight:
                return end
            return round(min(end, event.latest + allowance / event.weight * MINUTE))

        latest = {event: end for event in course.events if not course.leaving[event]}
        for index, section in reversed(list(enumerate(course.sections))):
            need = service.needs[index]
            leaves = min(affordable(need.exit), latest[section.exit])
            enters = min(affordable(need.entry), leaves - service.durations[index])
            latest[section.entry] = max(latest.get(section.entry, 0), enters)
        return latest

    def _add_train(self, service: Service) -> _Timing:
        timing = _Timing()
        now = self._fixed_timing(service)
        self._add_events(service, timing, now)
        course = service.course
        late_ticks: dict[tuple[str | None, str], Any] = {}
        for number, (segment, taken) in enumerate(zip(course.segments, self._add_path(course), strict=True)):
            condition = [taken] if len(course.segments) > 1 else []
            timing.conditions[number] = condition
            if now.conditions:
                self.model.add_hint(taken, number in now.conditions)
            self._costs.append(self._units.of_penalties(course.sections[index].penalty for index in segment) * taken)
            for index in segment:
                self._add_section(service, index, timing, condition, late_ticks)
        return timing

    def _add_events(self, service: Service, timing: _Timing, now: _Timing) -> None:
        tick = self.modeller.tick
        latest = self._latest_times(service)
        for event in service.course.events:
            earliest = service.earliest[event]
            span = _Span(earliest // tick, max(latest[event], earliest) // tick)
            timing.span[event] = span
            timing.time[event] = self.model.new_int_var(*span, "")
            if now.time:
                self.model.add_hint(timing.time[event], min(now.time.get(event, span.first), span.last))

    def _add_path(self, course: Course) -> list[Any]:
        """Returns, for each segment, whether it is taken."""
        taken = [self.model.new_bool_var("") for _ in course.segments]
        starts = [course.sections[segment[0]].entry for segment in course.segments]
        ends = [course.sections[segment[-1]].exit for segment in course.segments]
        self.model.add_exactly_one(on for on, start in zip(taken, starts, strict=True) if not course.entering[start])
        for event in {end for end in ends if course.leaving[end]}:
            arriving = sum(taken[course.segment_of[index]] for index in course.entering[event])
            leaving = sum(taken[course.segment_of[index]] for index in course.leaving[event])
            self.model.add(arriving == leaving)
        return taken

    def _add_section(
        self,
        service: Service,
        index: int,
        timing: _Timing,
        condition: list[Any],
        late_ticks: dict[tuple[str | None, str], Any],
    ) -> None:
        """The sections that could meet one requirement share its lateness, by marker and end."""
        model = self.model
        tick = self.modeller.tick
        section = service.course.sections[index]
        need = service.needs[index]
        duration = service.durations[index] // tick
        model.add(timing.time[section.exit] >= timing.time[section.entry] + duration).only_enforce_if(condition)
        for end, event, rule in (("entry", section.entry, need.entry), ("exit", section.exit, need.exit)):
            if rule.earliest > service.earliest[event]:
                model.add(timing.time[event] >= rule.earliest // tick).only_enforce_if(condition)
            if not rule.weight or rule.latest is None or rule.latest >= timing.span[event].last * tick:
                continue
            key = (service.course.markers[index], end)
            if key not in late_ticks:
                late_ticks[key] = self._add_lateness(rule.weight, (self._last_time(service) - rule.latest) // tick)
            model.add(late_ticks[key] >= timing.time[event] - rule.latest // tick).only_enforce_if(condition)

    def _add_lateness(self, weight: float, most_ticks: int) -> Any:
        price = self._units.per_tick(weight)
        ticks = self.model.new_int_var(0, min(most_ticks, self._units.most // price) if price else most_ticks, "")
        self._costs.append(price * ticks)
        return ticks

    def _fixed_timing(self, service: Service) -> _Timing:
        """Of the run that it has in the schedule; empty without one."""
        run = self.schedule.runs.get(service.name)
        if run is None:
            return _Timing()
        events = service.events(run.sections)
        times = {event: time // self.modeller.tick for event, time in zip(events, run.times, strict=True)}
        spans = {event: _Span(time, time) for event, time in times.items()}
        return _Timing(times, spans, {service.course.segment_of[index]: [] for index in run.sections})

    def _timing(self, name: str) -> _Timing:
        if name not in self._timings:
            self._timings[name] = self._fixed_timing(self.schedule.services[name])
        return self._timings[name]

    def _calls(self, name: str, marker: str) -> list[tuple[Any, Any, list[Any]]]:
        """The entry, exit and condition of each section on which the train may meet the requirement."""
        course = self.schedule.services[name].course
        timing = self._timing(name)
        return [
            (timing.time[section.entry], timing.time[section.exit], timing.conditions[segment])
            for section, met, segment in zip(course.sections, course.markers, course.segment_of, strict=True)
            if met == marker and segment in timing.conditions
        ]

    def _add_connections(self) -> None:
        for link in self.schedule.instance.connections:
            if link.giver not in self.free and link.taker not in self.free:
                continue
            calls = product(self._calls(link.giver, link.giver_marker), self._calls(link.taker, link.taker_marker))
            for (arrival, _, giver_is_there), (_, departure, taker_is_there) in calls:
                row = self.model.add(departure - arrival >= link.duration // self.modeller.tick)
                row.only_enforce_if(giver_is_there + taker_is_there)

    def keep_apart(self, name: str, other: str) -> bool:
        """A free train and any other. False when the two are in the model already."""
        pair = frozenset((name, other))
        if pair in self._paired:
            return False
        self._paired.add(pair)
        services = self.schedule.services
        theirs = self._timing(other)
        for meeting in self.modeller.meetings(services[name].course, services[other].course, self.relaxed):
            if meeting.segments[1] in theirs.conditions:
                self._add_meeting(meeting, self._timing(name), theirs)
        return True

    def _add_meeting(self, meeting: Meeting, mine: _Timing, theirs: _Timing) -> None:
        model = self.model
        orders = (self._open_rows(meeting.orders[0], mine, theirs), self._open_rows(meeting.orders[1], theirs, mine))
        possible = [rows for rows in orders if rows is not None]
        if not all(possible):  # the spans alone keep one order
            return
        both_are_there = mine.conditions[meeting.segments[0]] + theirs.conditions[meeting.segments[1]]
        if not possible:
            model.add_bool_or([~literal for literal in both_are_there])
            return
        choices: list[list[Any]] = [[]]
        if len(possible) == 2:
            leads = model.new_bool_var("")
            choices = [[leads], [~leads]]
        for rows, choice in zip(possible, choices, strict=True):
            for row in rows:
                model.add(row).only_enforce_if(both_are_there + choice)

    def _open_rows(self, order: list[Precedence], first: _Timing, second: _Timing) -> list[Any] | None:
        """The precedences that the spans do not settle; None when they rule one out."""
        rows = []
        for before, after, gap in order:
            ticks = gap // self.modeller.tick
            if first.span[before].first + ticks > second.span[after].last:
                return None
            if first.span[before].last + ticks > second.span[after].first:
                rows.append(second.time[after] - first.time[before] >= ticks)
        return rows

    def solve(self, seconds: float, seed: int) -> Outcome:
        """Puts the best runs that it finds into the schedule, if they keep every rule."""
        schedule = self.schedule
        until = stopwatch.now() + seconds
        bound = 0.0
        self.model.add(sum(self._costs) <= self._units.most)
        while True:
            left = until - stopwatch.now()
            if left <= 0:
                return Outcome(False, bound)
            outcome = solve_cp(
                self.model,
                left * _SHARE_PER_SOLVE,
                seed,
                cp_model_probing_level=0,
                symmetry_level=0,
                linearization_level=0,
                max_presolve_iterations=1,
            )
            bound = max(bound, self._units.as_cost(outcome.bound))
            if outcome.solution is None:
                return Outcome(False, bound)
            undo = schedule.update({name: self._run(name, outcome.solution) for name in self.free})
            clashes = [(name, other) for name in self.free for other in sorted(schedule.clashing(name))]
            # A starting plan's times may lie between ticks, and then the model has them too early.
            if not clashes and not any(map(schedule.missed_connections, self.free)):
                return Outcome(True, bound, outcome.finished)
            schedule.update(undo)
            were_missing = [self.keep_apart(*pair) for pair in clashes]
            if not any(were_missing):
                return Outcome(False, bound)

    def _run(self, name: str, solution: Any) -> Run:
        service = self.schedule.services[name]
        timing = self._timings[name]
        taken = (number for number, literals in timing.conditions.items() if all(map(solution.boolean_value, literals)))
        sections = tuple(sorted(index for number in taken for index in service.course.segments[number]))
        times = (solution.value(timing.time[event]) * self.modeller.tick for event in service.events(sections))
        return Run(sections, tuple(times))


def _horizon(schedule: Schedule, free: list[str]) -> int:
    """Whatever the routes and orders, no event of the free trains need be later.

    With every event as early as they allow, each ends a chain of waits that starts at a given time or at another
    train, and that passes no event twice.
    """
    given = [run.times[-1] for name, run in schedule.runs.items() if name not in free]
    longest_gap = max([*schedule.clearance.values(), *(link.duration for link in schedule.instance.connections), 0])
    chain = 0
    for service in (schedule.services[name] for name in free):
        given += [event.earliest for need in service.needs for event in (need.entry, need.exit)]
        longest: dict[int, int] = {}
        for section, duration in zip(service.course.sections, service.durations, strict=True):
            through = longest.get(section.entry, longest_gap) + duration + longest_gap
            longest[section.exit] = max(longest.get(section.exit, 0), through)
        chain += max(longest.values())
    return max(given, default=0) + chain


def _highest_cost(service: Service, last_time: int) -> float:
    events = [event for need in service.train.requirements.values() for event in (need.entry, need.exit)]
    penalties = sum(section.penalty for section in service.course.sections)
    return penalties + sum(lateness(event, last_time) for event in events)
