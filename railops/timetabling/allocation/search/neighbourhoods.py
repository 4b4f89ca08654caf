"""Planning a few trains exactly among the others. With all trains, this is the whole integer model."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from railops.network import Floats, Ints, best_paths
from railops.network.graph import Network
from railops.solving.linear import Solution
from railops.solving.sat import SatModel
from railops.timetabling.allocation.baselines.heuristics import Allocation
from railops.timetabling.allocation.model.paths import PathSpace


def _on_some_path(graph: Network, backwards: Network, costs: Floats, most: float) -> np.ndarray:
    nodes = np.arange(graph.node_count)
    there, back = (
        best_paths(g, costs, np.where(nodes == end, 0, np.inf)).cost[:, 0] for g, end in ((graph, 0), (backwards, 1))
    )
    return there[graph.tail] + costs + back[graph.head] <= most


class Replanner:
    def __init__(self, allocation: Allocation, seed: Sequence[int]) -> None:
        self.allocation, self.space, self.rng = allocation, allocation.space, np.random.default_rng(seed)
        space = self.space
        self._backwards = [part.graph.reversed() for part in space.parts]
        self.meetings = np.zeros((len(space.parts),) * 2, dtype=np.float32)
        for passage, rivals in enumerate(space.rivals):
            np.add.at(self.meetings[space.passage_train[passage]], space.passage_train[list(rivals)], 1)

    def related(self, size: int) -> list[int]:
        """A train, most often one that loses much, and those that meet it and each other most."""
        space, chosen = self.space, self.allocation.chosen
        losses = np.array(
            [
                min(space.rejection[t], space.ceiling) if arcs is None else space.cost[arcs].sum()
                for t, arcs in enumerate(chosen)
            ]
        )
        trains = [int((np.sqrt(np.maximum(losses, 0) + 0.1) / self.rng.exponential(size=len(losses))).argmax())]
        pull, noise = self.meetings[trains[0]] * 2, self.rng.uniform(0.3, 1, len(losses))
        while len(trains) < min(size, len(losses)):
            pull[trains] = -np.inf
            trains.append(int((pull * noise).argmax()))
            pull = pull + self.meetings[trains[-1]]
        return trains

    def replan(self, trains: list[int], seconds: float) -> Solution:
        """Never makes the timetable worse. The solution's bound is on these trains' loss."""
        space, allocation = self.space, self.allocation
        before = {train: allocation.chosen[train] for train in trains}
        for train in trains:
            allocation.put(train, None)
        losses = [space.rejection[train] if path is None else space.cost[path].sum() for train, path in before.items()]
        old = sum(losses)
        # Among many trains, one seldom gains from taking on more than the worst few have now.
        most = old if len(trains) == len(space.parts) else sum(sorted(losses)[-2:])
        arcs = np.concatenate([np.empty(0, dtype=np.int64), *(self._free_arcs(train, most) for train in trains)])
        model = self._model(trains, arcs)
        taken = np.isin(arcs, np.concatenate([arcs[:0], *(path for path in before.values() if path is not None)]))
        model.suggest(np.append(taken, [path is None for path in before.values()]))
        solution = model.solve(
            seconds,
            int(self.rng.integers(2**31)),
            linearization_level=2,
            cp_model_probing_level=0,
            symmetry_level=0,
            max_presolve_iterations=1,
        )
        if solution.values is not None and solution.objective <= old + 1e-7:
            used = arcs[solution.values[: len(arcs)] > 0.5]
            used = used[np.argsort(space.graph.depth[space.graph.tail[used]], kind="stable")]
            before = {train: path if len(path := used[space.train[used] == train]) else None for train in trains}
        for train, path in before.items():
            allocation.put(train, path)
        return solution

    def _free_arcs(self, train: int, most: float) -> Ints:
        space, part = self.space, self.space.parts[train]
        if part.is_empty:
            return np.empty(0, dtype=np.int64)
        costs = np.where(self.allocation.obstacles(train) > 0, np.inf, part.cost)
        return space.first_arc[train] + np.flatnonzero(
            _on_some_path(part.graph, self._backwards[train], costs, min(most, space.rejection[train]) + 1e-6)
        )

    def _model(self, trains: list[int], arcs: Ints) -> SatModel:
        space, graph, width = self.space, self.space.graph, len(arcs) + len(trains)
        model, columns = SatModel(np.append(space.cost[arcs], space.rejection[trains]), 1), np.arange(width)
        sources = np.where(np.isin(trains, space.runnable), space.first_node[trains], -2 - 2 * np.array(trains))
        # A rejection is an arc from the source straight to the sink.
        nodes, ends = np.unique(
            [np.append(graph.tail[arcs], sources), np.append(graph.head[arcs], sources + 1)], return_inverse=True
        )
        flow = csr_array((np.repeat([1, -1], width), (ends.ravel(), np.tile(columns, 2))), shape=(len(nodes), width))
        model.add_rows(flow, np.isin(nodes, sources) * 1 - np.isin(nodes, sources + 1), equal=True)
        rooms = csr_array(space.rooms[arcs].T)
        tight = rooms.sum(axis=1) > self.allocation.room_left
        model.add_rows(rooms[tight], self.allocation.room_left[tight])
        model.add_rows(_headway_rows(space, arcs), 1)
        return model


def _headway_rows(space: PathSpace, arcs: Ints) -> csr_array:
    """A departure blocks its rival for the headway. Two blocks clash when one starts inside the other."""
    runs = np.flatnonzero(space.slot[arcs] >= 0)
    runs = runs[np.argsort(space.slot[arcs[runs]], kind="stable")]
    passages, firsts = np.unique(space.slot_passage[space.slot[arcs[runs]]], return_index=True)
    columns = dict(zip(passages.tolist(), np.split(runs, firsts[1:]), strict=False))
    times = {passage: space.slot_time[space.slot[arcs[own]]] for passage, own in columns.items()}
    rows: list[Ints] = []
    for p, own in columns.items():
        rows.append(own)  # a train uses a track once
        for q, (ahead, behind) in space.rivals[p].items():
            if q > p and q in columns:
                moments = np.union1d(times[p], times[q])
                mine, theirs = (
                    (moments[:, None] >= times[r]) & (moments[:, None] < times[r] + gap)
                    for r, gap in ((p, ahead), (q, behind))
                )
                both = np.hstack([mine, theirs])[mine.any(axis=1) & theirs.any(axis=1)]
                maximal = np.append((both[:-1] & ~both[1:]).any(axis=1), True)[: len(both)]
                rows += [np.append(own, columns[q])[row] for row in both[maximal]]
    cells = np.repeat(np.arange(len(rows)), list(map(len, rows))), np.concatenate([arcs[:0], *rows])
    return csr_array((np.ones(len(cells[0])), cells), shape=(len(rows), len(arcs)))
