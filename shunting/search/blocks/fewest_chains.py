"""The order of a train's blocks that leaves the fewest chains: the Train Marshalling Problem, which is NP-hard.

Picture the train's cars passing by again and again, one lap for each chain. Block after block, each car is taken the
next time that it passes. A block is then an arc of the circle that holds all its cars, and the arcs follow each other.

State   the set of blocks taken so far
Value   the fewest cars that have passed by then; fewer is never worse
Move    take a block whose predecessors are all taken

That is exact while every set is kept. Where there are too many, those that have wasted the least are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.solving import stopwatch
from shunting.model.blocks import BlockTrain

_EXACT_KEYS = 62
"""A set of so many blocks has an integer of its own. Larger ones share, very rarely, and so prove nothing."""
_PRICING_ROUNDS = 300
_PRICE_STEP = 0.5
_WORK_PER_MOVE = 1e-7


class Circle:
    """The cars of a train, block by block."""

    def __init__(self, arrivals: list[list[int]]) -> None:
        sizes = np.array([len(places) for places in arrivals])
        self.places = np.concatenate(arrivals)
        self.size = len(self.places)
        self.block = np.repeat(np.arange(len(arrivals)), sizes)
        self.starts = np.cumsum(sizes) - sizes
        self._lasts = self.places[self.starts + sizes - 1]
        self._keys = self.block * self.size + self.places
        self._before = np.roll(self.places, 1)
        """The place of the car of the same block that passes before each."""
        self._before[self.starts] = self._lasts
        self.shortest_arcs = np.rint(self.size - self._widest_gaps(np.ones(self.size))[0]).astype(np.int64)

    def after(self, passed: Ints, blocks: Ints) -> Ints:
        """How many cars have passed once each of these blocks is taken."""
        laps, place = np.divmod(passed, self.size)
        upcoming = np.searchsorted(self._keys, blocks * self.size + place)
        has_missed_one = upcoming > self.starts[blocks]
        last_taken = np.where(has_missed_one, self.size + self.places[upcoming - 1], self._lasts[blocks])
        return laps * self.size + last_taken + 1

    def laps(self, passed: int) -> int:
        return -(-int(passed) // self.size)

    def _widest_gaps(self, prices: Floats) -> tuple[Floats, Ints]:
        """For each block, the dearest stretch without any of its cars, and the car that ends it."""
        total = np.concatenate([[0], np.cumsum(prices)])
        gaps = total[self.places] - total[self._before + 1]
        gaps[self.starts] += total[-1]
        widest = np.maximum.reduceat(gaps, self.starts)
        ends = np.where(gaps == widest[self.block], np.arange(self.size), 0)
        return widest, np.maximum.reduceat(ends, self.starts)

    def least_chains(self, rounds: int = _PRICING_ROUNDS) -> int:
        """Whatever each place costs, the laps cost no less than the cheapest arcs. Crowded places are made dearer."""
        prices = np.full(self.size, 1 / self.size)
        best = 1.0
        for number in range(rounds):
            widest, ends = self._widest_gaps(prices)
            best = max(best, float((1 - widest).sum()))
            gaps_begun = np.bincount(self._before[ends] + 1, minlength=self.size + 1)
            gaps_ended = np.bincount(self.places[ends], minlength=self.size + 1)
            gaps_over = np.cumsum(gaps_begun - gaps_ended)[:-1]
            prices *= np.exp(_PRICE_STEP / np.sqrt(1 + number) * (gaps_over.min() - gaps_over) / (1 + gaps_over.std()))
            prices /= prices.sum()
        return int(np.ceil(best - 1e-6))


class Found(NamedTuple):
    order: list[int] | None
    """None if no order was found that leaves fewer chains than asked."""
    chains: int
    is_exact: bool


def fewest_chains(train: BlockTrain, circle: Circle, most_sets: Callable[[], int], fewer_than: int) -> Found:
    """`most_sets` is asked at each number of blocks taken, so that a search can narrow when its time is up."""
    count = len(train.blocks)
    is_exact = count <= _EXACT_KEYS
    block_keys = 1 << np.arange(count) if is_exact else np.random.default_rng(0).integers(1 << 62, size=count)
    is_ahead = train.is_ahead.astype(np.int16)
    awaited = is_ahead.sum(axis=0, dtype=np.int16)[None, :]  # by set and block: predecessors not taken; -1 once it is
    keys, passed = np.zeros(1, np.int64), np.zeros(1, np.int64)
    arcs_left = circle.shortest_arcs.sum(keepdims=True)
    moves = []
    for _ in range(count):
        sets, blocks = np.nonzero(awaited == 0)
        stopwatch.spend(len(sets) * _WORK_PER_MOVE)
        keys = keys[sets] ^ block_keys[blocks]
        passed = circle.after(passed[sets], blocks)
        arcs_left = arcs_left[sets] - circle.shortest_arcs[blocks]
        kept = _best_of_each_set(keys, passed + arcs_left, (fewer_than - 1) * circle.size)
        if not len(kept):
            return Found(None, fewer_than, is_exact)
        width = most_sets()
        if len(kept) > width:
            kept, is_exact = kept[:width], False
        sets, blocks, keys, passed, arcs_left = sets[kept], blocks[kept], keys[kept], passed[kept], arcs_left[kept]
        awaited = awaited[sets] - is_ahead[blocks]
        awaited[np.arange(len(blocks)), blocks] = -1
        moves.append((sets, blocks))
    order, state = [], 0
    for sets, blocks in reversed(moves):
        order.append(int(blocks[state]))
        state = sets[state]
    return Found(order[::-1], circle.laps(passed[0]), is_exact)


def _best_of_each_set(keys: Ints, least_passed: Ints, most_passed: int) -> Ints:
    """The best first, and none that cannot end in time."""
    hopeful = np.flatnonzero(least_passed <= most_passed)
    ranked = hopeful[np.argsort(least_passed[hopeful], kind="stable")]
    _, firsts = np.unique(keys[ranked], return_index=True)
    return ranked[np.sort(firsts)]
