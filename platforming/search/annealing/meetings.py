"""Kernels for holds that meet, and for whether their trains may stand together at a shared platform."""

from platforming.search.annealing.board import Board
from railops.kernels import kernel


@kernel
def shared_time(start: int, end: int, other_start: int, other_end: int, period: int) -> int:
    """As `spans.overlap`, but negative where the spans lie apart."""
    if not period:
        return min(end, other_end) - max(start, other_start)
    before = (start - other_start) // period * period
    after = before + period
    with_earlier = min(end, other_end + before) - start
    with_later = min(end, other_end + after) - (other_start + after)
    return max(with_earlier, with_later)


@kernel
def sharing_fines(board: Board, train: int, gate: int, start: int, end: int, beside: int) -> float:
    """For each listed train that it may not stand with, and for each two with which it would be the third."""
    mine = board.trains[train]
    fines = 0.0
    for index in range(beside):
        other = board.lists.beside[index]
        theirs = board.trains[other]
        if shared_time(start, end, theirs.start, theirs.end, board.period) <= 0:
            continue
        fits = mine.length + theirs.length <= board.gates[gate].room
        if not (fits and _keep_an_order(board, train, start, end, other)):
            fines += mine.fine + theirs.fine
        for earlier in range(index):
            third = board.trains[board.lists.beside[earlier]]
            if _are_three(board, start, end, other, board.lists.beside[earlier]):
                fines += mine.fine + theirs.fine + third.fine
    return fines


@kernel
def _keep_an_order(board: Board, train: int, start: int, end: int, other: int) -> bool:
    """As `Sharing.orders`, each time that the holds meet."""
    mine, theirs = board.trains[train], board.trains[other]
    before = (start - theirs.start) // board.period * board.period if board.period else 0
    for offset in (before, before + board.period):
        their_start, their_end = theirs.start + offset, theirs.end + offset
        both = min(end - their_start, their_end - start)
        if both <= 0:
            continue
        if min(both - 2 * board.headway, abs(start - their_start), abs(end - their_end)) < board.apart:
            return False
        last_in_at_b = mine.enters_at_b if start > their_start else theirs.enters_at_b
        first_out_at_b = mine.leaves_at_b if end < their_end else theirs.leaves_at_b
        last_in_is_first_out = (start > their_start) == (end < their_end)
        if last_in_is_first_out != (last_in_at_b == first_out_at_b):
            return False
    return True


@kernel
def _are_three(board: Board, start: int, end: int, second: int, third: int) -> bool:
    """Holds that share a moment share the start of one of them."""
    one, other, period = board.trains[second], board.trains[third], board.period
    for moment in (start, one.start, other.start):
        in_mine = shared_time(moment, moment + 1, start, end, period)
        in_one = shared_time(moment, moment + 1, one.start, one.end, period)
        in_other = shared_time(moment, moment + 1, other.start, other.end, period)
        if min(in_mine, in_one, in_other) > 0:
            return True
    return False
