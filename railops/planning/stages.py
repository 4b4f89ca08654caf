"""The one protocol through which the pipeline knows the siblings."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from types import MappingProxyType
from typing import Any, Generic, Protocol, TypeVar

from railops.planning.objections import Objection
from railops.planning.scenario import Scenario
from railops.report import Section
from railops.solving import Limits, Listener, Result, Score, Status, Violation
from railops.solving.claims import PlanHeader, with_claims, without_claims
from railops.solving.problem import Problem
from railops.solving.search import meets
from railops.timetable import Change, Timetable

InstanceT = TypeVar("InstanceT")
PlanT = TypeVar("PlanT", bound=PlanHeader)


@dataclass(frozen=True)
class Job(Generic[InstanceT]):
    """One instance to solve."""

    name: str
    """The station or yard; empty when the stage has one instance for the whole timetable."""
    instance: InstanceT
    assumptions: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    """Assumptions that depart from what was asked for."""
    settings: Any = None
    """Whatever else the stage needs to write the plan into the timetable."""


@dataclass(frozen=True)
class Part(Generic[InstanceT, PlanT]):
    """A solved job."""

    job: Job[InstanceT]
    result: Result[PlanT]
    baseline: float | None = None
    """The objective of the stage's rule of thumb, where that found a plan."""


AnyPart = Part[Any, Any]


class Stage(Protocol[InstanceT, PlanT]):
    problem: Problem[InstanceT, PlanT]
    documents: tuple[type[InstanceT], type[PlanT]]
    order: int
    """Lower ones run first."""
    report_order: int
    share_of_time: float = 0.5
    """Of what is left when its turn comes. The rest is for later stages, and for further rounds."""
    heeds: Mapping[str, str] = MappingProxyType({})
    """The kinds of objection that narrow its `jobs`, each with the heading under which the report lists them."""
    amends_for: Collection[str] = ()
    """The kinds of objection that it meets in `amend`. Its instances stay as stated, so nothing is solved again."""
    objects_at_once: bool = False
    """Whether its objections go to a stage that amends for them before any later stage is planned."""
    not_in_files: Collection[str] = ("baseline", "cause", "stop_reason")
    """The keys of its `summary` that the stored instances and plans cannot confirm."""
    modules_without_settings: Collection[str] = ()
    """What a worker needs for its search where the scenario says nothing of any stage, as for a bare feed."""

    # From the timetable to plans

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        """The stage's commented table for a new scenario, and the files that it names."""

    def templates_at(self, timetable: Timetable, station: str) -> tuple[str, dict[str, str]]:
        """The same, where the user has chosen the station to describe."""
        return self.templates(timetable)

    def prepare(self, timetable: Timetable, scenario: Scenario) -> list[Change]:
        """What earlier stages must know of this one. It goes into the timetable before any stage runs."""
        return []

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job[InstanceT]]:
        """They keep to the scenario's `restrictions`."""

    def solve(self, job: Job[InstanceT], limits: Limits, listener: Listener | None, **options: Any) -> Result[PlanT]:
        return self.problem.solve(
            job.instance,
            time_limit=limits.remaining,
            seed=limits.seed,
            threads=limits.threads,
            listener=listener,
            **options,
        )

    def needs_search(self, job: Job[InstanceT]) -> bool:
        """Whether the job may take seconds. Such jobs are solved side by side, so they and the stage must pickle."""
        return False

    def baseline_method(self, job: Job[InstanceT]) -> str | None:
        """The rule of thumb to compare the job's plan with."""
        return None

    # How good a plan is

    def objective(self, instance: InstanceT, plan: PlanT) -> float:
        return self.problem.describe(instance, plan)["cost"]

    def goal(self, plan: PlanT) -> str:
        """What the plan's objective counts. A bound says nothing about a plan that counts something else."""
        return "cost"

    def rank(self, instance: InstanceT, plan: PlanT) -> Score:
        """The ranked goals, down to the objective."""
        return (self.objective(instance, plan),)

    # Keeping plans

    def replan(self, job: Job[InstanceT], earlier: tuple[InstanceT, PlanT], limits: Limits) -> Part[InstanceT, PlanT]:
        """A plan for the job that keeps what it can of an earlier (instance, plan)."""
        return Part(job, self.kept(job, earlier, limits) or self.solve(job, limits, None))

    def kept(
        self, job: Job[InstanceT], earlier: tuple[InstanceT | None, PlanT], limits: Limits
    ) -> Result[PlanT] | None:
        """The earlier plan, if it holds for the job. A changed instance needs its bound proven again."""
        instance, plan = earlier
        bare = without_claims(plan)
        holds_as_stored = instance == job.instance and not self.problem.check(job.instance, plan)
        if not holds_as_stored and self.problem.check(job.instance, bare):
            return None
        unproven = Part(job, Result("feasible", "finished", self.objective(job.instance, bare), None, 0, bare))
        if holds_as_stored:
            return with_claims(unproven.result, plan.status, plan.bound)
        proof = Part(job, self.solve(job, limits.share(0.5), None, start=bare))
        if proof.result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return with_claims(unproven.result, *proven_by(self, proof, unproven))

    def follow(self, timetable: Timetable, part: Part[InstanceT, PlanT], limits: Limits) -> Part[InstanceT, PlanT]:
        """The part on the times that later stages have shifted; unchanged if its plan does not survive that."""
        return part

    def amend(
        self, timetable: Timetable, scenario: Scenario, part: Part[InstanceT, PlanT], limits: Limits
    ) -> Part[InstanceT, PlanT]:
        """The part, changed to meet the scenario's objections of the kinds that it `amends_for`, as far as it can be."""
        return part

    def adopt(self, timetable: Timetable, part: Part[InstanceT, PlanT]) -> tuple[Part[InstanceT, PlanT], list[Change]]:
        """The part after a later stage has changed the timetable's layovers, and what else that changes there."""
        return part, []

    # From plans to the timetable

    def changes(self, timetable: Timetable, parts: Sequence[Part[InstanceT, PlanT]]) -> list[Change]:
        """What the plans write into the timetable."""

    def verify(self, timetable: Timetable, plans: Sequence[tuple[InstanceT, PlanT]]) -> list[Violation]:
        """Where the stage's (instance, plan) pairs disagree with the final timetable."""

    def objections(
        self, timetable: Timetable, parts: Sequence[Part[InstanceT, PlanT]]
    ) -> Collection[Objection | tuple[str, str]]:
        """What keeps the stage from a workable plan, whether or not it found one. A bare pair is a turnaround."""
        return set()

    # The report

    def begin_review(
        self, timetable: Timetable, scenario: Scenario, part: Part[InstanceT, PlanT], limits: Limits
    ) -> Part[InstanceT, PlanT]:
        """The part, with any solve for `review` under way on a spare core while later stages are planned."""
        return part

    def review(
        self, timetable: Timetable, scenario: Scenario, part: Part[InstanceT, PlanT], limits: Limits
    ) -> Part[InstanceT, PlanT]:
        """The final part, with what its assumptions cost added to those of its job."""
        return part

    def amendments(
        self, timetable: Timetable, scenario: Scenario, first: Part[InstanceT, PlanT], final: Part[InstanceT, PlanT]
    ) -> list[str]:
        """What `amend` has given up since the first plan, and at what cost."""
        return []

    def summary(self, timetable: Timetable, parts: Sequence[Part[InstanceT, PlanT]]) -> dict[str, Any]: ...

    def section(self, timetable: Timetable, parts: Sequence[Part[InstanceT, PlanT]]) -> Section: ...


