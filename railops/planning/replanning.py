"""The scenario and the plans behind an output folder, for a day that has changed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from railops.errors import InputError
from railops.formats.documents import validate
from railops.planning.folder import SUMMARY, read_summary, stage_files
from railops.planning.objections import Restrictions
from railops.planning.rounds import Earlier
from railops.planning.scenario import SOURCES, Scenario
from railops.planning.sources import GIVEN
from railops.planning.stages import installed_stages
from railops.records import record


@record
class _Origin:
    path: str
    name: str
    encoding: str | None
    tables: dict[str, dict[str, Any]]
    turnarounds: frozenset[tuple[str, str]]
    shifts: frozenset[str]
    connections: frozenset[tuple[str, str]] = frozenset()
    others: frozenset[tuple[str, ...]] = frozenset()


def changed_scenario(
    folder: Path,
    close: Sequence[str] = (),
    cancel: Sequence[str] = (),
    late: Sequence[str] = (),
    units: Sequence[str] = (),
) -> Scenario:
    """The folder's scenario with these changes, written as on the command line, on top of those it has."""
    summary = read_summary(folder)
    origin = validate(_Origin, summary.get("scenario"), folder / SUMMARY, "scenario")
    tables = origin.tables
    restrictions = Restrictions(origin.turnarounds, origin.shifts, origin.connections, origin.others)
    # A folder that does not say was planned before there was any other reading.
    tables["timetable"] = {"as_listed": True, **tables.get("timetable", {})}
    if _packed_its_stations(summary):
        tables["platforming"] = {"goal": "fewest_platforms", **tables.get("platforming", {})}
    if GIVEN in summary.get("files", ()):  # timetabling the requests again might move every train
        kept = {key: value for key, value in tables.get("timetable", {}).items() if key not in SOURCES}
        tables["timetable"] = kept | {"json": str((folder / GIVEN).resolve())}
    path = folder.resolve() / origin.path
    scenario = Scenario(path.resolve(), origin.name, tables, {path, folder / SUMMARY}, origin.encoding, restrictions)
    closures = [_closure(text) for text in close]
    changes: list[tuple[str, str, Any]] = [
        ("timetable", "cancel", list(cancel)),
        ("timetable", "late_min", _numbers(late, "--late", "TRAIN=MINUTES")),
        ("rollingstock", "available", _numbers(units, "--units", "TYPE=NUMBER")),
        ("platforming", "closed", closures),
    ]
    for table, key, more in (change for change in changes if change[2]):
        had = scenario.tables.get(table, {}).get(key)
        scenario = scenario.overridden(
            table, **{key: (had or {}) | more if isinstance(more, dict) else [*(had or ()), *more]}
        )
    return replace(scenario, name=scenario.name or str(summary.get("name", "")))


def _packed_its_stations(summary: dict[str, Any]) -> bool:
    """Whether the folder was planned before there was any other goal for platforms."""
    match summary.get("platforming"):
        case {"stations": [dict() as first, *_]}:
            return "least_platforms" not in first
    return False


def _closure(text: str) -> dict[str, str]:
    parts = [part.strip() for part in text.rsplit(",", 3)]
    if len(parts) != 4:
        raise InputError(f"--close takes STATION,PLATFORM,FROM,UNTIL, such as Eschau,2,08:00,09:00, not '{text}'")
    closure = dict(zip(("station", "platform", "start", "end"), parts, strict=True))
    if "@" in closure["end"]:
        closure["end"], closure["day"] = closure["end"].split("@", 1)
    return closure


def _numbers(texts: Sequence[str], option: str, form: str) -> dict[str, int]:
    pairs = [text.rpartition("=")[::2] for text in texts]
    for text, (name, number) in zip(texts, pairs, strict=True):
        if not (name and number.isdecimal() and len(number) < 7):
            raise InputError(f"{option} takes {form} with a whole number, not '{text}'")
    return {name: int(number) for name, number in pairs}


def earlier_plans(folder: Path) -> Earlier:
    plans = {}
    for name, stage in installed_stages().items():
        for path, plan_path in (pair for pair in stage_files(folder, name) if pair[1].exists()):
            instance = stage.problem.read(path)
            plans[name, "" if path.parent == folder else instance.name] = instance, stage.problem.read_plan(plan_path)
    return plans
