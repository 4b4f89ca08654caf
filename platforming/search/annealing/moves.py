"""The kernel of the annealing.

A move takes a train to a gate. It lifts the trains that stand there or whose paths could be in its way, gives the
train its best paths and times, and then gives each of the others its best free platform.

At a full station no platform is free. So some moves instead exchange a whole chain of overlapping trains between two
gates (a Kempe chain).
"""

import math

from platforming.search.annealing.board import LIFTED, MOST_LIFTED, Board
from platforming.search.annealing.costs import (
    crossing_time,
    entry_cost,
    is_due,
    list_beside,
    list_crossing,
    list_penalties,
)
from platforming.search.annealing.meetings import shared_time
from platforming.search.annealing.placing import lift, place, put_back
from railops.kernels import below, kernel, uniform
from railops.network import Ints

_SHARE_STAYING = 0.1
"""Of the moves: the train keeps its gate, and only paths and times change for it."""
_GATES_DRAWN = 6
"""The one where the train is cheapest is tried, as moves to the others are seldom accepted."""
_SHARE_OF_CHAINS = 0.3
_CROSSINGS_TRIED = 2
_NOISE = 1.5
"""On the cost of each gate, in temperatures. Without it a displaced train would always make the same choice."""


@kernel
def anneal(board: Board, centres: Ints, moves: int, temperature: float) -> float:
    """Makes that many moves, each around one of these trains. Returns the gain, fines and tolls included."""
    lifted = board.lists.lifted
    gained = 0.0
    for _ in range(moves):
        centre = centres[below(board.dice, len(centres))]
        gate = _draw_gate(board, centre)
        home = board.trains[centre].gate
        is_chain = uniform(board.dice) < _SHARE_OF_CHAINS
        count, exchanged = _list_lifted(board, centre, gate, is_chain)
        # Drawing the tolerated loss first lets a hopeless move stop early.
        tolerated = -temperature * math.log(uniform(board.dice))
        budget = tolerated
        for index in range(count):
            budget += lift(board, lifted[index])
        for index in range(count):
            board.lists.candidates[0] = gate + home - board.trains[lifted[index]].former_gate
            candidates = 1 if index < exchanged else _list_free_gates(board, lifted[index])
            budget -= place(board, lifted[index], candidates, budget, _NOISE * temperature)
            if budget < 0:
                break
        if budget >= 0:
            gained += budget - tolerated
        else:
            for index in range(count):
                put_back(board, lifted[index])
    return gained


@kernel
def _draw_gate(board: Board, train: int) -> int:
    gate = board.trains[train].gate
    if uniform(board.dice) < _SHARE_STAYING:
        return gate
    least = math.inf
    for _ in range(_GATES_DRAWN):
        drawn = below(board.dice, len(board.gates))
        cost = entry_cost(board, drawn) + board.least_cost[train, board.gates[drawn].berth]
        if cost < least:
            least, gate = cost, drawn
    return gate


@kernel
def _list_lifted(board: Board, centre: int, gate: int, is_chain: bool) -> tuple[int, int]:
    """Returns their number, and how many of the first go from the centre's gate to this one or the other way."""
    lifted, home = board.lists.lifted, board.trains[centre].gate
    lifted[0] = centre
    count, exchanged = 1, 0
    while exchanged < (count if is_chain else 1):
        mine = board.trains[lifted[exchanged]]
        for index in range(list_beside(board, lifted[exchanged], gate + home - mine.gate)):
            other = board.lists.beside[index]
            theirs = board.trains[other]
            if shared_time(mine.start, mine.end, theirs.start, theirs.end, board.period) > 0:
                count = _also_lift(board, other, count)
        exchanged += 1
    for _ in range(_CROSSINGS_TRIED):
        count = _also_lift(board, _draw_crossing_train(board, centre, board.gates[gate].berth), count)
    return count, exchanged


@kernel
def _draw_crossing_train(board: Board, train: int, berth: int) -> int:
    """One that a random option of the train at that berth would cross or pay with; the train itself if none."""
    mine = board.trains[train]
    movement = mine.first_movement + below(board.dice, mine.end_movement - mine.first_movement)
    first, end = board.first_option[movement, berth], board.first_option[movement, berth + 1]
    number = first + below(board.dice, end - first)
    option = board.options[number]
    crossing = board.lists.crossing
    count = 0
    for index in range(list_crossing(board, movement, option.path)):
        other = crossing[index]
        crossing[count] = board.movements[other].train
        count += int(crossing_time(board, number, other) > 0)
    drawn = crossing[below(board.dice, count)] if count else train
    first_penalty, end_penalty = list_penalties(board, movement, option.path)
    for entry in range(first_penalty, end_penalty):
        if is_due(board, entry, option.time):
            count += 1
            if below(board.dice, count) == 0:  # this keeps all equally likely
                drawn = board.movements[board.penalties[entry].movement].train
    return drawn


@kernel
def _also_lift(board: Board, train: int, count: int) -> int:
    for index in range(count):
        if board.lists.lifted[index] == train:
            return count
    if count == MOST_LIFTED or not board.trains[train].is_movable:
        return count
    board.lists.lifted[count] = train
    return count + 1


@kernel
def _list_free_gates(board: Board, train: int) -> int:
    """Those where no shift is ruled out by another train. Its former gate is always listed, and first."""
    mine, is_blocked = board.trains[train], board.lists.is_blocked
    for gate in range(len(board.gates)):
        is_blocked[gate] = 0
    for index in range(mine.first_close, mine.end_close):
        theirs = board.trains[board.close[index]]
        both = shared_time(mine.surely_from, mine.surely_until, theirs.start, theirs.end, board.period)
        if theirs.gate != LIFTED and both > 0 and mine.length + theirs.length > board.gates[theirs.gate].room:
            is_blocked[theirs.gate] = 1
    is_blocked[len(board.gates) - 1] = 0
    is_blocked[mine.former_gate] = 1
    board.lists.candidates[0] = mine.former_gate
    count = 1
    for gate in range(len(board.gates)):
        board.lists.candidates[count] = gate
        count += 1 - is_blocked[gate]
    return count
