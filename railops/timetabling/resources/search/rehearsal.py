"""When a search takes up the insertion kernel, and the rehearsal that stores its machine code."""

import numpy as np

from railops.kernels import Rehearsal
from railops.solving import SearchContext, stopwatch
from railops.timetabling.resources.model.sections import Sections
from railops.timetabling.resources.search.labelling import BEFORE, Blocks, Labels, cheapest_label

_FEW_TRAINS = 100
_SECONDS_WITHOUT_KERNEL = 2
"""So few trains are often solved in this time, of which loading the kernel would take a quarter."""
_SECONDS_BETWEEN_LOOKS = 0.5


class KernelWatch:
    def __init__(self, context: SearchContext, trains: int) -> None:
        self._context = context
        self._next_look = stopwatch.now() + (_SECONDS_WITHOUT_KERNEL if trains <= _FEW_TRAINS else 0)
        self._is_compiled = False

    def is_ready(self) -> bool:
        if not self._is_compiled and stopwatch.now() >= self._next_look:
            self._is_compiled = self._context.is_compiled(LABELLING)
            self._next_look = stopwatch.now() + _SECONDS_BETWEEN_LOOKS
        return self._is_compiled


def _label() -> None:
    """A course of no sections."""
    ints = np.empty(0, dtype=np.int64)
    floats = np.empty(0)
    sections = Sections._make([ints] * len(Sections._fields))._replace(
        is_last=np.empty(0, dtype=bool), penalty=floats, entry_weight=floats, exit_weight=floats
    )
    labels = Labels(np.empty((0, BEFORE + 1), dtype=np.int64), floats, np.zeros(1, dtype=np.int64), ints)
    cheapest_label.compiled(sections, Blocks(ints, ints, ints), ints, 0, labels)


LABELLING = Rehearsal((cheapest_label,), _label)
