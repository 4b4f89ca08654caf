"""The `railops` command."""

from datetime import datetime, timedelta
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
    WorkLimit,
    command,
    command_limits,
    new_app,
    report_check,
    say_json,
)
from railops.commands.terminal import say
from railops.errors import InputError

if TYPE_CHECKING:
    from railops.planning.rounds import Earlier
    from railops.planning.scenario import Scenario
    from railops.solving import Limits

app = new_app(
    "Plan train units, platforms and yards for a timetable, with checked plans and proven bounds.",
    "railops plan feed.zip -o out",
)
app.add_typer(timetable.app, name="timetable")
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")]
Date = Annotated[
    datetime | None,
    typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", show_default="a typical weekday"),
]
DEMO = Path(__file__).parents[1] / "examples" / "valley" / "scenario.toml"


class Night(StrEnum):
    CYCLIC = "cyclic"
    FREE = "free"


class Pool(StrEnum):
    LINE = "line"
    AGENCY_TYPE = "agency-type"
    AGENCY = "agency"
    TYPE = "type"
    ROUTE = "route"
    ALL = "all"


@command(app, "railops plan feed.zip --date 2026-10-07 --turnaround 6 -o out")
def plan(
    source: Annotated[Path, typer.Argument(metavar="FEED.zip|FOLDER|SCENARIO.toml")],
    output: Folder,
    date: Date = None,
    turnaround: Annotated[
        float | None,
        typer.Option(
            metavar="MINUTES",
            min=0,
            help="Least time between two trips.",
            show_default="as in the feed's blocks, else 5",
        ),
    ] = None,
    night: Annotated[
        Night | None,
        typer.Option(help="cyclic: units must be in place for the next day.", show_default="cyclic"),
    ] = None,
    no_deadheads: Annotated[bool, typer.Option("--no-deadheads", help="Plan no empty runs.")] = False,
    pool: Annotated[Pool | None, typer.Option(help="Which trips share units.", show_default="line")] = None,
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
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
    as_listed: Annotated[
        bool, typer.Option("--as-listed", help="Read the feed literally: every trip is a train of its own.")
    ] = False,
    days: Annotated[
        int | None,
        typer.Option(metavar="N", help="Plan N days from the date as one period that repeats.", show_default="1"),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Stations to plan side by side.", show_default="one for each core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster to plan the stations on.")
    ] = None,
) -> Exit:
    """Plan one day, or a period of several, of a scenario, a GTFS feed or another timetable."""
    limits = command_limits(time_limit, seed, threads, work_limit)
    scenario = (
        _scenario(source)
        .overridden(
            "timetable",
            date=date and date.date(),
            days=days,
            as_listed=as_listed or None,
            pool=pool and pool.value,
            pools=pool and (),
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
    return _plan_and_write(scenario, output, limits, as_json, workers=workers, scheduler=scheduler)


@command(app, "railops demo -o demo-output")
def demo(output: Folder = Path("demo-output"), time_limit: TimeLimit = 45, as_json: AsJson = False) -> Exit:
    """Plan the synthetic regional railway that comes with railops."""
    return _plan_and_write(_scenario(DEMO), output, command_limits(time_limit), as_json)


@command(app, "railops check out")
def check(folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: AsJson = False) -> Exit:
    """Check every plan in a folder against its one final timetable."""
    from railops.planning.folder import check_folder

    return report_check(check_folder(folder), "valid: every plan holds on the final timetable", as_json)


@command(app, "railops init feed.zip -o my-railway")
def init(
    feed: Annotated[Path, typer.Argument(metavar="FEED.zip|FOLDER|TIMETABLE")],
    output: Folder,
    date: Date = None,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="The station whose layout to sketch.", show_default="the busiest")
    ] = None,
) -> Exit:
    """Write a commented scenario and table templates for a timetable."""
    from railops.planning.templates import write_templates

    for path in write_templates(_scenario(feed).overridden("timetable", date=date and date.date()), output, station):
        say(str(path))
    say(f"Next: railops plan {output / 'scenario.toml'} -o {output / 'plan'}")
    return Exit.OK


@command(app, 'railops replan out --close "Eschau,2,08:00,09:00" --late V7=10 -o changed')
def replan(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="DIR", show_default="DIR-replanned")] = None,
    close: Annotated[
        list[str] | None,
        typer.Option(metavar="STATION,PLATFORM,FROM,UNTIL", help="Close a platform; on one day with UNTIL@DAY."),
    ] = None,
    cancel: Annotated[
        list[str] | None, typer.Option(metavar="TRAIN", help="Cancel a train; in a period, TRAIN@DAY.")
    ] = None,
    late: Annotated[
        list[str] | None, typer.Option(metavar="TRAIN=MINUTES", help="A train runs late all the way.")
    ] = None,
    units: Annotated[
        list[str] | None, typer.Option(metavar="TYPE=NUMBER", help="The units that are available.")
    ] = None,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
) -> Exit:
    """Plan a changed day, keeping what can be kept of the plan in DIR. Each change may be given several times."""
    limits = command_limits(time_limit, seed, threads)
    from railops.planning.replanning import changed_scenario, earlier_plans

    output = output or folder.resolve().with_name(f"{folder.resolve().name}-replanned")
    scenario = changed_scenario(folder, close or [], cancel or [], late or [], units or [])
    return _plan_and_write(scenario, output, limits, as_json, earlier_plans(folder))


