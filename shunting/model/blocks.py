"""Named blocks. Once their order is chosen they are numbered as groups, which is all that the other solvers know."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from railops.errors import InputError
from railops.records import revised
from shunting.instance import Block, Car, Instance

Orders = Mapping[str, Sequence[Block]]
"""By outbound train, from the front."""
_MOST_BLOCKS = 1000
"""In one train. The time to order them grows with the square."""


@dataclass(frozen=True, eq=False)
class BlockTrain:
    name: str
    blocks: list[Block]
    arrivals: list[list[int]]
    """For each block, its cars' rising places among the cars of this train."""
    is_ahead: NDArray[np.bool_]
    """Whether the row's block must stand ahead of the column's."""

    @classmethod
    def of(cls, cars: Sequence[Car], listed: Sequence[str]) -> "BlockTrain":
        places: dict[Block, list[int]] = defaultdict(list)
        for place, car in enumerate(cars):
            places[car.stands_in].append(place)
        blocks, name = list(places), cars[0].train
        if len(blocks) > _MOST_BLOCKS:
            raise InputError(f"{name} has {len(blocks):,} blocks; the limit is {_MOST_BLOCKS:,}. Number them as groups")
        listed_at: dict[str | None, int] = {block: place for place, block in enumerate(listed)}
        by_group = np.array([block.group for block in blocks], dtype=float)  # NaN for none, which is ahead of nothing
        by_list = np.array([listed_at.get(block.name) for block in blocks], dtype=float)
        is_ahead = (by_group[:, None] < by_group) | (by_list[:, None] < by_list)
        return cls(name, blocks, list(places.values()), is_ahead)

    def allows(self, order: Sequence[int]) -> bool:
        return not np.tril(self.is_ahead[np.ix_(order, order)]).any()

    def is_only_order(self, order: Sequence[int]) -> bool:
        """For an allowed one."""
        return all(self.is_ahead[front, behind] for front, behind in pairwise(order))

    def every_order(self, front: tuple[int, ...] = ()) -> Iterator[list[Block]]:
        """Those that begin with these blocks. For trains with few blocks."""
        rest = [block for block in range(len(self.blocks)) if block not in front]
        if not rest:
            yield [self.blocks[block] for block in front]
        for block in rest:
            if not self.is_ahead[rest, block].any():
                yield from self.every_order((*front, block))


def block_trains(instance: Instance) -> list[BlockTrain]:
    """The outbound trains that have a named block."""
    if not instance.has_blocks:
        return []
    listed = {train.id: train.blocks for train in instance.outbound}
    cars: dict[str, list[Car]] = defaultdict(list)
    for car in instance.humped_cars():
        cars[car.train].append(car)
    named = [name for name, members in cars.items() if any(car.block for car in members)]
    return [BlockTrain.of(cars[name], listed.get(name, ())) for name in named]


def numbered(instance: Instance, orders: Orders) -> Instance:
    """Without blocks, and with only those outbound trains listed that have a departure. Its plans hold for `instance`."""
    if not orders and not any(train.blocks or train.departure is None for train in instance.outbound):
        return instance
    groups = {(name, block): group for name, order in orders.items() for group, block in enumerate(order)}

    def with_group(car: Car) -> Car:
        return revised(car, block=None, group=groups.get((car.train, car.stands_in), car.group or 0))

    inbound = tuple(revised(train, cars=tuple(map(with_group, train.cars))) for train in instance.inbound)
    outbound = tuple(revised(train, blocks=()) for train in instance.outbound if train.departure is not None)
    return revised(instance, inbound=inbound, outbound=outbound)
