"""The `rollingstock` command."""

from dataclasses import replace
from typing import Annotated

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
from rollingstock.instance import Instance
from rollingstock.problem import PROBLEM

app = new_app("Which train units work which trips.", "rollingstock solve day.json -o plan.json")
AllowStanding = Annotated[
    bool, typer.Option("--allow-standing", help="If the fleet is too small, leave the fewest passengers standing.")
]


def _with_standing(instance: Instance) -> Instance:
    return replace(instance, allow_standing=True)


@command(app, "rollingstock solve day.json -o plan.json --report plan.html")
def solve(
    instance: InstanceFile,
    output: SolveOutput = None,
    time_limit: TimeLimit = 60,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = None,
    method: Annotated[str, typer.Option(metavar="|".join(PROBLEM.methods))] = "auto",
    start: StartPlan = None,
    allow_standing: AllowStanding = False,
    report: Report = None,
    export: Export = None,
    as_json: AsJson = False,
) -> Exit:
    """Find the cheapest fleet that works every trip."""
    return run_solve(
        PROBLEM,
        instance,
        output,
        command_limits(time_limit, seed, threads, work_limit),
        start=start,
        report=report,
        json_output=as_json,
        adjust=_with_standing if allow_standing else None,
        export=export,
        method=method,
    )


@command(app, "rollingstock check day.json plan.json")
def check(
    instance: InstanceFile, plan: PlanFile, allow_standing: AllowStanding = False, as_json: AsJson = False
) -> Exit:
    """List the rules that a plan breaks."""
    return run_check(PROBLEM, instance, plan, as_json, _with_standing if allow_standing else None)


@command(app, "rollingstock compare day.json --time-limit 20")
def compare(
    instances: InstanceFiles,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    method: Methods = None,
    as_json: AsJson = False,
) -> Exit:
    """Run every method, each with the whole time limit, and the relaxations."""
    from rollingstock.baselines.relaxations import relaxation_bounds

    return run_compare(PROBLEM, instances, time_limit, seed, threads, as_json, method, relaxation_bounds)


@command(app, "rollingstock generate --trips 500 --types 6 --maintenance -o day.json")
def generate(
    output: InstanceOutput,
    trips: Annotated[int, typer.Option(min=1, max=20_000)] = 300,
    types: Annotated[int, typer.Option(min=1, max=20)] = 4,
    cyclic: Annotated[bool, typer.Option("--cyclic", help="A cyclic night instead of a free one.")] = False,
    maintenance: Annotated[bool, typer.Option("--maintenance")] = False,
    seed: Seed = 0,
) -> Exit:
    """Write a synthetic suburban day."""
    from rollingstock.generate import generate

    return write_instance(
        generate(trips, types, seed, night="cyclic" if cyclic else "free", maintenance=maintenance), output
    )


if __name__ == "__main__":
    app()
