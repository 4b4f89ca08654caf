"""A plan for the day from the solutions of its windows, which were found without regard to each other."""

from collections.abc import Sequence

import numpy as np

from platforming.model.schedule import Schedule
from platforming.model.spans import Mask
from platforming.search.windows import Windows
from railops.network import Ints

_MENDING_SECONDS = 1.5


def joined(windows: Windows, ends: Sequence[int], solutions: Sequence[Ints | None], berths: Mask) -> Schedule | None:
    """Trains that clash across a cut are planned again with their neighbours. None if one then still finds no place.

    `ends` are the positions at which the windows end.
    """
    options, context = windows.options, windows.context
    schedule = Schedule(options)
    for chosen in solutions:
        if chosen is not None:
            schedule.adopt(chosen)
    size = windows.natural_size(berths) * 2 // 3  # there is one to solve at every cut, so they are small
    mended: set[int] = set()

    def is_unplaced(train: int) -> bool:
        return bool(schedule.berths[train] == options.nowhere)

    def mend(train: int, size: int) -> None:
        trains = options.around(train, size, windows.rng)
        windows.improve(schedule, trains, berths, _MENDING_SECONDS)
        mended.update(trains.tolist())

    unplaced = np.flatnonzero(schedule.berths == options.nowhere).tolist()
    for train in [*unplaced, *_crossing_at_cuts(windows, schedule, ends)]:
        if context.running and (is_unplaced(train) or train not in mended):
            mend(train, size)
        if context.running and is_unplaced(train):
            mend(train, 2 * size)
        if is_unplaced(train) and not options.may_leave_unplaced:
            return None
    return schedule


def _crossing_at_cuts(windows: Windows, schedule: Schedule, ends: Sequence[int]) -> list[int]:
    """One train of each crossing that no window has seen."""
    options = windows.options
    pairs = schedule.choice[options.close_movements]
    trains = options.train[pairs]
    window = np.searchsorted(ends, windows.options.position[trains], side="right")
    return trains[0, (window[0] != window[1]) & (options.crossing_costs(*pairs) > 0)].tolist()
