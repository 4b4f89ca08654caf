"""From the relaxation to a timetable: fix its surest paths, price again, and so on."""

import numpy as np

from railops.solving import SearchContext, stopwatch
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.search.insertion import offer
from railops.timetabling.allocation.search.master import Master

_MOST_ROUNDS = 200
_PRICINGS_PER_ROUND = 3
_ROUNDS_AIMED_AT = 25
"""A round fixes up to this part of the trains."""
_LIKELY = 0.5
_CERTAIN = 0.98


def dive(master: Master, context: SearchContext, until: float) -> None:
    """What is left at the end is inserted at the last prices."""
    space = master.space
    trains = range(space.train_count)
    allocation = Allocation(space)
    for _ in range(_MOST_ROUNDS):
        if not context.running or stopwatch.now() >= until:
            break
        values = [value for value, arcs in master.favourites() if allocation.chosen[space.train[arcs[0]]] is None]
        if not values:
            break
        batch = values[: 1 + len(trains) // _ROUNDS_AIMED_AT]
        # The surest path and all certain ones are taken in any case; the rest of the batch only if likely.
        _take_favourites(master, allocation, least=min(batch[0], _CERTAIN, max(_LIKELY, batch[-1])))
        master.fix(allocation.chosen, np.concatenate([allocation.obstacles(train) > 0 for train in trains]))
        master.solve(until, rounds=_PRICINGS_PER_ROUND)
    _take_favourites(master, allocation, least=0)
    allocation.insert(allocation.waiting(), master.prices)
    offer(context, space, allocation.chosen)


def _take_favourites(master: Master, allocation: Allocation, least: float) -> None:
    """The relaxation's paths of at least this value, where they are still free."""
    for value, arcs in master.favourites():
        train = int(master.space.train[arcs[0]])
        if value >= least and allocation.chosen[train] is None and allocation.is_free(train, arcs):
            allocation.put(train, arcs)
