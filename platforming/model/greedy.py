"""The paper's priority greedy (section 4.2), which gives every method its first schedule."""

import numpy as np

from platforming.model.options import Options
from platforming.model.schedule import Schedule
from platforming.model.spans import Mask

_PRIORITY_NOISE = (0.5, 1.5)
"""Wide enough to swap trains of neighbouring priorities."""


def greedy(
    options: Options, usable: Mask, rng: np.random.Generator | None = None, start: Schedule | None = None
) -> Schedule:
    """Pinned trains first, then by falling priority, each takes the pattern that adds least to the cost.

    `rng` disturbs the order and the choice of platform. The trains that `start` has placed stay.
    """
    schedule = start or Schedule(options)
    rank = options.priority
    if rng:
        rank = rank * rng.uniform(*_PRIORITY_NOISE, options.train_count)
    is_free = np.array([train.pinned is None for train in options.instance.trains])
    is_waiting = schedule.berths == options.nowhere
    for train in np.lexsort((-rank, is_free)).tolist():
        if is_waiting[train]:
            schedule.place(train, usable, rng.random(len(options.berths)) if rng else None)
    return schedule
