"""The clock that searches budget by: the wall's, or a count of work that is the same in every run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_work: float | None = None
_work_per_look = 0.0


def now() -> float:
    """Seconds, on a clock that the processes of one machine share; or units of work, of a few seconds each."""
    if _work is None:
        return time.monotonic()
    spend(_work_per_look)
    return _work


def work_done() -> float | None:
    """None while the wall's clock counts."""
    return _work


def set_work(work: float | None, per_look: float = 0) -> None:
    """A search's own loops count by how often they look at the clock."""
    global _work, _work_per_look
    _work, _work_per_look = work, per_look


def spend(work: float) -> None:
    global _work
    if _work is not None:
        _work += work


@contextmanager
def counting_work() -> Iterator[None]:
    """Inside, time limits are limits on work and solves take one thread, so that a seed always gives one plan."""
    set_work(0)
    try:
        yield
    finally:
        set_work(None)
