"""Yards in the pipeline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from railops.formats.sheets import Table, merged
from railops.planning.scenario import Scenario
from railops.planning.stages import Job, Part, Stage, worst_status
from railops.report import Section
from railops.solving import Limits, Result, Score, Violation
from railops.solving.verdict import gain
from railops.timetable import Change, Timetable
from shunting.instance import Instance
from shunting.judging import Wishes, with_chains_bound
from shunting.plan import Plan, moves_of
from shunting.problem import PROBLEM
from shunting.stage.from_timetable import yard_jobs
from shunting.stage.into_timetable import later_departures
from shunting.stage.templates import templates
from shunting.stage.verify import disagreements

YardPart = Part[Instance, Plan]


def _consists(instance: Instance) -> object:
    """All that decides the chains."""
    return instance.humped_cars(), {train.id: train.blocks for train in instance.outbound}


def as_wide(tables: list[Table]) -> Iterator[Table]:
    """As the widest of their name, for a rolling day's cut list has further columns."""
    for table in tables:
        columns = max((other.columns for other in tables if other.name == table.name), key=len)
        blanks = (None,) * (len(columns) - len(table.columns))
        yield replace(table, columns=columns, rows=[(*row, *blanks) for row in table.rows])


class ShuntingStage(Stage[Instance, Plan]):
    problem = PROBLEM
    documents = (Instance, Plan)
    order = 5  # platforms are planned around the departures that a yard has moved
    report_order = 30
    share_of_time = 0.2  # Most yards are proven in seconds, and a rolling day has a good plan by then.

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job[Instance]]:
        return yard_jobs(timetable, scenario)

    def objective(self, instance: Instance, plan: Plan) -> float:
        return len(plan.pulls)

    def goal(self, plan: Plan) -> str:
        return "steps"

    def rank(self, instance: Instance, plan: Plan) -> Score:
        return PROBLEM.describe(instance, plan).get("late_trains", 0), len(plan.pulls)

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        return templates(timetable)

    def baseline_method(self, job: Job[Instance]) -> str | None:
        return None if job.instance.is_rolling else "triangular"

    def kept(self, job: Job[Instance], earlier: tuple[Instance | None, Plan], limits: Limits) -> Result[Plan] | None:
        """Other times of arrival and departure change when the trains are formed, and how late."""
        instance, plan = earlier
        result = super().kept(job, (instance, moves_of(plan)), limits)
        if result is None:
            return None
        has_same_cars = instance is not None and _consists(instance) == _consists(job.instance)
        return with_chains_bound(Wishes().completed(job.instance, result), plan.chains_bound if has_same_cars else None)

    def replan(self, job: Job[Instance], earlier: tuple[Instance, Plan], limits: Limits) -> YardPart:
        """A schedule that still sorts is kept, unless it now makes more trains late than another does."""
        kept = self.kept(job, earlier, limits)
        if kept is None or kept.plan is None:
            return Part(job, self.solve(job, limits, None))
        late_trains = self.rank(job.instance, kept.plan)[0]
        if not late_trains:
            return Part(job, kept)
        fresh = self.solve(job, limits, None, start=kept.plan)
        is_better = fresh.plan is not None and self.rank(job.instance, fresh.plan)[0] < late_trains
        return Part(job, fresh if is_better or fresh.stop_reason == "interrupted" else kept)

    def changes(self, timetable: Timetable, parts: Sequence[YardPart]) -> list[Change]:
        return later_departures(timetable, parts)

    def follow(self, timetable: Timetable, part: YardPart, limits: Limits) -> YardPart:
        runs, instance = timetable.runs_by_id(), part.job.instance
        outbound = tuple(replace(train, departure=runs[train.id].departure) for train in instance.outbound)
        if outbound == instance.outbound or part.result.plan is None:
            return part
        job = replace(part.job, instance=replace(instance, outbound=outbound))
        result = self.kept(job, (instance, part.result.plan), limits)
        return Part(job, result, part.baseline) if result else part

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> list[Violation]:
        return [violation for pair in plans for violation in disagreements(timetable, *pair)]

    def summary(self, timetable: Timetable, parts: Sequence[YardPart]) -> dict[str, Any]:
        yards = [
            {"yard": part.job.name, "baseline": part.baseline}
            | {name: getattr(part.result, name) for name in ("status", "objective", "bound")}
            for part in parts
        ]
        return {"status": worst_status(parts), "yards": yards}

    def section(self, timetable: Timetable, parts: Sequence[YardPart]) -> Section:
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
            merged(as_wide([table for section in sections for table in section.tables])),
        )
