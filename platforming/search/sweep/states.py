"""The sweep through the steps. A state is what later steps need to know of the choices so far, with their least cost.

Only the cheapest states are kept. For a plan, the others are dropped. For a bound, they forget all but where the
trains stand, which merges many, and the dearest of those merge into one that knows nothing. A state that knows less
forbids less and keeps the least cost, so no plan is cheaper than the result (a relaxed decision diagram).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from platforming.search.sweep.steps import Step
from railops.kernels import kernel
from railops.network import Floats, Ints
from railops.solving import stopwatch

_Rows = NDArray[np.int32]
_MERGED = -1
_EMPTY = -1
_SCRAMBLE = 0x2C1B3C6D
"""Odd, with well mixed bits, and small enough for its products to fit 64 bits."""
_WORK_PER_STEP, _WORK_PER_CELL = 1e-4, 3e-8


class Outcome(NamedTuple):
    cost: float
    chosen: Ints | None
    """The options. None if the cheapest way leads through a merged state, or if there is none."""


class _States(NamedTuple):
    cost: Floats
    rows: _Rows
    """By state and earlier step that still matters: the row in that step's tables."""
    parent: Ints
    choice: Ints

    def picked(self, which: Ints) -> "_States":
        return _States(self.cost[which], self.rows.take(which, axis=0), self.parent[which], self.choice[which])


def sweep(steps: list[Step], width: int, go_on: Callable[[], bool], *, for_bound: bool) -> Outcome | None:
    """Keeps `width` states as they are. None if it was stopped."""
    states = _merged_state(0, np.zeros(0, dtype=np.int32))
    remembered: list[int] = []
    history = []
    for number, step in enumerate(steps):
        if not go_on():
            return None
        stopwatch.spend(_WORK_PER_STEP + _WORK_PER_CELL * len(states.cost) * len(step.options))
        states, remembered = _successors(states, remembered, step, number)
        states, dear = _cheapest(states, width)
        if for_bound and len(dear.cost):
            states = _with_merged(states, dear, [steps[earlier].vaguer for earlier in remembered], width)
        if not len(states.cost):
            return Outcome(math.inf, None)
        history.append((states.parent.astype(np.int32), states.choice.astype(np.int32)))
    state = int(states.cost.argmin())
    cost = float(states.cost[state])
    chosen = []
    for step, (parents, choices) in zip(reversed(steps), reversed(history), strict=True):
        if parents[state] == _MERGED:
            return Outcome(cost, None)
        chosen.append(step.options[choices[state]])
        state = parents[state]
    return Outcome(cost, np.array(chosen))


def _successors(states: _States, remembered: list[int], step: Step, number: int) -> tuple[_States, list[int]]:
    """Each state with each option that it allows, and the steps that these remember."""
    costs = states.cost[:, None] + step.costs
    rows = states.rows.copy()
    for link in step.links:
        column = rows[:, remembered.index(link.earlier)]
        costs += link.costs.take(column, axis=0)
        column[:] = link.alike.take(column)
    cells = np.flatnonzero(np.isfinite(costs))
    parent, choice = np.divmod(cells, len(step.options))
    forgotten = {link.earlier for link in step.links if link.is_last}
    kept = [earlier for earlier in remembered if earlier not in forgotten]
    rows = rows[:, [remembered.index(earlier) for earlier in kept]]
    if step.alike is None:
        return _States(costs.take(cells), rows.take(parent, axis=0), parent, choice), kept
    rows = np.column_stack([rows, np.zeros(len(rows), dtype=rows.dtype)]).take(parent, axis=0)
    rows[:, -1] = step.alike.take(choice)
    return _States(costs.take(cells), rows, parent, choice), [*kept, number]


def _cheapest(states: _States, width: int) -> tuple[_States, _States]:
    """The cheapest of each kind, parted into the `width` cheapest and the rest."""
    table = np.full(2 << len(states.cost).bit_length(), _EMPTY, dtype=np.int32)
    find_cheapest_of_each.compiled(np.ascontiguousarray(states.rows), states.cost, table)
    distinct = table[table != _EMPTY]
    if len(distinct) > width:
        distinct = distinct[np.argpartition(states.cost[distinct], width)]
    return states.picked(distinct[:width]), states.picked(distinct[width:])


def _with_merged(states: _States, dear: _States, vaguer: list[Ints], width: int) -> _States:
    """`vaguer` is by remembered step."""
    for column, table in zip(dear.rows.T, vaguer, strict=True):
        column[:] = table.take(column)
    dear.parent[:] = _MERGED
    vague, dearest = _cheapest(dear, width)
    groups = [states, vague]
    if len(dearest.cost):
        groups.append(_merged_state(dearest.cost.min(), np.array([table[-1] for table in vaguer], dtype=np.int32)))
    return _States(*map(np.concatenate, zip(*groups, strict=True)))


def _merged_state(cost: float, rows: _Rows) -> _States:
    return _States(np.array([float(cost)]), rows[None], np.array([_MERGED]), np.array([0]))


@kernel
def find_cheapest_of_each(rows: _Rows, cost: Floats, table: NDArray[np.int32]) -> None:
    """Fills an empty hash table, whose size is a power of two, with the cheapest state of each kind."""
    for state in range(len(cost)):
        code = 0
        for column in range(rows.shape[1]):
            code = (code + int(rows[state, column])) * _SCRAMBLE & 0x7FFFFFFF
            code ^= code >> 15
        slot = code & (len(table) - 1)
        while table[slot] != _EMPTY and not _are_alike(rows, state, table[slot]):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] == _EMPTY or cost[state] < cost[table[slot]]:
            table[slot] = state


@kernel
def _are_alike(rows: _Rows, one: int, other: int) -> bool:
    differences = 0
    for column in range(rows.shape[1]):
        differences |= rows[one, column] ^ rows[other, column]
    return not differences
