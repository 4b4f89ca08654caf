"""A working timetable for kernels: which arcs its trains close to the others, and the cheapest path among them."""

from typing import NamedTuple

import numpy as np

from railops.kernels import below, kernel
from railops.network import Floats, Ints
from railops.network.ranges import first_of_each
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.model.pricing import Arcs

NOISE_SIZE = 4096
"""A power of two."""
_LEAST_SHARE_OF_TOLL = 0.1
"""No obstacle comes free, whatever the noise."""


class Conflicts(NamedTuple):
    """Whom a slot or a room concerns."""

    slot_passage: Ints
    passage_train: Ints
    first_row: Ints
    """By passage. It has a row for each rival."""
    rows: Ints
    """Each has the columns below."""
    first_guest: Ints
    """By room. Its guests are the arcs that take it."""
    guest: Ints
    arc_train: Ints

    @classmethod
    def of(cls, space: PathSpace) -> "Conflicts":
        table = space.rival_table
        slot_at_zero = space.first_slot[:-1] - space.earliest
        same_time = slot_at_zero[table.rival] - np.repeat(slot_at_zero, np.diff(table.first_row))
        shifts = (same_time - table.behind + 1, same_time + table.ahead)
        rows = np.column_stack([table.rival, *shifts, space.first_slot[table.rival], space.first_slot[table.rival + 1]])
        first_guest = first_of_each(space.stay_room, len(space.room_size))
        guest = space.stay_arc[np.argsort(space.stay_room, kind="stable")]
        return cls(space.slot_passage, space.passage_train, table.first_row, rows, first_guest, guest, space.train)


_RIVAL, _FIRST_SHIFT, _END_SHIFT, _FIRST_SLOT, _END_SLOT = range(5)
"""A slot blocks those between itself plus the two shifts, as far as they are between the rival's two slots."""


class Occupation(NamedTuple):
    path: Ints
    """A train's arcs, last first, start at the number of its first node."""
    length: Ints
    """By train; 0 while it does not run."""
    taken_slot: Ints
    """By passage, or -1."""
    is_taken: np.ndarray
    """By arc."""
    blockers: np.ndarray
    """By slot, the trains in its way. One more, at the end, stands for no slot."""
    room_left: Ints
    full_rooms: np.ndarray
    """By arc."""

    @classmethod
    def of(cls, space: PathSpace, chosen: Chosen) -> "Occupation":
        allocation = Allocation(space, chosen)
        full_stays = space.stay_arc[allocation.room_left[space.stay_room] < 1]
        state = cls(
            path=np.zeros(len(space.graph.time), dtype=np.int64),
            length=np.zeros(space.train_count, dtype=np.int64),
            taken_slot=np.full(len(space.earliest), -1),
            is_taken=np.zeros(len(space.cost), dtype=bool),
            blockers=allocation.blockers.astype(np.int32),
            room_left=allocation.room_left,
            full_rooms=np.bincount(full_stays, minlength=len(space.cost)).astype(np.int32),
        )
        for train, arcs in enumerate(chosen):
            if arcs is not None:
                first = space.graph.first_node[train]
                state.path[first : first + len(arcs)] = arcs[::-1]
                state.length[train] = len(arcs)
                state.is_taken[arcs] = True
                slots = space.slots_of(arcs)
                state.taken_slot[space.slot_passage[slots]] = slots
        return state


class Scratch(NamedTuple):
    distance: Floats
    """By node, from the train's source."""
    entering: Ints
    noise: Floats
    """From 0 to 1."""
    dice: Ints


@kernel
def blocked_slots(rows: Ints, row: int, slot: int) -> tuple[int, int, int]:
    """The row's rival, and the range of its slots that this one blocks."""
    lowest = max(slot + rows[row, _FIRST_SHIFT], rows[row, _FIRST_SLOT])
    end = min(slot + rows[row, _END_SHIFT], rows[row, _END_SLOT])
    return rows[row, _RIVAL], lowest, end


