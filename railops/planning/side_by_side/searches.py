"""Jobs that need a search, taken from one queue by several runners that share the stage's time."""

import math
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from railops.planning.side_by_side.order import Answer, Order, Runner, WorkerLost
from railops.planning.stages import AnyPart, Part
from railops.solving import Limits, Result, stopwatch

MOST_JOBS_SHARING = 12
"""Of hundreds of jobs, few need any time."""
_ATTEMPTS = 3
_POLL_SECONDS = 0.1
_SECONDS_OVER_THE_LIMIT = 2
"""A solve may take so much longer. Then it is interrupted."""
_SECONDS_TO_ANSWER = 3
"""After an interruption."""


class Searches:
    def __init__(
        self, orders: Mapping[int, Order], limits: Limits, runners: Sequence[Runner], *, also_here: bool
    ) -> None:
        """`orders` are by their places among the stage's jobs. With `also_here`, this process takes some too."""
        self.parts: dict[int, AnyPart] = {}
        self.interrupted = False
        self._orders, self._runners, self._also_here = orders, runners, also_here
        self._at_once = len(runners) + 1 if also_here else len(runners)
        threads = max(1, limits.threads // self._at_once) if also_here else 1
        self._limits = replace(limits, threads=threads)
        self._work_before = stopwatch.work_done()
        self._equal_share = self._limits.share(1 / len(orders))
        self._work: list[float] = []
        self._waiting = deque(orders)
        self._lock = threading.Lock()
        self._ending = threading.Event()

    def run(self) -> None:
        """Ctrl-C keeps the best plan of each job that has begun."""
        with ThreadPoolExecutor(max(1, len(self._runners))) as threads:
            try:
                serving = [threads.submit(self._serve, runner) for runner in self._runners]
                if self._also_here:
                    self._serve_here()
                for future in serving:
                    future.result()
            except KeyboardInterrupt:
                self.interrupted = True
            finally:
                self._ending.set()
        if self._work_before is not None:
            stopwatch.set_work(self._work_before + math.fsum(self._work))

    def _next(self) -> tuple[int, Order] | None:
        with self._lock:
            if not self._waiting or self._ending.is_set():
                return None
            share = self._share(len(self._waiting))
            place = self._waiting.popleft()
        return place, replace(self._orders[place], limits=share, work_before=self._work_before)

    def _share(self, jobs_to_begin: int) -> Limits:
        if self._work_before is not None:  # No job's share may then depend on which others have ended.
            return self._equal_share
        turns = math.ceil(jobs_to_begin / self._at_once)
        return self._limits.share(1 / min(MOST_JOBS_SHARING, turns))

    def _serve_here(self) -> None:
        for place, order in iter(self._next, None):
            self._keep(place, order.answer())

    def _serve(self, runner: Runner) -> None:
        """Easy jobs may all be done here before the runner is ready."""
        while not runner.is_ready(_POLL_SECONDS):
            if not self._waiting or self._ending.is_set():
                return
        try:
            for place, order in iter(self._next, None):
                self._keep(place, self._answer_despite_losses(runner, order))
        except BaseException:
            self._ending.set()
            raise

    def _keep(self, place: int, answer: Answer) -> None:
        self._work.append(answer.work)
        if answer.part:
            self.parts[place] = answer.part
        if answer.part is None or answer.part.result.stop_reason == "interrupted":
            self.interrupted = True
            self._ending.set()

    def _answer_despite_losses(self, runner: Runner, order: Order) -> Answer:
        job, cause = order.job, ""
        for _ in range(_ATTEMPTS):
            try:
                return self._answer(runner, order)
            except WorkerLost as loss:
                runner.close()
                cause = f"its worker was lost ({loss})"
            if self._ending.is_set() or (self._work_before is None and not self._limits.remaining):
                break
            noted = replace(job, alerts=(*job.alerts, f"{job.name} was begun again, as {cause}."))
            order = replace(order, job=noted, limits=self._share(len(self._waiting) + 1))
        return Answer(Part(job, Result("unknown", "worker lost", None, None, 0, None, cause)))

    def _answer(self, runner: Runner, order: Order) -> Answer:
        runner.begin(order)
        answer = None
        while answer is None and not self._ending.is_set() and _seconds_late(order) < _SECONDS_OVER_THE_LIMIT:
            answer = runner.answer(_POLL_SECONDS)
        if answer:
            return answer
        for _ in range(round(_SECONDS_TO_ANSWER / _POLL_SECONDS)):
            runner.interrupt()
            answer = runner.answer(_POLL_SECONDS)
            if answer:
                return answer if self._ending.is_set() else _out_of_time(order, answer)
        raise WorkerLost("it did not answer in time")


def _seconds_late(order: Order) -> float:
    """A work limit sets no time."""
    return stopwatch.now() - order.limits.deadline if order.work_before is None else -math.inf


def _out_of_time(order: Order, answer: Answer) -> Answer:
    """The answer to an interruption that was not the user's."""
    part = answer.part or Part(order.job, Result("unknown", "time limit", None, None, 0, None))
    plan = part.result.plan and replace(part.result.plan, stop_reason="time limit")
    return Answer(replace(part, result=replace(part.result, stop_reason="time limit", plan=plan)))
