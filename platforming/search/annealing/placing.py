"""Kernels that take a train off the board and put it on again."""

import math

from platforming.search.annealing.board import LIFTED, Board
from platforming.search.annealing.costs import (
    NO_OPTION,
    best_stay,
    entry_cost,
    list_beside,
    platform_fines,
    price_options,
)
from railops.kernels import kernel, uniform


@kernel
def lift(board: Board, train: int) -> float:
    """Returns what that saves."""
    mine = board.trains[train]
    gate = mine.gate
    mine.former_gate = gate
    mine.gate = LIFTED
    board.gates[gate].trains -= 1
    saved = entry_cost(board, gate)
    saved += platform_fines(board, train, gate, mine.start, mine.end, list_beside(board, train, gate))
    for movement in range(mine.first_movement, mine.end_movement):
        moving = board.movements[movement]
        moving.former_option = moving.option
        saved += price_options(board, movement, moving.option, moving.option + 1, board.lists.arrival_costs)
        moving.path = len(board.crosses) - 1
    return saved


@kernel
def place(board: Board, train: int, candidates: int, budget: float, noise: float) -> float:
    """Puts a lifted train at the cheapest of the listed gates, each made dearer by up to `noise` at random.

    Returns what it costs there. Where no stay is within the budget, the train stays lifted and that is infinite.
    """
    best_gate, best_arrival, best_departure = LIFTED, NO_OPTION, NO_OPTION
    best_cost, best_rank = math.inf, math.inf
    for index in range(candidates):
        gate = board.lists.candidates[index]
        entry = entry_cost(board, gate)
        if entry + board.least_cost[train, board.gates[gate].berth] >= min(best_rank, budget):
            continue
        bad_luck = noise * uniform(board.dice)
        cost, arrival, departure = best_stay(board, train, gate, min(best_rank - bad_luck, budget) - entry)
        if arrival != NO_OPTION:
            best_gate, best_arrival, best_departure = gate, arrival, departure
            best_cost = cost + entry
            best_rank = best_cost + bad_luck
    if best_gate == LIFTED:
        return math.inf
    mine = board.trains[train]
    _take(board, mine.first_movement, best_arrival)
    _take(board, mine.first_movement + 1, best_departure)
    _enter(board, train, best_gate)
    for portion in range(mine.first_movement + 2, mine.end_movement):
        best_cost += _place_portion(board, portion, board.gates[best_gate].berth)
    return best_cost


@kernel
def put_back(board: Board, train: int) -> None:
    """To where it was before it was last lifted."""
    mine = board.trains[train]
    if mine.gate != LIFTED:
        board.gates[mine.gate].trains -= 1
    for movement in range(mine.first_movement, mine.end_movement):
        _take(board, movement, board.movements[movement].former_option)
    _enter(board, train, mine.former_gate)


@kernel
def _place_portion(board: Board, movement: int, berth: int) -> float:
    first, end = board.first_option[movement, berth], board.first_option[movement, berth + 1]
    costs = board.lists.arrival_costs
    least = price_options(board, movement, first, end, costs)
    for number in range(first, end):
        if costs[number - first] == least:
            _take(board, movement, number)
    return least


@kernel
def _take(board: Board, movement: int, number: int) -> None:
    moving, option = board.movements[movement], board.options[number]
    moving.option = number
    moving.path = option.path
    moving.passage = option.passage
    moving.start = option.start
    moving.end = option.end


@kernel
def _enter(board: Board, train: int, gate: int) -> None:
    mine = board.trains[train]
    mine.gate = gate
    mine.start = board.options[board.movements[mine.first_movement].option].time - board.headway
    mine.end = board.options[board.movements[mine.first_movement + 1].option].time + board.headway
    board.gates[gate].trains += 1
