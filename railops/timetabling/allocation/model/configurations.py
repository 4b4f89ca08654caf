"""Track configurations (Borndörfer and Schlechte 2007, section 3.2): slots that can all be used together.

A configuration is a path through one track's slots in order of time, on which each slot keeps its headway to the one
before. Both directions of a single track have one configuration. The slots of any timetable form such a path.

The paper's configurations may hold a train twice. Here a label remembers the passages on its path that could still
come again, and is not extended to those. Whatever is left out can only weaken a bound: what a label forgets,
headways past the next train, and those between other tracks.
"""

from typing import NamedTuple

import numpy as np

from railops.kernels import kernel
from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.model.succession import HIGHEST, LOWEST, SHIFT, Succession, succession_of

_WORK_PER_SLOT = 2e-8
_WIDTH = 6
"""The labels of one slot. The last place is only used while a front is changed. More than four are seldom needed."""


class Fronts(NamedTuple):
    """For each cell, the unbeaten configurations that end with it or earlier in its passage, the heaviest first.

    Cell c has the labels from c times the width. Label 0 is the empty configuration.
    """

    size: Ints
    weight: Floats
    memory: Ints
    last_slot: Ints
    previous: Ints


@kernel
def heaviest_configurations(order: Succession, tolls: Floats, fronts: Fronts, finished: Ints, use: Floats) -> float:
    """Their tolls together. Each of their slots gets a use of 1.

    `finished` is room for the heaviest label of the passages that end before each place in the sweep.
    """
    total = 0.0
    for track in range(len(order.first_place) - 1):
        best = 0
        for place in range(order.first_place[track], order.first_place[track + 1]):
            finished[place] = best
            slot = order.sweep[place]
            passage = order.slot_passage[slot]
            cell = order.cell[slot]
            heaviest = cell * _WIDTH
            fronts.size[cell] = fronts.size[cell - 1] if slot > order.first_slot[passage] else 0
            for label in range(heaviest, heaviest + fronts.size[cell]):
                _copy(fronts, label - _WIDTH, label)
                fronts.memory[label] &= order.may_follow[slot] | order.bit[passage]
            if tolls[slot] > 0:
                _extend_to(order, fronts, slot, tolls[slot], finished[order.clear_place[passage]])
            is_last = slot + 1 == order.first_slot[passage + 1]
            if is_last and fronts.size[cell] and fronts.weight[heaviest] > fronts.weight[best]:
                best = heaviest
        total += fronts.weight[best]
        while best:
            use[fronts.last_slot[best]] = 1
            best = fronts.previous[best]
    return total


@kernel
def _extend_to(order: Succession, fronts: Fronts, slot: int, toll: float, clear_label: int) -> None:
    passage = order.slot_passage[slot]
    cell = order.cell[slot]
    bit = order.bit[passage]
    # A label that remembers no other passage beats all lighter ones.
    floor = 0.0
    for label in range(cell * _WIDTH, cell * _WIDTH + fronts.size[cell]):
        if fronts.memory[label] == bit:
            floor = max(floor, fronts.weight[label])
    for leader in range(order.first_leader[passage], order.first_leader[passage + 1]):
        last = min(slot + order.leaders[leader, SHIFT], order.leaders[leader, HIGHEST])
        if last < order.leaders[leader, LOWEST]:
            continue
        for label in range(last * _WIDTH, last * _WIDTH + fronts.size[last]):
            weight = fronts.weight[label] + toll
            if weight <= floor:
                break
            if not fronts.memory[label] & bit:
                memory = fronts.memory[label] & order.may_follow[slot] | bit
                _insert(fronts, cell, weight, memory, slot, label)
                if memory == bit:
                    floor = weight
    if fronts.weight[clear_label] + toll > floor:
        _insert(fronts, cell, fronts.weight[clear_label] + toll, bit, slot, clear_label)


@kernel
def _insert(fronts: Fronts, cell: int, weight: float, memory: int, slot: int, previous: int) -> None:
    """A label beats those that are no heavier and remember all that it does."""
    first = cell * _WIDTH
    end = first + fronts.size[cell]
    place = first
    while place < end and fronts.weight[place] >= weight:
        if not fronts.memory[place] & ~memory:
            return
        place += 1
    kept = place
    for label in range(place, end):
        if memory & ~fronts.memory[label]:
            _copy(fronts, label, kept)
            kept += 1
    for label in range(kept, place, -1):
        _copy(fronts, label - 1, label)
    fronts.weight[place] = weight
    fronts.memory[place] = memory
    fronts.last_slot[place] = slot
    fronts.previous[place] = previous
    if kept == first + _WIDTH - 1:
        # The front is full. The last label but one forgets enough to beat the last.
        fronts.memory[kept - 1] &= fronts.memory[kept]
        kept -= 1
    fronts.size[cell] = kept + 1 - first


@kernel
def _copy(fronts: Fronts, label: int, to: int) -> None:
    fronts.weight[to] = fronts.weight[label]
    fronts.memory[to] = fronts.memory[label]
    fronts.last_slot[to] = fronts.last_slot[label]
    fronts.previous[to] = fronts.previous[label]


class TrackConfigurations:
    def __init__(self, space: PathSpace) -> None:
        self.succession = succession_of(space)
        cells = self.succession.cell.max(initial=0) + 1
        memory, last_slot, previous = np.zeros((3, cells * _WIDTH), dtype=np.int64)
        self.fronts = Fronts(np.zeros(cells, dtype=np.int64), np.zeros(cells * _WIDTH), memory, last_slot, previous)
        self._finished = np.zeros(len(space.slot_time), dtype=np.int64)

    def heaviest(self, tolls: Floats) -> tuple[float, Floats]:
        """The most that one configuration on each track collects, and the use of each slot."""
        use = np.zeros(len(tolls))
        stopwatch.spend(_WORK_PER_SLOT * len(tolls))
        return heaviest_configurations(self.succession, tolls, self.fronts, self._finished, use), use
