"""Choosing the order of every train's blocks, before the cars get codes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

from railops.records import revised
from railops.solving import Limits
from shunting.instance import Block, Instance, Yard
from shunting.model.blocks import BlockTrain, block_trains, numbered
from shunting.model.chains import outbound_trains
from shunting.search.blocks.fewest_chains import Circle, fewest_chains

_FIRST_MOVES = 20_000
"""For each train's first order, which is found whatever the time limit."""
_MOVES_FOR_EVERY_TRAIN = 2_000_000
"""Enough to keep every set of 15 blocks."""
_MOVES_FOR_THE_WORST = 75_000_000
"""Enough for 20 blocks, in the trains that decide the steps. It takes a few seconds."""
_MOST_SETS = 200_000
_TRIED_IN_FULL = 24
"""Orders of the whole yard, each of which takes a search of its own."""
_SMALL_YARD_CARS = 60


class Ordering:
    """The best order of one train so far."""

    def __init__(self, train: BlockTrain) -> None:
        self.train = train
        self._circle = Circle(train.arrivals)
        self.order: list[int] = []
        self.chains = len(train.blocks) + 1
        self.least_chains = self._circle.least_chains(rounds=1)
        self.improve(_FIRST_MOVES)

    def improve(self, moves: int, limits: Limits | None = None) -> None:
        if self.chains == self.least_chains or (limits and not limits.remaining):
            return
        width = min(_MOST_SETS, 1 + moves // len(self.train.blocks) ** 2)
        found = fewest_chains(
            self.train, self._circle, lambda: width if limits is None or limits.remaining else 1, self.chains
        )
        if found.order:
            self.order, self.chains = found.order, found.chains
        if found.is_exact:
            self.least_chains = self.chains
        elif limits and limits.remaining:
            self.least_chains = max(self.least_chains, self._circle.least_chains())


@dataclass(frozen=True)
class BlockChoice:
    instance: Instance
    trains: list[BlockTrain]
    orders: dict[str, list[Block]]
    free: dict[str, int]
    """The trains that allow another order, each with a bound on the chains of any."""

    @classmethod
    def find(cls, instance: Instance, limits: Limits) -> "BlockChoice":
        trains = block_trains(instance)
        worst_first = sorted(map(Ordering, trains), key=lambda ordering: -ordering.chains)
        for ordering in worst_first:
            ordering.improve(_MOVES_FOR_EVERY_TRAIN, limits)
        for ordering in sorted(worst_first, key=lambda ordering: -ordering.chains):
            if ordering.chains > max(other.least_chains for other in worst_first):
                ordering.improve(_MOVES_FOR_THE_WORST, limits)
        orders = {one.train.name: [one.train.blocks[block] for block in one.order] for one in worst_first}
        free = {one.train.name: one.least_chains for one in worst_first if not one.train.is_only_order(one.order)}
        return cls(instance, trains, orders, free)

    @cached_property
    def numbered(self) -> Instance:
        return numbered(self.instance, self.orders)

    def in_yard(self, yard: Yard) -> "BlockChoice":
        return replace(self, instance=revised(self.instance, yard=yard))

    @property
    def least_chains(self) -> int:
        """No order leaves fewer in the worst outbound train."""
        trains = outbound_trains(self.numbered.humped_cars())
        return max((self.free.get(train.name) or train.chain_count for train in trains), default=1)

    def orders_like(self, earlier: Mapping[str, Sequence[str]]) -> dict[str, list[Block]]:
        """The earlier ones, as a plan names them, where they are still allowed. New blocks go to the rear."""
        orders = dict(self.orders)
        for train in (train for train in self.trains if train.name in earlier):
            places = {name: place for place, name in enumerate(earlier[train.name])}
            ranks = [places.get(str(block), len(places)) for block in train.blocks]
            order = sorted(range(len(ranks)), key=ranks.__getitem__)
            if train.allows(order):
                orders[train.name] = [train.blocks[block] for block in order]
        return orders

    def every_order(self) -> list[dict[str, list[Block]]]:
        """The chosen one first. Empty where they are too many to try."""
        if len(self.instance.humped_cars()) > _SMALL_YARD_CARS:
            return []
        choices = [list(islice(train.every_order(), _TRIED_IN_FULL + 1)) for train in self.trains]
        if math.prod(map(len, choices)) > _TRIED_IN_FULL:
            return []
        names = [train.name for train in self.trains]
        every = [dict(zip(names, orders, strict=True)) for orders in product(*choices)]
        return sorted(every, key=lambda orders: orders != self.orders)
