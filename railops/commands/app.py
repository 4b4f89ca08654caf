"""The options and the exit statuses that every command shares."""

import functools
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from railops import __version__
from railops.clock import format_clock
from railops.commands.terminal import say
from railops.errors import EngineError, InputError, InputWarning, NoPlan, OutputError
from railops.planning.garbage import collect_garbage_rarely

if TYPE_CHECKING:
    from railops.solving import Limits, Violation

Command = TypeVar("Command", bound=Callable[..., Any])

TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Wall time for the whole command.")]
WorkLimit = Annotated[
    float | None,
    typer.Option(metavar="UNITS", help="Instead of time, on one thread: a seed then always gives the same plan."),
]
Seed = Annotated[int, typer.Option(help="Seed of every random choice.")]
Threads = Annotated[int | None, typer.Option(help="Cores to use.", show_default="all")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, for scripts.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report with charts.")]

_VIOLATIONS_SHOWN = 50
_START_UP_SECONDS = 0.3
_until_the_command_ends = ExitStack()


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"railops {__version__}")
        raise typer.Exit


def new_app(summary: str, example: str) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

    @app.callback(help=summary, epilog=f"\b\nExample:\n  {example}")
    def _main(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        pass

    return app


def command(app: typer.Typer, example: str, name: str | None = None) -> Callable[[Command], Command]:
    """Register a command that returns its exit status, and whose user errors become one line."""

    def register(function: Command) -> Command:
        @functools.wraps(function)
        def guarded(*args: Any, **kwargs: Any) -> None:
            collect_garbage_rarely()
            try:
                with _until_the_command_ends, warnings.catch_warnings(action="ignore"):
                    warnings.simplefilter("default", InputWarning)
                    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", error=True)
                    status = function(*args, **kwargs)
            except (InputError, OutputError) as error:
                say(f"error: {error}", error=True)
                status = Exit.BAD_INPUT
            except NoPlan as error:
                say(f"no plan: {error}", error=True)
                status = Exit.FAILED
            except EngineError as error:
                say(f"error: {error}", error=True)
                status = Exit.FAILED
            except MemoryError:
                say("error: the input needs more memory than there is", error=True)
                status = Exit.BAD_INPUT
            except KeyboardInterrupt:
                say("interrupted", error=True)
                status = Exit.INTERRUPTED
            raise typer.Exit(int(status))

        app.command(name, epilog=f"\b\nExample:\n  {example}")(guarded)
        return function

    return register


def command_limits(
    time_limit: float, seed: int = 0, threads: int | None = None, work_limit: float | None = None
) -> "Limits":
    """Limits that count the interpreter's start as time already spent."""
    from dataclasses import replace

    from railops.solving import Limits, stopwatch

    if work_limit is not None:
        _until_the_command_ends.enter_context(stopwatch.counting_work())
        return Limits.from_now(work_limit, seed)
    limits = Limits.from_now(time_limit, seed, threads)
    return replace(limits, deadline=max(time.monotonic(), limits.deadline - min(_START_UP_SECONDS, time_limit / 10)))


def say_json(data: object) -> None:
    import json

    print(json.dumps(data, indent=2))


def _as_data(violation: "Violation") -> dict[str, Any]:
    return {**vars(violation), "time": None if violation.time is None else format_clock(violation.time)}


def report_check(violations: Sequence["Violation"], success: str, as_json: bool, remarks: Sequence[str] = ()) -> Exit:
    if as_json:
        say_json({"valid": not violations, "violations": list(map(_as_data, violations)), "remarks": list(remarks)})
    elif violations:
        for violation in violations[:_VIOLATIONS_SHOWN]:
            say(str(violation))
        say("invalid: 1 rule broken" if len(violations) == 1 else f"invalid: {len(violations)} rules broken")
    else:
        for line in (success, *remarks):
            say(line)
    return Exit.FAILED if violations else Exit.OK
