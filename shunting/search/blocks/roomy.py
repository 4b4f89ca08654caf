"""Orders of the blocks for short tracks, where the fewest chains may leave more cars waiting than there is room for.

A car rolls straight to its train if the blocks ahead have all come. The front of the train that lets the most metres
do so is a longest path through the blocks, taken by their last cars. The rest is ordered for the fewest chains.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from railops.solving import SearchContext
from shunting.instance import Block, Instance
from shunting.model.blocks import BlockTrain, Orders, block_trains
from shunting.model.sorting import SLACK_M
from shunting.search.blocks.choice import Ordering

HOW_TO_ORDER = "Another order may do: give it as the outbound train's blocks"
_DRAWS = 40
_NOISE = 0.9
"""The share by which a car's weight varies, so that other cars wait, which may fit the tracks better."""


def orders_to_try(instance: Instance, chosen: Orders, context: SearchContext) -> Iterator[Orders]:
    """The chosen one; on short tracks, then the one with the fewest waiting metres, and some that are like it."""
    yield chosen
    if not instance.yard.limits_length:
        return
    free = [train for train in block_trains(instance) if not _has_one_order(train, chosen)]
    rng, tried = random.Random(context.limits.seed), [chosen]
    weights = _weights(instance)
    for draw in range(_DRAWS):
        # Where a pull may come between two inbound trains, a block of which cars wait does not hold up all behind it.
        is_interleaved = instance.yard.hump_between_pulls and draw % 2 == 1
        noise = _NOISE if draw > 1 else 0
        orders = dict(chosen)
        for train in free:
            if not context.running:
                return
            varied = [weight * rng.uniform(1 - noise, 1 + noise) for weight in weights[train.name]]
            orders[train.name] = _beginning_with(train, straightest_front(train, varied, is_interleaved))
        if orders not in tried:
            tried.append(orders)
            yield orders


def _has_one_order(train: BlockTrain, chosen: Orders) -> bool:
    numbers = {block: number for number, block in enumerate(train.blocks)}
    return train.is_only_order([numbers[block] for block in chosen[train.name]])


def _weights(instance: Instance) -> dict[str, list[float]]:
    """By outbound train, its cars' lengths. One that fits no track outweighs all that do."""
    cars, yard = instance.humped_cars(), instance.yard
    longest_track = max(yard.track_lengths_m, default=yard.length_of(1))
    overwhelming = sum(car.length_m for car in cars) * (1 + _NOISE) / (1 - _NOISE)
    weights: dict[str, list[float]] = {}
    for car in cars:
        weights.setdefault(car.train, []).append(
            car.length_m if car.length_m <= longest_track + SLACK_M else overwhelming
        )
    return weights


def straightest_front(train: BlockTrain, weights: Sequence[float], is_interleaved: bool) -> list[int]:
    """The first blocks, such that the most weight rolls straight. Exact if no block has to be ahead of another."""
    best: tuple[float, list[int]] = (0, [])
    fronts = [(-1, best)]  # each after its last car
    for block in sorted(range(len(train.blocks)), key=lambda block: train.arrivals[block][-1]):
        places, needed = train.arrivals[block], set(np.flatnonzero(train.is_ahead[:, block]).tolist())
        followed = []
        for last, (weight, front) in fronts:
            if needed and not needed.issubset(front):
                continue
            longer = weight + sum(weights[place] for place in places if place > last), [*front, block]
            best = max(best, longer)
            if is_interleaved or last < places[0]:
                followed.append(longer)
        if followed:
            fronts.append((places[-1], max(followed)))
    return best[1]


def _beginning_with(train: BlockTrain, front: list[int]) -> list[Block]:
    places = np.full(len(train.blocks), len(front))
    places[front] = range(len(front))
    ordering = Ordering(replace(train, is_ahead=train.is_ahead | (places[:, None] < places)))
    return [train.blocks[block] for block in ordering.order]
