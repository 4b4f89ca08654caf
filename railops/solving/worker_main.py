"""The program of a worker process: it runs the searches it is sent, one after another."""

import os
import pickle
import pkgutil
import queue
import sys
import threading
import traceback
from importlib import import_module
from typing import Any, BinaryIO

from railops.errors import EngineError, InputError
from railops.solving import stopwatch
from railops.solving.engines import load_engines
from railops.solving.search import SearchContext

_WORK_PER_LOOK = 0.002


class _Line:
    """The worker's end of the pipes to the contest."""

    def __init__(self, incoming: BinaryIO, outgoing: BinaryIO) -> None:
        self.jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._incoming, self._outgoing = incoming, outgoing
        self._receipts: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._sending = threading.Lock()
        self._calling = threading.Lock()

    def listen(self) -> None:
        context = None
        try:
            while True:
                kind, content = pickle.load(self._incoming)
                if kind == "job":
                    call, instance, limits, work = content
                    stopwatch.set_work(work, _WORK_PER_LOOK)
                    context = SearchContext(limits, self.send)
                elif context and kind == "best":
                    context.best_plan, context.best_score, context.best_objective, context.higher_goals_proved = content
                elif context and kind == "proofs":
                    context.best_bound, context.higher_goals_proved = content
                elif kind == "warm up":
                    load_engines()
                elif kind == "import":
                    for module in content:
                        import_module(module)
                elif kind == "call":
                    threading.Thread(target=self._call, args=[content], daemon=True).start()
                elif kind == "go":
                    self.jobs.put((call, instance, context))
                elif kind == "receipt":
                    self._receipts.put(None)
        finally:
            os._exit(0)  # The parent is gone, and a native solve would not notice.

    def _call(self, name: str) -> None:
        """Not on the listening thread, which has to notice when the parent is gone."""
        with self._calling:
            pkgutil.resolve_name(name)()

    def send(self, kind: str, content: Any) -> None:
        with self._sending:
            pickle.dump((kind, content), self._outgoing, pickle.HIGHEST_PROTOCOL)
            self._outgoing.flush()
            if kind in ("plan", "bound"):
                self._receipts.get()


def main() -> None:
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Engines print, which would corrupt the pipe.
    line = _Line(sys.stdin.buffer, outgoing)
    threading.Thread(target=line.listen, daemon=True).start()
    while True:
        call, instance, context = line.jobs.get()
        try:
            target, options = call.unpack()
            function = pkgutil.resolve_name(target) if isinstance(target, str) else target
            function(instance, context, **options)
        except EngineError as error:
            line.send("engine error", str(error))
        except InputError as error:
            line.send("refused", error)
        except MemoryError:
            line.send("failed", "it ran out of memory")
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            line.send("failed", f"{error!r} in {frame.name}, line {frame.lineno}")
        else:
            line.send("done", stopwatch.work_done())


if __name__ == "__main__":
    main()