@command(app, "railops diff out changed")
def diff(
    before: Annotated[Path, typer.Argument(metavar="DIR")],
    after: Annotated[Path, typer.Argument(metavar="OTHER_DIR")],
    as_json: AsJson = False,
) -> Exit:
    """List the trains that differ between two plans."""
    from railops.formats.timetable import read_timetable
    from railops.planning.folder import TIMETABLE
    from railops.timetable.differences import differences

    found = list(differences(read_timetable(before / TIMETABLE), read_timetable(after / TIMETABLE)))
    if as_json:
        say_json({"differences": [difference._asdict() for difference in found]})
        return Exit.OK
    for item in found:
        say(f"{item.train}{f' at {item.station}' * bool(item.station)}: {item.what} {item.before} → {item.after}")
    say(f"Trains that differ: {len({item.train for item in found})}")
    return Exit.OK


@command(app, "railops batch feed.zip --date 2026-10-05 --days 7 --workers 2 -o week")
def batch(
    sources: Annotated[list[Path], typer.Argument(metavar="FEED.zip|SCENARIO.toml...")],
    output: Folder,
    date: Annotated[
        list[datetime] | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="May be repeated.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=400, help="How many days from each date.")] = 1,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes.", show_default="one for each core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster that sees the same files.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each case.")] = 60,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> Exit:
    """Plan every scenario, date and variant side by side. Run it again to resume."""
    from railops.planning.batch import cases_of, run_batch

    command_limits(time_limit)
    if days > 1 and not date:
        raise InputError("--days needs a --date to start from")
    dates = [first.date() + timedelta(day) for first in date or [] for day in range(days)]
    cases = cases_of([_scenario(path) for path in sources], dates, output, time_limit, seed)
    outcomes = run_batch(cases, output, workers, scheduler, lambda outcome: say(str(outcome), error=as_json))
    if as_json:
        say_json({"cases": [vars(outcome) for outcome in outcomes]})
    return Exit.OK if all(outcome.complete for outcome in outcomes) else Exit.FAILED


@command(app, "railops schemas -o schemas")
def schemas(output: Folder) -> Exit:
    """Write the JSON Schemas of the timetable and of every instance and plan."""
    from railops.formats.outputs import write_files
    from railops.planning.schemas import schema_files

    for path in write_files((output / name, text) for name, text in schema_files()):
        say(str(path))
    return Exit.OK


@command(app, "railops compile")
def compile() -> Exit:
    """Compile the searches' inner loops now, so that even the first short solve has them."""
    from importlib.metadata import entry_points

    for entry in entry_points(group="railops.rehearsals"):
        entry.load().run()
        say(f"compiled: {entry.name}")
    return Exit.OK


def _scenario(path: Path) -> "Scenario":
    from railops.planning.scenario import read_scenario
    from railops.planning.stages import installed_stages

    return read_scenario(path, installed_stages())


def _plan_and_write(
    scenario: "Scenario",
    folder: Path,
    limits: "Limits",
    as_json: bool,
    earlier: "Earlier | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Exit:
    from railops.commands.progress import ProgressDisplay
    from railops.planning.folder import summarise, write_folder
    from railops.planning.garbage import leave_to_the_exit
    from railops.planning.pipeline import plan_day
    from railops.planning.settled_files import FilesAhead
    from railops.timetable.days import dates_in_words

    with FilesAhead() as ahead:
        on_settled = ahead.begin if limits.threads > 1 else None
        with ProgressDisplay() as display:
            day = plan_day(scenario, limits, display, earlier, workers, scheduler, on_settled)
        overview = write_folder(day, folder, ahead)[0]
    if as_json:
        say_json(summarise(day))
    else:
        first, days = day.timetable.date, day.timetable.period_days
        dates = dates_in_words(first, days) if first and days > 1 else first
        say(f"{day.timetable.name} {dates or ''}".strip())
        if day.source.date_choice:
            say(day.source.date_choice)
        for item in overview.figures:
            say(f"  {item.label}: {item.value}  {item.note}".rstrip())
        for note in overview.notes:
            say(f"  {note}")
        for alert in overview.alerts:
            say(f"  ! {alert}")
        say(f"The report is {folder / 'report.html'}")
    leave_to_the_exit(day)
    return Exit.INTERRUPTED if day.interrupted else Exit.OK if day.complete else Exit.FAILED


if __name__ == "__main__":
    app()
