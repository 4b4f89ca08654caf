"""Kernels that find the rows of `clique_cuts`: grow a heavy clique from a seed, then lift it to the unused options."""

import math
from typing import NamedTuple

from platforming.search.bounding.clashes import FREE, PAID, Graph, Span, clash, crossing_columns
from railops.clock import MINUTE
from railops.kernels import Records, kernel, uniform
from railops.network import Floats, Ints

MOST_MOVEMENTS = 62
"""In one clique. Sets of them are the bits of a number."""
MOST_MEMBERS = 500
"""Lifting takes time in the square of this."""
ABSENT = -1
_VIOLATED = 0.05
"""A cut that is violated by less is not worth its row."""
_PAYMENTS_FEARED = 0.7
"""While growing. Later options of the same two movements get by without paying again."""
_WORN = 0.97
"""The values of a cut's members shrink to this, so that the next seeds find other cuts."""


class Lists(NamedTuple):
    """Of options, one for each movement."""

    options: Ints
    first: Ints


class Clique(NamedTuple):
    """Room for the one under way. Its movements are known by their places in a list."""

    movements: Ints
    place: Ints
    """By movement; ABSENT for those not listed."""
    payments: Floats
    """By two places: what their crossings are worth in the row at present."""
    paid: Ints
    """By place: the set of those whose crossings with it are in the row."""
    members: Ints
    candidates: Ints
    owed: Ints
    """By candidate: the set of places with a member that it is PAID with."""
    dice: Ints


class Found(NamedTuple):
    """Sparse rows."""

    first_entry: Ints
    columns: Ints
    coefficients: Floats


@kernel
def find_cuts(
    graph: Graph, clique: Clique, values: Floats, used: Lists, ranked: Lists, seeds: Records, found: Found
) -> int:
    """Tries each seed until the room for rows is full, and returns their number. It wears the values down."""
    rows = 0
    for seed in seeds:
        span = Span(seed.first_minute, seed.end_minute, seed.least)
        size = _list_movements(graph, clique, used, seed.option, span)
        _list_payments(graph, clique, size, values, span)
        weight, count = _grow(graph, clique, size, values, used, seed.option, span)
        if weight > 1 + _VIOLATED:
            for index in range(count):
                values[clique.members[index]] *= _WORN
            size = _list_other_movements(graph, clique, size)
            _note_paid(graph, clique, size, count, span)
            count = _lift(graph, clique, size, count, ranked, span)
            rows += _write_row(graph, clique, size, count, span, found, rows)
        for place in range(size):
            clique.place[clique.movements[place]] = ABSENT
    return rows


@kernel
def _list_movements(graph: Graph, clique: Clique, used: Lists, seed: int, span: Span) -> int:
    """The seed's own, and the close ones of which a used option clashes with it."""
    movement = graph.holds[seed].movement
    size = _add_movement(clique, movement, 0)
    for link in range(graph.first_link[movement], graph.first_link[movement + 1]):
        other = graph.links[link].other
        for index in range(used.first[other], used.first[other + 1]):
            if clash(graph, seed, used.options[index], span) != FREE:
                size = _add_movement(clique, other, size)
                break
    return size


@kernel
def _list_other_movements(graph: Graph, clique: Clique, size: int) -> int:
    movement = clique.movements[0]
    for link in range(graph.first_link[movement], graph.first_link[movement + 1]):
        size = _add_movement(clique, graph.links[link].other, size)
    return size


@kernel
def _add_movement(clique: Clique, movement: int, size: int) -> int:
    if size == MOST_MOVEMENTS or clique.place[movement] != ABSENT:
        return size
    clique.movements[size] = movement
    clique.place[movement] = size
    return size + 1


@kernel
def _list_payments(graph: Graph, clique: Clique, size: int, values: Floats, span: Span) -> None:
    for place in range(size):
        movement = clique.movements[place]
        for link in range(graph.first_link[movement], graph.first_link[movement + 1]):
            other_place = clique.place[graph.links[link].other]
            if other_place != ABSENT:
                first, end = crossing_columns(graph, link, span)
                minutes = 0.0
                for column in range(first, end):
                    minutes += values[column]
                clique.payments[place, other_place] = minutes * MINUTE / span.least


