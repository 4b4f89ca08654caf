"""The output folder of a planned day: writing it, and checking it from the files alone."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from railops import __version__
from railops.errors import InputError
from railops.formats.documents import FORMAT_VERSION, as_json, load_document, require_kind
from railops.formats.outputs import file_stems, is_inside, write_files
from railops.formats.sheets import as_csv
from railops.pipeline import DayPlan
from railops.report import Section, render_page
from railops.report.overview import closing_section, opening_section
from railops.solving import Violation
from railops.stages import installed_stages
from railops.timetable import Timetable, read_timetable
from railops.timetable.conflicts import conflicts

SUMMARY, TIMETABLE = "summary.json", "timetable.json"


def summarise(day: DayPlan) -> dict[str, Any]:
    timetable = day.timetable
    return {
        "kind": "summary",
        "version": FORMAT_VERSION,
        "railops": __version__,
        "name": timetable.name,
        "date": timetable.date and str(timetable.date),
        "complete": day.complete,
        "trips": sum(run.kind != "empty" for run in timetable.runs),
        "stations": len(timetable.stations),
        **{name: day.stages[name].summary(timetable, parts) for name, parts in day.parts.items() if parts},
        "assumptions": day.assumptions,
        "skipped_trips": [{"trip": trip, "cause": cause} for trip, cause in day.source.skipped],
        "unreconciled": [str(violation) for violation in day.violations],
    }


def report_sections(day: DayPlan) -> list[Section]:
    of_stages = [day.stages[name].section(day.timetable, parts) for name, parts in day.parts.items() if parts]
    return [opening_section(day, of_stages), *of_stages, closing_section(day)]


def write_folder(day: DayPlan, folder: Path) -> list[Section]:
    """Write every output, and remove the files of an earlier plan that this one does not replace."""
    sections, earlier = report_sections(day), _listed_files(folder)
    written = write_files(
        ((folder / name, content) for name, content in _with_summary(day, sections)), day.scenario.inputs
    )
    inputs = {path.resolve() for path in day.scenario.inputs}
    for stale in set(earlier) - set(written):
        if stale.resolve() not in inputs:
            with suppress(OSError):
                stale.unlink()
    return sections


def _with_summary(day: DayPlan, sections: list[Section]) -> Iterator[tuple[str, str | bytes]]:
    names = []
    for name, content in _contents(day, sections):
        names.append(name)
        yield name, content
    yield SUMMARY, as_json({**summarise(day), "files": names})


def _contents(day: DayPlan, sections: list[Section]) -> Iterator[tuple[str, str | bytes]]:
    for stage, parts in day.parts.items():
        stems = file_stems(part.job.name for part in parts)
        for part in parts:
            stem = f"{stage}/{stems[part.job.name]}" if part.job.name else stage
            yield f"{stem}.instance.json", as_json(part.job.instance)
            if part.result.plan is not None:
                yield f"{stem}.plan.json", as_json(part.result.plan)
    for section in sections:
        for table in section.tables:
            yield f"{table.name}.csv", as_csv(table)
    yield TIMETABLE, as_json(day.timetable)
    for name, export in day.source.exports.items():
        yield name, export(day.timetable)
    date = day.timetable.date
    yield "report.html", render_page(day.timetable.name, f"{date:%A} {date}" if date else "", sections)


def _listed_files(folder: Path) -> list[Path]:
    try:
        summary = load_document(folder / SUMMARY)
    except InputError:
        return []
    names = summary.get("files") if summary.get("kind") == "summary" else None
    paths = [folder / name for name in names if isinstance(name, str)] if isinstance(names, list) else []
    return [path for path in paths if "\0" not in str(path) and is_inside(path, folder)]


def check_folder(folder: str | Path) -> list[Violation]:
    """Every plan against its instance, and all of them against the one final timetable."""
    folder = Path(folder)
    summary = load_document(folder / SUMMARY)
    require_kind(summary, "summary", folder / SUMMARY)
    timetable, files = read_timetable(folder / TIMETABLE), _listed_files(folder)
    violations = conflicts(timetable)
    for name, stage in installed_stages().items():
        plans = []
        for path in files:
            if not (path.name == f"{name}.instance.json" or path.parent == folder / name):
                continue
            if not path.name.endswith(".instance.json"):
                continue
            plan_path = path.with_name(path.name.removesuffix("instance.json") + "plan.json")
            shown = plan_path.relative_to(folder).as_posix()
            if not (path.exists() and plan_path.exists()):
                violations.append(Violation(shown, "this plan or its instance is missing"))
                continue
            plans.append((stage.problem.read(path), stage.problem.read_plan(plan_path)))
            violations += [Violation(f"{shown}: {v.rule}", v.message) for v in stage.problem.check(*plans[-1])]
        if plans:
            violations += stage.verify(timetable, plans)
    if folder / "gtfs.zip" in files:
        violations += _feed_violations(folder / "gtfs.zip", timetable)
    return violations


def _feed_violations(path: Path, timetable: Timetable) -> Iterator[Violation]:
    from railops.formats.gtfs import read_gtfs

    published = read_gtfs(path, timetable.date, route_types=range(2000)).timetable.runs_by_id()
    for run in timetable.runs:
        if run.kind == "empty":
            continue
        copy = published.pop(run.id, None)
        if copy is None:
            yield Violation(path.name, f"train {run.label} is missing")
        elif [(c.arrival, c.departure) for c in copy.calls] != [(c.arrival, c.departure) for c in run.calls]:
            yield Violation(path.name, f"train {run.label} has other times than in the timetable")
        elif copy.published_block != run.block:
            yield Violation(path.name, f"train {run.label} is in block {copy.published_block}, not {run.block}")
    for name in published:
        yield Violation(path.name, f"train {name} is not in the timetable")
