"""The annealer's move: a train is forced in, and those that it displaces look for other paths.

A displaced train that finds no free path may displace others in turn. Neighbours that lose something then get a
chance at the room that has come free. Paths are chosen by prices, but a move is judged by its costs.
"""

import math
from typing import NamedTuple

import numpy as np

from railops.kernels import below, kernel, uniform
from railops.network import Floats, Ints
from railops.timetabling.allocation.model.pricing import Arcs
from railops.timetabling.allocation.search.occupation import (
    Conflicts,
    Occupation,
    Scratch,
    blocked_slots,
    find_path,
    mark,
    train_in_the_way,
)

_DRAWS = 4
"""Of so many trains, the one that loses most is forced in."""
_MOST_BYSTANDERS = 2
"""Neighbours that are taken out though they are not in the way."""
_MOST_CHAINED = 3
_INVITATIONS = 12
_TRIES_FOR_A_NEIGHBOUR = 8
# The rest are in typical losses.
_FORCING_TOLL = 4.0
"""The most that an obstacle costs the first train. Each move draws its own, which varies whom the train displaces."""
_CHAINED_TOLL = 3.0
_FORCING_BLUR = 0.01
_TIE_BLUR = 1e-4
_HOPE = 0.5
"""A move is given up once it is so much too dear, as the invited neighbours seldom gain more."""


class Ledger(NamedTuple):
    cost: Floats
    """By arc, as is the next."""
    prices: Floats
    rejection: Floats
    """By train, as are the next two."""
    least_loss: Floats
    """On an empty railway."""
    loss: Floats


class Journal(NamedTuple):
    """What the move under way has changed."""

    counts: Ints
    touched: Ints
    displaced: Ints
    """Those that still wait for another path."""
    old_length: Ints
    """By train; -1 for one that is untouched."""
    old_loss: Floats
    old_path: Ints


_IN, _OUT = np.int64(1), np.int64(-1)
"""Numba would compile `mark` once more for each plain number."""
_TOUCHED, _DISPLACED = range(2)
"""The places of their counts."""
_FORCED, _SEEKING, _CHAINED, _INVITED = range(4)
"""Why a train is placed. A displaced one first seeks a free path; failing that it is chained, and displaces others."""


@kernel
def make_moves(
    arcs: Arcs,
    conflicts: Conflicts,
    state: Occupation,
    scratch: Scratch,
    ledger: Ledger,
    journal: Journal,
    typical_loss: float,
    temperature: float,
    count: int,
) -> None:
    """One loop places the trains of all roles, as each further call of `_place` would take most of a second to compile."""
    dice = scratch.dice
    for _ in range(count):
        allowance = -temperature * math.log(uniform(dice))
        chains_left = _MOST_CHAINED
        invitations_left = _INVITATIONS
        role = _FORCED
        train = _draw_train(ledger, dice)
        toll = _FORCING_TOLL * typical_loss * uniform(dice) ** 2
        blur = _FORCING_BLUR * typical_loss * uniform(dice)
        while train >= 0:
            limit = np.inf if role == _FORCED else ledger.rejection[train]
            _lift(arcs, conflicts, state, ledger, journal, train)
            _place(arcs, conflicts, state, scratch, ledger, journal, train, toll, blur, limit)
            for _ in range(below(dice, _MOST_BYSTANDERS + 1) if role == _FORCED else 0):
                bystander = _untouched_neighbour(arcs, conflicts, journal, dice)
                if bystander >= 0:
                    _lift(arcs, conflicts, state, ledger, journal, bystander)
                    _queue(journal, bystander)

            toll = np.inf
            blur = _TIE_BLUR * typical_loss
            was_displaced = role != _FORCED and role != _INVITED
            if role == _SEEKING and not state.length[train] and chains_left:
                role = _CHAINED
                chains_left -= 1
                toll = _CHAINED_TOLL * typical_loss * uniform(dice)
            elif was_displaced and _least_change(ledger, journal) > allowance + _HOPE * typical_loss:
                break
            elif journal.counts[_DISPLACED]:
                role = _SEEKING
                train = _next_displaced(journal, dice)
            else:
                role = _INVITED
                train = -1
                while train < 0 and invitations_left:
                    invitations_left -= 1
                    neighbour = _untouched_neighbour(arcs, conflicts, journal, dice)
                    if neighbour >= 0 and ledger.loss[neighbour] > ledger.least_loss[neighbour]:
                        train = neighbour
        if _least_change(ledger, journal) > allowance:
            _undo(arcs, conflicts, state, ledger, journal)
        for place in range(journal.counts[_TOUCHED]):
            journal.old_length[journal.touched[place]] = -1
        journal.counts[_TOUCHED] = 0
        journal.counts[_DISPLACED] = 0