@kernel
def mark(arcs: Arcs, conflicts: Conflicts, state: Occupation, train: int, change: np.int64) -> int:
    """Enters the train's path with a change of 1, and returns how many obstacles it met. -1 takes it out."""
    obstacles = 0
    first = arcs.first_node[train]
    for place in range(first, first + state.length[train]):
        arc = state.path[place]
        state.is_taken[arc] = change > 0
        obstacles += state.full_rooms[arc]
        slot = arcs.slot[arc]
        if slot >= 0:
            passage = conflicts.slot_passage[slot]
            obstacles += state.blockers[slot]
            if state.taken_slot[passage] >= 0:
                obstacles += 1
            state.taken_slot[passage] = slot if change > 0 else -1
            for row in range(conflicts.first_row[passage], conflicts.first_row[passage + 1]):
                _, lowest, end = blocked_slots(conflicts.rows, row, slot)
                while lowest < end:
                    state.blockers[np.uint64(lowest)] += change
                    lowest += 1
        for stay in range(arcs.first_stay[arc], arcs.first_stay[arc + 1]):
            room = arcs.stay_room[stay]
            state.room_left[room] -= change
            if state.room_left[room] == (0 if change > 0 else 1):
                for guest in range(conflicts.first_guest[room], conflicts.first_guest[room + 1]):
                    state.full_rooms[conflicts.guest[guest]] += change
    return obstacles


@kernel
def find_path(
    arcs: Arcs, prices: Floats, state: Occupation, scratch: Scratch, train: int, toll: float, blur: float, limit: float
) -> int:
    """Writes the cheapest path below the limit for a train that is out, and returns its length, or 0.

    An obstacle costs about `toll`, which may be infinite. Up to `blur` is added to each arc at random. No price is
    below 0. Indices are unsigned where it counts, which spares the machine code a test for negative ones.
    """
    source = arcs.first_node[train]
    sink = arcs.first_node[train + 1] - 1
    for node in range(sink - source + 1):
        scratch.distance[node] = limit
    scratch.distance[0] = 0.0
    offset = below(scratch.dice, NOISE_SIZE)
    last_reached = source
    for node in range(source, sink):
        if node > last_reached:
            return 0
        distance = scratch.distance[np.uint64(node - source)]
        if distance >= limit:
            continue
        for signed_arc in range(arcs.first_out[np.uint64(node)], arcs.first_out[np.uint64(node + 1)]):
            arc = np.uint64(signed_arc)
            noise = scratch.noise[(signed_arc + offset) & (NOISE_SIZE - 1)]
            offer = distance + prices[arc] + blur * noise
            obstacles = state.blockers[arcs.slot[arc]] + state.full_rooms[arc]
            if obstacles:
                offer += obstacles * toll * (_LEAST_SHARE_OF_TOLL + noise)
            head = np.uint64(arcs.head[arc] - source)
            if offer < scratch.distance[head]:
                scratch.distance[head] = offer
                scratch.entering[head] = signed_arc
                last_reached = max(last_reached, arcs.head[arc])
    if scratch.distance[sink - source] >= limit:
        return 0
    length = 0
    node = sink
    while node != source:
        state.path[source + length] = scratch.entering[node - source]
        node = arcs.tail[scratch.entering[node - source]]
        length += 1
    return length


@kernel
def train_in_the_way(arcs: Arcs, conflicts: Conflicts, state: Occupation, arc: int, dice: Ints) -> int:
    """One that closes the arc, or -1."""
    slot = arcs.slot[arc]
    if state.blockers[slot]:
        passage = conflicts.slot_passage[slot]
        for row in range(conflicts.first_row[passage], conflicts.first_row[passage + 1]):
            rival, lowest, end = blocked_slots(conflicts.rows, row, slot)
            if lowest <= state.taken_slot[rival] < end:
                return conflicts.passage_train[rival]
    found = -1
    seen = 0
    if state.full_rooms[arc]:
        for stay in range(arcs.first_stay[arc], arcs.first_stay[arc + 1]):
            room = arcs.stay_room[stay]
            for guest in range(conflicts.first_guest[room], conflicts.first_guest[room + 1]):
                if state.room_left[room] < 1 and state.is_taken[conflicts.guest[guest]]:
                    seen += 1
                    if below(dice, seen) == 0:
                        found = conflicts.arc_train[conflicts.guest[guest]]
    return found
