"""Kernels for what a train costs on the board, among the others as they stand."""

import math

from platforming.search.annealing.board import Board
from platforming.search.annealing.meetings import shared_time, sharing_fines
from railops.kernels import kernel
from railops.network import Floats, Ints

NO_OPTION = -1


@kernel
def crossing_time(board: Board, number: int, other: int) -> int:
    """Of an option and a movement on a path that crosses its own."""
    option, theirs = board.options[number], board.movements[other]
    my_end, their_end = option.end, theirs.end
    if board.has_sections:
        my_end -= board.sooner[option.passage, theirs.path]
        their_end -= board.sooner[theirs.passage, option.path]
    return max(0, shared_time(option.start, my_end, theirs.start, their_end, board.period))


@kernel
def list_penalties(board: Board, movement: int, path: int) -> tuple[int, int]:
    """The first and the end of those that the movement could pay on that path."""
    if not len(board.first_penalty):
        return 0, 0
    way = movement * len(board.crosses) + path
    return board.first_penalty[way], board.first_penalty[way + 1]


@kernel
def is_due(board: Board, entry: int, time: int) -> bool:
    """Whether a movement at that time pays this one of its penalties."""
    penalty = board.penalties[entry]
    theirs = board.movements[penalty.movement]
    if theirs.path != penalty.path:
        return False
    apart = abs(time - board.options[theirs.option].time)
    if board.period:
        apart = min(apart % board.period, -apart % board.period)
    return apart <= penalty.within


@kernel
def penalties_due(board: Board, movement: int, number: int) -> float:
    option = board.options[number]
    first, end = list_penalties(board, movement, option.path)
    due = 0.0
    for entry in range(first, end):
        if is_due(board, entry, option.time):
            due += board.penalties[entry].cost
    return due


@kernel
def list_crossing(board: Board, movement: int, path: int) -> int:
    """Lists the close movements whose paths cross this one, and counts them."""
    mine, crosses = board.movements[movement], board.crosses[path]
    count = 0
    for index in range(mine.first_close, mine.end_close):
        other = board.close[index]
        # Writing each and counting only some is quicker than a branch that cannot be predicted.
        board.lists.crossing[count] = other
        count += int(crosses[board.movements[other].path])
    return count


@kernel
def list_beside(board: Board, train: int, gate: int) -> int:
    """Lists the close trains at the gate, and counts them. Trains that are nowhere never meet."""
    mine = board.trains[train]
    count = 0
    if gate < len(board.gates) - 1:
        for index in range(mine.first_close, mine.end_close):
            other = board.close[index]
            board.lists.beside[count] = other
            count += int(board.trains[other].gate == gate)
    return count


@kernel
def price_options(board: Board, movement: int, first: int, end: int, costs: Floats) -> float:
    """Writes what these options cost with their crossings, penalties and fines, and returns the least."""
    mine = board.movements[movement]
    price = board.overlap_price * mine.priority
    listed_path, count = -1, 0
    least = math.inf
    for number in range(first, end):
        option = board.options[number]
        if option.path != listed_path:
            listed_path = option.path
            count = list_crossing(board, movement, listed_path)
        cost = option.cost + penalties_due(board, movement, number)
        for index in range(count):
            theirs = board.movements[board.lists.crossing[index]]
            both = crossing_time(board, number, board.lists.crossing[index])
            cost += price * theirs.priority * both
            cost += mine.fine + theirs.fine if both > board.threshold else 0.0
        costs[number - first] = cost
        least = min(least, cost)
    return least


@kernel
def platform_fines(board: Board, train: int, gate: int, start: int, end: int, beside: int) -> float:
    """For holding the platform so long, where `list_beside` has counted that many trains."""
    if board.gates[gate].room >= 0:
        return sharing_fines(board, train, gate, start, end, beside)
    fines = 0.0
    for index in range(beside):
        theirs = board.trains[board.lists.beside[index]]
        if shared_time(start, end, theirs.start, theirs.end, board.period) > 0:
            fines += board.trains[train].fine + theirs.fine
    return fines


@kernel
def entry_cost(board: Board, gate: int) -> float:
    state = board.gates[gate]
    return state.toll if state.trains else state.toll + state.cost


@kernel
def best_stay(board: Board, train: int, gate: int, limit: float) -> tuple[float, int, int]:
    """The cost, arrival and departure of a lifted train's cheapest stay at a gate; NO_OPTION if none is below the limit."""
    movement, berth = board.trains[train].first_movement, board.gates[gate].berth
    first_in, end_in = board.first_option[movement, berth], board.first_option[movement, berth + 1]
    first_out, end_out = board.first_option[movement + 1, berth], board.first_option[movement + 1, berth + 1]
    inward, outward = board.lists.arrival_costs, board.lists.departure_costs
    best_arrival, best_departure = NO_OPTION, NO_OPTION
    if price_options(board, movement, first_in, end_in, inward) >= limit:
        return limit, best_arrival, best_departure
    least_out = price_options(board, movement + 1, first_out, end_out, outward)
    beside = list_beside(board, train, gate)
    for arrival in range(first_in, end_in):
        if inward[arrival - first_in] + least_out >= limit:
            continue
        coming = board.options[arrival]
        for departure in range(first_out, end_out):
            cost = inward[arrival - first_in] + outward[departure - first_out]
            leaves = board.options[departure].time
            if cost < limit and coming.earliest_departure <= leaves <= coming.latest_departure:
                cost += platform_fines(board, train, gate, coming.time - board.headway, leaves + board.headway, beside)
                if cost < limit:
                    limit, best_arrival, best_departure = cost, arrival, departure
    return limit, best_arrival, best_departure


@kernel
def survey(board: Board, trains: Ints) -> None:
    """Notes each train's conflicts, and its cost with half of that of its crossings."""
    for train in trains:
        mine = board.trains[train]
        beside = list_beside(board, train, mine.gate)
        mine.conflicts = int(platform_fines(board, train, mine.gate, mine.start, mine.end, beside) > 0)
        mine.cost = 0.0
        for movement in range(mine.first_movement, mine.end_movement):
            moving = board.movements[movement]
            mine.cost += board.options[moving.option].cost + penalties_due(board, movement, moving.option) / 2
            for index in range(list_crossing(board, movement, moving.path)):
                theirs = board.movements[board.lists.crossing[index]]
                both = crossing_time(board, moving.option, board.lists.crossing[index])
                mine.cost += board.overlap_price * moving.priority * theirs.priority * both / 2
                mine.conflicts += int(both > board.threshold)
