"""A CP-SAT model of a few trains among the others. Two trains' conflicts enter it only once they come close."""

import math
from collections.abc import Collection
from typing import Any

from railops.solving import stopwatch
from railops.solving.engines import new_cp_model, solve_cp
from railops.solving.result import cost_step
from railops.timetabling.resources.instance import MINUTE, SECOND, Instance
from railops.timetabling.resources.model.courses import Meeting, Precedence, meetings
from railops.timetabling.resources.model.schedule import Run, Schedule, Service

_HORIZON = 12 * 60 * MINUTE


def time_step(instance: Instance) -> int:
    """A second, unless the instance has fractions of one."""
    needs = [need for train in instance.trains.values() for need in train.requirements.values()]
    times = [
        t
        for need in needs
        for t in (need.stopping, need.entry.earliest, need.exit.earliest, need.entry.latest, need.exit.latest)
    ]
    times += [section.running for train in instance.trains.values() for section in train.route.sections]
    times += [t for rule in instance.resources.values() for t in (rule.release, rule.separation)]
    return math.gcd(SECOND, *(link.duration for link in instance.connections), *filter(None, times))


def objective_step(instance: Instance) -> float | None:
    tick = time_step(instance)
    weights = {
        event.weight
        for train in instance.trains.values()
        for need in train.requirements.values()
        for event in (need.entry, need.exit)
    }
    penalties = {
        section.penalty * MINUTE / tick for train in instance.trains.values() for section in train.route.sections
    }
    return (step := cost_step([*weights, *penalties])) and step * tick / MINUTE


class Modeller:
    """What all models of one instance share."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.tick, self.step = instance, time_step(instance), objective_step(instance) or 1e-8
        self._meetings: dict[tuple[int, int, bool], list[Meeting]] = {}

    def meetings(self, one: Service, other: Service, relaxed: bool) -> list[Meeting]:
        if (key := (id(one.course), id(other.course), relaxed)) not in self._meetings:
            self._meetings[key] = meetings(self.instance, one.course, other.course, relaxed=relaxed)
        return self._meetings[key]

    def whole(self, cost: float) -> int:
        return math.floor(cost / self.step + 1e-4)


class _Timing:
    """One train's events and segments: variables when it is free, numbers when it is not."""

    def __init__(self) -> None:
        self.time: dict[int, Any] = {}
        self.span: dict[int, tuple[int, int]] = {}
        self.conditions: dict[int, list[Any]] = {}
        """For each segment that it may use: the literals that say it does."""


