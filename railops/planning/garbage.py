"""Records form no reference cycles, and looking for some among millions of them takes up to a third of a run."""

import atexit
import gc

_OBJECTS_BEFORE_A_LOOK = 10_000_000
"""New ones that are still alive. A national timetable with its plans and report has about half as many."""


def collect_garbage_rarely() -> None:
    """For a process of railops' own, until it ends. Whatever is in no cycle is still freed at once."""
    gc.set_threshold(_OBJECTS_BEFORE_A_LOOK)
    atexit.register(gc.freeze)  # Python would take one more look on its way out.


def leave_to_the_exit(records: object) -> None:
    """Freeing millions one by one takes half a second. A cycle holds them until the next look, if there is one."""
    cycle = [records]
    cycle.append(cycle)
