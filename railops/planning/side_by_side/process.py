"""A process that solves jobs. It has its own stopwatch, and can be interrupted, which a thread cannot.

Like the workers of a contest it is a plain subprocess, so a user's script needs no `__main__` guard.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress

from railops.planning.side_by_side.order import Answer, Order, WorkerLost


class JobProcess:
    def __init__(self, stage_type: type) -> None:
        """It starts at once, and imports the stage while the caller does something else."""
        self._stage_type = stage_type
        self._start()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "railops.planning.side_by_side.process_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C goes to the parent alone
        )
        self._ready = threading.Event()
        self._replies: queue.SimpleQueue[Answer | Exception] = queue.SimpleQueue()
        threading.Thread(target=_read, args=(self._process, self._ready, self._replies), daemon=True).start()
        self._send(self._stage_type)

    def is_ready(self, within: float) -> bool:
        return self._ready.wait(within)

    def begin(self, order: Order) -> None:
        if self._process.poll() is not None:
            self.close()
            self._start()
        self._send(order)

    def answer(self, within: float) -> Answer | None:
        try:
            reply = self._replies.get(timeout=within)
        except queue.Empty:
            return None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def interrupt(self) -> None:
        self._send(None)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def _send(self, message: type | Order | None) -> None:
        assert self._process.stdin
        with suppress(OSError):  # The reader reports a process that is gone.
            self._process.stdin.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            self._process.stdin.flush()


def _read(
    process: subprocess.Popen[bytes], ready: threading.Event, replies: queue.SimpleQueue[Answer | Exception]
) -> None:
    assert process.stdout
    try:
        with process.stdout as pipe:
            pickle.load(pipe)
            ready.set()
            while True:
                replies.put(pickle.load(pipe))
    except (EOFError, OSError, pickle.UnpicklingError):
        replies.put(WorkerLost("its process was killed"))
    except Exception as error:  # Not every exception can be unpickled, and under a work limit the wait has no end.
        replies.put(WorkerLost(f"its answer could not be read: {error!s:.200}"))
    ready.set()
