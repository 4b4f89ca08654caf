"""The timetabling section of a report."""

from railops.formats.sheets import Table
from railops.records import figure
from railops.report import Figure, Section
from railops.report.diagram import time_distance
from railops.solving import Result
from railops.solving.verdict import verdict
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.into_timetable import as_timetable
from railops.timetabling.allocation.plan import Plan


def section(instance: Instance, result: Result[Plan]) -> Section:
    plan = result.plan
    if plan is None:
        return Section("Timetable", alerts=[f"No timetable: {result.cause or result.stop_reason}"])
    figures = [
        Figure(
            "Profit" if instance.goal == "profit" else "Weighted delay",
            figure(result.objective),
            verdict(result),
            headline=True,
        ),
        Figure("Requests granted", f"{len(plan.paths):,}", f"of {len(instance.requests):,}"),
    ]
    rejected = Table("rejected", "Requests that do not run", ("train", "cause"), list((plan.rejected or {}).items()))
    return Section(
        "Timetable",
        figures,
        result.warnings,
        galleries=[time_distance(as_timetable(instance, plan))],
        tables=[rejected],
    )
