"""A scenario through every stage."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from railops.scenario import Scenario, read_scenario
from railops.solving import Event, Limits, Listener, Violation
from railops.sources import Source, load_source
from railops.stages import Part, Stage, installed_stages
from railops.timetable import Timetable, apply_changes
from railops.timetable.conflicts import conflicts

_WRITING_SECONDS_PER_CALL = 7e-5


@dataclass
class DayPlan:
    scenario: Scenario
    source: Source
    timetable: Timetable
    """With every stage's changes."""
    stages: dict[str, Stage]
    parts: dict[str, list[Part]] = field(default_factory=dict)
    violations: list[Violation] = field(default_factory=list)
    """What could not be reconciled."""
    interrupted: bool = False

    @property
    def complete(self) -> bool:
        planned = all(part.result.plan is not None for parts in self.parts.values() for part in parts)
        return planned and not self.violations and not self.interrupted

    @property
    def assumptions(self) -> list[str]:
        jobs = [part.job for parts in self.parts.values() for part in parts]
        of_jobs = (text for job in jobs for text in (*job.assumptions, *job.alerts))
        return list(dict.fromkeys([*self.source.assumptions, *of_jobs]))


def plan_day(
    scenario: Scenario | str | Path, limits: Limits | None = None, listener: Listener | None = None
) -> DayPlan:
    """Plan a scenario, or a feed with every default. Ctrl-C keeps the stages that have a plan."""
    started, stages = time.monotonic(), installed_stages()
    limits = limits or Limits.from_now()
    if not isinstance(scenario, Scenario):
        scenario = read_scenario(scenario, stages)

    def tell(event: Event) -> None:
        if listener:
            listener(replace(event, elapsed=time.monotonic() - started))

    source = load_source(scenario)
    day = DayPlan(scenario, source, replace(source.timetable, name=scenario.name or source.timetable.name), stages)
    calls = sum(len(run.calls) for run in day.timetable.runs)
    limits = replace(limits, deadline=limits.deadline - min(calls * _WRITING_SECONDS_PER_CALL, limits.remaining / 2))
    try:
        for index, (name, stage) in enumerate(stages.items()):
            tell(Event("note", f"planning {name}"))
            _run_stage(day, name, stage, limits.share(1 / min(2, len(stages) - index)), tell)
            if day.interrupted or any(part.result.plan is None for part in day.parts[name]):
                break
    except KeyboardInterrupt:
        day.interrupted = True
    day.violations = _verify(day)
    return day


def _run_stage(day: DayPlan, name: str, stage: Stage, limits: Limits, listener: Listener) -> None:
    jobs, parts = stage.jobs(day.timetable, day.scenario), []
    for index, job in enumerate(jobs):
        result = stage.solve(job, limits.share(1 / (len(jobs) - index)), listener if len(jobs) == 1 else None)
        parts.append(Part(job, result))
        if result.stop_reason == "interrupted":
            day.interrupted = True
            break
    planned = [part for part in parts if part.result.plan is not None]
    day.timetable, day.parts[name] = (
        apply_changes(day.timetable, stage.changes(day.timetable, planned), name),
        parts,
    )


def _verify(day: DayPlan) -> list[Violation]:
    violations = conflicts(day.timetable)
    for name, parts in day.parts.items():
        plans = [(part.job.instance, part.result.plan) for part in parts if part.result.plan is not None]
        if plans and len(plans) == len(parts) and not day.interrupted:
            violations += day.stages[name].verify(day.timetable, plans)
    return violations
