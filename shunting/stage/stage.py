"""Yards in the pipeline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from railops.formats.sheets import merged
from railops.planning.scenario import Scenario
from railops.planning.stages import Job, Part, Stage, worst_status
from railops.report import Section
from railops.solving import Limits, Violation
from railops.solving.verdict import gain
from railops.timetable import Change, Timetable
from shunting.bowl import readiness
from shunting.instance import Instance
from shunting.plan import Plan
from shunting.problem import PROBLEM
from shunting.stage.from_timetable import yard_jobs
from shunting.stage.into_timetable import disagreements, later_departures
from shunting.stage.templates import templates


class ShuntingStage(Stage):
    problem = PROBLEM
    documents = (Instance, Plan)
    order = 5  # platforms are planned around the departures that a yard has moved
    report_order = 30

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job]:
        return yard_jobs(timetable, scenario)

    def objective(self, instance: Any, plan: Any) -> float:
        return len(plan.pulls)

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        return templates(timetable)

    def baseline_method(self, job: Job) -> str | None:
        return "triangular"

    def replan(self, job: Job, earlier: tuple[Any, Any], limits: Limits) -> Part:
        result = self.kept(job, (earlier[0], replace(earlier[1], outbound=())), limits)
        if not (result and result.plan):
            return Part(job, self.solve(job, limits, None))
        return Part(job, replace(result, plan=replace(result.plan, outbound=readiness(job.instance, result.plan))))

    def changes(self, timetable: Timetable, parts: Sequence[Part]) -> list[Change]:
        return later_departures(timetable, parts)

    def follow(self, timetable: Timetable, part: Part, limits: Limits) -> Part:
        """Later deadlines change neither the schedule nor the bound on its steps."""
        runs, instance, plan = timetable.runs_by_id(), part.job.instance, part.result.plan
        assert plan
        instance = replace(
            instance, outbound=tuple(replace(t, departure=runs[t.id].departure) for t in instance.outbound)
        )
        result = replace(part.result, plan=replace(plan, outbound=readiness(instance, plan)), warnings=())
        return Part(replace(part.job, instance=instance), result, part.baseline)

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Any, Any]]) -> list[Violation]:
        return [violation for pair in plans for violation in disagreements(timetable, *pair)]

    def summary(self, timetable: Timetable, parts: Sequence[Part]) -> dict[str, Any]:
        yards = [
            {"yard": part.job.name, "baseline": part.baseline}
            | {name: getattr(part.result, name) for name in ("status", "objective", "bound")}
            for part in parts
        ]
        return {"status": worst_status(parts), "yards": yards}

    def section(self, timetable: Timetable, parts: Sequence[Part]) -> Section:
        sections, figures = [PROBLEM.section(part.job.instance, part.result) for part in parts], []
        for part, section in zip(parts, sections, strict=True):
            saved = gain(part.result.objective, part.baseline, "triangular sorting")
            for item in section.figures:
                figures.append(
                    item._replace(label=f"{item.label}, {part.job.name}", note=item.note + saved * item.headline)
                )
        return Section(
            "Yards",
            figures,
            [alert for section in sections for alert in section.alerts],
            [note for section in sections for note in section.notes],
            [
                replace(g, title=f"{p.job.name}: {g.title}")
                for p, s in zip(parts, sections, strict=True)
                for g in s.galleries
            ],
            merged(table for section in sections for table in section.tables),
        )
