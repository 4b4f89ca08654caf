"""One round: every stage in turn, each on the timetable that the one before has left."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from railops.planning.day import DayPlan
from railops.planning.side_by_side.order import Order
from railops.planning.side_by_side.pool import JobPool
from railops.planning.stages import AnyPart, planned
from railops.solving import Event, Limits, Listener, Violation
from railops.timetable import Timetable, apply_changes
from railops.timetable.conflicts import conflicts

Earlier = Mapping[tuple[str, str], tuple[Any, Any]]
"""Instances and plans, by stage and job."""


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
            for name, stage in day.stages.items():
                listener(Event("note", f"planning {name}"))
                self._run_stage(name, limits.share(stage.share_of_time), listener, earlier, pool)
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
        jobs = stage.jobs(day.timetable, day.scenario)
        orders = [Order(stage, job, earlier.get((name, job.name)), limits) for job in jobs]
        parts, day.interrupted = pool.solve(orders, limits, listener)
        changes = stage.changes(day.timetable, [part for part in parts if part.result.plan is not None])
        self.given[name] = day.timetable
        self.as_solved[name] = parts
        day.timetable, day.parts[name] = apply_changes(day.timetable, changes, name), parts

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
