"""The files that reviews and baselines do not change: the instances, the plans and the timetable.

On Linux, a copy of the process can make them on another core, while this one goes on with the checks and the report.
Sending the records to a worker instead would take longer than writing them.

The copy may stop for good at a lock that another thread held when it was forked. So it is never waited for: it works
from the last file to the first, and whatever it has not made when a file's turn comes is made here.
"""

import mmap
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np

from railops.formats.documents import as_json
from railops.formats.outputs import as_bytes, file_stems
from railops.planning.day import DayPlan

TIMETABLE = "timetable.json"
_LEAST_CALLS = 10_000
"""Fewer are written in a tenth of a second."""
_LONGEST_LIFE_SECONDS = 120
"""Of a copy, as nobody would end one that is stuck after its command was killed."""

Files = Iterator[tuple[str, str | bytes]]


class _Recipe(NamedTuple):
    record: Any
    write: Callable[[Any], str | bytes]


def _recipes(day: DayPlan) -> dict[str, _Recipe]:
    """By file name. The largest come last."""
    recipes = {}
    for stage, parts in day.parts.items():
        stems = file_stems(part.job.name for part in parts)
        for part in parts:
            stem = f"{stage}/{stems[part.job.name]}" if part.job.name else stage
            recipes[f"{stem}.instance.json"] = _Recipe(part.job.instance, as_json)
            if part.result.plan is not None:
                recipes[f"{stem}.plan.json"] = _Recipe(part.result.plan, as_json)
    recipes[TIMETABLE] = _Recipe(day.timetable, as_json)
    for name, export in day.source.exports.items():
        recipes[name] = _Recipe(day.timetable, export)
    return recipes


def settled_files(day: DayPlan, ahead: "FilesAhead | None" = None) -> Files:
    for name, recipe in _recipes(day).items():
        made = ahead.made_from(name, recipe.record) if ahead else None
        yield name, made or recipe.write(recipe.record)


class FilesAhead:
    """Use it as a context manager. The copy writes into memory, so that outputs still change all at once."""

    def __init__(self) -> None:
        self._copy: _Copy | None = None
        self._begun: dict[str, tuple[int, Any]] = {}
        """By file name: its place in the copy's work, and the record that it is made from."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end()

    def begin(self, day: DayPlan) -> None:
        """In place of an earlier day. Its plans and its timetable may still be replaced."""
        self._end()
        if sys.platform != "linux" or sum(len(run.calls) for run in day.timetable.runs) < _LEAST_CALLS:
            return
        recipes = dict(reversed(_recipes(day).items()))
        self._begun = {name: (place, recipe.record) for place, (name, recipe) in enumerate(recipes.items())}
        with suppress(OSError):
            self._copy = _Copy(len(recipes))
            self._copy.start(list(recipes.values()))

    def made_from(self, name: str, record: Any) -> bytes | None:
        """The file, if the copy has finished it, and from this very record. Records never change."""
        if self._copy is None or name not in self._begun:
            return None
        place, used = self._begun[name]
        return self._copy.finished(place) if used is record else None

    def _end(self) -> None:
        copy, self._copy = self._copy, None
        if copy:
            copy.end()


class _Copy:
    def __init__(self, file_count: int) -> None:
        self._process = 0
        self._ends = np.frombuffer(mmap.mmap(-1, 8 * file_count), dtype=np.int64)
        """Shared with the copy: where each file ends in the store, and 0 until it is whole."""
        self._store = os.fdopen(os.memfd_create("railops"), "wb")

    def start(self, recipes: Sequence[_Recipe]) -> None:
        # Ctrl-C in the copy's first moment would send it on through the command's own code.
        blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process = os.fork()
            if not self._process:
                self._make_and_exit(recipes)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)

    def finished(self, place: int) -> bytes | None:
        end = int(self._ends[place])
        if not end:
            return None
        start = int(self._ends[place - 1]) if place else 0
        return os.pread(self._store.fileno(), end - start, start)

    def end(self) -> None:
        self._store.close()
        with suppress(OSError):  # Where SIGCHLD is ignored, a copy that has ended is gone already.
            if self._process and os.waitpid(self._process, os.WNOHANG)[0] == 0:
                os.kill(self._process, signal.SIGKILL)
                os.waitpid(self._process, 0)

    def _make_and_exit(self, recipes: Sequence[_Recipe]) -> NoReturn:
        """An error ends it in silence, and is reported when the same file is made by the command."""
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(_LONGEST_LIFE_SECONDS)
            for place, recipe in enumerate(recipes):
                self._store.write(as_bytes(recipe.write(recipe.record)))
                self._store.flush()
                self._ends[place] = self._store.tell()
        finally:
            os._exit(0)  # It must neither go on with the command nor dismiss its workers.
