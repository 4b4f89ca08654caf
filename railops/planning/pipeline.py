"""A scenario through every stage, again and again until the plans hold on one timetable."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from railops.planning.bounds import restate_claims
from railops.planning.day import DayPlan
from railops.planning.objections import Restrictions
from railops.planning.reconciling import learnt_from, lessons, settle_connections, without_connections
from railops.planning.rounds import Earlier, Round
from railops.planning.scenario import Scenario, read_scenario
from railops.planning.side_by_side.pool import JobPool
from railops.planning.sources import load_source
from railops.planning.stages import AnyStage, Job, installed_stages
from railops.records import revised
from railops.solving import Event, Limits, Listener, stopwatch
from railops.solving.workers import start_workers, warm_up
from railops.timetable import Timetable, apply_changes

_SHARE_FOR_TIMETABLING = 0.35
_WRITING_SECONDS_PER_CALL = 1.3e-4
_MOST_ROUNDS = 8
_SECONDS_FOR_A_BASELINE = 3


def plan_day(
    scenario: Scenario | str | Path,
    limits: Limits | None = None,
    listener: Listener | None = None,
    earlier: Earlier | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_planned: Callable[[DayPlan], None] | None = None,
) -> DayPlan:
    """Plan a scenario, or a timetable with every default, keeping what can be kept of `earlier` plans.

    Stations that need a search are planned side by side: by `workers` local processes, or one for each of the
    limits' threads, or on the Dask cluster of `scheduler`. `on_planned` is told of each round in which every stage has
    its plans, before these are compared with the timetable. Ctrl-C keeps the stages that have a plan.
    """
    started = time.monotonic()
    stages = installed_stages()
    limits = limits or Limits.from_now()
    if not isinstance(scenario, Scenario):
        scenario = read_scenario(scenario, stages)

    def tell(event: Event) -> None:
        if listener:
            listener(replace(event, elapsed=time.monotonic() - started))

    _start_a_worker(scenario, stages)
    with JobPool(workers, scheduler) as pool:
        source = load_source(scenario, limits.share(_SHARE_FOR_TIMETABLING), tell)
        given = revised(source.timetable, name=scenario.name or source.timetable.name)
        given = _prepared(given, scenario, stages)
        limits = _less_time_for_writing(limits, given)

        def played(kept: Earlier) -> list[Round]:
            rounds: list[Round] = []
            restrictions: Restrictions | None = scenario.restrictions
            while restrictions is not None:
                narrowed = replace(scenario, restrictions=restrictions)
                rounds.append(Round(DayPlan(narrowed, source, without_connections(given, restrictions), stages)))
                rounds[-1].play(limits, tell, kept, pool, on_planned)
                restrictions = _next_restrictions(rounds, limits)
            return rounds

        rounds = played(earlier or {})
        last = rounds[-1].day
        if earlier and last.violations and not last.interrupted and limits.remaining:
            afresh = played({})  # What was kept may be what stands in the way.
            if afresh[-1].day.complete:
                rounds = afresh
    best = min(rounds, key=_faults)
    day = best.day
    day.interrupted = rounds[-1].day.interrupted
    day.lessons = lessons(rounds[0].unamended or rounds[0].day, day)
    settle_connections(day, given)
    restate_claims(best, rounds, limits)
    try:
        _add_reviews(day, limits)
        _add_baselines(day, limits)
    except KeyboardInterrupt:
        day.interrupted = True
    return day


def _start_a_worker(scenario: Scenario, stages: Mapping[str, AnyStage]) -> None:
    """It imports what it is likely to need while the source is read."""
    if any(scenario.tables.get(name) for name in stages):
        warm_up(*map(type, stages.values()))
    else:
        start_workers(1, *(module for stage in stages.values() for module in stage.modules_without_settings))


def _prepared(timetable: Timetable, scenario: Scenario, stages: Mapping[str, AnyStage]) -> Timetable:
    for name, stage in stages.items():
        changes = stage.prepare(timetable, scenario)
        if changes:
            timetable = apply_changes(timetable, changes, name)
    return timetable


def _less_time_for_writing(limits: Limits, timetable: Timetable) -> Limits:
    calls = sum(len(run.calls) for run in timetable.runs)
    return replace(limits, deadline=limits.deadline - min(calls * _WRITING_SECONDS_PER_CALL, limits.remaining / 2))


def _next_restrictions(rounds: list[Round], limits: Limits) -> Restrictions | None:
    """None when there is to be no further round."""
    day = rounds[-1].day
    if day.complete or day.interrupted or not limits.remaining or len(rounds) == _MOST_ROUNDS:
        return None
    learnt = learnt_from(rounds[-1])
    if len(rounds) == 1 and not day.planned and learnt == day.scenario.restrictions:
        learnt = Restrictions()  # What was ruled out for an earlier day may be what this one needs.
    is_tried = any(learnt in (round_.day.scenario.restrictions, round_.begun_with) for round_ in rounds)
    return None if is_tried else learnt


def _faults(round_: Round) -> tuple[bool, bool, int, int]:
    """Of rounds that end without a plan, only the least restricted can prove that there is none."""
    day = round_.day
    restricted = 0 if day.planned else len(day.scenario.restrictions.objections)
    return day.interrupted, not day.planned, restricted, len(day.violations)


def _add_reviews(day: DayPlan, limits: Limits) -> None:
    if day.interrupted:
        return
    for name, parts in day.parts.items():
        day.parts[name] = [day.stages[name].review(day.timetable, day.scenario, part, limits) for part in parts]


def _add_baselines(day: DayPlan, limits: Limits) -> None:
    """With the time that is left, and never much of it."""

    def baseline(stage: AnyStage, job: Job[Any]) -> float | None:
        if day.interrupted or limits.remaining < _SECONDS_FOR_A_BASELINE:
            return None
        method = stage.baseline_method(job)
        if method is None:
            return None
        brief = replace(limits, deadline=stopwatch.now() + _SECONDS_FOR_A_BASELINE)
        result = stage.solve(job, brief, None, method=method)
        day.interrupted = result.stop_reason == "interrupted"
        return result.objective

    for name, parts in day.parts.items():
        day.parts[name] = [replace(part, baseline=baseline(day.stages[name], part.job)) for part in parts]
