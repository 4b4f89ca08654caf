"""Rolling stock in the pipeline."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from types import MappingProxyType
from typing import Any

from railops.planning.objections import ROOM, TURNAROUND
from railops.planning.scenario import Scenario
from railops.planning.stages import Job, Part, Stage, planned
from railops.records import tidy
from railops.report import Figure, Section
from railops.solving import Limits, Score, Violation
from railops.solving.claims import without_proof
from railops.timetable import AssignUnits, Change, ReplaceTurnarounds, Timetable
from rollingstock import chart
from rollingstock.chart.stations import network_of_timetable
from rollingstock.check import unknown_names
from rollingstock.instance import Instance
from rollingstock.plan import Plan
from rollingstock.problem import PROBLEM
from rollingstock.stage.depots.relinking import relinked, with_new_duties
from rollingstock.stage.from_timetable import fleet_job
from rollingstock.stage.into_timetable import Circulation
from rollingstock.stage.operator_blocks import operator_blocks
from rollingstock.stage.places import Places, worked_runs
from rollingstock.stage.replanning import with_turnarounds_kept, without_cancelled
from rollingstock.stage.templates import templates
from rollingstock.stage.verify import disagreements
from rollingstock.stage.what_ifs import PartWithTradeOff, reviewed, with_trial_begun

FleetPart = Part[Instance, Plan]


def _standing_and_cost(instance: Instance, plan: Plan) -> Score:
    figures = PROBLEM.describe(instance, plan)
    return figures.get("standing", 0), figures["cost"]


def _period_facts(instance: Instance, plan: Plan | None) -> dict[str, int]:
    """Only those that apply to the instance."""
    facts = {}
    if instance.period_days > 1:
        facts["period_days"] = instance.period_days
    if instance.is_dated:
        facts["named_units"] = len(instance.units)
    if instance.maintenance and plan:
        activities = (step for rotation in plan.rotations for duty in rotation.duties for step in duty.activities)
        facts["visits"] = sum(activity.maintenance is not None for activity in activities)
    return facts


class RollingStockStage(Stage[Instance, Plan]):
    problem = PROBLEM
    documents = (Instance, Plan)
    order = report_order = 10
    heeds = MappingProxyType({TURNAROUND: "Turnarounds given up"})
    amends_for = (ROOM,)
    not_in_files = (*Stage.not_in_files, "operator")
    modules_without_settings = ("rollingstock.search.flow", "ortools.graph.python.min_cost_flow")

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job[Instance]]:
        return [fleet_job(timetable, scenario)] if worked_runs(timetable) else []

    def objective(self, instance: Instance, plan: Plan) -> float:
        return PROBLEM.describe(instance, plan)[plan.minimises]

    def goal(self, plan: Plan) -> str:
        return plan.minimises

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        return templates(timetable)

    def baseline_method(self, job: Job[Instance]) -> str | None:
        """Where a flow joins the formations that the rule chooses, it is the exact method unless there is a choice."""
        instance = job.instance
        if instance.is_dated or instance.formations:  # The rule knows neither named units nor their order.
            return None
        no_choice = all(len(trip.unit_types or instance.unit_types) == 1 for trip in instance.trips)
        is_routed = instance.night == "cyclic" or instance.connections
        return None if instance.allow_standing or (no_choice and is_routed) else "fifo"

    def begin_review(self, timetable: Timetable, scenario: Scenario, part: FleetPart, limits: Limits) -> FleetPart:
        return with_trial_begun(timetable, scenario, part, lambda job, brief: self.solve(job, brief, None), limits)

    def review(self, timetable: Timetable, scenario: Scenario, part: FleetPart, limits: Limits) -> FleetPart:
        return reviewed(timetable, scenario, part, lambda job, brief: self.solve(job, brief, None), limits)

    def replan(self, job: Job[Instance], earlier: tuple[Instance, Plan], limits: Limits) -> FleetPart:
        """With ever fewer of the earlier turnarounds required, until a plan is as good as the earlier one was."""
        result = self.kept(job, (earlier[0], without_cancelled(job.instance, earlier[1])), limits)
        if result:
            return Part(job, result)
        narrowed = (replace(job, instance=instance) for instance in with_turnarounds_kept(job.instance, *earlier))
        enough = _standing_and_cost(*earlier)
        found: list[tuple[Score, FleetPart]] = []
        for attempt in chain(narrowed, [job]):
            last = Part(attempt, self.solve(attempt, limits if attempt is job else limits.share(0.3), None))
            if last.result.stop_reason == "interrupted":
                return last if attempt is job else Part(job, without_proof(last.result))
            if last.result.plan:
                found.append((_standing_and_cost(job.instance, last.result.plan), last))
            if found and found[-1][0] <= enough:
                break
        if not found:
            return last
        _, best = min(found, key=itemgetter(0))
        if best.job is job:
            return best
        # A bound found with turnarounds pinned says nothing about the day without them.
        assert best.result.plan
        return Part(job, self.kept(job, (None, best.result.plan), limits) or without_proof(best.result))

    def follow(self, timetable: Timetable, part: FleetPart, limits: Limits) -> FleetPart:
        runs, instance = timetable.runs_by_id(), part.job.instance
        has_moved = any((t.departure, t.arrival) != (runs[t.id].departure, runs[t.id].arrival) for t in instance.trips)
        if not has_moved or part.result.plan is None:
            return part
        trips = tuple(replace(t, departure=runs[t.id].departure, arrival=runs[t.id].arrival) for t in instance.trips)
        job = replace(part.job, instance=replace(instance, trips=trips))
        result = self.kept(job, (instance, part.result.plan), limits)
        return Part(job, result, part.baseline) if result else part

    def amend(self, timetable: Timetable, scenario: Scenario, part: FleetPart, limits: Limits) -> FleetPart:
        from rollingstock.stage.depots.amending import with_room_made

        return with_room_made(timetable, scenario, part, limits)

    def amendments(self, timetable: Timetable, scenario: Scenario, first: FleetPart, final: FleetPart) -> list[str]:
        from rollingstock.stage.depots.amending import amendments

        return list(amendments(timetable, scenario, first, final))

    def adopt(self, timetable: Timetable, part: FleetPart) -> tuple[FleetPart, list[Change]]:
        """The fleet, its cost and the empty runs stay the same, and so do the status and the bound."""
        instance, plan = part.job.instance, part.result.plan
        if plan is None:
            return part, []
        own = Circulation(timetable, instance, plan).layovers
        changed = relinked(instance, plan, own, timetable.layovers)
        if changed is None:
            return part, list(with_new_duties(own, timetable.layovers))
        circulation, cause = Circulation(timetable, instance, changed), "a depot lets another unit leave first"
        changes: list[Change] = [
            AssignUnits(circulation.units, cause),
            ReplaceTurnarounds(tuple(circulation.links), cause),
            *with_new_duties(circulation.layovers, timetable.layovers),
        ]
        return replace(part, result=replace(part.result, plan=changed)), changes

    def changes(self, timetable: Timetable, parts: Sequence[FleetPart]) -> list[Change]:
        return [change for pair in planned(parts) for change in Circulation(timetable, *pair).changes()]

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> list[Violation]:
        return [v for pair in plans if not any(unknown_names(*pair)) for v in disagreements(timetable, *pair)]

    def summary(self, timetable: Timetable, parts: Sequence[FleetPart]) -> dict[str, Any]:
        instance, result = parts[0].job.instance, parts[0].result
        figures = PROBLEM.describe(instance, result.plan) if result.plan else {"units": None}
        return {
            **{name: getattr(result, name) for name in ("status", "stop_reason", "objective", "bound", "cause")},
            **{name: value and tidy(value) for name, value in figures.items()},
            "baseline": parts[0].baseline,
            "night": instance.night,
            **_period_facts(instance, result.plan),
            "operator": operator_blocks(timetable),
        }

    def section(self, timetable: Timetable, parts: Sequence[FleetPart]) -> Section:
        part, job = parts[0], parts[0].job
        network = network_of_timetable(timetable, Places(timetable).station, job.instance)
        trade_off = part.trade_off if isinstance(part, PartWithTradeOff) else None
        section = chart.section(job.instance, part.result, part.baseline, network, trade_off)
        figures = list(section.figures)
        if operator := operator_blocks(timetable):
            note = f"at most {operator['most_out_at_once']:,} out at once"
            if timetable.period_days > 1:
                note = f"on the busiest day; {note}"
            if operator["trips"] < len(job.instance.trips):
                note += f"; they cover {operator['trips']:,} of the trips"
            figures.insert(1, Figure("Operator's own blocks", f"{operator['blocks']:,}", note, headline=True))
        return replace(section, figures=figures, alerts=[*job.alerts, *section.alerts])
