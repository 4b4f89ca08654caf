"""The rows of the arc packing model (APP of Borndörfer and Schlechte 2007), for some trains and some of their arcs.

The columns are the arcs, and then one rejection for each train.
"""

import numpy as np
from scipy.sparse import csr_array

from railops.network import Ints
from railops.timetabling.allocation.model.paths import PathSpace

NO_ARCS = np.empty(0, dtype=np.int64)


def flow_rows(space: PathSpace, trains: list[int], arcs: Ints) -> tuple[csr_array, Ints]:
    """What leaves each node less what enters it, and what that has to be."""
    sources = space.graph.first_node[:-1][trains]
    sinks = space.graph.first_node[1:][trains] - 1
    tails = np.append(space.graph.tail[arcs], sources)
    heads = np.append(space.graph.head[arcs], sinks)
    nodes, rows = np.unique([tails, heads], return_inverse=True)
    cells = (rows.ravel(), np.tile(np.arange(len(tails)), 2))
    flow = csr_array((np.repeat([1, -1], len(tails)), cells), shape=(len(nodes), len(tails)))
    return flow, np.select([np.isin(nodes, sources), np.isin(nodes, sinks)], [1, -1])


def headway_rows(space: PathSpace, arcs: Ints) -> csr_array:
    """A departure blocks its rival for the headway. Two blocks clash when one starts inside the other."""
    runs = np.flatnonzero(space.slot[arcs] >= 0)
    runs = runs[np.argsort(space.slot[arcs[runs]], kind="stable")]
    passages, firsts = np.unique(space.slot_passage[space.slot[arcs[runs]]], return_index=True)
    columns = dict(zip(passages.tolist(), np.split(runs, firsts[1:]), strict=False))
    times = {passage: space.slot_time[space.slot[arcs[own]]] for passage, own in columns.items()}
    rows: list[Ints] = []
    for passage, own in columns.items():
        rows.append(own)  # a train uses a track once
        for rival, (ahead, behind) in space.rivals[passage].items():
            if rival < passage or rival not in columns:
                continue
            moments = np.union1d(times[passage], times[rival])[:, None]
            mine = (times[passage] <= moments) & (moments < times[passage] + ahead)
            theirs = (times[rival] <= moments) & (moments < times[rival] + behind)
            cliques = np.hstack([mine, theirs])[mine.any(axis=1) & theirs.any(axis=1)]
            not_within_the_next = np.append((cliques[:-1] & ~cliques[1:]).any(axis=1), True)[: len(cliques)]
            both = np.append(own, columns[rival])
            rows += [both[clique] for clique in cliques[not_within_the_next]]
    cells = (np.repeat(np.arange(len(rows)), list(map(len, rows))), np.concatenate([NO_ARCS, *rows]))
    return csr_array((np.ones(len(cells[0])), cells), shape=(len(rows), len(arcs)))


def paths_along(space: PathSpace, trains: list[int], used: Ints) -> dict[int, Ints | None]:
    """A train's arcs are numbered in the order in which it can take them."""
    own = {train: np.sort(used[space.train[used] == train]) for train in trains}
    return {train: arcs if len(arcs) else None for train, arcs in own.items()}
