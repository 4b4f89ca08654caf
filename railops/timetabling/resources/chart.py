"""The report of an SBB solution."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from railops.errors import some
from railops.formats.sheets import Table
from railops.records import figure
from railops.report import Bar, Bars, Figure, Gallery, Section, Style, paged
from railops.report.parts import COLOURS, RED
from railops.solving import Result
from railops.solving.verdict import verdict
from railops.timetabling.resources.check import Occupation, Trace, clock, delays, describe, occupations, traces
from railops.timetabling.resources.instance import MINUTE, SECOND, Event, Instance, Requirement
from railops.timetabling.resources.plan import Plan

_STYLES = {"on time": Style(COLOURS[0]), "late": Style(RED)}
_CAUSES_NAMED = 4


class _LateTrain(NamedTuple):
    name: str
    latest_at: str
    minutes: float
    cost: float
    held_up_by: str


def section(instance: Instance, result: Result[Plan]) -> Section:
    if not result.plan:
        return Section("Timetable", alerts=[f"No timetable: {result.cause or result.stop_reason}"])
    runs = traces(instance, result.plan)
    facts = describe(instance, result.plan)
    held = occupations(runs)
    late = sorted(_late_trains(instance, runs, held), key=lambda train: -train.cost)
    figures = [
        Figure("Objective", figure(facts["score"]), verdict(result), headline=True),
        Figure("Late trains", figure(facts["late_trains"]), f"of {len(runs):,}", headline=True),
        Figure("Route penalties", figure(facts["route_penalties"])),
    ]
    names = sorted(held)
    is_late = {train.name for train in late}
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


def _late_trains(instance: Instance, runs: dict[str, Trace], held: dict[str, list[Occupation]]) -> Iterator[_LateTrain]:
    for name, trace in runs.items():
        late = [delay for delay in delays(instance.trains[name], trace) if delay.cost]
        if late:
            worst = max(late, key=lambda delay: delay.time)
            cost = sum(delay.cost for delay in late)
            causes = some(_holdups(instance, name, runs, held), _CAUSES_NAMED) or "its own running times"
            yield _LateTrain(name, worst.marker, round(worst.time / MINUTE, 2), round(cost, 4), causes)


def _holdups(instance: Instance, name: str, runs: dict[str, Trace], held: dict[str, list[Occupation]]) -> list[str]:
    """Wherever the train stood longer than it had to: whoever had just left what it needed next. The worst first."""
    waited: Counter[str] = Counter()
    where: dict[str, str] = {}
    ready = 0
    for passage, part in runs[name]:
        need = instance.trains[name].requirements.get(passage.requirement or "", Requirement(Event(), Event()))
        ready = max(ready, need.entry.earliest)
        if passage.entry > ready:
            releases = (
                (use.exit + instance.resources[resource].release, use.train, resource)
                for resource in part.resources
                for use in held[resource]
                if use.train != name and use.entry <= passage.entry
            )
            released, other, resource = max(releases, default=(ready, "", ""))
            if released > ready:
                waited[other] += min(released, passage.entry) - ready
                where.setdefault(other, f"{other} at {resource} ({clock(passage.entry)})")
        ready = max(passage.entry + part.running + need.stopping, need.exit.earliest)
        for link in instance.connections:
            if (link.taker, link.taker_marker) != (name, passage.requirement):
                continue
            arrives = next(call.entry for call, _ in runs[link.giver] if call.requirement == link.giver_marker)
            if arrives + link.duration > ready:
                waited[link.giver] += arrives + link.duration - ready
                where[link.giver] = f"the connection from {link.giver}"
                ready = arrives + link.duration
    return [where[other] for other, _ in waited.most_common()]
