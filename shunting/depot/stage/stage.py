"""Depots in the pipeline."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from railops.planning.objections import Objection
from railops.planning.scenario import Scenario
from railops.planning.stages import Job, Part, Stage, worst_status
from railops.report import Section
from railops.solving import Limits, Listener, Result, Violation, stopwatch
from railops.solving.claims import with_claims, without_claims
from railops.timetable import Change, SetDepots, Timetable
from shunting.depot.instance import Instance
from shunting.depot.plan import Plan
from shunting.depot.problem import PROBLEM
from shunting.depot.stage import report
from shunting.depot.stage.carrying_over import carried_over
from shunting.depot.stage.from_timetable import Occupancy, depot_job, depot_jobs
from shunting.depot.stage.into_timetable import new_layovers, objections, relinked_stays
from shunting.depot.stage.settings import depots_of
from shunting.depot.stage.stays import depot_stays
from shunting.depot.stage.surprises import objections_to_surprises
from shunting.depot.stage.templates import templates
from shunting.depot.stage.verify import disagreements

DepotPart = Part[Instance, Plan]
_LEAST_SECONDS, _SECONDS_PER_UNIT = 2, 0.03
"""For one solve. What a depot gains after that is a coupling or two, and it may be solved a dozen times."""


def _still_holds(timetable: Timetable, occupancy: Occupancy, plan: Plan) -> bool:
    """Whether the plan has the timetable's stays, and the services that they need on its links."""
    depot, relinked = occupancy.depot, list(relinked_stays(occupancy, plan))
    for old, new in relinked:
        had, needs = (set(depot.services_for(stay.layover.unit_type, stay.times)) for stay in (old, new))
        if not needs <= had:
            return False
    planned = Counter((stay.layover.as_linked(), stay.on_own_clock().times) for _, stay in relinked)
    return planned == Counter((stay.layover.as_linked(), stay.times) for stay in depot_stays(timetable, depot))


class DepotStage(Stage[Instance, Plan]):
    problem = PROBLEM
    documents = (Instance, Plan)
    order = 15  # after the circulation, and before the platforms are planned on its links
    report_order = 25
    share_of_time = 0.25
    objects_at_once = True

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        return templates()

    def prepare(self, timetable: Timetable, scenario: Scenario) -> list[Change]:
        depots = depots_of(timetable, scenario)
        return [SetDepots(depots, "as the scenario says")] if depots else []

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job[Instance]]:
        return depot_jobs(timetable, scenario)

    def solve(self, job: Job[Instance], limits: Limits, listener: Listener | None, **options: Any) -> Result[Plan]:
        enough = _LEAST_SECONDS + _SECONDS_PER_UNIT * len(job.settings.guests)
        brief = replace(limits, deadline=min(limits.deadline, stopwatch.now() + enough))
        return super().solve(job, brief, listener, **options)

    def baseline_method(self, job: Job[Instance]) -> str | None:
        return "same-type"

    def objective(self, instance: Instance, plan: Plan) -> float:
        return sum(row.track is None for row in plan.units)

    def goal(self, plan: Plan) -> str:
        return "units without room"

    def replan(self, job: Job[Instance], earlier: tuple[Instance, Plan], limits: Limits) -> DepotPart:
        """Units keep their departures if all then find room, and their tracks if that holds."""
        if not PROBLEM.check(*earlier):
            result = self._as_linked(job, earlier, limits.share(0.5))
            if result and not result.objective:
                return Part(job, result)
        return Part(job, self.solve(job, limits, None))

    def follow(self, timetable: Timetable, part: DepotPart, limits: Limits) -> DepotPart:
        """With the units that leave the platforms, at their times. The links are settled by now, so they stay."""
        occupancy: Occupancy = part.job.settings
        plan = part.result.plan
        if plan is None or _still_holds(timetable, occupancy, plan):
            return part
        job = depot_job(timetable, occupancy.depot, occupancy.entry, int(self.objective(part.job.instance, plan)))
        result = self._as_linked(job, (part.job.instance, plan), limits)
        return Part(job, result) if result else part

    def _as_linked(self, job: Job[Instance], earlier: tuple[Instance, Plan], limits: Limits) -> Result[Plan] | None:
        """A plan that keeps the circulation's links, and the earlier tracks if it can. Its claims are for any links."""
        occupancy: Occupancy = job.settings
        carried = carried_over(job.instance, occupancy, earlier)
        plan = None if PROBLEM.check(occupancy.as_linked, carried) else carried
        if plan is None or self.objective(job.instance, plan):
            plan = self._solved(replace(job, instance=occupancy.as_linked), limits.share(0.7), plan).plan
        if plan is None:
            return None
        bare = replace(without_claims(plan), moves_bound=None, splits_and_couplings_bound=None)
        proof = self._solved(job, limits.share(0.5), bare)
        if proof.plan and proof.plan.units == bare.units:
            return proof
        unparked = self.objective(job.instance, bare)
        bound = proof.bound if unparked else 0
        unproven = Result("feasible", "finished", unparked, None, proof.runtime, bare)
        return with_claims(unproven, "optimal" if bound == unparked else "feasible", bound)

    def _solved(self, job: Job[Instance], limits: Limits, start: Plan | None) -> Result[Plan]:
        result = self.solve(job, limits, None, start=start)
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return result

    def changes(self, timetable: Timetable, parts: Sequence[DepotPart]) -> list[Change]:
        changes = (new_layovers(timetable, part.job.settings, part.result.plan) for part in parts if part.result.plan)
        return [change for change in changes if change]

    def objections(self, timetable: Timetable, parts: Sequence[DepotPart]) -> set[Objection]:
        raised: set[Objection] = set()
        for part in parts:
            occupancy: Occupancy = part.job.settings
            if part.result.plan is None:
                continue
            own = set(objections(timetable, part.job.instance, occupancy, part.result.plan))
            if occupancy.unparked_before_platforms is not None:  # It then costs less to withdraw a shift.
                own = {replace(item, last_resort=True) for item in own}
            if occupancy.unparked_before_platforms == 0 and part.result.objective:
                raised.update(objections_to_surprises(timetable, occupancy, part.result.plan))
            raised |= own
        return raised

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> list[Violation]:
        return list(disagreements(timetable, plans))

    def summary(self, timetable: Timetable, parts: Sequence[DepotPart]) -> dict[str, Any]:
        return {"status": worst_status(parts), "depots": [report.depot_facts(part) for part in parts]}

    def section(self, timetable: Timetable, parts: Sequence[DepotPart]) -> Section:
        return report.section(timetable, parts)
