"""The one protocol through which the pipeline knows the siblings."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, Protocol

from railops.problem import Problem
from railops.report import Section
from railops.scenario import Scenario
from railops.solving import Limits, Listener, Result, Violation
from railops.timetable import Change, Timetable


@dataclass(frozen=True)
class Job:
    """One instance to solve."""

    name: str
    """The station or yard; empty when the stage has one instance for the whole timetable."""
    instance: Any
    assumptions: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    """Assumptions that depart from what was asked for."""


@dataclass(frozen=True)
class Part:
    """A solved job."""

    job: Job
    result: Result[Any]


class Stage(Protocol):
    problem: Problem
    order: int
    """Lower ones run first."""

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job]: ...

    def solve(self, job: Job, limits: Limits, listener: Listener | None) -> Result[Any]: ...

    def changes(self, timetable: Timetable, parts: Sequence[Part]) -> list[Change]:
        """What the plans write into the timetable."""

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Any, Any]]) -> list[Violation]:
        """Where the stage's (instance, plan) pairs disagree with the final timetable."""

    def summary(self, timetable: Timetable, parts: Sequence[Part]) -> dict[str, Any]: ...

    def section(self, timetable: Timetable, parts: Sequence[Part]) -> Section: ...


def installed_stages() -> dict[str, Stage]:
    """By name, in the order they run."""
    stages = {point.name: point.load()() for point in entry_points(group="railops.stages")}
    return dict(sorted(stages.items(), key=lambda item: item[1].order))
