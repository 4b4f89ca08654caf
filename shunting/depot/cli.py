"""The `shunting depot` command."""

from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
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
from railops.formats.sheets import as_csv
from railops.records import cause_of
from shunting.depot import Instance, Plan
from shunting.depot.move_list import move_list_page, move_table
from shunting.depot.problem import PROBLEM

app = new_app("Where units are parked between their trains.", "shunting depot solve depot.json -o plan.json")

MoveTime = Annotated[
    float | None, typer.Option(metavar="MINUTES", help="Allow each unit one move to another track, of this duration.")
]


class Layout(StrEnum):
    DEAD_END = "dead-end"
    THROUGH = "through"
    MIXED = "mixed"


def _with_moves(minutes: float | None, instance: Instance) -> Instance:
    try:
        return instance if minutes is None else replace(instance, move_min=minutes)
    except ValueError as error:
        raise InputError(f"--move-time {minutes:g} cannot be used ({cause_of(error)})") from None


@command(app, "shunting depot solve depot.toml -o plan.json --move-list moves.html --report depot.html")
def solve(
    instance: InstanceFile,
    output: SolveOutput = None,
    time_limit: TimeLimit = 60,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=", ".join(PROBLEM.methods))] = "auto",
    start: StartPlan = None,
    move_time: MoveTime = None,
    move_list: Annotated[
        Path | None, typer.Option(metavar="FILE.html|csv", help="Also write the shunter's move list.")
    ] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> Exit:
    """Park as many units as can be, with the fewest moves, splits and couplings."""

    def moves(depot: Instance, plan: Plan) -> str:
        if move_list and move_list.suffix.lower() == ".csv":
            return as_csv(move_table(depot, plan))
        return move_list_page(depot, plan)

    return run_solve(
        PROBLEM,
        instance,
        output,
        command_limits(time_limit, seed, threads, work_limit),
        start=start,
        report=report,
        json_output=as_json,
        adjust=partial(_with_moves, move_time),
        extras=[(move_list, moves)],
        with_remarks=True,
        method=method,
    )


@command(app, "shunting depot check depot.json plan.json")
def check(instance: InstanceFile, plan: PlanFile, move_time: MoveTime = None, as_json: AsJson = False) -> Exit:
    """Move the units as a plan says, and list the rules that it breaks."""
    return run_check(PROBLEM, instance, plan, as_json, partial(_with_moves, move_time))


@command(app, "shunting depot compare depot.json --time-limit 20")
def compare(
    instances: InstanceFiles,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    method: Methods = None,
    as_json: AsJson = False,
) -> Exit:
    """Run every method, each with the whole time limit."""
    return run_compare(PROBLEM, instances, time_limit, seed, threads, as_json, method)


@command(app, "shunting depot generate --tracks 12 --layout dead-end --fill 0.95 -o depot.json")
def generate(
    output: InstanceOutput,
    tracks: Annotated[int, typer.Option(min=1, max=200)] = 12,
    layout: Layout = Layout.MIXED,
    fill: Annotated[float, typer.Option(min=0.1, max=1, help="The share of each track that is taken at night.")] = 0.9,
    extra_units: Annotated[int, typer.Option(min=0, max=1000, help="Units beyond those that are known to fit.")] = 0,
    cleaning: Annotated[int, typer.Option(min=0, help="So many of the tracks are for cleaning.")] = 0,
    seed: Seed = 0,
) -> Exit:
    """Write a synthetic day and night, made from a plan that parks every unit."""
    from shunting.depot.generate import generate

    instance = generate(tracks, seed, layout=layout.value, fill=fill, extra_units=extra_units, cleaning=cleaning)
    return write_instance(instance, output)


if __name__ == "__main__":
    app()
