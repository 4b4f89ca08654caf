"""Rows with whole coefficients, collected for either engine."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from railops.network import Ints


class Rows:
    """Each is Σ plus − Σ minus, against a limit. A column that is listed twice counts twice."""

    def __init__(self) -> None:
        self._plus: list[Ints] = []
        self._minus: list[Ints] = []
        self.limits: list[float] = []

    def __len__(self) -> int:
        return len(self.limits)

    def __iter__(self) -> Iterator[tuple[Ints, Ints, float]]:
        return zip(self._plus, self._minus, self.limits, strict=True)

    def add(self, plus: Ints | Sequence[int], minus: Ints | Sequence[int], limit: float) -> None:
        self._plus.append(np.asarray(plus, dtype=np.int64))
        self._minus.append(np.asarray(minus, dtype=np.int64))
        self.limits.append(limit)

    def matrix(self, width: int) -> csr_array:
        if not self.limits:
            return csr_array((0, width))
        sides = [*self._plus, *self._minus]
        sizes = list(map(len, sides))
        rows = np.repeat(np.tile(np.arange(len(self)), 2), sizes)
        signs = np.repeat(np.repeat([1.0, -1.0], len(self)), sizes)
        return csr_array((signs, (rows, np.concatenate(sides))), shape=(len(self), width))
