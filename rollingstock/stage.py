"""Rolling stock in the pipeline."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from railops.network import peak_load
from railops.records import tidy
from railops.report import Figure, Section
from railops.scenario import Scenario
from railops.solving import Limits, Listener, Result, Violation
from railops.stages import Job, Part
from railops.timetable import Change, Run, Timetable
from rollingstock.check import unknown_names
from rollingstock.from_timetable import fleet_job, worked_runs
from rollingstock.into_timetable import Circulation, disagreements
from rollingstock.problem import PROBLEM


def operator_blocks(timetable: Timetable) -> dict[str, int] | None:
    """The number of blocks that the source names, and the most that are out at once."""
    blocks: dict[str, list[Run]] = defaultdict(list)
    for run in worked_runs(timetable):
        if run.published_block:
            blocks[run.published_block].append(run)
    if not blocks:
        return None
    starts = [min(run.departure for run in runs) for runs in blocks.values()]
    ends = [max(run.arrival for run in runs) for runs in blocks.values()]
    return {
        "blocks": len(blocks),
        "most_out_at_once": peak_load(starts, ends)[0],
        "trips": sum(map(len, blocks.values())),
    }


class RollingStockStage:
    problem = PROBLEM
    order = 10

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job]:
        return [fleet_job(timetable, scenario)] if worked_runs(timetable) else []

    def solve(self, job: Job, limits: Limits, listener: Listener | None) -> Result[Any]:
        return PROBLEM.solve(
            job.instance,
            time_limit=limits.remaining,
            seed=limits.seed,
            threads=limits.threads,
            listener=listener,
        )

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
            "night": instance.night,
            "operator": operator_blocks(timetable),
        }

    def section(self, timetable: Timetable, parts: Sequence[Part]) -> Section:
        job = parts[0].job
        section = PROBLEM.section(job.instance, parts[0].result)
        figures = list(section.figures)
        if operator := operator_blocks(timetable):
            note = f"at most {operator['most_out_at_once']:,} out at once"
            if operator["trips"] < len(job.instance.trips):
                note += f"; they cover {operator['trips']:,} of the trips"
            figures.insert(1, Figure("Operator's own blocks", f"{operator['blocks']:,}", note, headline=True))
        return replace(section, figures=figures, alerts=[*job.alerts, *section.alerts])
