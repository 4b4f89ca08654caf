"""A linear programme solved roughly, by steps that each read its matrix once.

This is the primal-dual hybrid gradient method with reflection, Halpern's anchor and restarts. It minimises cost·x for
0 <= x <= upper, where each row of the matrix is equal to its side, or at least that. Its duals prove nothing by
themselves, but they are near the best long before the simplex or the interior-point method has any.

`railops.solving.engines.first_order` takes like steps on another kind of programme: choices that it projects onto
simplices, under inequalities, from a given start and with a given size of duals. Flows need equations, unbounded columns
and duals of either sign, and their size is found on the way. A small day also needs the steps without Numba and SciPy.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railops.kernels import kernel
from railops.network import Floats, Ints
from railops.solving import stopwatch

_STEPS_PER_LOOK = 50
_ENOUGH_DECAY = 0.2
"""The anchor moves up once a step is this much shorter than the first after it was set."""
_LONGEST_RUN = 0.25
"""Or after this share of all steps so far."""
_SMOOTHING = 0.5
"""How far a restart moves the balance of primal and dual steps towards the distances that each side has gone."""
_FIRST_BALANCE = 0.1
"""Prices are fractions of a unit's cost, and flows are several units."""
_WORK_PER_ENTRY = 1e-9


class Programme(NamedTuple):
    """The matrix is stored by column."""

    first_entry: NDArray[np.uint32]
    row: NDArray[np.uint32]
    value: Floats
    cost: Floats
    upper: Floats
    side: Floats
    least_dual: Floats
    """By row: 0, or minus infinity for an equation."""

    @property
    def column(self) -> Ints:
        """By entry."""
        return np.repeat(np.arange(len(self.cost)), np.diff(self.first_entry))


class Point(NamedTuple):
    values: Floats
    duals: Floats


def programme(entries: tuple[Ints, Ints, Floats], cost: Floats, upper: Floats, side: Floats, equal: int) -> Programme:
    """`entries` are rows, columns and values. The first `equal` rows are equations."""
    rows, columns, values = entries
    order = np.argsort(columns, kind="stable")
    first_entry = np.searchsorted(columns[order], np.arange(len(cost) + 1)).astype(np.uint32)
    least_dual = np.where(np.arange(len(side)) < equal, -np.inf, 0)
    return Programme(first_entry, rows[order].astype(np.uint32), values[order], cost, upper, side, least_dual)


@kernel
def take_steps(
    lp: Programme, length: Point, anchor: Point, point: Point, result: Point, sums: Floats, first: int, last: int
) -> None:
    """Move `point` by the steps of these numbers since the anchor was set. `result` is the last one before reflection."""
    for step in range(first, last):
        pull = 1 / (step + 2)
        for row in range(len(sums)):
            sums[row] = 0.0
        for column in range(len(lp.cost)):
            reduced_cost = lp.cost[column]
            for entry in range(lp.first_entry[column], lp.first_entry[column + 1]):
                reduced_cost -= lp.value[entry] * point.duals[lp.row[entry]]
            moved = min(max(point.values[column] - length.values[column] * reduced_cost, 0.0), lp.upper[column])
            reflected = 2 * moved - point.values[column]
            result.values[column] = moved
            point.values[column] = reflected + pull * (anchor.values[column] - reflected)
            for entry in range(lp.first_entry[column], lp.first_entry[column + 1]):
                sums[lp.row[entry]] += lp.value[entry] * reflected
        for row in range(len(sums)):
            moved = max(point.duals[row] + length.duals[row] * (lp.side[row] - sums[row]), lp.least_dual[row])
            reflected = 2 * moved - point.duals[row]
            result.duals[row] = moved
            point.duals[row] = reflected + pull * (anchor.duals[row] - reflected)


def take_steps_in_numpy(
    lp: Programme, length: Point, anchor: Point, point: Point, result: Point, sums: Floats, first: int, last: int
) -> None:
    rows, columns = lp.row.astype(np.int64), lp.column
    for step in range(first, last):
        reduced_costs = lp.cost - np.bincount(columns, lp.value * point.duals[rows], len(lp.cost))
        result.values[:] = np.minimum(np.maximum(point.values - length.values * reduced_costs, 0), lp.upper)
        sums[:] = np.bincount(rows, lp.value * (2 * result.values - point.values)[columns], len(sums))
        result.duals[:] = np.maximum(point.duals + length.duals * (lp.side - sums), lp.least_dual)
        for own, moved, anchored in zip(point, result, anchor, strict=True):
            reflected = 2 * moved - own
            own[:] = reflected + (anchored - reflected) / (step + 2)


class FirstOrder:
    """`result` is the best guess so far. `scale` is the size that each column's value is expected to have."""

    def __init__(self, lp: Programme, scale: Floats) -> None:
        self.lp = lp
        self.steps = 0
        columns = lp.column
        column_sums = np.bincount(columns, np.abs(lp.value), len(lp.cost))
        row_sums = np.bincount(lp.row, np.abs(lp.value) * scale[columns], len(lp.side))
        # Pock and Chambolle's step lengths, with which the method converges whatever the matrix.
        self._length = Point(scale / np.maximum(column_sums, 1), 1 / np.maximum(row_sums, 1))
        self._balance = _FIRST_BALANCE
        self.result = Point(np.zeros(len(lp.cost)), np.zeros(len(lp.side)))
        self._point = deepcopy(self.result)
        self._anchor = deepcopy(self.result)
        self._sums = np.zeros(len(lp.side))
        self._since_restart = 0
        self._first_residual = 0.0

    def advance(self, steps: int, until: float, compiled: bool) -> None:
        step = take_steps.compiled if compiled else take_steps_in_numpy
        for _ in range(0, steps, _STEPS_PER_LOOK):
            if stopwatch.now() >= until:
                return
            length = Point(self._length.values / self._balance, self._length.duals * self._balance)
            first, last = self._since_restart, self._since_restart + _STEPS_PER_LOOK
            step(self.lp, length, self._anchor, self._point, self.result, self._sums, first, last)
            stopwatch.spend(_STEPS_PER_LOOK * len(self.lp.row) * _WORK_PER_ENTRY)
            self.steps += _STEPS_PER_LOOK
            self._since_restart = last
            primal, dual = self._distances(self._point)
            residual = np.hypot(primal * self._balance, dual)
            if first == 0:
                self._first_residual = residual
            if residual < _ENOUGH_DECAY * self._first_residual or last >= _LONGEST_RUN * self.steps:
                self._restart()

    def _distances(self, other: Point) -> tuple[float, float]:
        """From the result, primal and dual."""
        sides = zip(self.result, other, self._length, strict=True)
        primal, dual = (float(np.sqrt(((own - its) ** 2 / length).sum())) for own, its, length in sides)
        return primal, dual

    def _restart(self) -> None:
        primal, dual = self._distances(self._anchor)
        if primal > 0 and dual > 0:
            self._balance *= (dual / primal / self._balance) ** _SMOOTHING
        self._point = deepcopy(self.result)
        self._anchor = deepcopy(self.result)
        self._since_restart = 0
