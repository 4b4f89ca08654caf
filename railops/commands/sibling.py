"""`solve`, `check` and `compare`, written once for all the siblings."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from railops.commands.app import Exit, report_check, say_json
from railops.commands.terminal import say, say_table
from railops.errors import InputError
from railops.formats.documents import as_json
from railops.formats.outputs import refuse_overwriting, write_files
from railops.formats.text import files_read
from railops.records import figure
from railops.report import render_page
from railops.solving import Limits, Result, require_method
from railops.solving.plain import require_model_suffix
from railops.solving.problem import Problem
from railops.solving.verdict import verdict

InstanceFile = Annotated[Path, typer.Argument(metavar="INSTANCE", help="A JSON file, or a TOML file beside tables.")]
InstanceFiles = Annotated[list[Path], typer.Argument(metavar="INSTANCE...", help="JSON or TOML files.")]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN.json")]
SolveOutput = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="PLAN.json", help="Where to write the plan.")
]
PlanOutput = Annotated[Path, typer.Option("--output", "-o", metavar="PLAN.json", help="Where to write the plan.")]
InstanceOutput = Annotated[Path, typer.Option("--output", "-o", metavar="INSTANCE.json", help="Where to write it.")]
StartPlan = Annotated[Path | None, typer.Option(metavar="PLAN.json", help="An existing plan to start from.")]
Export = Annotated[
    Path | None, typer.Option(metavar="FILE.mps|.lp", help="Write the plain integer model. Without -o, solve nothing.")
]
Methods = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this method; may be repeated.")]

Extra = tuple[Path | None, Callable[[Any, Any], str | bytes]]
"""A further output: where it goes, if it is wanted, and how to make it from the instance and the plan."""


def result_data(problem: Problem, instance: Any, result: Result[Any]) -> dict[str, Any]:
    names = ("status", "stop_reason", "objective", "bound", "gap", "runtime", "cause", "warnings")
    figures = {} if result.plan is None else problem.describe(instance, result.plan)
    return {**{name: getattr(result, name) for name in names}, **figures}


def exit_status(result: Result[Any]) -> Exit:
    if result.stop_reason == "interrupted":
        return Exit.INTERRUPTED
    return Exit.FAILED if result.plan is None else Exit.OK


def _figures_line(figures: dict[str, float]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {figure(value)}" for name, value in figures.items())


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """A solver knows the instance, but not its file."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.place) from None


def _export_model(problem: Problem, instance: Any, target: Path, inputs: Iterable[Path]) -> None:
    assert problem.plain_model
    require_model_suffix(target)
    plain = problem.plain_model(instance)
    write_files([(target, plain.text(target.suffix))], inputs)
    say(f"The model is in {target}: {plain.model.num_cols:,} variables, {plain.model.num_rows:,} rows", error=True)


def run_solve(
    problem: Problem,
    path: Path,
    output: Path | None,
    limits: Limits,
    *,
    start: Path | None,
    report: Path | None,
    json_output: bool,
    adjust: Callable[[Any], Any] | None = None,
    extras: Iterable[Extra] = (),
    export: Path | None = None,
    with_remarks: bool = False,
    **options: Any,
) -> Exit:
    from railops.commands.progress import ProgressDisplay

    with files_read() as inputs:
        instance = problem.read(path)
        start_plan = problem.read_plan(start) if start else None
    instance = adjust(instance) if adjust else instance
    wanted = [(target, make) for target, make in extras if target]
    if output is None and (export is None or report or wanted):
        raise InputError("say where to write the plan, with -o PLAN.json")
    targets = [output, report, export, *(target for target, _ in wanted)]
    refuse_overwriting([target for target in targets if target], inputs)
    if export:
        with _blaming(path):
            _export_model(problem, instance, export, inputs)
    if output is None:
        return Exit.OK
    with ProgressDisplay() as display, _blaming(path):
        result = problem.solve(
            instance,
            time_limit=limits.remaining,
            seed=limits.seed,
            threads=limits.threads,
            start=start_plan,
            listener=display,
            **options,
        )
    if result.plan is not None:
        files: list[tuple[Path, str | bytes]] = [(output, problem.plan_text(instance, result.plan))]
        files += [(target, make(instance, result.plan)) for target, make in wanted]
        if report:
            files.append((report, render_page(instance.name or path.stem, "", [problem.section(instance, result)])))
        write_files(files, inputs)

    for warning in result.warnings:
        say(f"warning: {warning}", error=True)
    if json_output:
        progress = [improvement._asdict() for improvement in result.progress]
        say_json({**result_data(problem, instance, result), "progress": progress})
    elif result.plan is None:
        say(f"{result.status}: {result.cause or f'no plan was found ({result.stop_reason})'}")
    else:
        say(f"{result.status}: objective {figure(result.objective)}, {verdict(result)}, {result.runtime:.1f} s")
        say(_figures_line(problem.describe(instance, result.plan)))
        for remark in problem.remarks(instance, result.plan) if with_remarks else ():
            say(remark)
        say(f"The plan is in {output}")
    return exit_status(result)


