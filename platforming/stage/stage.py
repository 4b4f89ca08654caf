"""Platforming in the pipeline."""

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from platforming.chart import blocked_table, occupation_chart, placement_table
from platforming.instance import Instance
from platforming.layout.page import layout_gallery, path_table
from platforming.model.colouring import is_assignment, is_colouring, plan_on
from platforming.plan import Plan
from platforming.problem import PROBLEM
from platforming.stage.from_timetable import station_jobs
from platforming.stage.into_timetable import (
    blocking_connections,
    blocking_turnarounds,
    homeless,
    station_changes,
    with_sidings_set,
)
from platforming.stage.moves import moves_table, with_moves_marked
from platforming.stage.published import UNTOLD, comparison_table, named_platforms, planners_chart
from platforming.stage.station_facts import StationPart, most_platforms, station_facts, track_figures
from platforming.stage.templates import templates
from platforming.stage.verify import disagreements
from railops.errors import some
from railops.formats.sheets import Table
from railops.planning.objections import CONNECTION, SHIFT, TURNAROUND, Objection
from railops.planning.scenario import Scenario
from railops.planning.stages import Job, Part, Stage, planned, worst_status
from railops.records import figure
from railops.report import Figure, Gallery, Section
from railops.solving import Limits, Violation
from railops.solving.verdict import gain, verdict
from railops.timetable import Change, Timetable

_MOST_ALERTS = 6
_MOST_CHARTS = 1000
"""Beyond these come halts with one platform, which only make the page slow to write and to open."""


def _earlier_platforms(instance: Instance, before: Instance, plan: Plan) -> dict[int, str]:
    """By the place of each train in the instance: the platform that its first call had."""
    placed = {placement.id: placement.platform for placement in plan.trains}
    of_call = {call: placed.get(train.id) for train in before.trains for call in train.calls}
    existing = {platform.id for platform in instance.station.platforms}
    found = ((index, of_call.get(train.calls[0])) for index, train in enumerate(instance.trains))
    return {index: platform for index, platform in found if platform is not None and platform in existing}


