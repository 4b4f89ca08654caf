"""The files that reviews and baselines do not change: the instances, the plans and the timetable.

On Linux, a copy of the process can make them on another core, while this one goes on with the report. Sending the
records to a worker instead would take longer than writing them.
"""

import os
import pickle
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, Self

from railops.formats.documents import as_json
from railops.formats.outputs import file_stems
from railops.planning.day import DayPlan

TIMETABLE = "timetable.json"
_LEAST_CALLS = 10_000
"""Fewer are written in a tenth of a second."""

Files = Iterator[tuple[str, str | bytes]]


def settled_files(day: DayPlan) -> Files:
    for stage, parts in day.parts.items():
        stems = file_stems(part.job.name for part in parts)
        for part in parts:
            stem = f"{stage}/{stems[part.job.name]}" if part.job.name else stage
            yield f"{stem}.instance.json", as_json(part.job.instance)
            if part.result.plan is not None:
                yield f"{stem}.plan.json", as_json(part.result.plan)
    yield TIMETABLE, as_json(day.timetable)
    for name, export in day.source.exports.items():
        yield name, export(day.timetable)


class FilesAhead:
    """Use it as a context manager. The copy writes into memory, so that outputs still change all at once."""

    def __init__(self) -> None:
        self._copy: int | None = None
        self._store: BinaryIO | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._copy:
            with suppress(OSError):
                os.kill(self._copy, signal.SIGKILL)
            self._wait()
        if self._store:
            self._store.close()

    def begin(self, day: DayPlan) -> None:
        if sys.platform != "linux" or sum(len(run.calls) for run in day.timetable.runs) < _LEAST_CALLS:
            return
        with suppress(OSError):
            self._store = os.fdopen(os.memfd_create("railops"), "w+b")
            self._copy = os.fork()
            if not self._copy:
                _make_and_exit(day, self._store)

    def files(self, day: DayPlan) -> Files:
        """If the copy has failed they are made here, where an error can be reported."""
        if not (self._copy and self._store and self._wait()):
            yield from settled_files(day)
            return
        self._store.seek(0)
        with suppress(EOFError):
            while True:
                yield pickle.load(self._store)

    def _wait(self) -> bool:
        """Whether the copy has made all files."""
        assert self._copy
        try:
            status = os.waitpid(self._copy, 0)[1]
        except ChildProcessError:  # Whoever started this process has chosen not to be told.
            status = 1
        self._copy = None
        return status == 0


def _make_and_exit(day: DayPlan, store: BinaryIO) -> None:
    status = 1
    try:
        for name, content in settled_files(day):
            data = content.encode(errors="replace") if isinstance(content, str) else content
            pickle.dump((name, data), store, pickle.HIGHEST_PROTOCOL)
        store.flush()
        status = 0
    finally:
        os._exit(status)  # The copy must neither go on with the command nor dismiss its workers.
