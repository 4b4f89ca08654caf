"""A scenario through every stage, again and again until the plans hold on one timetable."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from railops.errors import some
from railops.planning.scenario import Restrictions, Scenario, read_scenario
from railops.planning.sources import Source, load_source
from railops.planning.stages import Job, Part, Stage, installed_stages
from railops.records import figure
from railops.solving import Event, Limits, Listener, Violation, stopwatch
from railops.solving.workers import warm_up
from railops.timetable import Timetable, apply_changes
from railops.timetable.conflicts import conflicts, link_conflicts
from railops.timetable.repairs import Repair, headlines

Earlier = Mapping[tuple[str, str], tuple[Any, Any]]
"""Instances and plans, by stage and job."""

_WRITING_SECONDS_PER_CALL = 1.3e-4
_MOST_ROUNDS = 8
_SECONDS_FOR_A_BASELINE = 3


@dataclass
class DayPlan:
    scenario: Scenario
    source: Source
    timetable: Timetable
    """With every stage's changes."""
    stages: dict[str, Stage]
    parts: dict[str, list[Part]] = field(default_factory=dict)
    violations: list[Violation] = field(default_factory=list)
    """What could not be reconciled."""
    interrupted: bool = False
    lessons: list[str] = field(default_factory=list)
    """What was given up to reconcile the stages, and what that costs."""

    @property
    def planned(self) -> bool:
        return all(part.result.plan is not None for parts in self.parts.values() for part in parts)

    @property
    def complete(self) -> bool:
        return self.planned and not self.violations and not self.interrupted

    @property
    def assumptions(self) -> list[str]:
        jobs = [part.job for parts in self.parts.values() for part in parts]
        of_jobs = (text for job in jobs for text in (*job.assumptions, *job.alerts))
        repaired = headlines(self.source.repairs)
        return list(dict.fromkeys([*self.source.assumptions, *repaired, *self.scenario.warnings, *of_jobs]))


def plan_day(
    scenario: Scenario | str | Path,
    limits: Limits | None = None,
    listener: Listener | None = None,
    earlier: Earlier | None = None,
) -> DayPlan:
    """Plan a scenario, or a timetable with every default, keeping what can be kept of `earlier` plans.

    Ctrl-C keeps the stages that have a plan.
    """
    started, stages = time.monotonic(), installed_stages()
    limits = limits or Limits.from_now()
    if not isinstance(scenario, Scenario):
        scenario = read_scenario(scenario, stages)

    def tell(event: Event) -> None:
        if listener:
            listener(replace(event, elapsed=time.monotonic() - started))

    warm_up(*map(type, stages.values()))
    source = load_source(scenario, limits.share(0.35), tell)
    given = replace(source.timetable, name=scenario.name or source.timetable.name)
    calls = sum(len(run.calls) for run in given.runs)
    limits = replace(limits, deadline=limits.deadline - min(calls * _WRITING_SECONDS_PER_CALL, limits.remaining / 2))
    rounds: list[DayPlan] = []
    while len(rounds) < _MOST_ROUNDS:
        rounds.append(day := DayPlan(scenario, source, _without(given, scenario.restrictions), stages))
        _plan_round(day, limits, tell, earlier or {})
        if day.complete or day.interrupted or not day.planned or not limits.remaining:
            break
        if (restrictions := _learn(day)) == scenario.restrictions:
            break
        scenario = replace(scenario, restrictions=restrictions)
    best = min(rounds, key=lambda day: (day.interrupted, not day.planned, len(day.violations)))
    best.lessons, best.interrupted = _lessons(rounds[0], best), rounds[-1].interrupted
    _settle_connections(best, given)
    try:
        _add_reviews(best, limits)
        _add_baselines(best, limits)
    except KeyboardInterrupt:
        best.interrupted = True
    return best


def _plan_round(day: DayPlan, limits: Limits, listener: Listener, earlier: Earlier) -> None:
    try:
        for index, (name, stage) in enumerate(day.stages.items()):
            listener(Event("note", f"planning {name}"))
            share = 0.6 if index == len(day.stages) - 1 else 0.5 if index else 0.2  # the rest is for further rounds
            _run_stage(day, name, stage, limits.share(share), listener, earlier)
            if day.interrupted or not day.planned:
                return
        for name, stage in day.stages.items():
            day.parts[name] = [stage.follow(day.timetable, part, limits.share(0.5)) for part in day.parts[name]]
    except KeyboardInterrupt:
        day.interrupted = True
    finally:
        day.violations = _verify(day)


