"""The `rollingstock` command."""

from typing import Annotated

import typer

from railops.commands.app import (
    AsJson,
    Exit,
    Report,
    Seed,
    Threads,
    TimeLimit,
    command,
    command_limits,
    new_app,
)
from railops.commands.sibling import InstanceFile, PlanFile, PlanOutput, StartPlan, run_check, run_solve
from rollingstock.problem import PROBLEM

app = new_app("Which train units work which trips.", "rollingstock solve day.json -o plan.json")


@command(app, "rollingstock solve day.json -o plan.json --report plan.html")
def solve(
    instance: InstanceFile,
    output: PlanOutput,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    method: Annotated[str, typer.Option(metavar="|".join(PROBLEM.methods))] = "auto",
    start: StartPlan = None,
    report: Report = None,
    as_json: AsJson = False,
) -> Exit:
    """Find the cheapest fleet that works every trip."""
    limits = command_limits(time_limit, seed, threads)
    return run_solve(PROBLEM, instance, output, limits, start=start, report=report, json_output=as_json, method=method)


@command(app, "rollingstock check day.json plan.json")
def check(instance: InstanceFile, plan: PlanFile, as_json: AsJson = False) -> Exit:
    """List the rules that a plan breaks."""
    return run_check(PROBLEM, instance, plan, as_json)


if __name__ == "__main__":
    app()
