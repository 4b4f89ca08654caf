"""Rough solutions of linear programmes that are too large for the simplex method, from any starting point.

    minimise  cost · x   with   A x ≤ limits,   the columns of each group summing to 1,   and the others in [0, 1]

The method is the primal-dual hybrid gradient with diagonal steps (Pock and Chambolle 2011), reflected and anchored
to its starting point after Halpern. Its results prove nothing by themselves, but any duals give a Lagrangian bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from railops.kernels import kernel
from railops.network import Floats, Ints
from railops.solving import stopwatch

_WORK_PER_ENTRY = 3e-10


class Point(NamedTuple):
    values: Floats
    duals: Floats
    """Not negative."""


class _Side(NamedTuple):
    """The columns or the rows, with the matrix stored line by line."""

    first_entry: Ints
    entry_index: Ints
    entry_value: Floats
    steps: Floats
    anchor: Floats
    anchor_slope: Floats
    """The slope is a column's reduced cost, or a row's slack."""
    constant: Floats
    """The slope where the other side is 0."""
    current: Floats
    current_slope: Floats
    result: Floats
    result_slope: Floats


def improved(
    matrix: csr_array, cost: Floats, limits: Floats, first_of_group: Ints, start: Point, dual_scale: float, steps: int
) -> Point:
    """The groups come first, and `first_of_group` ends with their end. `dual_scale` is the size of a typical dual."""
    sizes = abs(matrix)
    row_scales = np.maximum(dual_scale, start.duals)  # so that a few duals can grow far beyond the others
    column_steps = 1 / np.maximum(row_scales @ sizes, dual_scale)
    row_steps = row_scales / np.maximum(sizes.sum(axis=1), 1)
    columns = _side(csr_array(-matrix.T), column_steps, start.values, cost, cost + start.duals @ matrix)
    rows = _side(matrix, row_steps, start.duals, limits, limits - matrix @ start.values)
    iterate.compiled(columns, rows, first_of_group, steps)
    stopwatch.spend(steps * (matrix.nnz + 10 * sum(matrix.shape)) * _WORK_PER_ENTRY)
    return Point(columns.result, rows.result)


def _side(lines: csr_array, steps: Floats, start: Floats, constant: Floats, slope: Floats) -> _Side:
    entries = lines.indptr.astype(np.uint32), lines.indices.astype(np.uint32), lines.data.astype(np.float32)
    return _Side(*entries, steps, start, slope, constant, start.copy(), slope.copy(), start.copy(), slope.copy())


@kernel
def iterate(columns: _Side, rows: _Side, first_of_group: Ints, steps: int) -> None:
    for step in range(steps):
        for column in range(len(columns.result)):
            columns.result[column] = columns.current[column] - columns.steps[column] * columns.current_slope[column]
        for group in range(len(first_of_group) - 1):
            onto_simplex(columns.result, columns.steps, first_of_group[group], first_of_group[group + 1])
        for column in range(first_of_group[-1], len(columns.result)):
            columns.result[column] = min(1.0, max(0.0, columns.result[column]))
        _find_slopes(columns, rows)
        for row in range(len(rows.result)):
            slack_ahead = 2 * rows.result_slope[row] - rows.current_slope[row]
            rows.result[row] = max(0.0, rows.current[row] - rows.steps[row] * slack_ahead)
        _find_slopes(rows, columns)
        _reflect(columns, 1 / (step + 2))
        _reflect(rows, 1 / (step + 2))


@kernel
def onto_simplex(values: Floats, weights: Floats, first: int, end: int) -> None:
    """Lowers each value by the same multiple of its weight, but not below 0, so that they sum to 1 (Michelot 1986)."""
    level, count_before = -np.inf, end - first + 1
    while True:
        total, weight, count = 0.0, 0.0, 0
        for index in range(first, end):
            stays = values[index] > level * weights[index]
            total += values[index] * stays
            weight += weights[index] * stays
            count += stays
        if count >= count_before or not count:
            break
        level, count_before = (total - 1) / weight, count
    for index in range(first, end):
        values[index] = max(0.0, values[index] - level * weights[index])


@kernel
def _find_slopes(side: _Side, other: _Side) -> None:
    """Those of the other side, at this side's result. Most of a result is 0, and costs nothing here."""
    for index in range(len(other.constant)):
        other.result_slope[index] = other.constant[index]
    for line in range(len(side.result)):
        value = side.result[line]
        if value:
            for entry in range(side.first_entry[line], side.first_entry[line + 1]):
                other.result_slope[side.entry_index[entry]] += value * side.entry_value[entry]


@kernel
def _reflect(side: _Side, pull: float) -> None:
    for index in range(len(side.current)):
        reflected = 2 * side.result[index] - side.current[index]
        side.current[index] = reflected + pull * (side.anchor[index] - reflected)
        reflected = 2 * side.result_slope[index] - side.current_slope[index]
        side.current_slope[index] = reflected + pull * (side.anchor_slope[index] - reflected)
