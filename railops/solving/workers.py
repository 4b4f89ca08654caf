"""Worker processes. A native solve ignores Ctrl-C and may overrun its limit, but a process can be killed.

They are plain subprocesses, so a user's script needs no `__main__` guard, and idle ones are used again.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from typing import Any

Inbox = queue.SimpleQueue[tuple["Worker", str, Any]]
_idle: list["Worker"] = []
_idle_lock = threading.Lock()


class Worker:
    def __init__(self, inbox: Inbox) -> None:
        self.inbox = inbox
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "railops.solving.worker_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={
                **os.environ,
                "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                "PYTHONHASHSEED": "0",  # the order of a set must not change a seeded search
                "OPENBLAS_NUM_THREADS": "1",
            },
            start_new_session=True,  # Ctrl-C goes to the parent alone
        )
        threading.Thread(target=self._read, daemon=True).start()
        threading.Thread(target=self._write, daemon=True).start()

    @classmethod
    def hire(cls, inbox: Inbox) -> "Worker":
        with _idle_lock:
            while _idle:
                worker = _idle.pop()
                if worker._process.poll() is None:
                    worker.inbox = inbox
                    return worker
                worker.kill()
        return cls(inbox)

    def release(self) -> None:
        with _idle_lock:
            _idle.append(self)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._outbox.put(None)

    def send(self, kind: str, content: Any = None) -> None:
        """Never blocks, however busy the worker is."""
        self._outbox.put(pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL))

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                pipe.write(message)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                kind, content = pickle.load(pipe)
                self.inbox.put((self, kind, content))
        self.inbox.put((self, "failed", "its process was killed"))


def warm_up(*needed: type) -> None:
    """Let a worker import the engines and the modules of these classes while the caller is still reading."""
    worker = Worker.hire(queue.SimpleQueue())
    worker.send("warm up")
    worker.send("import", [kind.__module__ for kind in needed])
    worker.release()


def start_workers(count: int, *modules: str) -> None:
    """Let that many workers import these modules while the caller builds their model."""
    workers = [Worker.hire(queue.SimpleQueue()) for _ in range(count)]
    for worker in workers:
        worker.send("import", modules)
        worker.release()


@cache
def compile_aside(rehearsal: str) -> None:
    """Run `module:function`, once, in a process that outlives the solve, so that short solves get their kernels too."""
    _compiler().send("call", rehearsal)


@cache
def _compiler() -> Worker:
    worker = Worker(queue.SimpleQueue())
    atexit.register(worker.kill)
    return worker


@atexit.register
def dismiss_idle_workers() -> None:
    with _idle_lock:
        while _idle:
            _idle.pop().kill()
