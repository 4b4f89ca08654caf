"""The report of an SBB solution."""

from collections import defaultdict
from collections.abc import Iterator

from railops.errors import some
from railops.formats.sheets import Cell, Table
from railops.records import figure
from railops.report import Bar, Bars, Figure, Gallery, Section, Style, paged
from railops.report.parts import COLOURS, RED
from railops.solving import Result
from railops.solving.verdict import verdict
from railops.timetabling.resources.check import Occupation, Run, clock, delays, describe, occupations, sections_run
from railops.timetabling.resources.instance import MINUTE, SECOND, Instance
from railops.timetabling.resources.plan import Plan

_STYLES = {"on time": Style(COLOURS[0]), "late": Style(RED)}


def section(instance: Instance, result: Result[Plan]) -> Section:
    if not result.plan:
        return Section("Timetable", alerts=[f"No timetable: {result.cause or result.stop_reason}"])
    runs, facts = sections_run(instance, result.plan), describe(instance, result.plan)
    held = occupations(runs)
    late = sorted(_late_trains(instance, runs, held), key=lambda row: -float(row[3] or 0))
    figures = [
        Figure("Objective", figure(facts["score"]), verdict(result), headline=True),
        Figure("Late trains", figure(facts["late_trains"]), f"of {len(runs):,}", headline=True),
        Figure("Route penalties", figure(facts["route_penalties"])),
    ]
    names, is_late = sorted(held), {row[0] for row in late}
    bars = [
        Bar(row, use.entry // SECOND, use.exit // SECOND, "late" if use.train in is_late else "on time", use.train)
        for row, name in enumerate(names)
        for use in held[name]
    ]
    gallery = Gallery(
        "Resource occupation", paged(Bars("Resources", names, bars, _STYLES)), "Zoom in to read train numbers."
    )
    table = Table("late_trains", "Late trains", ("train", "latest_at", "minutes", "cost", "held_up_by"), late)
    return Section("Timetable", figures, result.warnings, galleries=[gallery], tables=[table])


def _late_trains(
    instance: Instance, runs: dict[str, Run], held: dict[str, list[Occupation]]
) -> Iterator[tuple[Cell, ...]]:
    for name, run in runs.items():
        if late := [delay for delay in delays(instance.trains[name], run) if delay[2]]:
            marker, worst, _ = max(late, key=lambda delay: delay[1])
            causes = some(_holdups(instance, name, run, runs, held), 4) or "its own running times"
            yield name, marker, round(worst / MINUTE, 2), round(sum(delay[2] for delay in late), 4), causes


def _holdups(
    instance: Instance, name: str, run: Run, runs: dict[str, Run], held: dict[str, list[Occupation]]
) -> Iterator[str]:
    """Wherever the train stood longer than it had to: whoever had just left what it needed next."""
    needs, ready, waited = instance.trains[name].requirements, 0, defaultdict[str, int](int)
    where: dict[str, str] = {}
    for passage, part in run:
        need = needs.get(passage.requirement or "")
        ready = max(ready, need.entry.earliest if need else 0)
        ahead = [
            (use.exit + instance.resources[resource].release, use.train, resource)
            for resource in part.resources
            for use in held[resource]
            if passage.entry > ready and use.train != name and use.entry <= passage.entry
        ]
        if ahead and (last := max(ahead))[0] > ready:
            waited[last[1]] += min(last[0], passage.entry) - ready
            where.setdefault(last[1], f"{last[1]} at {last[2]} ({clock(passage.entry)})")
        ready = max(passage.entry + part.running + (need.stopping if need else 0), need.exit.earliest if need else 0)
        for link in (
            link for link in instance.connections if (link.taker, link.taker_marker) == (name, passage.requirement)
        ):
            due = next(p.entry for p, _ in runs[link.giver] if p.requirement == link.giver_marker) + link.duration
            if due > ready:
                waited[link.giver] += due - ready
                where[link.giver], ready = f"the connection from {link.giver}", due
    return (where[other] for other in sorted(waited, key=lambda other: -waited[other]))