def _run_stage(day: DayPlan, name: str, stage: Stage, limits: Limits, listener: Listener, earlier: Earlier) -> None:
    jobs, parts = stage.jobs(day.timetable, day.scenario), []
    for index, job in enumerate(jobs):
        share = limits.share(1 / min(12, len(jobs) - index))  # of hundreds of jobs, few need any time
        if (name, job.name) in earlier:
            parts.append(stage.replan(job, earlier[name, job.name], share))
        else:
            parts.append(Part(job, stage.solve(job, share, listener if len(jobs) == 1 else None)))
        if parts[-1].result.stop_reason == "interrupted":
            day.interrupted = True
            break
    changes = stage.changes(day.timetable, [part for part in parts if part.result.plan is not None])
    day.timetable, day.parts[name] = apply_changes(day.timetable, changes, name), parts


def _verify(day: DayPlan) -> list[Violation]:
    violations = conflicts(day.timetable)
    for name, parts in day.parts.items():
        plans = [(part.job.instance, part.result.plan) for part in parts if part.result.plan is not None]
        if plans and len(plans) == len(parts) and not day.interrupted:
            violations += day.stages[name].verify(day.timetable, plans)
    return violations


def _learn(day: DayPlan) -> Restrictions:
    """Rule out the turnarounds that a stage objects to, and the shifts of the trains that a violation names."""
    known, runs = day.scenario.restrictions, day.timetable.runs_by_id()
    turns = {turn for name, parts in day.parts.items() for turn in day.stages[name].objections(day.timetable, parts)}
    shifted = (runs[run.id] for run in day.source.timetable.runs if runs[run.id].times != run.times)
    named = {run.id for run in shifted if any(run.label in violation.message for violation in day.violations)}
    learnt = replace(known, turnarounds=known.turnarounds | turns, shifts=known.shifts | named)
    if learnt != known:
        return learnt
    # Passengers pay for a lost connection, so it is the last thing to be given up.
    hindering = (day.stages[name].hindering_connections(day.timetable, parts) for name, parts in day.parts.items())
    return replace(known, connections=known.connections.union(*hindering))


def _without(timetable: Timetable, restrictions: Restrictions) -> Timetable:
    if not restrictions.connections:
        return timetable
    released = restrictions.connections
    links = (link for link in timetable.links if link.kind != "connection" or (link.giver, link.taker) not in released)
    return replace(timetable, links=tuple(links))


def _settle_connections(day: DayPlan, given: Timetable) -> None:
    """Of the connections that were not held, those that still work go back in, and the others are reported."""
    if not day.scenario.restrictions.connections:
        return
    held, runs = set(day.timetable.links), day.timetable.runs_by_id()
    released = tuple(link for link in given.links if link not in held)
    lost = [link for link, _ in link_conflicts(replace(day.timetable, links=released))]
    day.timetable = replace(day.timetable, links=(*day.timetable.links, *(x for x in released if x not in lost)))
    kind, labels = "Connections are lost, so that every train has a platform", day.timetable.station_labels()
    repairs = [Repair(kind, f"{runs[x.giver].label} → {runs[x.taker].label} at {labels[x.station]}") for x in lost]
    day.source = replace(day.source, repairs=[*day.source.repairs, *repairs])


def _lessons(first: DayPlan, best: DayPlan) -> list[str]:
    if best is first:
        return []
    runs, before, after = best.timetable.runs_by_id(), first.scenario.restrictions, best.scenario.restrictions
    lessons = [
        f"Planned one after the other, the stages left these conflicts: {some(v.message for v in first.violations)}."
    ]
    if turns := sorted(after.turnarounds - before.turnarounds):
        lessons.append(f"Turnarounds given up: {some((f'{runs[a].label} → {runs[b].label}' for a, b in turns), 50)}.")
    if fixed := sorted(after.shifts - before.shifts):
        lessons.append(f"Kept on their published times: {some((runs[name].label for name in fixed), 50)}.")
    for name, parts in best.parts.items():
        old, new = (sum(part.result.objective or 0 for part in side) for side in (first.parts[name], parts))
        if parts:
            lessons.append(
                f"The {name} objective "
                + (f"goes from {figure(old)} to" if old != new else "stays at")
                + f" {figure(new)}."
            )
    return lessons


def _add_reviews(day: DayPlan, limits: Limits) -> None:
    for name, parts in day.parts.items() if not day.interrupted else ():
        day.parts[name] = [day.stages[name].review(day.timetable, day.scenario, part, limits) for part in parts]


def _add_baselines(day: DayPlan, limits: Limits) -> None:
    """With the time that is left, and never much of it."""

    def baseline(stage: Stage, job: Job) -> float | None:
        if day.interrupted or limits.remaining < _SECONDS_FOR_A_BASELINE or not (method := stage.baseline_method(job)):
            return None
        brief = replace(limits, deadline=stopwatch.now() + _SECONDS_FOR_A_BASELINE)
        result = stage.solve(job, brief, None, method=method)
        day.interrupted = result.stop_reason == "interrupted"
        return result.objective

    for name, parts in day.parts.items():
        day.parts[name] = [replace(part, baseline=baseline(day.stages[name], part.job)) for part in parts]
