"""The order of the inbound trains that leaves the fewest chains (the paper's Lemma 3: a feedback arc set)."""

import random
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, pairwise, permutations

from railops.solving import SearchContext, stopwatch
from railops.solving.engines import new_mip
from shunting.instance import Instance
from shunting.model.chains import outbound_trains

_TRIED_IN_FULL = 6
_MODELLED = 14
_KICKS = 30


def chain_counts(instance: Instance, order: Sequence[int]) -> tuple[int, int]:
    """In the worst outbound train, which decides the steps, and in all of them."""
    cars = [car for index in order for car in instance.inbound[index].cars if not car.no_hump]
    counts = [len(train.chain_starts()) for train in outbound_trains(cars)]
    return max(counts, default=1), sum(counts)


def search(instance: Instance, context: SearchContext) -> None:
    trains, cars = range(len(instance.inbound)), instance.humped_cars()
    if len(trains) <= _TRIED_IN_FULL:
        context.offer(min(permutations(trains), key=lambda order: chain_counts(instance, order)))
        return context.raise_bound(context.best_objective)
    _insertion_search(instance, context, kicks=0)
    if len(trains) <= _MODELLED and len({(car.train, car.group) for car in cars}) == len(cars):
        _linear_ordering(instance, context)
    _insertion_search(instance, context, _KICKS)


def _insertion_search(instance: Instance, context: SearchContext, kicks: int) -> None:
    """Move one train at a time while that helps; then swap two at random, and go on."""
    rng = random.Random(context.limits.seed)
    for kick in range(kicks + 1):
        order = list(context.best_plan)
        if kick:
            i, k = rng.sample(range(len(order)), 2)
            order[i], order[k] = order[k], order[i]
        best, improved = chain_counts(instance, order), True
        while improved and context.running:
            improved = False
            for train in rng.sample(order, len(order)):
                rest = [other for other in order if other != train]
                for place in range(len(order)) if context.running else ():
                    if (counts := chain_counts(instance, trial := [*rest[:place], train, *rest[place:]])) < best:
                        best, order, improved = counts, trial, True
                context.offer(tuple(order))


def _linear_ordering(instance: Instance, context: SearchContext) -> None:
    """Exact where every car is a group of its own: a break is a pair of neighbours whose trains come in the wrong order."""
    import mip

    model, trains = new_mip(), range(len(instance.inbound))
    owner = [index for index, train in enumerate(instance.inbound) for car in train.cars if not car.no_hump]
    before = {pair: model.add_var(var_type=mip.BINARY) for pair in combinations(trains, 2)}
    before |= {(b, a): 1 - variable for (a, b), variable in before.items()}
    for a, b, c in combinations(trains, 3):
        model += before[a, b] + before[b, c] + before[c, a] <= 2
        model += before[a, b] + before[b, c] + before[c, a] >= 1
    worst = model.add_var(var_type=mip.INTEGER, obj=1)
    for train in outbound_trains(instance.humped_cars()):
        inside = sum(owner[a] == owner[b] and a > b for a, b in pairwise(train.cars))
        arcs = Counter((owner[a], owner[b]) for a, b in pairwise(train.cars) if owner[a] != owner[b])
        model += worst >= 1 + inside + mip.xsum(count * before[b, a] for (a, b), count in arcs.items())
    if stopwatch.work_done() is None:
        status = model.optimize(max_seconds=0.7 * context.remaining)
    else:
        status = model.optimize(max_nodes=1 + int(50 * context.remaining))
    if status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
        context.offer(tuple(sorted(trains, key=lambda b: sum(round(before[a, b].x) for a in trains if a != b))))
        context.raise_bound(model.objective_bound)