@kernel
def _grow(
    graph: Graph, clique: Clique, size: int, values: Floats, used: Lists, seed: int, span: Span
) -> tuple[float, int]:
    """Greedily. Returns the greatest weight on the way, less payments, and how many members there were then."""
    candidates = 0
    for place in range(size):
        clique.paid[place] = 0
        movement = clique.movements[place]
        for index in range(used.first[movement], used.first[movement + 1]):
            clique.candidates[candidates] = used.options[index]
            clique.owed[candidates] = 0
            candidates += 1
    clique.members[0] = seed
    weight = values[seed]
    best_weight, best_count = weight, 1
    for count in range(1, MOST_MEMBERS):
        candidates = _keep_clashing(graph, clique, candidates, clique.members[count - 1], span)
        if not candidates:
            break
        index, gain = _best_candidate(graph, clique, candidates, values)
        clique.members[count] = clique.candidates[index]
        place = clique.place[graph.holds[clique.candidates[index]].movement]
        clique.paid[place] |= clique.owed[index]
        for other_place in range(size):
            clique.paid[other_place] |= (clique.owed[index] >> other_place & 1) << place
        weight += gain
        if weight >= best_weight:
            best_weight, best_count = weight, count + 1
    return best_weight, best_count


@kernel
def _keep_clashing(graph: Graph, clique: Clique, candidates: int, member: int, span: Span) -> int:
    member_bit = 1 << clique.place[graph.holds[member].movement]
    kept = 0
    for index in range(candidates):
        option = clique.candidates[index]
        kind = clash(graph, member, option, span)
        clique.candidates[kept] = option
        clique.owed[kept] = clique.owed[index] | (member_bit if kind == PAID else 0)
        kept += int(kind != FREE and option != member)
    return kept


@kernel
def _best_candidate(graph: Graph, clique: Clique, candidates: int, values: Floats) -> tuple[int, float]:
    """With some luck. Returns its index, and what it adds to the weight."""
    best, best_rank, best_gain = 0, -math.inf, 0.0
    for index in range(candidates):
        option = clique.candidates[index]
        place = clique.place[graph.holds[option].movement]
        unpaid = clique.owed[index] & ~clique.paid[place]
        due, other_place = 0.0, 0
        while unpaid >> other_place:
            if unpaid >> other_place & 1:
                due += clique.payments[place, other_place]
            other_place += 1
        rank = values[option] * (1 + uniform(clique.dice)) - _PAYMENTS_FEARED * due
        if rank > best_rank:
            best, best_rank, best_gain = index, rank, values[option] - due
    return best, best_gain


@kernel
def _note_paid(graph: Graph, clique: Clique, size: int, count: int, span: Span) -> None:
    for place in range(size):
        clique.paid[place] = 0
    for member in clique.members[:count]:
        place = clique.place[graph.holds[member].movement]
        for other in clique.members[:count]:
            if clash(graph, member, other, span) == PAID:
                clique.paid[place] |= 1 << clique.place[graph.holds[other].movement]


@kernel
def _lift(graph: Graph, clique: Clique, size: int, count: int, ranked: Lists, span: Span) -> int:
    """Adds every option that needs no further crossing, the movements taking turns with their most promising ones."""
    rank, any_left = 0, True
    while any_left:
        any_left = False
        for place in range(size):
            movement = clique.movements[place]
            index = ranked.first[movement] + rank
            if index < ranked.first[movement + 1] and count < MOST_MEMBERS:
                any_left = True
                clique.members[count] = ranked.options[index]
                count += int(_joins(graph, clique, count, ranked.options[index], clique.paid[place], span))
        rank += 1
    return count


@kernel
def _joins(graph: Graph, clique: Clique, count: int, option: int, paid: int, span: Span) -> bool:
    for index in range(count):
        member = clique.members[index]
        kind = clash(graph, option, member, span)
        if kind == FREE or member == option:
            return False
        if kind == PAID and not paid >> clique.place[graph.holds[member].movement] & 1:
            return False
    return True


@kernel
def _write_row(graph: Graph, clique: Clique, size: int, count: int, span: Span, found: Found, row: int) -> int:
    """Returns 1, or 0 if there is no room for it."""
    entry = found.first_entry[row]
    if entry + count > len(found.columns):
        return 0
    for index in range(count):
        found.columns[entry] = clique.members[index]
        found.coefficients[entry] = 1.0
        entry += 1
    for place in range(size):
        movement = clique.movements[place]
        for link in range(graph.first_link[movement], graph.first_link[movement + 1]):
            other_place = clique.place[graph.links[link].other]
            if other_place > place and clique.paid[place] >> other_place & 1:
                first, end = crossing_columns(graph, link, span)
                if entry + end - first > len(found.columns):
                    return 0
                for column in range(first, end):
                    found.columns[entry] = column
                    found.coefficients[entry] = -MINUTE / span.least
                    entry += 1
    found.first_entry[row + 1] = entry
    return 1
