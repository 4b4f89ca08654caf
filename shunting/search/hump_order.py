"""The order of the inbound trains that leaves the fewest chains (the paper's Lemma 3: a feedback arc set).

Where every car is a group of its own, a linear ordering model is exact:

Variables
    before[a, b]   inbound train a is humped before b
    worst          the most chains in an outbound train
Rows
    no three trains form a circle
    worst ≥ 1 + the neighbours in an outbound train that arrive in the wrong order
Minimise worst.
"""

import random
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, pairwise, permutations

from railops.solving import SearchContext, stopwatch
from railops.solving.engines import new_mip
from shunting.instance import Instance
from shunting.model.chains import outbound_trains

_TRIED_IN_FULL = 6
"""Inbound trains, which have 720 orders."""
_MOST_MODELLED = 14
_SHARE_FOR_MODEL = 0.7
_NODES_PER_WORK = 50
_KICKS = 30


def chain_counts(instance: Instance, order: Sequence[int]) -> tuple[int, int]:
    """In the worst outbound train, which decides the steps, and in all of them."""
    cars = [car for index in order for car in instance.inbound[index].cars if not car.no_hump]
    counts = [train.chain_count for train in outbound_trains(cars)]
    return max(counts, default=1), sum(counts)


def search(instance: Instance, context: SearchContext) -> None:
    """Its plans are tuples of places in `instance.inbound`."""
    inbound, cars = range(len(instance.inbound)), instance.humped_cars()
    if len(inbound) <= _TRIED_IN_FULL:
        best = min(permutations(inbound), key=lambda order: chain_counts(instance, order))
        context.offer(best)
        return context.raise_bound(chain_counts(instance, best)[0])

    _descend(instance, context, list(context.best_plan), random.Random(context.limits.seed))
    groups = {(car.train, car.group) for car in cars}
    if len(inbound) <= _MOST_MODELLED and len(groups) == len(cars):
        _order_linearly(instance, context)
    rng = random.Random(context.limits.seed)
    _descend(instance, context, list(context.best_plan), rng)
    for _ in range(_KICKS):
        order = list(context.best_plan)
        one, other = rng.sample(inbound, 2)
        order[one], order[other] = order[other], order[one]
        _descend(instance, context, order, rng)


def _descend(instance: Instance, context: SearchContext, order: list[int], rng: random.Random) -> None:
    """Move one train at a time while that helps."""
    best = chain_counts(instance, order)
    improved = True
    while improved:
        improved = False
        for train in rng.sample(order, len(order)):
            if not context.running:
                return
            rest = [other for other in order if other != train]
            for place in range(len(order)):
                trial = [*rest[:place], train, *rest[place:]]
                counts = chain_counts(instance, trial)
                if counts < best:
                    best, order = counts, trial
                    improved = True
            context.offer(tuple(order))


def _order_linearly(instance: Instance, context: SearchContext) -> None:
    import mip

    model, inbound = new_mip(), range(len(instance.inbound))
    came_with = [index for index, train in enumerate(instance.inbound) for car in train.cars if not car.no_hump]
    before = {pair: model.add_var(var_type=mip.BINARY) for pair in combinations(inbound, 2)}
    before |= {(b, a): 1 - variable for (a, b), variable in before.items()}
    for a, b, c in combinations(inbound, 3):
        model += before[a, b] + before[b, c] + before[c, a] <= 2
        model += before[a, b] + before[b, c] + before[c, a] >= 1
    worst = model.add_var(var_type=mip.INTEGER, obj=1)
    for train in outbound_trains(instance.humped_cars()):
        neighbours = list(pairwise(train.cars))
        always_wrong = sum(came_with[front] == came_with[behind] and front > behind for front, behind in neighbours)
        arcs = Counter((came_with[front], came_with[behind]) for front, behind in neighbours)
        wrong = mip.xsum(count * before[b, a] for (a, b), count in arcs.items() if a != b)
        model += worst >= 1 + always_wrong + wrong
    if stopwatch.work_done() is None:
        status = model.optimize(max_seconds=_SHARE_FOR_MODEL * context.remaining)
    else:
        status = model.optimize(max_nodes=1 + int(_NODES_PER_WORK * context.remaining))
    if status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
        trains_ahead = {b: sum(round(before[a, b].x) for a in inbound if a != b) for b in inbound}
        context.offer(tuple(sorted(inbound, key=trains_ahead.__getitem__)))
        context.raise_bound(model.objective_bound)
