"""Loading the timetable that a scenario names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from railops.clock import seconds
from railops.errors import InputError, NoPlan, some, suggestion, warn
from railops.formats.documents import as_json
from railops.formats.timetable import read_timetable
from railops.planning.scenario import TIMETABLE_TABLES, PoolRow, Scenario, TimetableSettings
from railops.report import Figure
from railops.solving import Limits, Listener
from railops.timetable import Cancel, Run, Timetable, apply_changes
from railops.timetable.distances import with_distances
from railops.timetable.lateness import with_late_trains
from railops.timetable.pools import regrouped
from railops.timetable.repairs import Repair
from railops.timetable.repetition import repeated

GIVEN = "given-timetable.json"


@dataclass(frozen=True)
class Source:
    timetable: Timetable
    assumptions: list[str] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    exports: Mapping[str, Callable[[Timetable], str | bytes]] = field(default_factory=dict)
    """By file name: how to write a final timetable in the source's own format."""
    facts: dict[str, Any] = field(default_factory=dict)
    """Of the timetabling, where requests were given; so are the figures and the alerts."""
    figures: Sequence[Figure] = ()
    alerts: Sequence[str] = ()
    repairs: Sequence[Repair] = ()
    routes: Mapping[str, str] = field(default_factory=dict)
    """By run, where the source is a feed."""
    merged: Mapping[str, str] = field(default_factory=dict)
    """For the names of trips that were merged away, the run that each went into."""
    date_choice: str = ""
    """Which date was chosen and why, if the user gave none."""

    def find_run(self, text: str) -> Run:
        name = text if text in self.merged else text.rpartition("@")[0]
        if name in self.merged and all(name not in (run.listed_id, run.name) for run in self.timetable.runs):
            raise ValueError(
                f"'{name}' repeats a part of train {self.merged[name]}, and was merged into it. Name that."
            )
        return self.timetable.find_run(text)


def load_source(scenario: Scenario, limits: Limits | None = None, listener: Listener | None = None) -> Source:
    settings = scenario.settings("timetable", TimetableSettings, TIMETABLE_TABLES)
    with scenario.reading("timetable"):
        source = _read(scenario, settings, limits or Limits.from_now(), listener)
        if settings.gtfs is None:
            source = _over_days(_measured(source), settings.days)
        if settings.pools:
            source = _amended(source, *regrouped(source.timetable, _pools_by_run(source, settings.pools)))
            source = replace(source, assumptions=[*source.assumptions, "The scenario's table of pools comes first."])
        find_run = source.find_run
        late = {find_run(name).id: seconds(delay) for name, delay in (settings.late_min or {}).items()}
        cancelled = dict.fromkeys(find_run(name).id for name in settings.cancel)
        if late:
            source = _amended(source, *with_late_trains(source.timetable, late))
        if cancelled:
            changes = (Cancel(run, "as the scenario says") for run in cancelled)
            source = replace(source, timetable=apply_changes(source.timetable, changes, "planner"))
        return source


def _measured(source: Source) -> Source:
    timetable, assumptions = with_distances(source.timetable)
    return replace(source, timetable=timetable, assumptions=[*source.assumptions, *assumptions])


def _over_days(source: Source, days: int | None) -> Source:
    """For a source without a calendar."""
    own = source.timetable.period_days
    if days is None or days == own:
        return source
    if own > 1:
        raise ValueError(f"the timetable has a period of {own} days, not {days}. Leave out --days, or `days`.")
    assumption = f"The source has no calendar, so the same trains run on each of the {days} days."
    return replace(source, timetable=repeated(source.timetable, days), assumptions=[*source.assumptions, assumption])


def _amended(source: Source, timetable: Timetable, repairs: Sequence[Repair]) -> Source:
    return replace(source, timetable=timetable, repairs=[*source.repairs, *repairs])


def _pools_by_run(source: Source, rows: Sequence[PoolRow]) -> dict[str, str]:
    """A route's row comes before its line's."""
    by_route = {row.route: row.pool for row in rows if row.route}
    by_line = {row.line: row.pool for row in rows if not row.route}
    lines = {run.line for run in source.timetable.runs}
    if unknown := [*(by_line.keys() - lines), *(by_route.keys() - set(source.routes.values()))]:
        hint = suggestion(str(unknown[0]), lines)
        warn(f"the pools name lines or routes that have no train on this day: {some(sorted(map(str, unknown)))}.{hint}")
    pools = {
        run.id: by_route.get(source.routes.get(run.id, "")) or by_line.get(run.line) for run in source.timetable.runs
    }
    return {run: pool for run, pool in pools.items() if pool}


