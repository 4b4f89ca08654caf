"""The `platforming` command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from platforming.instance import Instance
from platforming.layout.page import layout_section, path_table, reach_table
from platforming.layout.posted import compared
from platforming.occupation import Occupation
from platforming.plan import Plan
from platforming.problem import PROBLEM
from platforming.reading import read_station, train_tables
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
)
from railops.commands.sibling import (
    Export,
    InstanceFile,
    InstanceFiles,
    InstanceOutput,
    Methods,
    PlanFile,
    SolveOutput,
    StartPlan,
    run_check,
    run_compare,
    run_solve,
    write_instance,
)
from railops.commands.terminal import say, say_table
from railops.errors import InputError, warnings_given
from railops.formats.outputs import write_files
from railops.formats.sheets import as_csv
from railops.formats.text import files_read
from railops.report import render_page
from railops.solving import Result

app = new_app("Which platform and routes each train takes.", "platforming solve station.json -o plan.json")


@command(app, "platforming solve station.toml -o new.json --start old.json --change-cost 50")
def solve(
    instance: InstanceFile,
    output: SolveOutput = None,
    time_limit: TimeLimit = 60,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = None,
    method: Annotated[str, typer.Option(metavar="|".join(PROBLEM.methods))] = "auto",
    start: StartPlan = None,
    change_cost: Annotated[float, typer.Option(min=0, help="The cost of each change to the starting plan.")] = 0,
    report: Report = None,
    export: Export = None,
    as_json: AsJson = False,
) -> Exit:
    """Find the cheapest platforms, paths and shifts."""
    if export and change_cost:
        raise InputError("the exported model has no cost per change. Leave out --change-cost or --export")
    limits = command_limits(time_limit, seed, threads, work_limit)
    occupations = []

    def solve_and_keep(problem: Instance, **options: Any) -> Result[Plan]:
        result = PROBLEM.solve(problem, **options)
        if result.plan:
            occupations.append(Occupation(problem, result.plan))
        return result

    status = run_solve(
        replace(PROBLEM, solve=solve_and_keep),
        instance,
        output,
        limits,
        start=start,
        report=report,
        json_output=as_json,
        export=export,
        method=method,
        change_cost=change_cost,
    )
    if occupations and not as_json:
        for line in compared(occupations[0]).lines():
            say(line)
    return status


@command(app, "platforming layout station.toml -o layout.html")
def layout(
    file: Annotated[Path, typer.Argument(metavar="STATION", help="A JSON or TOML file. It needs no trains.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.html|.csv", help="The drawing with the paths, or only these."),
    ] = None,
) -> Exit:
    """Chain a station's paths and draw its tracks."""
    with files_read() as inputs, warnings_given() as doubts:
        instance = read_station(file).instance
        inputs.update(train_tables(file))
    if output and output.suffix.lower() == ".csv":
        write_files([(output, as_csv(path_table([instance])))], inputs)
    elif output:
        page = render_page(instance.name or file.stem, "", [layout_section(instance, doubts)])
        write_files([(output, page)], inputs)
    reach = reach_table(instance.station)
    say(f"{len(instance.station.paths):,} paths. From / to each direction:")
    say_table(list(reach.columns), ([str(cell) for cell in row] for row in reach.rows))
    if output:
        say(f"The layout is in {output}")
    return Exit.OK


@command(app, "platforming check station.json plan.json")
def check(instance: InstanceFile, plan: PlanFile, as_json: AsJson = False) -> Exit:
    """List the rules that a plan breaks."""
    return run_check(PROBLEM, instance, plan, as_json)


@command(app, "platforming compare station.json --time-limit 20")
def compare(
    instances: InstanceFiles,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    method: Methods = None,
    as_json: AsJson = False,
) -> Exit:
    """Run every method, each with the whole time limit, and the root relaxations."""
    from platforming.baselines.paper import root_bounds

    return run_compare(PROBLEM, instances, time_limit, seed, threads, as_json, method, root_bounds)


@command(app, "platforming generate --trains 200 --platforms 10 -o station.json")
def generate(
    output: InstanceOutput,
    trains: Annotated[int, typer.Option(min=1, max=5000)] = 120,
    platforms: Annotated[int, typer.Option(min=1, max=60)] = 8,
    directions: Annotated[int, typer.Option(min=1, max=12)] = 4,
    threshold: Annotated[
        int, typer.Option(min=0, max=10, help="Minutes for which crossing paths may both be held.")
    ] = 1,
    seed: Seed = 0,
) -> Exit:
    """Write a synthetic station and its day."""
    from platforming.generate import generate

    return write_instance(generate(trains, platforms, directions, threshold, seed), output)


if __name__ == "__main__":
    app()
