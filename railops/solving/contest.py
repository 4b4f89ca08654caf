"""One solve: searches compete, a checker passes their plans, and the best plan and bound are kept."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from types import TracebackType
from typing import Any, Generic, Literal, Self

from railops.records import tidy
from railops.solving import stopwatch
from railops.solving.events import Event, Listener
from railops.solving.limits import Limits
from railops.solving.result import PlanT, Result, Status, StopReason, Violation
from railops.solving.search import Search, meets
from railops.solving.workers import Inbox, Worker

_GRACE_SECONDS = 0.15
Score = tuple[float, ...]
"""The objective, then whatever breaks ties. Lower is better."""


class PlanRefused(Exception):
    def __init__(self, violations: Sequence[Violation]) -> None:
        super().__init__(str(violations[0]))


class Contest(Generic[PlanT]):
    """Use it as a context manager: Ctrl-C inside it ends the solve and keeps the best plan.

    `judge` returns a plan's score or raises `PlanRefused`. Where every objective is a multiple of `step`,
    bounds are rounded up to one. With `breaks_ties`, searches go on after the objective is proven.
    `objective_at` is the objective's place in a score, where something else comes first.
    """

    def __init__(
        self,
        judge: Callable[[PlanT], Score],
        limits: Limits,
        listener: Listener | None = None,
        *,
        step: float | None = None,
        breaks_ties: bool = False,
        objective_at: int = 0,
    ) -> None:
        self.limits = limits
        self.plan: PlanT | None = None
        self.score: Score = (math.inf,) * (objective_at + 1)
        self._objective_at = objective_at
        self.bound = -math.inf
        self.cause = ""
        self.infeasible = False
        self.warnings: list[str] = []
        self._judge, self._listener, self._step, self._breaks_ties = judge, listener, step, breaks_ties
        self._started = time.monotonic()
        self._stop_reason: StopReason = "finished"
        self._busy: dict[Worker, Search] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, KeyboardInterrupt):
            self._stop_reason = "interrupted"
        return isinstance(error, KeyboardInterrupt)

    @property
    def objective(self) -> float:
        return self.score[self._objective_at]

    @property
    def proved(self) -> bool:
        return self.infeasible or (math.isfinite(self.bound) and meets(self.objective, self.bound))

    def offer(self, plan: PlanT, source: str) -> None:
        try:
            score = self._judge(plan)
        except PlanRefused as refusal:
            self._warn(f"the checker refused a plan from {source} ({refusal})")
            return
        if score < self.score:
            self.plan, self.score = plan, score
            self._broadcast("best", (plan, self.objective))
            self._tell("plan", source)

    def raise_bound(self, bound: float, source: str) -> None:
        if self._step:
            steps = bound / self._step
            bound = round(self._step * math.ceil(steps - 1e-5 - 1e-9 * abs(steps)), 9)
        if bound > self.bound:
            self.bound = bound
            self._broadcast("bound", bound)
            self._tell("bound", source)

    def prove_infeasible(self, cause: str) -> None:
        self.infeasible, self.cause = True, cause

    def run(self, instance: object, searches: Sequence[Search]) -> None:
        """Run the searches, as many at once as there are threads, until they end or a limit stops them."""
        inbox: Inbox = queue.SimpleQueue()
        pending = deque(searches)
        try:
            while not (self.infeasible or (self.proved and not self._breaks_ties)):
                if all(search.helper for search in (*pending, *self._busy.values())):
                    return
                if not self.limits.remaining:
                    break
                while pending and len(self._busy) < self.limits.threads:
                    self._start(Worker.hire(inbox), pending.popleft(), instance)
                try:
                    self._handle(*inbox.get(timeout=min(0.25, self.limits.remaining)))
                except queue.Empty:
                    continue
            # A search that sees the proof ends by itself, and its worker can be used again.
            grace = time.monotonic() + _GRACE_SECONDS * (self.proved and stopwatch.work_done() is None)
            with suppress(queue.Empty):
                while self._busy and (left := grace - time.monotonic()) > 0:
                    self._handle(*inbox.get(timeout=left))
        finally:
            while self._busy:
                self._busy.popitem()[0].kill()
            if self._stop_reason == "finished" and self.limits.remaining < 0.05:
                self._stop_reason = "time limit"

    def _start(self, worker: Worker, search: Search, instance: object) -> None:
        self._busy[worker] = search
        worker.send("job", (search, instance, self.limits, stopwatch.work_done()))
        worker.send("best", (self.plan, self.objective))
        worker.send("bound", self.bound)
        worker.send("go")

    def _handle(self, worker: Worker, kind: str, content: Any) -> None:
        if worker not in self._busy:
            return
        source = self._busy[worker].name
        match kind:
            case "plan":
                self.offer(content, source)
                worker.send("receipt")
            case "bound":
                self.raise_bound(content, source)
                worker.send("receipt")
            case "infeasible":
                self.prove_infeasible(content)
            case "cause":
                self.cause = content
            case "note":
                self._tell("note", content)
            case "refused":
                raise content
            case "done":
                stopwatch.set_work(content)
                del self._busy[worker]
                worker.release()
            case "failed":
                del self._busy[worker]
                worker.kill()
                self._busy = {other: replace(search, helper=False) for other, search in self._busy.items()}
                self._stop_reason = "worker lost"
                self._warn(f"the search '{source}' failed: {content}")

    def _broadcast(self, kind: str, content: Any) -> None:
        for worker in self._busy:
            worker.send(kind, content)

    def _warn(self, warning: str) -> None:
        if len(self.warnings) < 10:
            self.warnings.append(warning)

    def _figures(self) -> tuple[float | None, float | None]:
        objective = None if self.plan is None else tidy(round(self.objective, 9))
        return objective, tidy(round(self.bound, 9)) if math.isfinite(self.bound) else None

    def _tell(self, kind: Literal["plan", "bound", "note"], text: str) -> None:
        if self._listener:
            self._listener(Event(kind, text, time.monotonic() - self._started, *self._figures()))

    def result(self) -> Result[PlanT]:
        objective, bound = self._figures()
        status: Status
        if objective is None:
            status = "infeasible" if self.infeasible else "unknown"
            bound = None if self.infeasible else bound
        elif self.infeasible or (bound is not None and bound > objective + 1e-6 * max(1, abs(objective))):
            self._warn("a checked plan contradicts the bound, so no bound is given")
            status, bound = "feasible", None
        else:
            status, bound = ("optimal", objective) if self.proved else ("feasible", bound)
        proven = status in ("optimal", "infeasible") and self._stop_reason != "interrupted"
        return Result(
            status=status,
            stop_reason="proved" if proven else self._stop_reason,
            objective=objective,
            bound=bound,
            runtime=time.monotonic() - self._started,
            plan=self.plan,
            cause=self.cause if objective is None else "",
            warnings=tuple(self.warnings),
        )

    def stamped_result(self) -> Result[PlanT]:
        """The result, with its status, objective, bound and stop reason also written into the plan."""
        result = self.result()
        if result.plan is None:
            return result
        stamp = {name: getattr(result, name) for name in ("status", "objective", "bound", "stop_reason")}
        plan: Any = result.plan
        return replace(result, plan=replace(plan, **stamp))
