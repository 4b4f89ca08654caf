"""A day as one round through the stages leaves it."""

from dataclasses import dataclass, field

from railops.planning.scenario import Scenario
from railops.planning.sources import Source
from railops.planning.stages import AnyPart, AnyStage
from railops.solving import Violation
from railops.timetable import Timetable
from railops.timetable.repairs import headlines


@dataclass
class DayPlan:
    scenario: Scenario
    source: Source
    timetable: Timetable
    """With every stage's changes."""
    stages: dict[str, AnyStage]
    parts: dict[str, list[AnyPart]] = field(default_factory=dict)
    violations: list[Violation] = field(default_factory=list)
    """What could not be reconciled."""
    interrupted: bool = False
    lessons: list[str] = field(default_factory=list)
    """What was given up to reconcile the stages, and what that costs."""

    @property
    def planned(self) -> bool:
        return all(part.result.plan is not None for parts in self.parts.values() for part in parts)

    @property
    def complete(self) -> bool:
        return self.planned and not self.violations and not self.interrupted

    @property
    def assumptions(self) -> list[str]:
        jobs = [part.job for parts in self.parts.values() for part in parts]
        of_jobs = (text for job in jobs for text in (*job.assumptions, *job.alerts))
        repaired = headlines(self.source.repairs)
        return list(dict.fromkeys([*self.source.assumptions, *repaired, *self.scenario.warnings, *of_jobs]))
