"""The progress display: a live line on a terminal, plain lines elsewhere."""

import math
from typing import Self

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from railops.commands.terminal import printable
from railops.records import figure
from railops.solving.events import Event
from railops.solving.result import relative_gap


def describe(event: Event) -> str:
    if event.kind == "note":
        return event.text
    gap = relative_gap(event.objective, event.bound)
    state = f"best {figure(event.objective)}, bound {figure(event.bound)}"
    return f"{state}{'' if gap is None else f', gap {gap:.1%}'} ({event.text})"


class ProgressDisplay:
    """A listener. It writes to standard error, which leaves standard output to results."""

    def __init__(self, console: Console | None = None) -> None:
        self._console = console or Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._live = Progress(
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
        )
        self._task = self._live.add_task("reading", total=None)
        self._last_line_at = -math.inf

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._live.stop()

    def __call__(self, event: Event) -> None:
        line = printable(describe(event))
        if self._console.is_terminal:
            self._live.update(self._task, description=line)
        elif event.kind == "note" or not 0 <= event.elapsed - self._last_line_at < 1:
            self._console.print(f"{event.elapsed:6.1f} s  {line}", markup=False, soft_wrap=True)
            if event.kind != "note":
                self._last_line_at = event.elapsed
