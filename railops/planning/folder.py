"""The output folder of a planned day: writing it, and checking it from the files alone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from railops.errors import InputError
from railops.formats.documents import as_json, load_document, require_kind
from railops.formats.outputs import is_inside, path_from, write_files
from railops.formats.sheets import as_csv
from railops.formats.timetable import read_timetable
from railops.formats.workbook_writer import as_workbook
from railops.planning.day import DayPlan
from railops.planning.overview import closing_section, opening_section, timetable_section
from railops.planning.settled_files import TIMETABLE, Files, FilesAhead, settled_files
from railops.planning.stages import AnyPart, AnyStage, Job, Part, installed_stages, planned
from railops.planning.summary import SUMMARY, stage_claims, summarise, timetable_claims
from railops.report import Section, render_page
from railops.solving import Result, Violation
from railops.timetable import Timetable
from railops.timetable.conflicts import conflicts
from railops.timetable.days import dates_in_words


def report_sections(day: DayPlan) -> list[Section]:
    names = sorted(filter(day.parts.get, day.parts), key=lambda name: day.stages[name].report_order)
    of_stages = [timetable_section(day), *(day.stages[name].section(day.timetable, day.parts[name]) for name in names)]
    return [opening_section(day, of_stages), *of_stages, closing_section(day)]


def write_folder(day: DayPlan, folder: Path, ahead: FilesAhead | None = None) -> list[Section]:
    """Write every output, and remove the files of an earlier plan that this one does not replace."""
    sections, earlier = report_sections(day), _listed_files(folder)
    files = _with_summary(day, chain(_report_files(day, sections), settled_files(day, ahead)), folder)
    written = write_files(((folder / name, content) for name, content in files), day.scenario.inputs)
    inputs = {path.resolve() for path in day.scenario.inputs}
    for stale in set(earlier) - set(written):
        if stale.resolve() not in inputs:
            with suppress(OSError):
                stale.unlink()
    return sections


def _with_summary(day: DayPlan, files: Files, folder: Path) -> Files:
    summary = summarise(day)
    names = []
    for name, content in files:
        names.append(name)
        yield name, content
    scenario = day.scenario.overridden("timetable", date=day.timetable.date, as_listed=day.scenario.as_listed)
    origin = {
        "path": path_from(folder, scenario.path),
        "name": scenario.name,
        "encoding": scenario.encoding,
        "tables": to_jsonable_python(scenario.tables),
        **{key: sorted(values) for key, values in vars(scenario.restrictions).items()},
    }
    yield SUMMARY, as_json({**summary, "scenario": origin, "files": names})


def _report_files(day: DayPlan, sections: list[Section]) -> Files:
    tables = [table for section in sections for table in section.tables]
    for table in tables:
        yield f"{table.name}.csv", as_csv(table)
    yield "tables.xlsx", as_workbook(tables)
    date = day.timetable.date
    dates = dates_in_words(date, day.timetable.period_days) if date else ""
    yield "report.html", render_page(day.timetable.name, dates, sections)


def _listed_files(folder: Path) -> list[Path]:
    try:
        summary = load_document(folder / SUMMARY)
    except InputError:
        return []
    names = summary.get("files") if summary.get("kind") == "summary" else None
    paths = [folder / name for name in names if isinstance(name, str)] if isinstance(names, list) else []
    return [path for path in paths if "\0" not in str(path) and is_inside(path, folder)]


def read_summary(folder: Path) -> dict[str, Any]:
    summary = load_document(folder / SUMMARY)
    require_kind(summary, "summary", folder / SUMMARY)
    return summary


def stage_files(folder: Path, stage: str) -> Iterator[tuple[Path, Path]]:
    """Where the stage's instances and their plans should be."""
    for path in _listed_files(folder):
        if path.name.endswith(".instance.json") and (
            path == folder / f"{stage}.instance.json" or path.parent == folder / stage
        ):
            yield path, path.with_name(path.name.removesuffix("instance.json") + "plan.json")


def check_folder(folder: str | Path) -> list[Violation]:
    """Every plan against its instance, all of them against the one final timetable, and the summary against both."""
    folder = Path(folder)
    summary = read_summary(folder)
    timetable = read_timetable(folder / TIMETABLE)
    violations = [*conflicts(timetable), *timetable_claims(summary, timetable)]
    for name, stage in installed_stages().items():
        violations += _check_stage(folder, name, stage, timetable, summary)
    if folder / "gtfs.zip" in _listed_files(folder):
        from railops.formats.gtfs.check import feed_violations

        violations += feed_violations(folder / "gtfs.zip", timetable)
    return violations


def _check_stage(
    folder: Path, name: str, stage: AnyStage, timetable: Timetable, summary: dict[str, Any]
) -> list[Violation]:
    violations: list[Violation] = []
    parts: list[AnyPart] = []
    for path, plan_path in stage_files(folder, name):
        shown = plan_path.relative_to(folder).as_posix()
        if not (path.exists() and plan_path.exists()):
            violations.append(Violation(shown, "this plan or its instance is missing"))
            continue
        instance, plan = stage.problem.read(path), stage.problem.read_plan(plan_path)
        violations += [replace(found, rule=f"{shown}: {found.rule}") for found in stage.problem.check(instance, plan)]
        job = Job("" if path.parent == folder else instance.name, instance)
        parts.append(Part(job, Result(plan.status, "finished", plan.objective, plan.bound, 0, plan)))
    if not violations:  # A plan that breaks its own rules has no figures to compare.
        violations += stage_claims(summary, name, stage, timetable, parts)
    if parts:
        violations += stage.verify(timetable, planned(parts))
    return violations
