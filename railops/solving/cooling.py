"""The clock of simulated annealing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from railops.solving import stopwatch

_SECONDS_BETWEEN_PAUSES = 1


class Moment(NamedTuple):
    temperature: float
    progress: float
    """The share of the time that has passed."""
    after_pause: bool
    """A good moment for what is too dear to do at every move."""


def cooling(first_temperature: float, ratio: float, seconds: float, go_on: Callable[[], bool]) -> Iterator[Moment]:
    """A moment for each move, while the temperature falls geometrically to the first divided by `ratio`.

    At the start, and then about once a second, it pauses to ask `go_on`.
    """
    started = stopwatch.now()
    next_pause = 0.0
    while True:
        elapsed = stopwatch.now() - started
        if elapsed >= seconds:
            return
        pauses = elapsed >= next_pause
        if pauses:
            if not go_on():
                return
            next_pause = elapsed + _SECONDS_BETWEEN_PAUSES
        progress = elapsed / seconds
        yield Moment(first_temperature / ratio**progress, progress, pauses)
