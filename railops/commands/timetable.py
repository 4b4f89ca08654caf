"""`railops timetable`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from railops.commands.app import (
    AsJson,
    Exit,
    Report,
    Seed,
    Threads,
    TimeLimit,
    WorkLimit,
    command,
    command_limits,
    new_app,
    report_check,
)
from railops.commands.terminal import say
from railops.errors import InputError

app = new_app(
    "Make a timetable from train requests, or check one.", "railops timetable solve line.toml -o solution.json"
)
Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="INPUT...", help="INFRA.xml REQUESTS.xml (TTPLib), SCENARIO.json (SBB) or LINE.toml."),
]


@command(app, "railops timetable solve infra.xml requests.xml -o solution.xml --timetable day.json")
def solve(
    inputs: Inputs,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="SOLUTION", help="In the input's own format.")],
    time_limit: TimeLimit = 60,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="auto, configurations, packing, priority or plain; for SBB files, auto or fcfs."
        ),
    ] = "auto",
    start: Annotated[Path | None, typer.Option(metavar="SOLUTION", help="An existing solution to start from.")] = None,
    configurations: Annotated[
        str | None,
        typer.Option(
            metavar="plain|pairs|triples", help="Connected configurations in the bound.", show_default="pairs"
        ),
    ] = None,
    timetable: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Also write it for `railops plan`.")
    ] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> Exit:
    """Find the best timetable for the requests."""
    limits = command_limits(time_limit, seed, threads, work_limit)
    from railops.commands.sibling import run_solve
    from railops.formats.documents import as_json as json_text
    from railops.timetabling.requests import request_format

    form = request_format(inputs)
    options: dict[str, Any] = {"method": method}
    if configurations:
        if configurations not in form.configurations:
            raise InputError("--configurations is plain, pairs or triples, and is not for SBB files")
        options["configurations"] = configurations
    return run_solve(
        form.problem,
        inputs[0],
        output,
        limits,
        start=start,
        report=report,
        json_output=as_json,
        extras=[(timetable, lambda instance, plan: json_text(form.as_timetable(instance, plan)))],
        **options,
    )


@command(app, "railops timetable check infra.xml requests.xml solution.xml")
def check(files: Annotated[list[Path], typer.Argument(metavar="INPUT... SOLUTION")], as_json: AsJson = False) -> Exit:
    """List the rules that a solution breaks. Given only a timetable file, list its conflicts."""
    from railops.commands.sibling import run_check
    from railops.formats.timetable import read_timetable
    from railops.timetable.conflicts import conflicts
    from railops.timetabling.requests import request_format

    if len(files) == 1:
        return report_check(conflicts(read_timetable(files[0])), "valid: no conflicts", as_json)
    return run_check(request_format(files[:-1]).problem, files[0], files[-1], as_json)


@command(app, "railops timetable compare line.toml --time-limit 20")
def compare(
    inputs: Inputs, time_limit: TimeLimit = 60, seed: Seed = 0, threads: Threads = None, as_json: AsJson = False
) -> Exit:
    """Run every method, and the packing model's bounds with each kind of connected configuration."""
    from railops.commands.sibling import run_compare
    from railops.timetabling.requests import request_format

    form = request_format(inputs)
    return run_compare(form.problem, inputs[:1], time_limit, seed, threads, as_json, bounds=form.relaxation_bounds)


generate = new_app("Write synthetic requests.", "railops timetable generate corridor -o line.json")
app.add_typer(generate, name="generate")


@command(generate, "railops timetable generate corridor --trains 14 --loops 5 --blocks 2 --hours 4 -o line.json")
def corridor(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="LINE.json")],
    trains: Annotated[int, typer.Option(min=1, max=1000)] = 25,
    loops: Annotated[int, typer.Option(min=0, max=200)] = 12,
    hours: Annotated[float, typer.Option(min=0, max=168)] = 24,
    blocks: Annotated[int, typer.Option(min=1, max=10, help="Sections between two loops.")] = 1,
    quadratic: Annotated[bool, typer.Option("--quadratic", help="Delay costs its square.")] = False,
    seed: Seed = 0,
) -> Exit:
    """A single-track line with passing loops."""
    from railops.commands.sibling import write_instance
    from railops.timetabling.allocation.generate import corridor

    return write_instance(corridor(trains, loops, hours, seed, blocks=blocks, quadratic=quadratic), output)


@command(generate, "railops timetable generate network -o network")
def network(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR")],
    stations: Annotated[int, typer.Option(min=2, max=500)] = 37,
    tracks: Annotated[int, typer.Option(min=2)] = 120,
    requests: Annotated[int, typer.Option(min=1, max=20_000)] = 570,
    window: Annotated[int, typer.Option(min=0, max=240, metavar="MINUTES")] = 10,
    hours: Annotated[float, typer.Option(min=0.1, max=168)] = 6,
    seed: Seed = 0,
) -> Exit:
    """A congested network with six train types, in TTPLib's formats."""
    from railops.formats.outputs import write_files
    from railops.timetabling.allocation.generate import network
    from railops.timetabling.allocation.ttplib import infrastructure_xml, requests_xml

    instance = network(stations, tracks, requests, window, hours, seed)
    write_files(
        [(output / "infra.xml", infrastructure_xml(instance)), (output / "requests.xml", requests_xml(instance))]
    )
    say(f"The synthetic network is in {output / 'infra.xml'} and {output / 'requests.xml'}")
    return Exit.OK
