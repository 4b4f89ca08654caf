"""Loading the timetable that a scenario names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from railops.clock import seconds
from railops.errors import NoPlan
from railops.formats.documents import as_json
from railops.report import Figure
from railops.scenario import Scenario, TimetableSettings
from railops.solving import Limits, Listener
from railops.timetable import Cancel, Change, Delay, Timetable, apply_changes, read_timetable
from railops.timetable.repairs import Repair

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


def load_source(scenario: Scenario, limits: Limits | None = None, listener: Listener | None = None) -> Source:
    settings = scenario.settings("timetable", TimetableSettings)
    with scenario.reading("timetable"):
        source = _read(scenario, settings, limits or Limits.from_now(), listener)
        timetable = source.timetable
        late = [(timetable.find_run(name).id, seconds(delay)) for name, delay in (settings.late_min or {}).items()]
        changes: list[Change] = [Delay(run, delay, "reported late") for run, delay in late]
        changes += [
            Cancel(run, "as the scenario says") for run in {timetable.find_run(name).id: 0 for name in settings.cancel}
        ]
        return replace(source, timetable=apply_changes(timetable, changes, "planner")) if changes else source


def _read(scenario: Scenario, settings: TimetableSettings, limits: Limits, listener: Listener | None) -> Source:
    if settings.requests is not None:
        return _timetabled(scenario, settings.requests, limits, listener)
    if settings.json is not None:
        timetable = _unplanned(read_timetable(scenario.file(settings.json)))
        return Source(timetable, exports={GIVEN: lambda _: as_json(timetable)})
    if settings.calls is not None:
        from railops.formats.calls import read_calls

        return Source(replace(read_calls(scenario.path, settings.calls, scenario.encoding), date=settings.date))
    if settings.railml is not None:
        from railops.formats.railml import RailmlDay

        document = RailmlDay(scenario.file(settings.railml), settings.date)
        exports = {"timetable.railml": document.written_back}
        return Source(document.timetable, document.assumptions, exports=exports, repairs=document.repairs)
    from railops.formats.gtfs import gtfs_zip, read_gtfs

    path = scenario.file(settings.gtfs or "")
    day = read_gtfs(
        path, settings.date, pool=settings.pool, route_types=settings.route_types, skip_faulty=settings.skip_faulty
    )
    scenario.inputs.update(day.feed.files)
    return Source(day.timetable, day.assumptions, day.skipped, {"gtfs.zip": lambda final: gtfs_zip(day, final)})


def _unplanned(timetable: Timetable) -> Timetable:
    """Without the empty runs and turnarounds of an earlier circulation, as a new one brings its own."""
    runs = tuple(run for run in timetable.runs if run.kind != "empty")
    return replace(timetable, runs=runs, links=tuple(link for link in timetable.links if link.kind != "turnaround"))


def _timetabled(scenario: Scenario, names: str | Sequence[str], limits: Limits, listener: Listener | None) -> Source:
    from railops.requests import request_format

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