def _read(scenario: Scenario, settings: TimetableSettings, limits: Limits, listener: Listener | None) -> Source:
    if settings.requests is not None:
        return _timetabled(scenario, settings.requests, limits, listener)
    if settings.json is not None:
        timetable = _unplanned(read_timetable(scenario.file(settings.json)))
        _require_within_period(timetable, scenario.file(settings.json))
        return Source(timetable, exports={GIVEN: lambda _: as_json(timetable)})
    if settings.calls is not None:
        from railops.formats.calls import read_calls

        timetable = read_calls(scenario.path, settings.calls, scenario.encoding)
        if timetable.date and settings.date not in (None, timetable.date):
            raise ValueError(f"the calls are dated, and start on {timetable.date}. Leave out the date {settings.date}.")
        return Source(replace(timetable, date=timetable.date or settings.date))
    if settings.railml is not None:
        from railops.formats.railml import RailmlDay

        if (settings.days or 1) > 1:
            raise ValueError("railML is planned one day at a time. `railops batch --days` plans each day on its own.")
        document = RailmlDay(scenario.file(settings.railml), settings.date)
        exports = {"timetable.railml": document.written_back}
        return Source(
            document.timetable,
            document.assumptions,
            exports=exports,
            repairs=document.repairs,
            date_choice=document.date_choice,
        )
    return _from_feed(scenario, settings)


def _from_feed(scenario: Scenario, settings: TimetableSettings) -> Source:
    from railops.formats.gtfs import gtfs_zip, read_gtfs
    from railops.formats.gtfs.carried import carried_tables

    day = read_gtfs(
        scenario.file(settings.gtfs or ""),
        settings.date,
        days=settings.days or 1,
        pool=settings.pool,
        route_types=settings.route_types,
        skip_faulty=settings.skip_faulty,
        as_listed=settings.as_listed,
    )
    scenario.inputs.update(day.feed.files)
    carried = carried_tables(day)
    span = "this one day" if day.timetable.period_days == 1 else "each day on its own date"
    return Source(
        day.timetable,
        [
            *day.assumptions,
            f"gtfs.zip holds the planned trains of {span}, and the tables that still apply to them.",
        ],
        day.skipped,
        {"gtfs.zip": lambda final: gtfs_zip(day, final, carried)},
        repairs=[*day.repairs, *carried.repairs],
        routes=day.routes(),
        merged=day.merged(),
        date_choice=day.date_choice,
    )


def _unplanned(timetable: Timetable) -> Timetable:
    """Without the empty runs and turnarounds of an earlier circulation, as a new one brings its own."""
    runs = tuple(run for run in timetable.runs if run.kind != "empty")
    links = tuple(link for link in timetable.links if link.kind != "turnaround")
    return replace(timetable, runs=runs, links=links, visits=(), depots=(), layovers=())


def _require_within_period(timetable: Timetable, path: Path) -> None:
    days = timetable.period_days
    for run in timetable.runs:
        if run.day >= days:
            raise InputError(
                f"its day is {run.day}, but days count from 0 and period_days is {days}", path, f"train {run.id}"
            )
    for link in timetable.links:
        if link.days % days:
            cause = f"its days ({link.days}) must be whole periods of {days}. Name the later day's train instead."
            raise InputError(cause, path, f"the link from {link.giver} to {link.taker}")


def _timetabled(scenario: Scenario, names: str | Sequence[str], limits: Limits, listener: Listener | None) -> Source:
    from railops.timetabling.requests import request_format

    paths = [scenario.file(name) for name in ([names] if isinstance(names, str) else names)]
    form = request_format(paths)
    problem, instance = form.problem, form.problem.read(paths[0])
    result = problem.solve(
        instance, time_limit=limits.remaining, seed=limits.seed, threads=limits.threads, listener=listener
    )
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if result.plan is None:
        raise NoPlan(f"{paths[-1]}: the requests have no timetable: {result.cause or result.stop_reason}")
    timetable, section = form.as_timetable(instance, result.plan), problem.section(instance, result)
    first, *others = section.figures
    return Source(
        timetable,
        exports={
            GIVEN: lambda _: as_json(timetable),
            f"timetabling.plan{form.suffix}": lambda _: problem.plan_text(instance, result.plan),
        },
        facts={name: getattr(result, name) for name in ("status", "objective", "bound")},
        figures=[first._replace(label=f"Timetable: {first.label.lower()}", headline=True), *others],
        alerts=section.alerts,
    )
