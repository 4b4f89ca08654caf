"""One round: every stage in turn, each on the timetable that the one before has left.

Where a stage objects to something that an earlier one can amend, the round goes back to that one at once. So the stages
after them spend no time on plans that are about to change.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from railops.planning.day import DayPlan
from railops.planning.objections import Objection, Restrictions
from railops.planning.side_by_side.order import Order
from railops.planning.side_by_side.pool import JobPool
from railops.planning.stages import AnyPart, planned
from railops.solving import Event, Limits, Listener, Violation
from railops.timetable import Timetable, apply_changes
from railops.timetable.conflicts import conflicts
from railops.timetable.depots import Layover

Earlier = Mapping[tuple[str, str], tuple[Any, Any]]
"""Instances and plans, by stage and job."""
_MOST_AMENDMENTS = 12
_SHARE_FOR_AMENDING = 0.25


class _Attempt(NamedTuple):
    """A round up to the stage that objects."""

    day: DayPlan
    """Its violations are that stage's."""
    given: dict[str, Timetable]
    as_solved: dict[str, list[AnyPart]]


def _links_of_units(timetable: Timetable) -> list[Layover]:
    return [layover.as_linked() for layover in timetable.layovers]


@dataclass
class Round:
    day: DayPlan
    given: dict[str, Timetable] = field(default_factory=dict)
    """By stage: the timetable that its jobs were made from."""
    as_solved: dict[str, list[AnyPart]] = field(default_factory=dict)
    """By stage: its parts before later stages moved any time."""
    conflicts: list[Violation] = field(default_factory=list)
    """Those of the timetable itself."""
    disagreements: dict[str, list[Violation]] = field(default_factory=dict)
    """By stage: where its plans do not hold on the timetable."""

    tried: set[Objection] = field(default_factory=set)
    """The objections for which a plan was amended, whether or not that helped."""
    unamended: DayPlan | None = None
    """The day as it was before that, if it has changed."""
    begun_with: Restrictions = field(init=False)

    def __post_init__(self) -> None:
        self.begun_with = self.day.scenario.restrictions

    def play(
        self,
        limits: Limits,
        listener: Listener,
        earlier: Earlier,
        pool: JobPool,
        on_planned: Callable[[DayPlan], None] | None,
    ) -> None:
        day = self.day
        try:
            for name in day.stages:
                listener(Event("note", f"planning {name}"))
                self._run_stage(name, limits, listener, earlier, pool)
                self._settle_objections(name, limits, listener, earlier, pool)
                if day.interrupted or not day.planned:
                    return
                self._begin_reviews(name, limits)
            for name, stage in day.stages.items():
                day.parts[name] = [stage.follow(day.timetable, part, limits.share(0.5)) for part in day.parts[name]]
            if on_planned:
                on_planned(day)
        except KeyboardInterrupt:
            day.interrupted = True
        finally:
            self._verify()

    def _run_stage(self, name: str, limits: Limits, listener: Listener, earlier: Earlier, pool: JobPool) -> None:
        day = self.day
        stage = day.stages[name]
        share = limits.share(stage.share_of_time)
        jobs = stage.jobs(day.timetable, day.scenario)
        before = {part.job.name: part for part in self.as_solved.get(name, ())}
        parts = {job.name: before[job.name] for job in jobs if job.name in before and before[job.name].job == job}
        orders = [Order(stage, job, earlier.get((name, job.name)), share) for job in jobs if job.name not in parts]
        solved, day.interrupted = pool.solve(orders, share, listener)
        if parts:
            parts |= {part.job.name: part for part in solved}
            solved = [parts[job.name] for job in jobs if job.name in parts]
        self.given[name] = day.timetable
        try:
            solved = self._amended(name, solved, limits)
        finally:  # Ctrl-C keeps the plans as they were solved.
            self._enter(name, solved)

    def _amended(self, name: str, parts: list[AnyPart], limits: Limits) -> list[AnyPart]:
        day = self.day
        stage = day.stages[name]
        if day.interrupted or not any(item.kind in stage.amends_for for item in day.scenario.restrictions.objections):
            return parts
        return [stage.amend(self.given[name], day.scenario, part, limits.share(_SHARE_FOR_AMENDING)) for part in parts]

    def _enter(self, name: str, parts: list[AnyPart]) -> None:
        """The stage's plans go into the timetable that it was given, and earlier stages take over new layovers."""
        day, given = self.day, self.given[name]
        changes = day.stages[name].changes(given, [part for part in parts if part.result.plan is not None])
        self.as_solved[name] = parts
        day.timetable, day.parts[name] = apply_changes(given, changes, name), parts
        if _links_of_units(day.timetable) == _links_of_units(given):
            return
        for other in self._stages_before(name):
            adopted = [day.stages[other].adopt(day.timetable, part) for part in day.parts[other]]
            day.parts[other] = [part for part, _ in adopted]
            day.timetable = apply_changes(day.timetable, [change for _, own in adopted for change in own], other)

    def _stages_before(self, name: str) -> list[str]:
        names = list(self.day.stages)
        return names[: names.index(name)]

    def _settle_objections(
        self, name: str, limits: Limits, listener: Listener, earlier: Earlier, pool: JobPool
    ) -> None:
        """Ends with the attempt in which the stage finds the fewest faults, and of those with the first."""
        day, before = self.day, self._stages_before(name)
        amender = next((other for other in before if day.stages[other].amends_for), None)
        if amender is None or not day.stages[name].objects_at_once:
            return
        attempts: list[_Attempt] = []
        try:
            while day.planned and not day.interrupted:
                raised = self._objections_to(amender, name)
                if raised or attempts:
                    attempts.append(self._attempt(name))
                if len(attempts) > _MOST_AMENDMENTS or not self._amend_for(raised, amender, limits, listener):
                    break
                for later in [*before[before.index(amender) + 1 :], name]:
                    self._run_stage(later, limits, listener, earlier, pool)
        finally:
            if attempts:
                best = min(attempts, key=lambda attempt: len(attempt.day.violations))
                self._go_back_to(best)
                self.unamended = None if best is attempts[0] else attempts[0].day

    def _amend_for(self, raised: set[Objection], amender: str, limits: Limits, listener: Listener) -> bool:
        """Whether a plan has changed. Objections that still stand are put again, as the stage may have further means."""
        day = self.day
        new = raised - day.scenario.restrictions.objections
        first_resort = {objection for objection in new if not objection.last_resort}
        for asked in (first_resort, new) if first_resort and first_resort != new else (new,):
            if not (raised and limits.remaining):
                break
            listener(Event("note", f"amending {amender}"))
            self.tried |= asked
            restrictions = Restrictions.of(day.scenario.restrictions.objections | asked)
            day.scenario = replace(day.scenario, restrictions=restrictions)
            parts = self._amended(amender, self.as_solved[amender], limits)
            if any(part is not old for part, old in zip(parts, self.as_solved[amender], strict=True)):
                self._enter(amender, parts)
                return True
        return False

    def _objections_to(self, amender: str, name: str) -> set[Objection]:
        day = self.day
        raised = day.stages[name].objections(day.timetable, day.parts[name])
        return {item for item in raised if isinstance(item, Objection) and item.kind in day.stages[amender].amends_for}

    def _attempt(self, name: str) -> _Attempt:
        day = self.day
        violations = day.stages[name].verify(day.timetable, planned(day.parts[name]))
        return _Attempt(replace(day, parts=dict(day.parts), violations=violations), {**self.given}, {**self.as_solved})

    def _go_back_to(self, attempt: _Attempt) -> None:
        day = self.day
        day.scenario, day.timetable, day.parts = attempt.day.scenario, attempt.day.timetable, dict(attempt.day.parts)
        self.given, self.as_solved = attempt.given, attempt.as_solved

    def _begin_reviews(self, name: str, limits: Limits) -> None:
        day = self.day
        if limits.threads > 1:
            spare = replace(limits.share(0.5), threads=limits.threads - 1)
            begin = day.stages[name].begin_review
            day.parts[name] = [begin(day.timetable, day.scenario, part, spare) for part in day.parts[name]]

    def _verify(self) -> None:
        day = self.day
        self.conflicts = conflicts(day.timetable)
        for name, parts in day.parts.items():
            plans = planned(parts)
            if plans and len(plans) == len(parts) and not day.interrupted:
                self.disagreements[name] = day.stages[name].verify(day.timetable, plans)
        day.violations = [*self.conflicts, *(found for listed in self.disagreements.values() for found in listed)]
