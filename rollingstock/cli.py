"""The `rollingstock` command."""

from dataclasses import replace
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
from railops.errors import InputError
from railops.formats.outputs import refuse_overwriting, write_files
from railops.formats.text import files_read
from railops.records import figure, tidy
from railops.report import Section, render_page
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


@command(app, "rollingstock trade-off day.json --report curve.html", name="trade-off")
def trade_off(
    instance: InstanceFile,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    solves: Annotated[int, typer.Option(min=2, max=1000, help="At most so many; each may add a plan.")] = 8,
    plans: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write each plan, as N-units.json.")] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> Exit:
    """List how much empty running each further unit saves."""
    from rollingstock.chart.curves import trade_off_gallery, trade_off_table
    from rollingstock.trade_off import trade_off

    limits = command_limits(time_limit, seed, threads, None)
    with files_read() as inputs:
        problem = PROBLEM.read(instance)
    refuse_overwriting([report] if report else [], inputs)
    try:
        curve = trade_off(problem, time_limit=limits.remaining, seed=seed, threads=threads, solves=solves)
    except InputError as error:  # A solver knows the instance, but not its file.
        raise InputError(error.cause, instance, error.place) from None
    if not curve.points:
        say(f"no plan: {curve.cause}", error=True)
        return Exit.INTERRUPTED if curve.interrupted else Exit.FAILED
    empty = f"empty_{curve.measure}"
    if as_json:
        say_json(
            [{"units": p.units, empty: tidy(p.empty), "cost": tidy(p.cost), "proven": p.proven} for p in curve.points]
        )
    else:
        rows = ((str(p.units), figure(round(p.empty, 1)), figure(p.cost), p.claim) for p in curve.points)
        say_table(("units", f"empty {curve.measure}", "cost", ""), rows)
    files: list[tuple[Path, str | bytes]] = []
    if plans:
        files += [(plans / f"{p.units}-units.json", PROBLEM.plan_text(problem, p.plan)) for p in curve.points]
    if report:
        section = Section("Rolling stock", galleries=[trade_off_gallery(curve)], tables=[trade_off_table(curve)])
        files.append((report, render_page(problem.name or instance.stem, "", [section])))
    write_files(files, inputs)
    return Exit.INTERRUPTED if curve.interrupted else Exit.OK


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
