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
from railops.solving.judge import PlanRefused, Score
from railops.solving.limits import Limits
from railops.solving.proofs import Proofs
from railops.solving.result import Improvement, PlanT, Result, Status, StopReason
from railops.solving.search import Search, meets
from railops.solving.sharing import Shelf
from railops.solving.workers import Inbox, Worker, compile_aside

_GRACE_SECONDS = 0.15
_MOST_WARNINGS = 10


class Contest(Generic[PlanT]):
    """Use it as a context manager: Ctrl-C inside it ends the solve and keeps the best plan.

    `judge` returns a plan's score or raises `PlanRefused`. `Judge` explains the other settings.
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
        self._proofs = Proofs()
        self.cause = ""
        self.warnings: list[str] = []
        self._judge, self._listener, self._step, self._breaks_ties = judge, listener, step, breaks_ties
        self._started = time.monotonic()
        self._stop_reason: StopReason = "finished"
        self._progress: list[Improvement] = []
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
    def bound(self) -> float:
        return self._proofs.bound(self._objective_at)

    @property
    def infeasible(self) -> bool:
        return self._proofs.infeasibility is not None

    @property
    def higher_goals_proved(self) -> bool:
        """Whether no plan is better in the goals that rank above the objective."""
        return all(meets(self.score[goal], max(0, self._proofs.bound(goal))) for goal in range(self._objective_at))

    @property
    def proved(self) -> bool:
        if self.infeasible:
            return True
        return math.isfinite(self.bound) and meets(self.objective, self.bound) and self.higher_goals_proved

    def offer(self, plan: PlanT, source: str) -> None:
        """If the checker refuses the plan, whatever its source has proven, or proves later, is void."""
        try:
            score = self._judge(plan)
        except PlanRefused as refusal:
            self._warn(f"the checker refused a plan from {source} ({refusal}), so nothing counts as proven by it")
            self._proofs.distrust(source)
            self._broadcast("proofs", self._proven())
            return
        if score < self.score:
            objective_before = self.objective
            self.plan, self.score = plan, score
            if self.objective != objective_before:
                self._progress.append(Improvement(time.monotonic() - self._started, tidy(round(self.objective, 9))))
            self._broadcast("best", (plan, score, self.objective, self.higher_goals_proved))
            self._tell("plan", source)

    def raise_bound(self, bound: float, source: str, goal: int | None = None) -> None:
        """On the objective, or on the higher goal at that place in a score."""
        if goal is None and self._step and math.isfinite(bound):
            steps = bound / self._step
            bound = round(self._step * math.ceil(steps - 1e-5 - 1e-9 * abs(steps)), 9)
        before = self._proven()
        self._proofs.add_bound(self._objective_at if goal is None else goal, bound, source)
        if self._proven() != before:
            self._broadcast("proofs", self._proven())
            self._tell("bound", source)

    def prove_infeasible(self, cause: str, source: str = "") -> None:
        self._proofs.add_infeasibility(cause, source)

    def _proven(self) -> tuple[float, bool]:
        return self.bound, self.higher_goals_proved

    def run(self, instance: object, searches: Sequence[Search]) -> None:
        """Run the searches, as many at once as there are threads, until they end or a limit stops them."""
        inbox: Inbox = queue.SimpleQueue()
        pending = deque(searches)
        shelf = Shelf()
        try:
            while not (self.infeasible or (self.proved and not self._breaks_ties)):
                if all(search.helper for search in (*pending, *self._busy.values())):
                    return
                if not self.limits.remaining:
                    break
                while pending and len(self._busy) < self.limits.threads:
                    self._start(Worker.hire(inbox), pending.popleft(), instance, shelf)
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
            shelf.clear()
            if self._stop_reason == "finished" and self.limits.remaining < 0.05:
                self._stop_reason = "time limit"

    def _start(self, worker: Worker, search: Search, instance: object, shelf: Shelf) -> None:
        self._busy[worker] = search
        worker.send("job", (search.call(shelf), instance, self.limits, stopwatch.work_done()))
        worker.send("best", (self.plan, self.score, self.objective, self.higher_goals_proved))
        worker.send("proofs", self._proven())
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
                bound, goal = content
                self.raise_bound(bound, source, goal)
                worker.send("receipt")
            case "infeasible":
                self.prove_infeasible(content, source)
            case "cause":
                self.cause = content
            case "note":
                self._tell("note", content)
            case "compile":
                compile_aside(content)
            case "refused":
                raise content
            case "done":
                stopwatch.set_work(content)
                del self._busy[worker]
                worker.release()
            case "failed":
                self._lose(worker, "worker lost", content)
            case "engine error":
                self._lose(worker, "engine error", content)
                self.cause = content

    def _lose(self, worker: Worker, reason: StopReason, cause: str) -> None:
        """The helpers carry on, as nobody else might."""
        name = self._busy.pop(worker).name
        worker.kill()
        self._busy = {other: replace(search, helper=False) for other, search in self._busy.items()}
        self._stop_reason = reason
        self._warn(f"the search '{name}' failed: {cause}")

    def _broadcast(self, kind: str, content: Any) -> None:
        for worker in self._busy:
            worker.send(kind, content)

    def _warn(self, warning: str) -> None:
        if len(self.warnings) < _MOST_WARNINGS:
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
        elif self.proved:
            status, bound = "optimal", objective
        else:
            status = "feasible"
        proven = status in ("optimal", "infeasible") and self._stop_reason != "interrupted"
        return Result(
            status=status,
            stop_reason="proved" if proven else self._stop_reason,
            objective=objective,
            bound=bound,
            runtime=time.monotonic() - self._started,
            plan=self.plan,
            cause=(self._proofs.infeasibility or self.cause) if objective is None else "",
            warnings=tuple(self.warnings),
            progress=tuple(self._progress),
        )

    def stamped_result(self) -> Result[PlanT]:
        """The result, with its status, objective, bound and stop reason also written into the plan's header, if any."""
        result = self.result()
        plan: Any = result.plan
        if not hasattr(plan, "status"):
            return result
        stamp = {name: getattr(result, name) for name in ("status", "objective", "bound", "stop_reason")}
        return replace(result, plan=replace(plan, **stamp))
