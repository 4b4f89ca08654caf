"""The `shunting` command."""

from enum import StrEnum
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
    say_json,
)
from railops.commands.sibling import (
    InstanceFile,
    InstanceFiles,
    InstanceOutput,
    Methods,
    PlanFile,
    PlanOutput,
    StartPlan,
    exit_status,
    run_check,
    run_compare,
    run_solve,
    write_instance,
)
from railops.commands.terminal import say, say_table
from railops.errors import InputError, some
from railops.formats.documents import as_json as json_text
from railops.formats.outputs import write_files
from railops.formats.sheets import as_csv
from railops.formats.text import files_read
from shunting import Instance, Plan
from shunting.bowl import in_hump_order
from shunting.cut_list import cut_list_page, cut_table
from shunting.problem import PROBLEM

app = new_app("How freight cars are sorted over a hump.", "shunting solve yard.json -o plan.json")


class Against(StrEnum):
    MOVED_CAR = "moved-car"
    NEW_CAR = "new-car"


class Recovery(StrEnum):
    NONE = "none"
    ONE_CODE = "one-code"
    ALL_CODES = "all-codes"


@command(app, "shunting solve yard.toml -o plan.json --cut-list cuts.html --robust moved-car")
def solve(
    instance: InstanceFile,
    output: PlanOutput,
    time_limit: TimeLimit = 60,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=", ".join(PROBLEM.methods))] = "auto",
    start: StartPlan = None,
    steps: Annotated[
        int | None, typer.Option(min=0, max=10_000, help="Take this many steps, with the fewest car pulls.")
    ] = None,
    pull_cost: Annotated[float | None, typer.Option(min=0, help="What a step costs, in roll-ins of one car.")] = None,
    reorder: Annotated[bool, typer.Option("--reorder", help="Hump the inbound trains in the best order.")] = False,
    reordered: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Also write the instance in that order.")
    ] = None,
    robust: Annotated[Against | None, typer.Option(help="Survive one such disruption.")] = None,
    recovery: Annotated[Recovery, typer.Option(help="What may change to survive it.")] = Recovery.ONE_CODE,
    direct: Annotated[
        bool, typer.Option("--direct", help="Classic methods: cars may roll straight to formation.")
    ] = False,
    roll_ins: Annotated[int, typer.Option(min=2, help="Triangular sorting: the most roll-ins of a car.")] = 3,
    cut_list: Annotated[Path | None, typer.Option(metavar="FILE.html|csv", help="Also write the cut list.")] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> Exit:
    """Find the schedule with the fewest steps."""

    def cuts(yard: Instance, plan: Plan) -> str:
        return (
            as_csv(cut_table(yard, plan))
            if cut_list and cut_list.suffix.lower() == ".csv"
            else cut_list_page(yard, plan)
        )

    return run_solve(
        PROBLEM,
        instance,
        output,
        command_limits(time_limit, seed, threads, work_limit),
        start=start,
        report=report,
        json_output=as_json,
        extras=[(cut_list, cuts), (reordered, lambda yard, plan: json_text(in_hump_order(yard, plan)))],
        method=method,
        steps=steps,
        weights=None if pull_cost is None else (pull_cost, 1),
        reorder=reorder,
        robust=robust and (robust.value, recovery.value),
        direct=direct,
        roll_ins=roll_ins,
    )


@command(app, "shunting check yard.json plan.json")
def check(instance: InstanceFile, plan: PlanFile, as_json: AsJson = False) -> Exit:
    """Move the cars as a plan says, and list the rules that it breaks."""
    return run_check(PROBLEM, instance, plan, as_json)


@command(app, "shunting recover actual.json plan.json -o repaired.json")
def recover(instance: InstanceFile, plan: PlanFile, output: PlanOutput, time_limit: TimeLimit = 60) -> Exit:
    """Repair a plan for the cars as they really came, without changing its pulls."""
    from shunting import recover

    limits = command_limits(time_limit)
    with files_read() as inputs:
        actual, old = PROBLEM.read(instance), PROBLEM.read_plan(plan)
    result = recover(actual, old, time_limit=limits.remaining)
    if not result.plan:
        say(f"{result.status}: {result.cause or 'no repair was found'}")
        return exit_status(result)
    write_files([(output, json_text(result.plan))], inputs)
    changed = [
        f"{row.id} → {row.code}" for row in sorted(set(result.plan.cars) - set(old.cars), key=lambda row: row.id)
    ]
    say(f"{len(changed)} cars get a new code: {some(changed, 20)}" if changed else "The plan holds as it is.")
    return exit_status(result)


@command(app, "shunting trade-off yard.json", name="trade-off")
def trade_off(instance: InstanceFile, as_json: AsJson = False) -> Exit:
    """List the fewest car pulls for each number of steps, in a yard without length limits."""
    from shunting.search.unlimited import trade_offs

    if (yard := PROBLEM.read(instance)).yard.limits_length:
        raise InputError("the curve is for yards without length limits. Here, try solve --steps N.", instance)
    if as_json:
        say_json([point._asdict() for point in trade_offs(yard)])
    else:
        say_table(
            ("steps", "car pulls", ""),
            ((str(s), str(c), "fewest" if exact else "heuristic") for s, c, exact in trade_offs(yard)),
        )
    return Exit.OK


@command(app, "shunting compare yard.json --time-limit 20")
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


@command(app, "shunting generate --cars 400 --outbound 15 --tracks 10 --track-length 800 -o yard.json")
def generate(
    output: InstanceOutput,
    cars: Annotated[int, typer.Option(min=1, max=1_000_000)] = 200,
    outbound: Annotated[int, typer.Option(min=1)] = 8,
    groups: Annotated[
        int, typer.Option(min=0, max=10**6, help="In each outbound train; 0 gives every car its own place.")
    ] = 6,
    tracks: Annotated[int | None, typer.Option(min=1, max=10_000)] = None,
    track_length: Annotated[float | None, typer.Option(min=0, max=1e6, metavar="METRES")] = None,
    seed: Seed = 0,
) -> Exit:
    """Write a synthetic yard."""
    from shunting.generate import generate

    return write_instance(generate(cars, outbound, groups, seed, tracks=tracks, track_length=track_length), output)


if __name__ == "__main__":
    app()
