"""A job as it travels to whoever solves it, and what comes back."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from railops.planning.stages import AnyPart, AnyStage, Job, Part
from railops.solving import Limits, Listener, stopwatch


class Answer(NamedTuple):
    part: AnyPart | None
    """None if it was interrupted before it had a result."""
    work: float = 0
    """What it has used of a work limit."""


@dataclass(frozen=True)
class Order:
    stage: AnyStage
    job: Job[Any]
    earlier: tuple[Any, Any] | None
    """An instance and its plan, of which as much as possible is to be kept."""
    limits: Limits
    work_before: float | None = None
    """Under a work limit, the count from which the job starts. That makes its plan the same wherever it is solved."""

    def solved(self, listener: Listener | None = None) -> AnyPart:
        if self.earlier:
            return self.stage.replan(self.job, self.earlier, self.limits)
        return Part(self.job, self.stage.solve(self.job, self.limits, listener))

    def answer(self) -> Answer:
        stopwatch.set_work(self.work_before)
        try:
            part = self.solved()
        except KeyboardInterrupt:
            return Answer(None)
        return Answer(part, (stopwatch.work_done() or 0) - (self.work_before or 0))


class WorkerLost(Exception):
    """With the cause."""


class Runner(Protocol):
    """Solves one order at a time, somewhere else."""

    def is_ready(self, within: float) -> bool:
        """Whether it could begin at once. Waits for so many seconds."""

    def begin(self, order: Order) -> None: ...

    def answer(self, within: float) -> Answer | None:
        """None while it is still at work. Raises `WorkerLost`, or what the solve has raised."""

    def interrupt(self) -> None:
        """Like Ctrl-C, so an answer with the best plan follows. It may be repeated."""

    def close(self) -> None:
        """Give up whatever it is doing. It can begin another order afterwards."""
