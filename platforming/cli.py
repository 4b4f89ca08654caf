"""The `platforming` command."""

from typing import Annotated

import typer

from platforming.problem import PROBLEM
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
from railops.errors import InputError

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
    return run_solve(
        PROBLEM,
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