def run_check(
    problem: Problem,
    path: Path,
    plan_path: Path,
    json_output: bool,
    adjust: Callable[[Any], Any] | None = None,
) -> Exit:
    instance, plan = problem.read(path), problem.read_plan(plan_path)
    instance = adjust(instance) if adjust else instance
    violations = problem.check(instance, plan)
    if violations:
        return report_check(violations, "", json_output)
    success = f"valid: {_figures_line(problem.describe(instance, plan))}"
    return report_check([], success, json_output, problem.remarks(instance, plan))


def run_compare(
    problem: Problem,
    paths: Sequence[Path],
    time_limit: float,
    seed: int,
    threads: int | None,
    json_output: bool,
    methods: Sequence[str] | None = None,
    bounds: Callable[[Any, Limits], dict[str, float | None]] | None = None,
) -> Exit:
    """Every method in turn, each with the whole time limit, and then the bounds of the relaxations."""
    for method in methods or ():
        require_method(method, problem.methods)
    comparisons = []
    for path, instance in [(path, problem.read(path)) for path in paths]:
        results = {}
        for method in methods or problem.methods:
            say(f"{path.name}: {method}", error=True)
            with _blaming(path):
                result = problem.solve(instance, time_limit=time_limit, seed=seed, threads=threads, method=method)
            if result.stop_reason == "interrupted":
                raise KeyboardInterrupt
            results[method] = result
        relaxations = bounds(instance, Limits.from_now(time_limit, seed, threads)) if bounds else {}
        data = {method: result_data(problem, instance, result) for method, result in results.items()}
        comparisons.append({"instance": str(path), "methods": data, "bounds": relaxations})
        if not json_output:
            _say_comparison(problem, instance, instance.name or path.stem, results, relaxations)
    if json_output:
        say_json(comparisons)
    return Exit.OK


def _say_comparison(
    problem: Problem,
    instance: Any,
    title: str,
    results: dict[str, Result[Any]],
    bounds: dict[str, float | None],
) -> None:
    figures = {m: problem.describe(instance, r.plan) for m, r in results.items() if r.plan is not None}
    names = list(dict.fromkeys(name for described in figures.values() for name in described))
    say(title)
    say_table(
        [
            "method",
            "status",
            "objective",
            "bound",
            "gap",
            "seconds",
            *(name.replace("_", " ") for name in names),
        ],
        (
            [
                method,
                result.status,
                *("-" if value is None else figure(value) for value in (result.objective, result.bound)),
                "-" if result.gap is None else f"{result.gap:.1%}",
                f"{result.runtime:.1f}",
                *(figure(figures[method][name]) if name in figures.get(method, {}) else "-" for name in names),
            ]
            for method, result in results.items()
        ),
    )
    for method, result in results.items():
        if result.cause:
            say(f"{method}: {result.cause}")
    for name, value in bounds.items():
        say(f"{name}: {'not found in time' if value is None else figure(round(value, 2))}")
    say("")


def write_instance(instance: Any, output: Path) -> Exit:
    write_files([(output, as_json(instance))])
    say(f"The synthetic instance is in {output}")
    return Exit.OK