AnyStage = Stage[Any, Any]


def proven_by(stage: AnyStage, proof: AnyPart, part: AnyPart) -> tuple[Status, float | None]:
    """The status and the bound that one solve gives to a plan which was found in another."""
    theirs, ours = proof.result.plan, part.result.plan
    if theirs is None or ours is None or stage.goal(theirs) != stage.goal(ours):
        return "feasible", None
    best, own = stage.rank(proof.job.instance, theirs), stage.rank(part.job.instance, ours)
    if own[:-1] > best[:-1]:  # The bound may hold only for plans that are as good in the higher goals.
        return "feasible", None
    is_optimal = proof.result.status == "optimal" and meets(own[-1], best[-1])
    return "optimal" if is_optimal else "feasible", proof.result.bound


def planned(parts: Sequence[Part[InstanceT, PlanT]]) -> list[tuple[InstanceT, PlanT]]:
    """The instances that have a plan, each with it."""
    return [(part.job.instance, part.result.plan) for part in parts if part.result.plan is not None]


def worst_status(parts: Sequence[AnyPart]) -> str:
    statuses = {part.result.status for part in parts}
    return next(status for status in ("infeasible", "unknown", "feasible", "optimal") if status in statuses)


def installed_stages() -> dict[str, AnyStage]:
    """By name, in the order they run."""
    stages = {point.name: point.load()() for point in entry_points(group="railops.stages")}
    return dict(sorted(stages.items(), key=lambda item: item[1].order))
