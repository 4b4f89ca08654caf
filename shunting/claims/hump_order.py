"""Whether a hump order that is called exact leaves the fewest chains. That is NP-hard, so a large yard gets a sample."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, permutations

from railops.errors import Violation, some
from shunting.claims.counting import most_codes_needed
from shunting.instance import Inbound, Instance

_MOST_CAR_VISITS = 1_000_000
"""Orders times cars: about half a second."""


def _affordable_orders(instance: Instance) -> int:
    return _MOST_CAR_VISITS // max(1, len(instance.inbound), len(instance.humped_cars()))


def tries_every_order(instance: Instance) -> bool:
    return math.factorial(len(instance.inbound)) <= _affordable_orders(instance)


def _chains(order: Sequence[Inbound]) -> int:
    return most_codes_needed(car for train in order for car in train.cars if not car.no_hump)


def _with_one_train_moved(order: Sequence[Inbound]) -> Iterator[Sequence[Inbound]]:
    for index, train in enumerate(order):
        rest = [*order[:index], *order[index + 1 :]]
        for place in range(len(order)):
            yield [*rest[:place], train, *rest[place:]]


def better_orders(humped: Instance) -> Iterator[Violation]:
    """The first one found. `humped` lists the inbound trains in the plan's order."""
    chains = _chains(humped.inbound)
    if chains == 1:
        return
    others = permutations(humped.inbound) if tries_every_order(humped) else _with_one_train_moved(humped.inbound)
    for order in islice(others, _affordable_orders(humped)):
        fewer = _chains(order)
        if fewer < chains:
            names = tuple(train.id for train in order)
            message = f"the order is called exact and leaves {chains} chains, but {some(names)} leaves {fewer}"
            yield Violation("hump_order", message, trains=names)
            return
