"""How long, on how many cores and from which seed a solve runs."""

import math
import os
from dataclasses import dataclass, replace

from railops.errors import InputError
from railops.solving import stopwatch

DEFAULT_TIME_LIMIT = 60.0


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Limits:
    deadline: float
    """On the clock of `stopwatch.now`."""
    seed: int = 0
    threads: int = 1

    @classmethod
    def from_now(cls, time_limit: float = DEFAULT_TIME_LIMIT, seed: int = 0, threads: int | None = None) -> "Limits":
        if not (math.isfinite(time_limit) and time_limit >= 0):
            raise InputError(f"the time limit must be a number of seconds, not {time_limit}")
        if threads is not None and threads < 1:
            raise InputError(f"at least one thread is needed, not {threads}")
        threads = threads if stopwatch.work_done() is None else 1
        return cls(stopwatch.now() + time_limit, seed % 2**31, threads or usable_cores())

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - stopwatch.now())

    def share(self, fraction: float) -> "Limits":
        """The same limits, with that part of the remaining time."""
        return replace(self, deadline=self.deadline - self.remaining * (1 - fraction))
