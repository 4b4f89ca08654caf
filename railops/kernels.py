"""Inner loops that Numba compiles once a solve turns out to need them.

A kernel is a plain function of numbers, arrays and named tuples of those. It may call other kernels. It creates no
array, so its caller passes in the room for results: without reference counts it compiles and runs much faster.

Loading Numba takes half a second and 100 MB, so Python runs the first small calls itself. Both ways give the same
numbers, which keeps a work limit repeatable whether or not the machine code was on disk.
"""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

_INTERPRETED_SECONDS = 0.2
"""For each kernel. By then, loading its machine code is the cheaper way on."""
_INTERPRETED_ELEMENTS = 100_000
"""In the arrays of one call. A larger call might keep Python busy for seconds."""
_COMPILER_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class Kernel(Generic[_Arguments, _Value]):
    def __init__(self, function: Callable[_Arguments, _Value]) -> None:
        update_wrapper(self, function)
        self.interpreted = function
        self._seconds_left = _INTERPRETED_SECONDS

    def __call__(self, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        if self._seconds_left <= 0:
            return self.compiled(*arguments, **named)
        if _calls_under_way:
            return self.interpreted(*arguments, **named)
        if _elements(arguments) > _INTERPRETED_ELEMENTS:
            self._seconds_left = 0
            return self.compiled(*arguments, **named)
        started = time.monotonic()
        _calls_under_way.append(self)
        try:
            return self.interpreted(*arguments, **named)
        finally:
            _calls_under_way.pop()
            self._seconds_left -= time.monotonic() - started

    @cached_property
    def compiled(self) -> Callable[_Arguments, _Value]:
        """Call this where one call is known to be long. It compiles at its first call, unless the disk has the code."""
        dispatcher = self._dispatcher(no_cpython_wrapper=False)
        with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
            dispatcher.enable_caching()
        return dispatcher

    def in_python(self, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        """Never compiles, and is several times as fast as `interpreted`, with the same results.

        It works on memory views, which give plain numbers where arrays give NumPy's. So the kernel must index a table as
        `table[row][column]`, and take no records.
        """
        return self._uncompiled(*map(_viewed, arguments), **named)

    @cached_property
    def _uncompiled(self) -> Callable[..., _Value]:
        source: Any = self.interpreted
        names = source.__globals__ | {name: callee._uncompiled for name, callee in self._callees.items()}
        return FunctionType(source.__code__, names, source.__name__, source.__defaults__)

    @property
    def is_stored(self) -> bool:
        """Whether the disk has its machine code. Also true where none can be stored, as waiting would then not help."""
        dispatcher: Any = self.compiled
        folder = dispatcher.stats.cache_path
        return not folder or any(Path(folder).glob(f"*.{dispatcher.py_func.__qualname__}-*.nbc"))

    @cached_property
    def _for_kernels(self) -> Any:
        """Without the code that unpacks Python's objects, which takes longer to compile than most kernels do."""
        return self._dispatcher(no_cpython_wrapper=True, forceinline=True)

    def _dispatcher(self, **options: Any) -> Any:
        import numba

        source: Any = self.interpreted
        names = source.__globals__ | {name: callee._for_kernels for name, callee in self._callees.items()}
        function = FunctionType(source.__code__, names, source.__name__, source.__defaults__)
        # Numba's cache would not notice a change in another file, so the name tells the versions apart.
        function.__qualname__ = f"{source.__name__}_{self._version}"
        return numba.njit(function, **_COMPILER_OPTIONS, **options)

    @cached_property
    def _callees(self) -> dict[str, "Kernel[..., Any]"]:
        function = self.interpreted
        used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
        return {name: value for name, value in used.items() if isinstance(value, Kernel)}

    @cached_property
    def _version(self) -> str:
        digest = hashlib.sha256(Path(self.interpreted.__code__.co_filename).read_bytes())
        for callee in self._callees.values():
            digest.update(callee._version.encode())
        return digest.hexdigest()[:8]


_calls_under_way: list[Kernel[..., Any]] = []
"""Interpreted ones. A kernel that they call is not compiled by itself."""


def kernel(function: Callable[_Arguments, _Value]) -> Kernel[_Arguments, _Value]:
    return Kernel(function)


class Rehearsal(NamedTuple):
    kernels: tuple[Kernel[..., Any], ...]
    run: Callable[[], None]
    """A function at the top of a module, which calls each of them compiled."""

    @property
    def is_stored(self) -> bool:
        return all(one.is_stored for one in self.kernels)


def _elements(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_elements, value))
    return value.size if isinstance(value, np.ndarray) else 0


def _viewed(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_viewed, value))
    if not isinstance(value, np.ndarray):
        return value
    return value.data if value.ndim == 1 else [row.data for row in value]


Records = Any
"""An array whose items have named fields, which a kernel reads as `items[3].name`."""


def records(**fields: ArrayLike) -> Records:
    """Each field is one value, or an array with a value for each item."""
    columns = np.broadcast_arrays(*fields.values())
    return np.rec.fromarrays(
        columns, dtype=[(name, column.dtype) for name, column in zip(fields, columns, strict=True)]
    )


_MODULUS, _MULTIPLIER = 2**31 - 1, 48271
"""Of Park and Miller's generator. Its products fit 64 bits, so Python and machine code draw the same numbers."""


def new_dice(rng: np.random.Generator) -> NDArray[np.int64]:
    """The state of a kernel's random numbers."""
    return rng.integers(1, _MODULUS, size=1)


@kernel
def uniform(dice: NDArray[np.int64]) -> float:
    """Above 0 and below 1."""
    dice[0] = dice[0] * _MULTIPLIER % _MODULUS
    return dice[0] / _MODULUS


@kernel
def below(dice: NDArray[np.int64], count: int) -> int:
    """A whole number from 0."""
    return int(uniform(dice) * count)
