"""Headway cliques: a range of departure times for each of several passages, of which at most one can be used."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railops.kernels import kernel
from railops.network import Floats, Ints
from railops.network.ranges import joined_ranges
from railops.timetabling.allocation.model.paths import PathSpace, RivalTable

_LEAST_USE = 1e-4
_LEAST_WEIGHT = 1.02
"""A clique that is violated by less does not repay its row."""
_FURTHER_WIDENINGS = (1, 2, 4, 10**6)
"""Small ones first, so that no one passage takes all the room."""


class Cut(NamedTuple):
    """The row: the weighted use of the slots is at most the limit."""

    slots: Ints
    weights: Floats
    limit: float


class Slots(NamedTuple):
    """What kernels read of a `PathSpace`."""

    passage: Ints
    time: Ints
    first_slot: Ints
    earliest: Ints
    latest: Ints


class Clique(NamedTuple):
    size: Ints
    """One number."""
    members: Ints
    is_member: np.ndarray
    """By passage, as are a member's first and last time."""
    first: Ints
    last: Ints

    @classmethod
    def empty(cls, passages: int) -> "Clique":
        members, first, last = np.zeros((3, passages), dtype=np.int64)
        return cls(np.zeros(1, dtype=np.int64), members, np.zeros(passages, dtype=bool), first, last)


def violated_cliques(space: PathSpace, use: Floats) -> Iterator[Cut]:
    """From each slot in use, take the heaviest that clash with all so far; then widen the clique to more slots."""
    table = space.rival_table
    slots = Slots(space.slot_passage, space.slot_time, space.first_slot, space.earliest, space.latest)
    clique = Clique.empty(len(space.earliest))
    room = np.zeros(len(use), dtype=np.int64)
    is_covered = np.zeros(len(use), dtype=bool)
    support = np.flatnonzero(use > _LEAST_USE)
    for seed in support[np.argsort(use[support], kind="stable")][::-1].tolist():
        if is_covered[seed]:
            continue
        count = clashing_slots(table, slots, use, seed, room)
        if not count:
            continue
        own = space.slots(space.slot_passage[seed])
        own = own[(use[own] > _LEAST_USE) & (own != seed)]
        rivals_first = np.append(_heaviest_first(room[:count], use), own)
        orders = (_heaviest_first(rivals_first, use), rivals_first)
        weights = [grow(table, slots, use, seed, order, clique) for order in orders]
        if max(weights) > _LEAST_WEIGHT:
            grow(table, slots, use, seed, orders[int(np.argmax(weights))], clique)
            is_covered[_slots_of(space, clique)] = True
            widen(table, slots, clique)
            members = _slots_of(space, clique)
            yield Cut(members, np.ones(len(members)), 1)


def _heaviest_first(slots: Ints, use: Floats) -> Ints:
    return slots[np.lexsort((-slots, -use[slots]))]


def _slots_of(space: PathSpace, clique: Clique) -> Ints:
    members = clique.members[: clique.size[0]]
    first = clique.first[members]
    return joined_ranges(space.first_slot[members] + first - space.earliest[members], clique.last[members] - first + 1)


@kernel
def clashing_slots(table: RivalTable, slots: Slots, use: Floats, seed: int, found: Ints) -> int:
    """Lists the rivals' slots in use that break a headway with the seed, and returns how many there are."""
    count = 0
    passage = slots.passage[seed]
    for row in range(table.first_row[passage], table.first_row[passage + 1]):
        for slot in range(slots.first_slot[table.rival[row]], slots.first_slot[table.rival[row] + 1]):
            if use[slot] > _LEAST_USE and -table.behind[row] < slots.time[slot] - slots.time[seed] < table.ahead[row]:
                found[count] = slot
                count += 1
    return count


@kernel
def grow(table: RivalTable, slots: Slots, use: Floats, seed: int, candidates: Ints, clique: Clique) -> float:
    """A new clique of the seed and each candidate that fits in its turn. Returns their use together."""
    for place in range(clique.size[0]):
        clique.is_member[clique.members[place]] = False
    clique.size[0] = 0
    _include(clique, slots.passage[seed], slots.time[seed])
    weight = use[seed]
    for slot in candidates:
        first, last = _clashing_times(table, slots, clique, slots.passage[slot])
        if first <= slots.time[slot] <= last:
            _include(clique, slots.passage[slot], slots.time[slot])
            weight += use[slot]
    return weight


@kernel
def widen(table: RivalTable, slots: Slots, clique: Clique) -> None:
    """By unused slots and further passages, which keep out the paths that pricing would find next."""
    _widen_members(table, slots, clique, np.int64(1))
    for row in range(table.first_row[clique.members[0]], table.first_row[clique.members[0] + 1]):
        if not clique.is_member[table.rival[row]]:
            first, last = _clashing_times(table, slots, clique, table.rival[row])
            if first <= last:
                _include(clique, table.rival[row], (first + last) // 2)
    for steps in _FURTHER_WIDENINGS:
        _widen_members(table, slots, clique, np.int64(steps))


@kernel
def _widen_members(table: RivalTable, slots: Slots, clique: Clique, steps: np.int64) -> None:
    for place in range(clique.size[0]):
        passage = clique.members[place]
        first, last = _clashing_times(table, slots, clique, passage)
        clique.first[passage] = max(first, clique.first[passage] - steps)
        clique.last[passage] = min(last, clique.last[passage] + steps)


@kernel
def _include(clique: Clique, passage: int, time: int) -> None:
    if clique.is_member[passage]:
        clique.first[passage] = min(clique.first[passage], time)
        clique.last[passage] = max(clique.last[passage], time)
        return
    clique.is_member[passage] = True
    clique.members[clique.size[0]] = passage
    clique.size[0] += 1
    clique.first[passage] = time
    clique.last[passage] = time


@kernel
def _clashing_times(table: RivalTable, slots: Slots, clique: Clique, passage: int) -> tuple[int, int]:
    """The first and last at which the passage clashes with every other member's whole range; may be an empty range."""
    first = slots.earliest[passage]
    last = slots.latest[passage]
    unmet = clique.size[0] - 1 if clique.is_member[passage] else clique.size[0]
    for row in range(table.first_row[passage], table.first_row[passage + 1]):
        rival = table.rival[row]
        if clique.is_member[rival]:
            unmet -= 1
            first = max(first, clique.last[rival] - table.ahead[row] + 1)
            last = min(last, clique.first[rival] + table.behind[row] - 1)
    return first, first - 1 if unmet else last
