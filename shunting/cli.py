"""The `shunting` command."""

from dataclasses import replace
from enum import StrEnum
from functools import partial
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
    say_json,
)
from railops.commands.sibling import (
    Export,
    InstanceFile,
    InstanceFiles,
    InstanceOutput,
    Methods,
    PlanFile,
    PlanOutput,
    SolveOutput,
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
from railops.solving.plain import PlainModel
from shunting import Instance, Plan, plain_model
from shunting.bowl import in_hump_order
from shunting.chart import findings
from shunting.cut_list import cut_list_page, cut_table
from shunting.depot.cli import app as depot_app
from shunting.problem import PROBLEM

app = new_app(
    "How freight cars are sorted over a hump, and units parked in a depot.", "shunting solve yard.json -o plan.json"
)
app.add_typer(depot_app, name="depot")
_MOST_ORDERS_SAID = 5
_SECONDS_FOR_BLOCK_ORDER = 10


class Against(StrEnum):
    MOVED_CAR = "moved-car"
    NEW_CAR = "new-car"


class Goal(StrEnum):
    STEPS = "steps"
    TRACKS = "tracks"


class Recovery(StrEnum):
    NONE = "none"
    ONE_CODE = "one-code"
    ALL_CODES = "all-codes"


@command(app, "shunting solve yard.toml -o plan.json --cut-list cuts.html --robust moved-car")
def solve(
    instance: InstanceFile,
    output: SolveOutput = None,
    time_limit: TimeLimit = 60,
    work_limit: WorkLimit = None,
    seed: Seed = 0,
    threads: Threads = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=", ".join(PROBLEM.methods))] = "auto",
    start: StartPlan = None,
    goal: Annotated[Goal, typer.Option(help="The fewest steps, or the fewest sorting tracks.")] = Goal.STEPS,
    steps: Annotated[
        int | None,
        typer.Option(
            min=0, max=10_000, help="Take this many steps, with the fewest car pulls. With --goal tracks: at most."
        ),
    ] = None,
    pull_cost: Annotated[
        float | None, typer.Option(min=0, help="What a step costs, in roll-ins of one car. Not with track lengths.")
    ] = None,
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
    export: Export = None,
    as_json: AsJson = False,
) -> Exit:
    """Find the schedule with the fewest steps, or the fewest tracks."""
    if export and (pull_cost is not None or reorder or robust or goal == Goal.TRACKS):
        raise InputError(
            "the exported model knows nothing of --goal, --pull-cost, --reorder and --robust. Leave them out"
        )
    solved: list[Plan] = []

    def plan_text(yard: Instance, plan: Plan) -> str:
        solved.append(plan)
        return PROBLEM.plan_text(yard, plan)

    def cuts(yard: Instance, plan: Plan) -> str:
        if cut_list and cut_list.suffix.lower() == ".csv":
            return as_csv(cut_table(yard, plan))
        return cut_list_page(yard, plan)

    status = run_solve(
        replace(PROBLEM, plan_text=plan_text, plain_model=partial(_model_to_export, steps=steps)),
        instance,
        output,
        command_limits(time_limit, seed, threads, work_limit),
        start=start,
        report=report,
        json_output=as_json,
        extras=[(cut_list, cuts), (reordered, lambda yard, plan: json_text(in_hump_order(yard, plan)))],
        export=export,
        method=method,
        steps=steps,
        weights=None if pull_cost is None else (pull_cost, 1),
        reorder=reorder,
        robust=(robust.value, recovery.value) if robust else None,
        direct=direct,
        roll_ins=roll_ins,
        goal=goal.value,
    )
    if solved and not as_json:
        for sentence in findings(solved[0], most_trains=_MOST_ORDERS_SAID):
            say(sentence)
    return status


def _model_to_export(instance: Instance, steps: int | None) -> PlainModel[Any]:
    plain = plain_model(instance, steps)
    if steps is not None:
        plain.variables.take_every_step()
    return plain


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
    for warning in result.warnings:
        say(f"warning: {warning}", error=True)
    if not result.plan:
        say(f"{result.status}: {result.cause or 'no repair was found'}")
        return exit_status(result)
    write_files([(output, json_text(result.plan))], inputs)
    new_rows = sorted(set(result.plan.cars) - set(old.cars), key=lambda row: row.id)
    changed = [f"{row.id} → {row.code}" for row in new_rows]
    cars_get = "1 car gets" if len(changed) == 1 else f"{len(changed)} cars get"
    say(f"{cars_get} a new code: {some(changed, 20)}" if changed else "The plan holds as it is.")
    for order in result.plan.block_orders:
        if order not in old.block_orders:
            say(f"Blocks of {order.train}, from the front, are now: {some(order.blocks, 20)}.")
    return exit_status(result)


@command(app, "shunting trade-off yard.json", name="trade-off")
def trade_off(instance: InstanceFile, as_json: AsJson = False) -> Exit:
    """List the fewest car pulls for each number of steps, in a yard without length limits."""
    from shunting.judging import refuse_rolling_day
    from shunting.search.blocks.choice import BlockChoice
    from shunting.search.long_tracks import trade_offs

    problem = PROBLEM.read(instance)
    try:
        refuse_rolling_day(problem, "the curve")
        if problem.yard.limits_length:
            raise InputError("the curve is for yards without length limits. Here, try solve --steps N.")
        blocks = BlockChoice.find(problem, command_limits(_SECONDS_FOR_BLOCK_ORDER))
    except InputError as error:
        raise InputError(error.cause, instance) from None
    # Another order of the blocks may take fewer car pulls.
    points = (point._replace(exact=point.exact and not blocks.free) for point in trade_offs(blocks.numbered))
    if as_json:
        say_json([point._asdict() for point in points])
    else:
        rows = ((str(point.steps), str(point.car_pulls), "fewest" if point.exact else "heuristic") for point in points)
        say_table(("steps", "car pulls", ""), rows)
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
    named: Annotated[bool, typer.Option("--blocks", help="Named blocks in any order, in place of groups.")] = False,
    day: Annotated[
        bool, typer.Option("--day", help="Trains come and go all day, and are humped between pulls.")
    ] = False,
    inbound: Annotated[
        int | None, typer.Option(min=1, max=10_000, help="With --day; by default as many as outbound.")
    ] = None,
    formation_tracks: Annotated[int | None, typer.Option(min=1, max=10_000)] = None,
    seed: Seed = 0,
) -> Exit:
    """Write a synthetic yard."""
    from shunting.generate import generate, generate_day, with_named_blocks

    if inbound and not day:
        raise InputError("--inbound is for a rolling day. Add --day")
    if day:
        made = generate_day(cars, inbound or outbound, outbound, groups, seed, tracks=tracks, track_length=track_length)
    else:
        made = generate(cars, outbound, groups, seed, tracks=tracks, track_length=track_length)
    made = replace(made, yard=replace(made.yard, formation_tracks=formation_tracks))
    return write_instance(with_named_blocks(made) if named else made, output)


if __name__ == "__main__":
    app()
