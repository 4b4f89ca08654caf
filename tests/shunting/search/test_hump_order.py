from itertools import pairwise, permutations

import pytest

import shunting
from shunting.generate import generate
from shunting.instance import Inbound, Instance
from tests.shunting import rules


def most_chains(inbound):
    """Where every car is a group of its own."""
    arrived = sorted((car.train, car.group, place) for place, car in enumerate(rules.cars_of(inbound)))
    breaks = [front[0] for front, behind in pairwise(arrived) if front[0] == behind[0] and front[2] > behind[2]]
    return 1 + max(map(breaks.count, breaks), default=0)


@pytest.mark.parametrize("inbound", [4, 7])
def test_the_hump_order_is_the_best_of_all(inbound):
    cars = generate(3 * inbound, 2, 0, seed=3).humped_cars()
    instance = Instance(inbound=tuple(Inbound(id=str(n), cars=tuple(cars[n::inbound])) for n in range(inbound)))
    result = shunting.solve(instance, reorder=True)
    fewest = min(map(most_chains, permutations(instance.inbound)))
    assert result.plan.hump_order.exact and most_chains(rules.inbound_of(instance, result.plan)) == fewest
    assert result.status == "optimal" and shunting.check(instance, result.plan) == []
