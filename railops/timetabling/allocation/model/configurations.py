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
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.model.ranges import first_of_each, joined_ranges

_WORK_PER_SLOT = 2e-8
_MEMORY_BITS = 63
_WIDTH = 6
"""The labels of one slot. The last place is only used while a front is changed. More than four are seldom needed."""
_SHIFT, _LOWEST, _HIGHEST = range(3)
"""Added to a slot, the shift gives the leader's last cell that may go before; the others are its first and last."""


class Succession(NamedTuple):
    """Which slot may follow which. A cell is a slot's number on its own track, from 1, by passage and then by time."""

    sweep: Ints
    """The slots by track, time and passage."""
    first_place: Ints
    """By track, in the sweep."""
    slot_passage: Ints
    first_slot: Ints
    cell: Ints
    """By slot."""
    may_follow: Ints
    """By slot, the bits of the passages that may still come after it."""
    bit: Ints
    """By passage, in a label's memory. A passage with 0 is never remembered."""
    clear_place: Ints
    """By passage: it may follow any passage whose last slot is on its track before this place."""
    first_leader: Ints
    """By passage. Its leaders are the other passages that may go before it."""
    leaders: Ints
    """Each has a shift, and a lowest and a highest cell."""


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
        last = min(slot + order.leaders[leader, _SHIFT], order.leaders[leader, _HIGHEST])
        if last < order.leaders[leader, _LOWEST]:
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
        self.succession = _succession(space)
        cells = self.succession.cell.max(initial=0) + 1
        memory, last_slot, previous = np.zeros((3, cells * _WIDTH), dtype=np.int64)
        self.fronts = Fronts(np.zeros(cells, dtype=np.int64), np.zeros(cells * _WIDTH), memory, last_slot, previous)
        self._finished = np.zeros(len(space.slot_time), dtype=np.int64)

    def heaviest(self, tolls: Floats) -> tuple[float, Floats]:
        """The most that one configuration on each track collects, and the use of each slot."""
        use = np.zeros(len(tolls))
        stopwatch.spend(_WORK_PER_SLOT * len(tolls))
        return heaviest_configurations(self.succession, tolls, self.fronts, self._finished, use), use


def share_left_out(space: PathSpace) -> float:
    """Of all pairs of rivals, those that are in no configuration together."""
    table = space.rival_table
    track = _shared_tracks(space.instance)[space.passage_track]
    apart = np.repeat(track, np.diff(table.first_row)) != track[table.rival]
    return apart.sum() / max(1, len(apart))


def _shared_tracks(instance: Instance) -> Ints:
    """For each track, the one whose configuration it is in: itself, or an opposite one that it has headways with."""
    number = {track.id: index for index, track in enumerate(instance.tracks)}
    shared = np.arange(len(instance.tracks))
    for pair in instance.headways:
        first, second = sorted(number[name] for name in pair)
        one = instance.tracks[first]
        other = instance.tracks[second]
        if (one.origin, one.destination) == (other.destination, other.origin):
            shared[second] = shared[first]
    return shared


def _succession(space: PathSpace) -> Succession:
    table = space.rival_table
    count = len(space.earliest)
    track = _shared_tracks(space.instance)[space.passage_track]
    slot_track = track[space.slot_passage]
    first_place = first_of_each(slot_track, len(space.instance.tracks))
    cell = np.empty_like(slot_track)
    cell[np.argsort(slot_track, kind="stable")] = joined_ranges(np.ones_like(first_place[1:]), np.diff(first_place))

    longest_headway = np.ones(count, dtype=np.int64)
    np.maximum.at(longest_headway, table.rival, table.ahead)
    remembered_steps = 2 * (space.latest - space.earliest).max(initial=0) + longest_headway.max(initial=0)
    # Tracks are laid end to end on one time axis, so that one search serves them all.
    span = space.latest.max(initial=0) - space.earliest.min(initial=0) + remembered_steps + 1
    start = track * span + space.earliest
    end = track * span + space.latest
    unclear = start - longest_headway + 1
    slot_moment = slot_track * span + space.slot_time
    sweep = np.argsort(slot_moment, kind="stable")

    passage, leader = _leaders(start, end, unclear)
    ahead, behind = _gaps(space, passage, leader)
    first_cell = cell[space.first_slot[leader]]
    same_time = first_cell - space.earliest[leader] - (space.first_slot[passage] - space.earliest[passage])
    last_cell = cell[space.first_slot[leader + 1] - 1]

    bit = _bits(start, end + remembered_steps)
    last_before = np.minimum(space.latest[leader] - ahead, space.latest[passage])
    slots_before = np.maximum(last_before - space.earliest[passage] + 1, 0)
    may_follow = np.zeros_like(cell)
    slots = joined_ranges(space.first_slot[passage], slots_before)
    np.bitwise_or.at(may_follow, slots, np.repeat(bit[leader], slots_before))
    return Succession(
        sweep=sweep,
        first_place=first_place,
        slot_passage=space.slot_passage,
        first_slot=space.first_slot,
        cell=cell,
        may_follow=may_follow,
        bit=bit,
        clear_place=np.searchsorted(slot_moment[sweep], unclear),
        first_leader=first_of_each(passage, count),
        leaders=np.column_stack([same_time - behind, first_cell, last_cell]),
    )


def _leaders(start: Ints, end: Ints, unclear: Ints) -> tuple[Ints, Ints]:
    """Each passage beside each other one that starts by its end, and ends when it is unclear or later."""
    by_start = np.argsort(start, kind="stable")
    first = np.searchsorted(np.maximum.accumulate(end[by_start]), unclear)
    counts = np.searchsorted(start[by_start], end, side="right") - first
    passage = np.repeat(np.arange(len(start)), counts)
    leader = by_start[joined_ranges(first, counts)]
    is_leader = (leader != passage) & (end[leader] >= unclear[passage])
    return passage[is_leader], leader[is_leader]


def _gaps(space: PathSpace, passage: Ints, other: Ints) -> tuple[Ints, Ints]:
    """If the passage goes first, and if the other does. Of two that may leave together, the lower number is first."""
    table = space.rival_table
    count = len(space.earliest)
    ahead = (passage > other).astype(np.int64)
    behind = 1 - ahead
    rival_keys = np.repeat(np.arange(count), np.diff(table.first_row)) * count + table.rival
    _, pairs, rows = np.intersect1d(passage * count + other, rival_keys, assume_unique=True, return_indices=True)
    ahead[pairs] = table.ahead[rows]
    behind[pairs] = table.behind[rows]
    return ahead, behind


def _bits(start: Ints, forgotten: Ints) -> Ints:
    """Passages take turns at the bits. One that might still be remembered at its bit's next turn goes without."""
    by_start = np.argsort(start, kind="stable")
    bit = np.zeros_like(start)
    bit[by_start] = 1 << (np.arange(len(start)) % _MEMORY_BITS)
    earlier = by_start[:-_MEMORY_BITS]
    later = by_start[_MEMORY_BITS:]
    bit[earlier[start[later] <= forgotten[earlier]]] = 0
    return bit
