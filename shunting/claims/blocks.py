"""Whether the formed trains stand in an allowed order, and in the one that the plan states."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from railops.errors import Violation, some
from shunting.bowl import Bowl, block_orders
from shunting.claims.counting import most_codes_needed
from shunting.instance import Car, Instance
from shunting.plan import Plan


def disorder(bowl: Bowl) -> Iterator[Violation]:
    """The first fault of each train."""
    listed = {train.id: train.blocks for train in bowl.instance.outbound}
    for name, cars in bowl.formed.items():
        fault = _falling_group(cars) or _parted_block(cars) or _unlisted_order(cars, listed.get(name, ()))
        if fault:
            yield Violation("order", f"in {name}, {fault}", trains=(name,), time=bowl.clock(bowl.ready[name]))


def _falling_group(cars: list[Car]) -> str | None:
    for front, behind in pairwise(car for car in cars if car.group is not None):
        if front.rank > behind.rank:
            return f"{front.id} (group {front.group}) is ahead of {behind.id} ({behind.group})"
    return None


def _parted_block(cars: list[Car]) -> str | None:
    last_cars: dict[object, Car] = {}
    for block, together in groupby(cars, lambda car: car.stands_in):
        members = list(together)
        if block in last_cars:
            title = f"block {block}" if block.name else str(block)
            return f"{title} does not stand together: other cars are between {last_cars[block].id} and {members[0].id}"
        last_cars[block] = members[-1]
    return None


def _unlisted_order(cars: list[Car], listed: Sequence[str]) -> str | None:
    places = {name: place for place, name in enumerate(listed)}
    for front, behind in pairwise(car.block for car in cars if car.block in places):
        if places[front] > places[behind]:
            return f"block {front} is ahead of {behind}, which the train lists first"
    return None


def misstated_orders(bowl: Bowl, plan: Plan) -> Iterator[Violation]:
    """A plan may leave them all out, but not some."""
    if not plan.block_orders:
        return
    actual = {order.train: order.blocks for order in block_orders(bowl)}
    for name in dict.fromkeys([*actual, *(order.train for order in plan.block_orders)]):
        stated = [order.blocks for order in plan.block_orders if order.train == name]
        if name not in actual:
            yield Violation("block_orders", f"the instance has no train {name} with named blocks", trains=(name,))
        elif stated != [actual[name]]:
            message = f"{name} is formed as {some(actual[name], 20)}, and the plan must say so once"
            yield Violation("block_orders", message, trains=(name,))


def misstated_chains(as_formed: Instance, plan: Plan) -> Iterator[Violation]:
    chains = most_codes_needed(as_formed.humped_cars())
    if plan.chains not in (None, chains):
        yield Violation("chains", f"the plan claims {plan.chains} chains, but its order of blocks leaves {chains}")
    if plan.chains_bound is not None and plan.chains_bound > chains:
        yield Violation("chains", f"the plan's own {chains} chains are fewer than its bound, {plan.chains_bound}")
