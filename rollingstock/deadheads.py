"""Empty running times, inferred from the timetable."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from railops.clock import MINUTE
from railops.timetable import Run


def infer_deadheads(
    runs: Sequence[Run], between: Collection[str], *, both_ways: bool = False
) -> dict[tuple[str, str], int]:
    """Whole minutes between the given stations, over the fastest run of each section.

    With `both_ways`, stations that no chain of runs joins are joined against the direction of the runs too.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    stations = {name: i for i, name in enumerate(dict.fromkeys(call.station for run in runs for call in run.calls))}
    fastest: dict[tuple[int, int], int] = {}
    for run in runs:
        for left, reached in pairwise(run.calls):
            section, duration = (
                (stations[left.station], stations[reached.station]),
                reached.arrival - left.departure,
            )
            fastest[section] = min(duration, fastest.get(section, duration))
    weights = np.maximum(list(fastest.values()), 1e-6)  # a sparse zero would mean that there is no section
    graph = csr_array((weights, tuple(np.array(list(fastest), dtype=np.int32).T)), shape=(len(stations),) * 2)
    ends = sorted(between)
    sources = [stations[name] for name in ends]
    times = dijkstra(graph, indices=sources)
    if both_ways:
        times = np.where(np.isfinite(times), times, dijkstra(graph, directed=False, indices=sources))
    minutes = np.maximum(1, np.ceil(times / MINUTE - 1e-3))
    return {
        (end, start): int(minutes[row, stations[start]])
        for row, end in enumerate(ends)
        for start in ends
        if start != end and np.isfinite(minutes[row, stations[start]])
    }
