"""Kernels that say whether two options can be taken together, and which crossings they then pay."""

from typing import NamedTuple

import numpy as np

from platforming.model.spans import Mask
from railops.clock import MINUTE
from railops.kernels import Records, kernel
from railops.network import Floats, Ints

FREE, PAID, FORBIDDEN = 0, 1, 2


class Graph(NamedTuple):
    """`Columns` explains the records."""

    holds: Records
    links: Records
    first_link: Ints
    crosses: Mask
    threshold: int
    has_sections: bool
    sooner: np.ndarray
    """See `Releases`."""
    could_meet: Mask
    length: Floats
    room: Floats
    """See `Sharing`."""


class Span(NamedTuple):
    """Two options are PAID if they cross for `least` seconds or more between these whole minutes."""

    first_minute: int
    end_minute: int
    least: int


@kernel
def clash(graph: Graph, one: int, other: int, span: Span) -> int:
    mine, theirs = graph.holds[one], graph.holds[other]
    if mine.train == theirs.train:
        return FORBIDDEN if mine.movement == theirs.movement or mine.berth != theirs.berth else FREE
    stand_together = max(mine.stands_from, theirs.stands_from) < min(mine.stands_until, theirs.stands_until)
    if mine.berth == theirs.berth and stand_together:
        fit = graph.length[mine.train] + graph.length[theirs.train] <= graph.room[mine.berth]
        if not (fit and graph.could_meet[mine.train, theirs.train]):
            return FORBIDDEN
    if not graph.crosses[mine.path, theirs.path]:
        return FREE
    my_end, their_end = mine.end, theirs.end
    if graph.has_sections:
        my_end -= graph.sooner[mine.passage, theirs.path]
        their_end -= graph.sooner[theirs.passage, mine.path]
    since, until = max(mine.start, theirs.start), min(my_end, their_end)
    if until - since > graph.threshold:
        return FORBIDDEN
    within_span = min(until, span.end_minute * MINUTE) - max(since, span.first_minute * MINUTE)
    return PAID if within_span >= span.least else FREE


@kernel
def crossing_columns(graph: Graph, link: int, span: Span) -> tuple[int, int]:
    """The first and the end of a pair's columns within the span."""
    pair = graph.links[link]
    offset = pair.first_column - pair.first_minute
    return offset + max(pair.first_minute, span.first_minute), offset + min(pair.end_minute, span.end_minute)
