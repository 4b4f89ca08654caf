"""Planning a few trains exactly among the others. With all trains, this is the whole integer model.

Variables  one binary for each arc that the other trains leave free, and one for each train's rejection
Rows       one unit of flow for each train; a rejection is an arc from its source straight to its sink
           a room takes no more than the other trains leave of it
           a train uses a track once
           of two rivals' departures that block each other, at most one
Objective  the least loss
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from railops.network import Floats, Ints, Network, best_paths
from railops.solving.engines.linear import Solution
from railops.solving.engines.sat import SatModel
from railops.solving.neighbourhoods import TOLERANCE
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.expansion import SINK, SOURCE
from railops.timetabling.allocation.model.paths import PathSpace

_NO_ARCS = np.empty(0, dtype=np.int64)
_LEAST_CHANCE = 0.1
"""Added to every loss, so that a train without any may be drawn too."""
_LEAST_NOISE = 0.3


class Replanner:
    def __init__(self, allocation: Allocation, seed: Sequence[int]) -> None:
        space = allocation.space
        self.space = space
        self.allocation = allocation
        self.rng = np.random.default_rng(seed)
        self._backwards = [part.graph.reversed() for part in space.parts]
        self.meetings = np.zeros((len(space.parts),) * 2, dtype=np.float32)
        """For each two trains, how many of their passages are rivals."""
        for passage, rivals in enumerate(space.rivals):
            np.add.at(self.meetings[space.passage_train[passage]], space.passage_train[list(rivals)], 1)

    def related(self, size: int) -> list[int]:
        """A train, most often one that loses much, and those that meet it and each other most."""
        space = self.space
        losses = [space.train_loss(train, arcs) for train, arcs in enumerate(self.allocation.chosen)]
        chances = np.sqrt(np.clip(losses, 0, space.ceiling) + _LEAST_CHANCE)
        trains = [int((chances / self.rng.exponential(size=len(losses))).argmax())]
        pull = 2 * self.meetings[trains[0]]
        noise = self.rng.uniform(_LEAST_NOISE, 1, len(losses))
        while len(trains) < min(size, len(losses)):
            pull[trains] = -np.inf
            trains.append(int((pull * noise).argmax()))
            pull = pull + self.meetings[trains[-1]]
        return trains

    def replan(self, trains: list[int], seconds: float) -> Solution:
        """Never makes the timetable worse. With all trains, the solution's bound holds for the whole problem."""
        space = self.space
        paths = {train: self.allocation.chosen[train] for train in trains}
        for train in trains:
            self.allocation.put(train, None)
        losses = [space.train_loss(train, arcs) for train, arcs in paths.items()]
        most = self._most_loss(trains, losses)
        arcs = np.concatenate([_NO_ARCS, *(self._free_arcs(train, most) for train in trains)])
        model = self._model(trains, arcs, most)
        in_use = np.concatenate([_NO_ARCS, *(path for path in paths.values() if path is not None)])
        model.suggest(np.append(np.isin(arcs, in_use), [path is None for path in paths.values()]))
        solution = model.solve(
            seconds,
            int(self.rng.integers(2**31)),
            linearization_level=2,
            cp_model_probing_level=0,
            symmetry_level=0,
            max_presolve_iterations=1,
        )
        if solution.values is not None:
            found = self._paths(trains, arcs[solution.values[: len(arcs)] > 0.5])
            if sum(space.train_loss(train, path) for train, path in found.items()) <= sum(losses) + TOLERANCE:
                paths = found
        for train, path in paths.items():
            self.allocation.put(train, path)
        return solution

    def _most_loss(self, trains: list[int], losses: list[float]) -> float:
        """That any one of the trains may have."""
        if len(trains) < len(self.space.parts):
            # Among many trains, one seldom gains from taking on more than the worst two have now.
            most = sum(max(0, loss) for loss in sorted(losses)[-2:])
        else:
            # With more, the timetable is worse than now, even if every train of negative value is rejected.
            # Train by train, as a huge negative value would swallow the others' decimals in a sum.
            most = float((losses - np.minimum(self.space.rejection[trains], 0)).sum())
        return most * (1 + 1e-9) + 1e-6

    def _free_arcs(self, train: int, most: float) -> Ints:
        """Those on a free path that costs no more than `most`, nor than rejection."""
        space = self.space
        part = space.parts[train]
        if part.is_empty:
            return _NO_ARCS
        costs = np.where(self.allocation.obstacles(train) > 0, np.inf, part.cost)
        there = _distances(part.graph, costs, SOURCE)
        back = _distances(self._backwards[train], costs, SINK)
        through = there[part.graph.tail] + costs + back[part.graph.head]
        return space.first_arc[train] + np.flatnonzero(through <= min(most, space.rejection[train] + 1e-6))

    def _model(self, trains: list[int], arcs: Ints, most: float) -> SatModel:
        space = self.space
        rejections = space.rejection[trains]
        # A rejection that is out of the question is left out, as its cost would coarsen all the others.
        may_reject = rejections <= most if len(trains) == len(space.parts) else np.full(len(trains), True)
        costs = np.append(space.cost[arcs], np.where(may_reject, rejections, 0))
        model = SatModel(costs, np.append(np.ones(len(arcs)), may_reject))
        model.add_rows(*_flow_rows(space, trains, arcs), equal=True)
        rooms = csr_array(space.rooms[arcs].T)
        tight = rooms.sum(axis=1) > self.allocation.room_left
        model.add_rows(rooms[tight], self.allocation.room_left[tight])
        model.add_rows(_headway_rows(space, arcs), 1)
        return model

    def _paths(self, trains: list[int], used: Ints) -> dict[int, Ints | None]:
        space = self.space
        in_order = used[np.argsort(space.graph.depth[space.graph.tail[used]], kind="stable")]
        own = {train: in_order[space.train[in_order] == train] for train in trains}
        return {train: arcs if len(arcs) else None for train, arcs in own.items()}


def _distances(graph: Network, costs: Floats, start: int) -> Floats:
    return best_paths(graph, costs, np.where(np.arange(graph.node_count) == start, 0, np.inf)).cost[:, 0]


def _flow_rows(space: PathSpace, trains: list[int], arcs: Ints) -> tuple[csr_array, Ints]:
    """What leaves each node less what enters it, and what that has to be."""
    made_up_sources = -2 - 2 * np.array(trains)  # for trains without a network
    sources = np.where(np.isin(trains, space.runnable), space.first_node[trains] + SOURCE, made_up_sources)
    sinks = sources + (SINK - SOURCE)
    tails = np.append(space.graph.tail[arcs], sources)
    heads = np.append(space.graph.head[arcs], sinks)
    nodes, rows = np.unique([tails, heads], return_inverse=True)
    cells = (rows.ravel(), np.tile(np.arange(len(tails)), 2))
    flow = csr_array((np.repeat([1, -1], len(tails)), cells), shape=(len(nodes), len(tails)))
    return flow, np.select([np.isin(nodes, sources), np.isin(nodes, sinks)], [1, -1])


def _headway_rows(space: PathSpace, arcs: Ints) -> csr_array:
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
    cells = (np.repeat(np.arange(len(rows)), list(map(len, rows))), np.concatenate([_NO_ARCS, *rows]))
    return csr_array((np.ones(len(cells[0])), cells), shape=(len(rows), len(arcs)))
