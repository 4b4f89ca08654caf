"""Where a day's jobs are solved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from railops.errors import InputError
from railops.planning.side_by_side.cluster import ClusterRunner, connect
from railops.planning.side_by_side.order import Order, Runner
from railops.planning.side_by_side.process import JobProcess
from railops.planning.side_by_side.searches import MOST_JOBS_SHARING, Searches
from railops.planning.stages import AnyPart, AnyStage
from railops.solving import Limits, Listener, stopwatch

if TYPE_CHECKING:
    from distributed import Client

_LEAST_SECONDS = 4
"""With less time, starting another process would take too much of it."""


class JobPool:
    """Use it as a context manager. Its processes start when they are first needed, and serve all rounds."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"at least one worker is needed, not {workers}")
        self._workers = workers
        self._processes: list[JobProcess] = []
        self._client: Client | None = connect(scheduler) if scheduler else None
        self._cluster_threads = sum(self._client.nthreads().values()) if self._client else 0
        if self._client and not self._cluster_threads:
            self._client.close()
            raise InputError(f"the Dask cluster at {scheduler} has no workers")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.close()
        if self._client:
            self._client.close()

    def solve(self, orders: Sequence[Order], limits: Limits, listener: Listener) -> tuple[list[AnyPart], bool]:
        """The parts of one stage in the order given, and whether Ctrl-C has left some out or cut them short.

        Quick jobs are solved first, in turn and in this process. The others share the time that is then left.
        """
        searched = {place: order for place, order in enumerate(orders) if order.stage.needs_search(order.job)}
        runners = self._runners(orders[0].stage, len(searched), limits) if searched else []
        if len(orders) == 1 and not runners:  # so that the listener sees its progress
            searched = {}
        parts: dict[int, AnyPart] = {}
        for place, order in enumerate(orders):
            if place in searched:
                continue
            share = limits.share(1 / min(MOST_JOBS_SHARING, len(orders) - len(parts)))
            parts[place] = replace(order, limits=share).solved(listener if len(orders) == 1 else None)
            if parts[place].result.stop_reason == "interrupted":
                return list(parts.values()), True
        if not searched:
            return list(parts.values()), False
        searches = Searches(searched, limits, runners, also_here=not (self._client and runners))
        searches.run()
        parts |= searches.parts
        return [parts[place] for place in sorted(parts)], searches.interrupted

    def _runners(self, stage: AnyStage, jobs: int, limits: Limits) -> Sequence[Runner]:
        """Without a cluster, this process is one of the workers."""
        if stopwatch.work_done() is None and limits.remaining < _LEAST_SECONDS:
            return []
        if self._client:
            at_once = min(jobs, self._cluster_threads, self._workers or jobs)
            return [ClusterRunner(self._client) for _ in range(at_once)]
        others = min(jobs, self._workers or limits.threads) - 1
        while len(self._processes) < others:
            self._processes.append(JobProcess(type(stage)))
        return self._processes[:others]
