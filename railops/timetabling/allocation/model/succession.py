"""Which slot may follow which on a track, as the arrays that configurations are found on."""

from typing import NamedTuple

import numpy as np

from railops.network import Ints
from railops.network.ranges import first_of_each, joined_ranges
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import PathSpace

_MEMORY_BITS = 63
SHIFT, LOWEST, HIGHEST = range(3)
"""Added to a slot, the shift gives the leader's last cell that may go before; the others are its first and last."""


class Succession(NamedTuple):
    """A cell is a slot's number on its own track, from 1, by passage and then by time."""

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


def succession_of(space: PathSpace) -> Succession:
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
