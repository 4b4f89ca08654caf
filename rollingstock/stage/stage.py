"""Rolling stock in the pipeline."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from railops.planning.scenario import Scenario
from railops.planning.stages import Job, Part, Stage
from railops.records import tidy
from railops.report import Figure, Section
from railops.solving import Limits, Result, Violation
from railops.solving.verdict import gain, verdict
from railops.timetable import Change, Timetable
from rollingstock.check import unknown_names
from rollingstock.instance import Instance
from rollingstock.plan import Plan
from rollingstock.problem import PROBLEM
from rollingstock.stage.from_timetable import fleet_job
from rollingstock.stage.into_timetable import Circulation, disagreements
from rollingstock.stage.operator_blocks import operator_blocks
from rollingstock.stage.places import worked_runs
from rollingstock.stage.replanning import with_turnarounds_kept, without_cancelled
from rollingstock.stage.templates import templates
from rollingstock.stage.what_ifs import reviewed


class RollingStockStage(Stage):
    problem = PROBLEM
    documents = (Instance, Plan)
    order = report_order = 10

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job]:
        return [fleet_job(timetable, scenario)] if worked_runs(timetable) else []

    def objective(self, instance: Any, plan: Any) -> float:
        return PROBLEM.describe(instance, plan)[plan.minimises]

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        return templates(timetable)

    def baseline_method(self, job: Job) -> str | None:
        """Where a flow joins the formations that the rule chooses, it is the exact method unless there is a choice."""
        instance = job.instance
        no_choice = all(len(trip.unit_types or instance.unit_types) == 1 for trip in instance.trips)
        is_routed = instance.night == "cyclic" or instance.connections
        return None if instance.allow_standing or (no_choice and is_routed) else "fifo"

    def review(self, timetable: Timetable, scenario: Scenario, part: Part, limits: Limits) -> Part:
        return reviewed(timetable, scenario, part, lambda job, brief: self.solve(job, brief, None), limits)

    def replan(self, job: Job, earlier: tuple[Any, Any], limits: Limits) -> Part:
        if result := self.kept(job, (earlier[0], without_cancelled(job.instance, earlier[1])), limits):
            return Part(job, result)
        narrowed = (replace(job, instance=instance) for instance in with_turnarounds_kept(job.instance, *earlier))
        tried, enough = [], self.objective(*earlier)
        for attempt in chain(narrowed, [job]):
            result = self.solve(attempt, limits if attempt is job else limits.share(0.3), None)
            tried.append(Part(attempt, result))
            if result.stop_reason == "interrupted" or (result.objective is not None and result.objective <= enough):
                break
        best = min((p for p in tried if p.result.plan), key=lambda part: part.result.objective or 0, default=tried[-1])
        if tried[-1].result.stop_reason == "interrupted":
            return tried[-1]
        if best.job is job:
            return best
        # A bound found with turnarounds pinned says nothing about the day without them.
        whole = self.kept(job, (best.job.instance, best.result.plan), limits)
        return Part(job, whole) if whole else best

    def kept(self, job: Job, earlier: tuple[Any, Any], limits: Limits) -> Result[Any] | None:
        """On a changed instance the new bound may be on the cost, and so no bound on the passengers standing."""
        instance, plan = earlier
        if plan.minimises == "standing" and instance != job.instance:
            earlier = job.instance, replace(plan, bound=None)
        return super().kept(job, earlier, limits)

    def follow(self, timetable: Timetable, part: Part, limits: Limits) -> Part:
        runs, instance = timetable.runs_by_id(), part.job.instance
        trips = tuple(replace(t, departure=runs[t.id].departure, arrival=runs[t.id].arrival) for t in instance.trips)
        job = replace(part.job, instance=replace(instance, trips=trips))
        result = trips != instance.trips and self.kept(job, (instance, part.result.plan), limits)
        return Part(job, result, part.baseline) if result else part

    def changes(self, timetable: Timetable, parts: Sequence[Part]) -> list[Change]:
        plans = [(part.job.instance, part.result.plan) for part in parts if part.result.plan]
        return [change for pair in plans for change in Circulation(timetable, *pair).changes()]

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Any, Any]]) -> list[Violation]:
        return [v for pair in plans if not any(unknown_names(*pair)) for v in disagreements(timetable, *pair)]

    def summary(self, timetable: Timetable, parts: Sequence[Part]) -> dict[str, Any]:
        instance, result = parts[0].job.instance, parts[0].result
        figures = PROBLEM.describe(instance, result.plan) if result.plan else {"units": None}
        return {
            **{name: getattr(result, name) for name in ("status", "stop_reason", "objective", "bound", "cause")},
            **{name: value and tidy(value) for name, value in figures.items()},
            "baseline": parts[0].baseline,
            "night": instance.night,
            "operator": operator_blocks(timetable),
        }

    def section(self, timetable: Timetable, parts: Sequence[Part]) -> Section:
        job = parts[0].job
        section = PROBLEM.section(job.instance, parts[0].result)
        figures = list(section.figures)
        saved = gain(parts[0].result.objective, parts[0].baseline, "first in, first out")
        figures = [f._replace(note=f.note + saved) if f.note == verdict(parts[0].result) else f for f in figures]
        if operator := operator_blocks(timetable):
            note = f"at most {operator['most_out_at_once']:,} out at once"
            if operator["trips"] < len(job.instance.trips):
                note += f"; they cover {operator['trips']:,} of the trips"
            figures.insert(1, Figure("Operator's own blocks", f"{operator['blocks']:,}", note, headline=True))
        return replace(section, figures=figures, alerts=[*job.alerts, *section.alerts])
