"""Baselines: the paper's priority greedy (section 4.2), and its randomised form."""

from typing import Any

import numpy as np

from platforming.instance import Instance
from platforming.model.options import Mask, Options
from platforming.model.schedule import Schedule
from railops.solving import SearchContext

_RANDOM_RUNS = 200


def greedy(
    options: Options, usable: Mask, rng: np.random.Generator | None = None, start: Schedule | None = None
) -> Schedule:
    """Pinned trains first, then by falling priority, each takes the pattern that adds least to the cost."""
    schedule, trains = start or Schedule(options), options.instance.trains
    rank = options.priority * (rng.uniform(0.5, 1.5, len(trains)) if rng else 1)
    waiting = schedule.berths == options.nowhere
    for train in np.lexsort((-rank, [train.pinned is None for train in trains])).tolist():
        if waiting[train]:
            schedule.place(train, usable, rng.random(len(options.berths)) if rng else None)
    return schedule


def offer(context: SearchContext, schedule: Schedule) -> None:
    if not schedule.is_valid:
        context.explain("the search could not place every train, even on the dummy platforms")
    elif schedule.cost() < context.best_objective - 1e-7:
        context.offer(schedule.plan())


def search(instance: Instance, context: SearchContext, randomised: bool, **replanning: Any) -> None:
    options, rng = Options(instance, **replanning), np.random.default_rng(context.limits.seed)
    offer(context, greedy(options, options.allowed))
    for _ in range(_RANDOM_RUNS * randomised):
        if context.running:
            offer(context, greedy(options, options.allowed, rng))
