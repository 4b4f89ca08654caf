"""The `railops` command."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from railops.commands import timetable
from railops.commands.app import (
    AsJson,
    Exit,
    Seed,
    Threads,
    TimeLimit,
    command,
    command_limits,
    new_app,
    report_check,
    say_json,
)
from railops.terminal import say

if TYPE_CHECKING:
    from railops.scenario import Scenario
    from railops.solving import Limits

app = new_app(
    "Plan train units, platforms and yards for a timetable, with checked plans and proven bounds.",
    "railops plan feed.zip -o out",
)
app.add_typer(timetable.app, name="timetable")
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")]
DEMO = Path(__file__).parent / "examples" / "valley" / "scenario.toml"


class Night(StrEnum):
    CYCLIC = "cyclic"
    FREE = "free"


class Pool(StrEnum):
    AGENCY_TYPE = "agency-type"
    AGENCY = "agency"
    TYPE = "type"
    ROUTE = "route"
    ALL = "all"


@command(app, "railops plan feed.zip --date 2026-10-07 --turnaround 6 -o out")
def plan(
    source: Annotated[Path, typer.Argument(metavar="FEED.zip|FOLDER|SCENARIO.toml")],
    output: Folder,
    date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", show_default="the busiest ordinary weekday"),
    ] = None,
    turnaround: Annotated[
        float | None,
        typer.Option(metavar="MINUTES", min=0, help="Least time between two trips.", show_default="5"),
    ] = None,
    night: Annotated[
        Night | None,
        typer.Option(help="cyclic: units must be in place for the next day.", show_default="cyclic"),
    ] = None,
    no_deadheads: Annotated[bool, typer.Option("--no-deadheads", help="Plan no empty runs.")] = False,
    pool: Annotated[Pool | None, typer.Option(help="Which trips share units.", show_default="agency-type")] = None,
    route_type: Annotated[
        list[int] | None,
        typer.Option(help="A GTFS route type to plan; may be repeated.", show_default="rail"),
    ] = None,
    max_layover: Annotated[
        float | None,
        typer.Option(metavar="MINUTES", min=0, help="A longer layover goes to a siding.", show_default="30"),
    ] = None,
    skip_faulty: Annotated[bool, typer.Option("--skip-faulty", help="Leave faulty trips out, and list them.")] = False,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
) -> Exit:
    """Plan one day of a GTFS feed or a scenario."""
    limits = command_limits(time_limit, seed, threads)
    scenario = (
        _scenario(source)
        .overridden(
            "timetable",
            date=date and date.date(),
            pool=pool and pool.value,
            route_types=route_type or None,
            skip_faulty=skip_faulty or None,
        )
        .overridden(
            "rollingstock",
            turnaround_min=turnaround,
            night=night and night.value,
            infer_deadheads=False if no_deadheads else None,
        )
        .overridden("platforming", max_layover_min=max_layover)
    )
    return _plan_and_write(scenario, output, limits, as_json)


@command(app, "railops demo -o demo-output")
def demo(output: Folder = Path("demo-output"), time_limit: TimeLimit = 45, as_json: AsJson = False) -> Exit:
    """Plan the synthetic regional railway that comes with railops."""
    return _plan_and_write(_scenario(DEMO), output, command_limits(time_limit), as_json)


@command(app, "railops check out")
def check(folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: AsJson = False) -> Exit:
    """Check every plan in a folder against its one final timetable."""
    from railops.folder import check_folder

    return report_check(check_folder(folder), "valid: every plan holds on the final timetable", as_json)


def _scenario(path: Path) -> "Scenario":
    from railops.scenario import read_scenario
    from railops.stages import installed_stages

    return read_scenario(path, installed_stages())


def _plan_and_write(scenario: "Scenario", folder: Path, limits: "Limits", as_json: bool) -> Exit:
    from railops.folder import summarise, write_folder
    from railops.pipeline import plan_day
    from railops.solving.progress import ProgressDisplay

    with ProgressDisplay() as display:
        day = plan_day(scenario, limits, display)
    overview = write_folder(day, folder)[0]
    if as_json:
        say_json(summarise(day))
    else:
        say(f"{day.timetable.name} {day.timetable.date or ''}".strip())
        for note in day.assumptions:
            if note.startswith("No date"):
                say(note)
        for item in overview.figures:
            say(f"  {item.label}: {item.value}  {item.note}".rstrip())
        for alert in overview.alerts:
            say(f"  ! {alert}")
        say(f"The report is {folder / 'report.html'}")
    return Exit.INTERRUPTED if day.interrupted else Exit.OK if day.complete else Exit.FAILED


if __name__ == "__main__":
    app()
