"""Platforming in the pipeline."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from platforming.chart import occupation_chart, placement_table
from platforming.from_timetable import station_jobs
from platforming.into_timetable import disagreements, station_changes
from platforming.occupation import Occupation
from platforming.problem import PROBLEM
from railops.formats.sheets import Cell, Table
from railops.report import Figure, Gallery, Section
from railops.scenario import Scenario
from railops.solving import Limits, Listener, Result, Violation
from railops.stages import Job, Part
from railops.timetable import Change, Timetable


def _station_facts(timetable: Timetable, parts: Sequence[Part]) -> Iterator[dict[str, Cell]]:
    labels, named = timetable.station_labels(), defaultdict(set)
    for call in (call for run in timetable.runs for call in run.calls if call.published_platform):
        named[labels[call.station]].add(call.published_platform)
    for part in parts:
        result, platforms = part.result, part.job.instance.station.platforms
        real = {platform.id for platform in platforms if not platform.dummy}
        taken = [placement.platform for placement in result.plan.trains] if result.plan else []
        yield {
            "station": part.job.name,
            "trains": len(part.job.instance.trains),
            "platforms": len(real.intersection(taken)) if result.plan else None,
            "tracks_in_feed": len(named[part.job.name]) or None,
            "without_platform": sum(platform not in real for platform in taken),
            "status": result.status,
            "objective": result.objective,
            "bound": result.bound,
        }


class PlatformingStage:
    problem = PROBLEM
    order = 20

    def jobs(self, timetable: Timetable, scenario: Scenario) -> list[Job]:
        return station_jobs(timetable, scenario)

    def solve(self, job: Job, limits: Limits, listener: Listener | None) -> Result[Any]:
        return PROBLEM.solve(
            job.instance,
            time_limit=limits.remaining,
            seed=limits.seed,
            threads=limits.threads,
            listener=listener,
        )

    def changes(self, timetable: Timetable, parts: Sequence[Part]) -> list[Change]:
        runs, plans = (
            timetable.runs_by_id(),
            [(p.job.instance, p.result.plan) for p in parts if p.result.plan],
        )
        return [change for pair in plans for change in station_changes(runs, *pair)]

    def verify(self, timetable: Timetable, plans: Sequence[tuple[Any, Any]]) -> list[Violation]:
        return list(disagreements(timetable, plans))

    def summary(self, timetable: Timetable, parts: Sequence[Part]) -> dict[str, Any]:
        statuses = {part.result.status for part in parts}
        status = next(status for status in ("infeasible", "unknown", "feasible", "optimal") if status in statuses)
        return {"status": status, "stations": list(_station_facts(timetable, parts))}

    def section(self, timetable: Timetable, parts: Sequence[Part]) -> Section:
        ranked = sorted(
            zip(_station_facts(timetable, parts), parts, strict=True),
            key=lambda pair: (-int(pair[0]["platforms"] or 0), -len(pair[1].job.instance.trains)),
        )
        occupations = [Occupation(part.job.instance, part.result.plan) for _, part in ranked if part.result.plan]
        proven, largest = sum(part.result.status == "optimal" for part in parts), ranked[0][0]
        in_feed = f"; the source names {largest['tracks_in_feed']}" if largest["tracks_in_feed"] else ""
        figures = [
            Figure("Stations planned", f"{len(occupations):,}", f"{proven:,} proven optimal", headline=True),
            Figure(
                "Most platforms",
                str(largest["platforms"]),
                f"at {largest['station']}{in_feed}",
                headline=True,
            ),
        ]
        alerts = [f"No platform plan for {p.job.name}. {p.result.cause}" for p in parts if not p.result.plan]
        stations = Table("stations", "Stations", list(largest), [list(facts.values()) for facts, _ in ranked])
        charts = [occupation_chart(occupation) for occupation in occupations]
        note = "Stations with the most platforms come first. Zoom in to read train numbers."
        galleries = [Gallery("Platform occupation", charts, note)]
        return Section(
            "Platforms", figures, alerts, galleries=galleries, tables=[stations, placement_table(occupations)]
        )
