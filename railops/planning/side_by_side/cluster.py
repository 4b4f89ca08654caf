"""Jobs on a Dask cluster. Each task hands its job to a `JobProcess` on the machine that it runs on."""

import pickle
import queue
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from railops.errors import InputError
from railops.planning.side_by_side.order import Answer, Order, WorkerLost
from railops.planning.side_by_side.process import JobProcess

if TYPE_CHECKING:
    from distributed import Client

_POLL_SECONDS = 0.2
_SECONDS_WITHOUT_WORKERS = 15
"""Dask restarts a worker in less."""
_idle: queue.SimpleQueue[JobProcess] = queue.SimpleQueue()
"""On a worker of the cluster. They end with it."""


def connect(address: str) -> "Client":
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install railops with the extra, as railops[dask]") from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


class ClusterRunner:
    def __init__(self, client: "Client") -> None:
        self._client = client
        self._future: Any = None

    def is_ready(self, within: float) -> bool:
        return True

    def begin(self, order: Order) -> None:
        self._name = f"railops-{uuid4().hex}"
        self._worker_seen_at = time.monotonic()
        # As bytes, or Dask would search every record for futures.
        packed = pickle.dumps(order, pickle.HIGHEST_PROTOCOL)
        with self._reaching_the_scheduler():
            self._future = self._client.submit(_task, self._name, packed, order.limits.remaining, key=self._name)

    def answer(self, within: float) -> Answer | None:
        with self._reaching_the_scheduler():
            try:
                packed = self._future.result(timeout=within)
            except TimeoutError:
                self._require_workers()
                return None
            self._client.set_metadata([self._name], None)
        reply = pickle.loads(packed)
        if isinstance(reply, Exception):
            raise reply
        return reply

    def interrupt(self) -> None:
        with self._reaching_the_scheduler():
            self._client.set_metadata([self._name, "interrupted"], True)

    def close(self) -> None:
        self._future = None  # Dask drops a task that nobody waits for.

    def _require_workers(self) -> None:
        if self._client.nthreads():
            self._worker_seen_at = time.monotonic()
        elif time.monotonic() > self._worker_seen_at + _SECONDS_WITHOUT_WORKERS:
            raise WorkerLost("the cluster has no workers left")

    @contextmanager
    def _reaching_the_scheduler(self) -> Iterator[None]:
        """What a solve raises comes back as a reply, so any exception here is the cluster's."""
        try:
            yield
        except WorkerLost:
            raise
        except Exception as error:
            raise WorkerLost(f"the cluster failed with {type(error).__name__}: {error!s:.200}") from None


def _task(name: str, packed: bytes, seconds: float) -> bytes:
    try:
        reply: Answer | Exception = _answer(name, packed, time.monotonic() + seconds)
    except Exception as error:
        reply = error
    return pickle.dumps(reply, pickle.HIGHEST_PROTOCOL)


def _answer(name: str, packed: bytes, deadline: float) -> Answer:
    from distributed import get_client

    client = get_client()
    if client.get_metadata([name, "begun"], False):  # Dask would run it again with all of its time.
        raise WorkerLost("its Dask worker ended")
    client.set_metadata([name, "begun"], True)
    order: Order = pickle.loads(packed)
    if order.work_before is None:  # Each machine has a clock of its own.
        order = replace(order, limits=replace(order.limits, deadline=deadline))
    try:
        process = _idle.get_nowait()
    except queue.Empty:
        process = JobProcess(type(order.stage))
    try:
        process.begin(order)
        answer = None
        while answer is None:
            if client.get_metadata([name, "interrupted"], False):
                process.interrupt()
            answer = process.answer(_POLL_SECONDS)
    except BaseException:
        process.close()
        raise
    _idle.put(process)
    return answer
