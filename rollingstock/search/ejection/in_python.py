"""Kernels run by Python for longer than `railops.kernels` would, and several times as fast.

A day of a few hundred trips is solved this way in less time than Numba takes to load. The speed comes from memory
views, which give plain numbers where arrays give NumPy's. A kernel must index a table as `table[row][column]`.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from railops.kernels import Kernel


def run_in_python(kernel: Kernel[..., Any], *arguments: Any) -> Any:
    """With the same result, and the same changes to the arrays, as the machine code."""
    return _uncompiled(kernel)(*map(_viewed, arguments))


@cache
def _uncompiled(kernel: Kernel[..., Any]) -> Callable[..., Any]:
    source: Any = kernel.interpreted
    used = {name: source.__globals__.get(name) for name in source.__code__.co_names}
    callees = {name: _uncompiled(value) for name, value in used.items() if isinstance(value, Kernel)}
    return FunctionType(source.__code__, source.__globals__ | callees)


def _viewed(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_viewed, value))
    if not isinstance(value, np.ndarray):
        return value
    return value.data if value.ndim == 1 else [row.data for row in value]