@kernel
def _draw_train(ledger: Ledger, dice: Ints) -> int:
    drawn = 0
    most = -np.inf
    for _ in range(_DRAWS):
        train = below(dice, len(ledger.loss))
        if ledger.loss[train] - ledger.least_loss[train] > most:
            drawn = train
            most = ledger.loss[train] - ledger.least_loss[train]
    return drawn


@kernel
def _lift(arcs: Arcs, conflicts: Conflicts, state: Occupation, ledger: Ledger, journal: Journal, train: int) -> None:
    """Takes the train out."""
    if journal.old_length[train] < 0:
        journal.touched[journal.counts[_TOUCHED]] = train
        journal.counts[_TOUCHED] += 1
        journal.old_length[train] = state.length[train]
        journal.old_loss[train] = ledger.loss[train]
        for place in range(arcs.first_node[train], arcs.first_node[train] + state.length[train]):
            journal.old_path[place] = state.path[place]
    mark(arcs, conflicts, state, train, _OUT)
    state.length[train] = 0
    ledger.loss[train] = ledger.rejection[train]


@kernel
def _place(
    arcs: Arcs,
    conflicts: Conflicts,
    state: Occupation,
    scratch: Scratch,
    ledger: Ledger,
    journal: Journal,
    train: int,
    toll: float,
    blur: float,
    limit: float,
) -> None:
    """Gives a lifted train the path that `find_path` finds, if any, and displaces those in its way."""
    length = find_path(arcs, ledger.prices, state, scratch, train, toll, blur, limit)
    if not length:
        return
    cost = 0.0
    for place in range(arcs.first_node[train], arcs.first_node[train] + length):
        arc = state.path[place]
        cost += ledger.cost[arc]
        while state.blockers[arcs.slot[arc]] or state.full_rooms[arc]:
            other = train_in_the_way(arcs, conflicts, state, arc, scratch.dice)
            if other < 0:  # a room that holds no train at all
                return
            _lift(arcs, conflicts, state, ledger, journal, other)
            _queue(journal, other)
    state.length[train] = length
    ledger.loss[train] = cost
    is_in_its_own_way = mark(arcs, conflicts, state, train, _IN) > 0
    if is_in_its_own_way:
        _lift(arcs, conflicts, state, ledger, journal, train)


@kernel
def _queue(journal: Journal, train: int) -> None:
    journal.displaced[journal.counts[_DISPLACED]] = train
    journal.counts[_DISPLACED] += 1


@kernel
def _next_displaced(journal: Journal, dice: Ints) -> int:
    place = below(dice, journal.counts[_DISPLACED])
    train = journal.displaced[place]
    journal.counts[_DISPLACED] -= 1
    journal.displaced[place] = journal.displaced[journal.counts[_DISPLACED]]
    return train


@kernel
def _untouched_neighbour(arcs: Arcs, conflicts: Conflicts, journal: Journal, dice: Ints) -> int:
    """A train that could use a slot which a touched train's old path blocked, or -1."""
    train = journal.touched[below(dice, journal.counts[_TOUCHED])]
    for _ in range(_TRIES_FOR_A_NEIGHBOUR if journal.old_length[train] else 0):
        slot = arcs.slot[journal.old_path[arcs.first_node[train] + below(dice, journal.old_length[train])]]
        if slot < 0:
            continue
        passage = conflicts.slot_passage[slot]
        rivals = conflicts.first_row[passage + 1] - conflicts.first_row[passage]
        if rivals:
            rival, lowest, end = blocked_slots(conflicts.rows, conflicts.first_row[passage] + below(dice, rivals), slot)
            if lowest < end:
                neighbour = conflicts.passage_train[rival]
                return neighbour if journal.old_length[neighbour] < 0 else -1
    return -1


@kernel
def _least_change(ledger: Ledger, journal: Journal) -> float:
    """Of the loss, if each train that still waits were to find its best path free."""
    change = 0.0
    for place in range(journal.counts[_TOUCHED]):
        train = journal.touched[place]
        change += ledger.loss[train] - journal.old_loss[train]
    for place in range(journal.counts[_DISPLACED]):
        train = journal.displaced[place]
        change += ledger.least_loss[train] - ledger.loss[train]
    return change


@kernel
def _undo(arcs: Arcs, conflicts: Conflicts, state: Occupation, ledger: Ledger, journal: Journal) -> None:
    for place in range(journal.counts[_TOUCHED]):
        mark(arcs, conflicts, state, journal.touched[place], _OUT)
    for place in range(journal.counts[_TOUCHED]):
        train = journal.touched[place]
        state.length[train] = journal.old_length[train]
        ledger.loss[train] = journal.old_loss[train]
        for step in range(arcs.first_node[train], arcs.first_node[train] + state.length[train]):
            state.path[step] = journal.old_path[step]
        mark(arcs, conflicts, state, train, _IN)
