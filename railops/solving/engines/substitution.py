"""A smaller model with the same solutions, by one rule that is easy to trust.

Where an equation says that a column is a sum of others with weights above 0, and all of them are at least 0, the sum
can take the column's place. That contracts the chains of a network. It stands in for the presolve of HiGHS where a
solve is to prove something.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, eye_array

from railops.network import Floats, Ints
from railops.solving.engines.linear import Arrays, LinearModel

_MOST_NEW_ENTRIES = 40
"""That one substitution may add to the matrix. Denser rows cost more than the column saves."""
_LEAST_GAIN = 0.002
"""The share of the columns that a round must remove for another to follow."""


class Substituted:
    """`removable` are continuous columns from 0 whose upper bounds follow from the rows, or do not matter."""

    def __init__(self, original: LinearModel, removable: Ints, seed: int = 0) -> None:
        arrays = original.arrays()
        may_go = np.isin(np.arange(len(arrays.cost)), removable) & ~arrays.is_integer & (arrays.lower == 0)
        matrix = arrays.matrix
        rows, columns = np.arange(matrix.shape[0]), np.arange(matrix.shape[1])
        self._expansion = csr_array(eye_array(len(columns)))
        rng = np.random.default_rng(0)
        while True:
            is_equation = (arrays.row_lower[rows] == 0) & (arrays.row_upper[rows] == 0)
            pivots = _pivots(matrix, is_equation, may_go[columns], arrays.lower[columns] >= 0, rng)
            if len(pivots[0]) <= _LEAST_GAIN * len(columns):
                break
            step, kept_rows, kept_columns = _substitution(matrix, *pivots)
            matrix = csr_array(matrix[kept_rows] @ step)
            matrix.eliminate_zeros()
            self._expansion = csr_array(self._expansion @ step)
            rows, columns = rows[kept_rows], columns[kept_columns]
        self.columns = columns
        """The original's number of each column that is left."""
        smaller = Arrays(
            matrix=matrix,
            cost=arrays.cost @ self._expansion,
            lower=arrays.lower[columns],
            upper=arrays.upper[columns],
            is_integer=arrays.is_integer[columns],
            row_lower=arrays.row_lower[rows],
            row_upper=arrays.row_upper[rows],
        )
        self.arrays = smaller
        self.model = LinearModel.of(smaller, seed)

    def expanded(self, values: Floats) -> Floats:
        """The values of the original's columns."""
        return self._expansion @ values


def _pivots(
    matrix: csr_array,
    is_equation: NDArray[np.bool_],
    may_go: NDArray[np.bool_],
    is_not_negative: NDArray[np.bool_],
    rng: np.random.Generator,
) -> tuple[Ints, Ints, Floats]:
    """Rows, each with the column that it replaces and that column's entry. No such column is in another such row."""
    entries = coo_array(matrix)
    row, column, value = entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data
    row_count, column_count = matrix.shape
    row_length = np.bincount(row, minlength=row_count)
    column_length = np.bincount(column, minlength=column_count)
    positive = np.bincount(row, value > 0, row_count)
    is_alone_in_sign = np.where(value > 0, positive[row], (row_length - positive)[row]) == 1
    is_sum = is_equation & (np.bincount(row, ~is_not_negative[column], row_count) == 0)
    new_entries = (row_length[row] - 1) * (column_length[column] - 1) - row_length[row] - column_length[column]
    candidates = np.flatnonzero(is_sum[row] & is_alone_in_sign & may_go[column] & (new_entries <= _MOST_NEW_ENTRIES))
    candidates = candidates[np.lexsort((rng.random(len(candidates)), new_entries[candidates]))]

    is_replaced, is_needed, is_used = [False] * column_count, [False] * column_count, [False] * row_count
    starts, members = matrix.indptr.tolist(), matrix.indices.tolist()
    chosen = []
    for entry, its_row, its_column in zip(
        *(part.tolist() for part in (candidates, row[candidates], column[candidates])), strict=True
    ):
        if is_used[its_row] or is_needed[its_column]:
            continue
        in_row = members[starts[its_row] : starts[its_row + 1]]
        if any(map(is_replaced.__getitem__, in_row)):
            continue
        for member in in_row:
            is_needed[member] = True
        is_used[its_row] = is_replaced[its_column] = True
        chosen.append(entry)
    return row[chosen], column[chosen], value[chosen]


def _substitution(matrix: csr_array, rows: Ints, columns: Ints, values: Floats) -> tuple[csr_array, Ints, Ints]:
    """The matrix that gives all columns from those that are kept; and the rows and columns that are kept."""
    kept_rows = np.setdiff1d(np.arange(matrix.shape[0]), rows)
    kept_columns = np.setdiff1d(np.arange(matrix.shape[1]), columns)
    sums = coo_array(matrix[rows][:, kept_columns])
    old = np.concatenate([kept_columns, columns[sums.row]])
    new = np.concatenate([np.arange(len(kept_columns)), sums.col])
    weights = np.concatenate([np.ones(len(kept_columns)), -sums.data / values[sums.row]])
    return csr_array((weights, (old, new)), shape=(matrix.shape[1], len(kept_columns))), kept_rows, kept_columns
