"""The one protocol through which the pipeline knows the siblings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import entry_points
from typing import Any, Protocol

from railops.planning.scenario import Scenario
from railops.report import Section
from railops.solving import Limits, Listener, Result, Status, Violation, usable_start
from railops.solving.problem import Problem
from railops.solving.search import meets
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
    settings: Any = None
    """Whatever else the stage needs to write the plan into the timetable."""


@dataclass(frozen=True)
class Part:
    """A solved job."""

    job: Job
    result: Result[Any]
    baseline: float | None = None
    """The objective of the stage's rule of thumb, where that found a plan."""


class Stage(Protocol):
    problem: Problem
    order: int
    """Lower ones run first."""
    report_order: int
    documents: tuple[type, type]
    """The records of its instance and its plan."""

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job]: ...

    def solve(self, job: Job, limits: Limits, listener: Listener | None, **options: Any) -> Result[Any]:
        return self.problem.solve(
            job.instance,
            time_limit=limits.remaining,
            seed=limits.seed,
            threads=limits.threads,
            listener=listener,
            **options,
        )

    def replan(self, job: Job, earlier: tuple[Any, Any], limits: Limits) -> Part:
        """A plan for the job that keeps what it can of an earlier (instance, plan)."""
        return Part(job, self.kept(job, earlier, limits) or self.solve(job, limits, None))

    def objective(self, instance: Any, plan: Any) -> float:
        return self.problem.describe(instance, plan)["cost"]

    def kept(self, job: Job, earlier: tuple[Any, Any], limits: Limits) -> Result[Any] | None:
        """The earlier plan, if it holds for the job. A changed instance needs its bound proven again."""
        instance, plan = earlier
        if (bare := usable_start(job.instance, plan, self.problem.check, quietly=True)) is None:
            return None
        objective, bound = self.objective(job.instance, bare), plan.bound
        if instance != job.instance:
            bound = self.solve(job, limits.share(0.5), None, start=bare).bound
        status: Status = "optimal" if bound is not None and meets(objective, bound) else "feasible"
        plan = replace(bare, status=status, objective=objective, bound=bound)
        return Result(status, "proved" if status == "optimal" else "finished", objective, bound, 0, plan)

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        """The stage's commented table for a new scenario, and the files that it names."""

    def baseline_method(self, job: Job) -> str | None:
        """The rule of thumb to compare the job's plan with."""
        return None

    def review(self, timetable: Timetable, scenario: Scenario, part: Part, limits: Limits) -> Part:
        """The final part, with what its assumptions cost added to those of its job."""
        return part

    def follow(self, timetable: Timetable, part: Part, limits: Limits) -> Part:
        """The part on the times that later stages have shifted; unchanged if its plan does not survive that."""
        return part

    def objections(self, timetable: Timetable, parts: Sequence[Part]) -> set[tuple[str, str]]:
        """The turnarounds that keep the stage from a workable plan."""
        return set()

    def hindering_connections(self, timetable: Timetable, parts: Sequence[Part]) -> set[tuple[str, str]]:
        """The passengers' connections without which the stage might find a workable plan."""
        return set()

    def changes(self, timetable: Timetable, parts: Sequence[Part]) -> list[Change]:
        """What the plans write into the timetable."""

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Any, Any]]) -> list[Violation]:
        """Where the stage's (instance, plan) pairs disagree with the final timetable."""

    def summary(self, timetable: Timetable, parts: Sequence[Part]) -> dict[str, Any]: ...

    def section(self, timetable: Timetable, parts: Sequence[Part]) -> Section: ...


def worst_status(parts: Sequence[Part]) -> str:
    statuses = {part.result.status for part in parts}
    return next(status for status in ("infeasible", "unknown", "feasible", "optimal") if status in statuses)


def installed_stages() -> dict[str, Stage]:
    """By name, in the order they run."""
    stages = {point.name: point.load()() for point in entry_points(group="railops.stages")}
    return dict(sorted(stages.items(), key=lambda item: item[1].order))
