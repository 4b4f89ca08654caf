"""The sweep through the steps. A state is what later steps need to know of the choices so far, with their least cost.

Only the cheapest states are kept. For a plan, the others are dropped. For a bound, they forget all but where the
trains stand, which merges many, and the dearest of those merge into one that knows nothing. A state that knows less
forbids less and keeps the least cost, so no plan is cheaper than the result (a relaxed decision diagram).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from platforming.search.sweep.steps import Step
from railops.network import Floats, Ints
from railops.solving import stopwatch

_MERGED = -1
_LARGEST_KEY = 2**62
_CANDIDATES_PER_STATE = 30
"""Candidates beyond these merge at once. Many of the others turn out to be one state."""
_WORK_PER_STEP, _WORK_PER_CELL = 1e-4, 4e-8


class Outcome(NamedTuple):
    cost: float
    chosen: Ints | None
    """The options. None if the cheapest way leads through a merged state, or if there is none."""


class _States(NamedTuple):
    cost: Floats
    rows: dict[int, Ints]
    """By earlier step that still matters: each state's row in its tables."""
    parent: Ints
    choice: Ints

    def picked(self, which: Ints) -> "_States":
        rows = {earlier: row[which] for earlier, row in self.rows.items()}
        return _States(self.cost[which], rows, self.parent[which], self.choice[which])


def sweep(steps: list[Step], width: int, go_on: Callable[[], bool], *, for_bound: bool) -> Outcome | None:
    """Keeps `width` states as they are. None if it was stopped."""
    states = _States(np.zeros(1), {}, np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64))
    history = []
    for number, step in enumerate(steps):
        if not go_on():
            return None
        stopwatch.spend(_WORK_PER_STEP + _WORK_PER_CELL * len(states.cost) * len(step.options))
        states = _advance(states, steps, number, width, for_bound)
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


def _advance(states: _States, steps: list[Step], number: int, width: int, for_bound: bool) -> _States:
    candidates, least_dropped = _candidates(states, steps[number], number, _CANDIDATES_PER_STATE * width)
    distinct = _first_of_each(list(candidates.rows.values()), len(candidates.cost))
    groups = [candidates.picked(distinct[:width])]
    if not for_bound:
        return groups[0]
    if len(distinct) > width:
        dear = candidates.picked(distinct[width:])
        rows = {earlier: steps[earlier].vaguer[row] for earlier, row in dear.rows.items()}
        vague = dear._replace(rows=rows, parent=np.full_like(dear.parent, _MERGED))
        distinct = _first_of_each(list(rows.values()), len(vague.cost))
        groups.append(vague.picked(distinct[:width]))
        least_dropped = vague.cost[distinct[width:]].min(initial=least_dropped)
    if math.isfinite(least_dropped):
        rows = {earlier: steps[earlier].vaguer[-1:] for earlier in candidates.rows}
        groups.append(_States(np.array([least_dropped]), rows, np.array([_MERGED]), np.array([0])))
    return _States(
        cost=np.concatenate([group.cost for group in groups]),
        rows={earlier: np.concatenate([group.rows[earlier] for group in groups]) for earlier in candidates.rows},
        parent=np.concatenate([group.parent for group in groups]),
        choice=np.concatenate([group.choice for group in groups]),
    )


def _candidates(states: _States, step: Step, number: int, most: int) -> tuple[_States, float]:
    """Each state with each option, the cheapest first. Also the least cost of those that were left out."""
    costs = states.cost[:, None] + step.costs
    for link in step.links:
        costs += link.costs[states.rows[link.earlier]]
    costs = costs.ravel()
    cells = np.flatnonzero(np.isfinite(costs))
    cells = cells[np.argsort(costs[cells], kind="stable")]
    least_dropped = costs[cells[most]] if len(cells) > most else math.inf
    cells = cells[:most]
    parent, choice = np.divmod(cells, len(step.options))

    rows = dict(states.rows)
    for link in step.links:
        if link.is_last:
            del rows[link.earlier]
        else:
            rows[link.earlier] = link.alike[rows[link.earlier]]
    rows = {earlier: row[parent] for earlier, row in rows.items()}
    if step.alike is not None:
        rows[number] = step.alike[choice]
    return _States(costs[cells], rows, parent, choice), float(least_dropped)


def _first_of_each(columns: list[Ints], count: int) -> Ints:
    """Of the lines that these columns make, in order."""
    keys, key_count = np.zeros(count, dtype=np.int64), 1
    for column in columns:
        values = int(column.max(initial=0)) + 1
        if key_count * values > _LARGEST_KEY:
            keys, key_count = np.unique(keys, return_inverse=True)[1], count
        keys = keys * values + column
        key_count *= values
    return np.sort(np.unique(keys, return_index=True)[1])