class GroupModel:
    """The `free` trains may cost `allowance` each, and be `reach` later than now. `relaxed` is for bounds."""

    def __init__(
        self,
        modeller: Modeller,
        schedule: Schedule,
        free: Collection[str],
        allowance: float,
        reach: int = _HORIZON,
        *,
        relaxed: bool = False,
    ) -> None:
        self.modeller, self.schedule, self.free, self.relaxed = modeller, schedule, list(free), relaxed
        self.model, self._paired, self._costs = new_cp_model(), set[frozenset[str]](), list[Any]()
        self._timings = {name: self._add_train(schedule.services[name], allowance, reach) for name in self.free}
        self._add_connections()
        self.model.minimize(sum(self._costs))

    def _latest(self, service: Service, allowance: float, reach: int) -> dict[int, int]:
        run, course = self.schedule.runs.get(service.name), service.course
        end = max(run.times[-1] if run else 0, *service.earliest.values()) + reach
        latest = {event: end for event in course.events if not course.leaving[event]}
        for section, need, duration in reversed(
            list(zip(course.sections, service.needs, service.durations, strict=True))
        ):
            entry, exit_ = (
                e.latest + round(allowance / e.weight * MINUTE) if e.latest is not None and e.weight else end
                for e in (need.entry, need.exit)
            )
            latest[section.entry] = max(
                latest.get(section.entry, 0), min(entry, min(exit_, latest[section.exit]) - duration)
            )
        return latest

    def _add_train(self, service: Service, allowance: float, reach: int) -> _Timing:
        model, course, timing, tick, run = (
            self.model,
            service.course,
            _Timing(),
            self.modeller.tick,
            self.schedule.runs.get(service.name),
        )
        latest, now = (
            self._latest(service, max(allowance, self.schedule.costs.get(service.name, 0)), reach),
            self._numbers(service),
        )
        for event in course.events:
            timing.span[event] = service.earliest[event] // tick, max(latest[event], service.earliest[event]) // tick
            timing.time[event] = model.new_int_var(*timing.span[event], "")
            if run:
                model.add_hint(
                    timing.time[event], min(now.time.get(event, timing.span[event][0]), timing.span[event][1])
                )
        ends = [(course.sections[segment[0]].entry, course.sections[segment[-1]].exit) for segment in course.segments]
        taken = [model.new_bool_var("") for _ in ends]
        model.add_exactly_one(on for on, (start, _) in zip(taken, ends, strict=True) if not course.entering[start])
        for event in {end for _, end in ends if course.leaving[end]}:
            model.add(
                sum(
                    on * ((end == event) - (start == event))
                    for on, (start, end) in zip(taken, ends, strict=True)
                    if event in (start, end)
                )
                == 0
            )
        lateness: dict[tuple[str | None, int], Any] = {}
        for number, (segment, on) in enumerate(zip(course.segments, taken, strict=True)):
            timing.conditions[number] = condition = [on] * (len(ends) > 1)
            if run:
                model.add_hint(on, number in now.conditions)
            self._costs.append(self.modeller.whole(sum(course.sections[index].penalty for index in segment)) * on)
            for index in segment:
                section, need = course.sections[index], service.needs[index]
                model.add(
                    timing.time[section.exit] >= timing.time[section.entry] + service.durations[index] // tick
                ).only_enforce_if(condition)
                for event, rule, side in ((section.entry, need.entry, 0), (section.exit, need.exit, 1)):
                    if rule.earliest > service.earliest[event]:
                        model.add(timing.time[event] >= rule.earliest // tick).only_enforce_if(condition)
                    if rule.weight and rule.latest is not None and rule.latest < timing.span[event][1] * tick:
                        if (key := (course.markers[index], side)) not in lateness:
                            lateness[key] = model.new_int_var(0, 4 * _HORIZON // tick, "")
                            self._costs.append(self.modeller.whole(rule.weight * tick / MINUTE) * lateness[key])
                        model.add(lateness[key] >= timing.time[event] - rule.latest // tick).only_enforce_if(condition)
        return timing

    def _numbers(self, service: Service) -> _Timing:
        timing, run, course = _Timing(), self.schedule.runs.get(service.name), service.course
        if run:
            events = [course.sections[run.sections[0]].entry, *(course.sections[index].exit for index in run.sections)]
            timing.time = {event: time // self.modeller.tick for event, time in zip(events, run.times, strict=True)}
            timing.span = {event: (time, time) for event, time in timing.time.items()}
            timing.conditions = {course.segment_of[index]: [] for index in run.sections}
        return timing

    def _timing(self, name: str) -> _Timing:
        if name not in self._timings:
            self._timings[name] = self._numbers(self.schedule.services[name])
        return self._timings[name]

    def _add_connections(self) -> None:
        for link in (
            link for link in self.schedule.instance.connections if link.giver in self.free or link.taker in self.free
        ):
            ends = []
            for name, marker in ((link.giver, link.giver_marker), (link.taker, link.taker_marker)):
                course, timing = self.schedule.services[name].course, self._timing(name)
                places = (
                    index
                    for index, at in enumerate(course.markers)
                    if at == marker and course.segment_of[index] in timing.conditions
                )
                ends.append(
                    [(course.sections[index], timing, timing.conditions[course.segment_of[index]]) for index in places]
                )
            for (arrival, giver, arrives), (departure, taker, departs) in ((a, b) for a in ends[0] for b in ends[1]):
                gap = taker.time[departure.exit] - giver.time[arrival.entry]
                self.model.add(gap >= link.duration // self.modeller.tick).only_enforce_if(arrives + departs)

    def keep_apart(self, name: str, other: str) -> bool:
        """False when the two are in the model already."""
        if frozenset((name, other)) in self._paired:
            return False
        self._paired.add(frozenset((name, other)))
        mine, theirs, services = self._timing(name), self._timing(other), self.schedule.services
        for meeting in self.modeller.meetings(services[name], services[other], self.relaxed):
            if meeting.segments[1] not in theirs.conditions:
                continue
            orders = [
                self._open_parts(order, *pair)
                for order, pair in zip(meeting.orders, ((mine, theirs), (theirs, mine)), strict=True)
            ]
            if any(order is not None and not order for order in orders):
                continue
            both = mine.conditions[meeting.segments[0]] + theirs.conditions[meeting.segments[1]]
            possible = [order for order in orders if order]
            choices: list[list[Any]] = (
                [[leads := self.model.new_bool_var("")], [~leads]] if len(possible) == 2 else [[]]
            )
            if not possible:
                self.model.add_bool_or([~literal for literal in both])
            for order, choice in zip(possible, choices, strict=False):
                for constraint in order:
                    self.model.add(constraint).only_enforce_if(both + choice)
        return True

    def _open_parts(self, order: list[Precedence], first: _Timing, second: _Timing) -> list[Any] | None:
        """The precedences that the time windows do not settle; None when they rule one out."""
        parts = []
        for before, after, gap in order:
            gap //= self.modeller.tick
            if first.span[before][0] + gap > second.span[after][1]:
                return None
            if first.span[before][1] + gap > second.span[after][0]:
                parts.append(second.time[after] - first.time[before] >= gap)
        return parts

    def solve(self, seconds: float, seed: int, most: float = math.inf) -> tuple[bool, float]:
        """Puts the best runs found that cost at most `most` into the schedule. Returns whether it did, and a bound."""
        schedule, until, bound = self.schedule, stopwatch.now() + seconds, 0.0
        if math.isfinite(most):
            self.model.add(sum(self._costs) <= self.modeller.whole(most))
        while (left := until - stopwatch.now()) > 0:
            outcome = solve_cp(
                self.model,
                left * 0.7,
                seed,
                cp_model_probing_level=0,
                symmetry_level=0,
                linearization_level=0,
                max_presolve_iterations=1,
            )
            bound = max(bound, outcome.bound * self.modeller.step)
            if outcome.solution is None:
                break
            undo = schedule.update({name: self._run(name, outcome.solution) for name in self.free})
            clashes = [(name, other) for name in self.free for other in sorted(schedule.clashing(name))]
            if not clashes:
                return True, bound
            schedule.update(undo)
            if not sum(self.keep_apart(*pair) for pair in clashes):
                break
        return False, bound

    def _run(self, name: str, solver: Any) -> Run:
        course, timing = self.schedule.services[name].course, self._timings[name]
        taken = [number for number, condition in timing.conditions.items() if all(map(solver.boolean_value, condition))]
        sections = sorted(index for number in taken for index in course.segments[number])
        events = [course.sections[sections[0]].entry, *(course.sections[index].exit for index in sections)]
        return Run(tuple(sections), tuple(solver.value(timing.time[event]) * self.modeller.tick for event in events))