class PlatformingStage(Stage[Instance, Plan]):
    problem = PROBLEM
    documents = (Instance, Plan)
    order = report_order = 20
    share_of_time = 0.6  # No stage comes after it.
    heeds = MappingProxyType({SHIFT: "Kept on their published times"})

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job[Instance]]:
        return station_jobs(timetable, scenario)

    def templates(self, timetable: Timetable) -> tuple[str, dict[str, str]]:
        return templates(timetable)

    def templates_at(self, timetable: Timetable, station: str) -> tuple[str, dict[str, str]]:
        return templates(timetable, station)

    def needs_search(self, job: Job[Instance]) -> bool:
        instance = job.instance
        return bool(job.settings or instance.station.closures) and not (
            is_colouring(instance) or is_assignment(instance)
        )

    def baseline_method(self, job: Job[Instance]) -> str | None:
        return "greedy" if job.settings else None

    def replan(self, job: Job[Instance], earlier: tuple[Instance, Plan], limits: Limits) -> StationPart:
        instance, costs = job.instance, job.instance.costs
        if job.settings:
            trains, platforms = {t.id for t in instance.trains}, {p.id for p in instance.station.platforms}
            rows = tuple(row for row in earlier[1].trains if row.id in trains and row.platform in platforms)
        else:  # A plain station's paths are made up, and named anew whenever its directions change.
            rows = plan_on(instance, _earlier_platforms(instance, *earlier)).trains
        plan = replace(earlier[1], trains=rows, replanning=None)
        if result := self.kept(job, (earlier[0], plan), limits):
            return Part(job, result)
        # Dearer than anything that moving a train could save, so that none moves unless it must.
        change_cost = 2 * max(1000, costs.platform + costs.non_preferred)
        result = self.solve(job, limits.share(0.8), None, start=plan, change_cost=change_cost)
        if result.stop_reason == "interrupted":
            return Part(job, result)
        if not result.plan or (homeless(instance, result.plan) and not job.settings):
            return Part(job, self.solve(job, limits, None))  # time ran out, and a plain station colours at once
        return Part(job, self.kept(job, (None, result.plan), limits) or result)  # with the plain cost and its bound

    def review(self, timetable: Timetable, scenario: Scenario, part: StationPart, limits: Limits) -> StationPart:
        """Only the plan shows whether a closure has driven trains off the platforms that the source names."""
        instance, plan = part.job.instance, part.result.plan
        if part.job.settings or not (instance.station.closures and plan):
            return part
        named = named_platforms(timetable, timetable.find_station(part.job.name))
        if not any(closure.platform in named for closure in instance.station.closures):
            return part
        labels = {train.id: train.label for train in instance.trains if train.preferred_platforms}
        elsewhere = [row for row in plan.trains if row.id in labels and row.platform not in {None, *named}]
        if not elsewhere:
            return part
        added = some(sorted({str(placement.platform) for placement in elsewhere}))
        alert = (
            f"With the closure, {part.job.name} has no platform for {some(labels[p.id] for p in elsewhere)}. The plan "
            f"adds {added}, which the source does not have, and the written timetable keeps their published platform."
        )
        return replace(part, job=replace(part.job, alerts=(alert,)))

    def objections(self, timetable: Timetable, parts: Sequence[StationPart]) -> set[Objection]:
        runs = timetable.runs_by_id()
        raised = set()
        for instance, plan in planned(parts):
            raised |= {Objection(TURNAROUND, turn) for turn in blocking_turnarounds(runs, instance, plan)}
            # Passengers pay for a lost connection, so it is the last thing to be given up.
            hindering = blocking_connections(timetable, instance, plan)
            raised |= {Objection(CONNECTION, pair, last_resort=True) for pair in hindering}
        return raised

    def changes(self, timetable: Timetable, parts: Sequence[StationPart]) -> list[Change]:
        runs = timetable.runs_by_id()
        changes = [change for pair in planned(parts) for change in station_changes(runs, *pair)]
        return with_sidings_set(timetable, planned(parts), changes)

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> list[Violation]:
        return list(disagreements(timetable, plans))

    def summary(self, timetable: Timetable, parts: Sequence[StationPart]) -> dict[str, Any]:
        return {"status": worst_status(parts), "stations": [facts.row for facts in station_facts(timetable, parts)]}

    def section(self, timetable: Timetable, parts: Sequence[StationPart]) -> Section:
        ranked = sorted(
            station_facts(timetable, parts),
            key=lambda facts: (not facts.part.job.settings, -(facts.row["platforms"] or 0), -facts.row["trains"]),
        )
        occupations = [facts.occupation for facts in ranked if facts.occupation]
        proven = sum(part.result.status == "optimal" for part in parts)
        figures = [
            Figure("Stations planned", f"{len(occupations):,}", f"{proven:,} proven optimal", headline=True),
            most_platforms(ranked),
            *track_figures(ranked),
        ]
        for part in (part for part in parts if part.job.settings and part.result.plan):
            note = verdict(part.result) + gain(part.result.objective, part.baseline, "greedy")
            figures.append(
                Figure(f"Platform cost, {part.job.name}", figure(part.result.objective), note, headline=True)
            )
        alerts = [
            f"No platform plan for {p.job.name}: {p.result.cause or p.result.stop_reason}"
            for p in parts
            if not p.result.plan
        ]
        crowded = [alert for part in parts for alert in part.job.alerts]
        alerts += crowded[:_MOST_ALERTS]
        if len(crowded) > _MOST_ALERTS:
            alerts.append(
                f"The assumptions in the report say the like of {len(crowded) - _MOST_ALERTS:,} more stations."
            )
        stations = Table("stations", "Stations", list(ranked[0].row), [list(facts.row.values()) for facts in ranked])
        charts = [
            with_moves_marked(occupation_chart(facts.occupation), facts.tracks)
            for facts in ranked[:_MOST_CHARTS]
            if facts.occupation
        ]
        note = "Stations with a layout come first, then those with the most platforms. Zoom in to read train numbers."
        if len(occupations) > _MOST_CHARTS:
            note += f" The first {_MOST_CHARTS:,} are drawn; platforms.csv has all."
        galleries = [Gallery("Platform occupation", charts, note)]
        compared = comparison_table(timetable, occupations)
        moves = moves_table(timetable, [facts.tracks for facts in ranked if facts.tracks])
        laid_out = [part.job.instance for part in parts if part.job.settings]
        galleries.append(layout_gallery(laid_out))
        tables = [
            moves,
            compared,
            blocked_table(occupations),
            stations,
            placement_table(occupations),
            path_table(laid_out),
        ]
        names = {station for station, calls, *_, same in compared.rows if same != calls}
        theirs = [
            planners_chart(timetable, occupation) for occupation in occupations if occupation.instance.name in names
        ]
        galleries.append(Gallery("The planners' own tracks", theirs, UNTOLD))
        return Section("Platforms", figures, alerts, galleries=galleries, tables=[t for t in tables if t.rows])
