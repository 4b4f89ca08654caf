"""A new scenario for a timetable: commented, and ready to plan as it stands."""

from collections import defaultdict
from pathlib import Path

from railops.errors import InputError, OutputError
from railops.formats.documents import toml_string
from railops.formats.outputs import path_from, write_files
from railops.formats.sheets import Table, as_csv
from railops.formats.tables import split_sheet
from railops.planning.scenario import SOURCES, Scenario
from railops.planning.sources import Source, load_source
from railops.planning.stages import installed_stages


def write_templates(scenario: Scenario, folder: Path, station: str | None = None) -> list[Path]:
    source, given = load_source(scenario), scenario.tables["timetable"]
    timetable = source.timetable
    key = next(key for key in SOURCES if key in given)
    names = [given[key]] if isinstance(given[key], str) else given[key]
    paths = ", ".join(toml_string(_name_from(folder, scenario, name)) for name in names)
    text = (
        "# Remove the # before a line to use it. Files are found relative to this one.\n"
        f"name = {toml_string(timetable.name)}\n\n[timetable]\n{key} = {paths if len(names) == 1 else f'[{paths}]'}\n"
        + f"date = {timetable.date}\n"
        * bool(timetable.date)
    )
    if key == "gtfs":
        text += "# days = 7                  # one repeating week from the date, with each day's own trains\n"
    files: dict[str, str] = {}
    if pools := _pools(source):
        text += 'pools = "pools.csv"         # lines of one pool share their units\n'
        files["pools.csv"] = as_csv(Table("", "", ("line", "route", "pool"), pools))
    for stage in sorted(installed_stages().values(), key=lambda stage: stage.report_order):
        try:
            table, own_files = stage.templates_at(timetable, station) if station else stage.templates(timetable)
        except ValueError as error:
            raise InputError(str(error).replace("the scenario", "--station")) from None
        text, files = f"{text}\n{table}", files | own_files
    text += "\n# A what-if for `railops batch`:\n# [variants.slow-turns.rollingstock]\n# turnaround_min = 10\n"
    files = {"scenario.toml": text, **files}
    for name in files:
        if (folder / name).exists():
            raise OutputError(f"{folder / name} exists already and may hold your work. Name another folder.")
    return write_files(((folder / name, content) for name, content in files.items()), scenario.inputs)


def _name_from(folder: Path, scenario: Scenario, name: str) -> str:
    """What a scenario in `folder` calls the file, with its sheet if one is named."""
    file, sheet = split_sheet(name)
    path = path_from(folder, scenario.file(file))
    return f"{path}#{sheet}" if sheet else path


def _pools(source: Source) -> list[tuple[str, str, str]]:
    """A row for each line, or for each of its routes where they are in several pools."""
    routes_of: dict[str, dict[str, str]] = defaultdict(dict)
    pools_of: dict[str, set[str]] = defaultdict(set)
    for run in (run for run in source.timetable.runs if run.kind == "passenger" and run.line):
        routes_of[run.line][source.routes.get(run.id, "")] = run.pool
        pools_of[run.line].add(run.pool or "unit")
    rows = []
    for line, pools in pools_of.items():
        if len(pools) == 1:
            rows.append((line, "", min(pools)))
        elif source.routes:
            rows += [(line, route, pool) for route, pool in routes_of[line].items()]
    return sorted(rows, key=lambda row: (row[2], row[0], row[1]))
