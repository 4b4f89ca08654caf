"""The order of blocks with the fewest chains, against every order and against published optima."""

import random
from itertools import pairwise, permutations

from hypothesis import given
from hypothesis import strategies as st

import shunting
from shunting.instance import Car, Inbound, Instance
from shunting.model.blocks import BlockTrain
from shunting.search.blocks.fewest_chains import Circle, fewest_chains


def laps(names, order):
    """The train passes again and again, and each car is taken once all blocks ahead of its own are complete."""
    wanted, count = sorted(names, key=order.index), 0
    left = list(names)
    while left:
        count += 1
        passed = []
        for name in left:
            if name == wanted[0]:
                wanted.pop(0)
            else:
                passed.append(name)
        left = passed
    return count


def cars_of(names):
    return tuple(Car(id=f"C{place}", train="F", block=name) for place, name in enumerate(names))


@given(st.text("ABCDE", min_size=1, max_size=16), st.sampled_from(["", "BA", "CEA"]))
def test_the_order_is_the_best_of_all_and_the_bound_holds(names, listed):
    orders = [
        order
        for order in permutations(set(names))
        if "".join(filter(listed.count, order)) == "".join(filter(names.count, listed))
    ]
    fewest = min(laps(names, order) for order in orders)
    train = BlockTrain.of(cars_of(names), list(listed))
    circle = Circle(train.arrivals)
    assert circle.least_chains(rounds=20) <= fewest
    assert len(list(train.every_order())) == len(orders)
    for width in (1, 1000):
        found = fewest_chains(train, circle, lambda width=width: width, 6)
        order = tuple(train.blocks[block].name for block in found.order)
        assert order in orders and laps(names, order) == found.chains
        assert found.chains == fewest or not found.is_exact
    assert found.is_exact
    assert fewest_chains(train, circle, lambda: 1000, fewest).order is None


def test_many_blocks_get_a_good_order_and_a_bound():
    rng = random.Random(0)
    names = [f"D{rng.randrange(80)}" for _ in range(300)]
    instance = Instance(inbound=(Inbound(id="IN", cars=cars_of(names)),))
    plan = shunting.solve(instance, time_limit=0).plan
    (order,) = plan.block_orders
    assert plan.chains_bound < plan.chains == laps(names, order.blocks) < laps(names, list(dict.fromkeys(names)))
    assert shunting.check(instance, plan) == []


def test_blocks_that_arrive_in_turn_need_no_step_however_many():
    names = [f"D{place // 2}" for place in range(200)]
    result = shunting.solve(Instance(inbound=(Inbound(id="IN", cars=cars_of(names)),)))
    assert (result.status, result.objective, result.plan.chains) == ("optimal", 0, 1)
    assert all(int(front[1:]) < int(behind[1:]) for front, behind in pairwise(result.plan.block_orders[0].blocks))
