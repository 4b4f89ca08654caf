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

from railops.network import Floats, Ints
from railops.solving.engines.linear import Solution
from railops.solving.engines.sat import SatModel
from railops.solving.neighbourhoods import TOLERANCE
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.arc_rows import NO_ARCS, flow_rows, headway_rows, paths_along
from railops.timetabling.allocation.model.paths import labels

_LEAST_CHANCE = 0.1
"""Added to every loss, so that a train without any may be drawn too."""
_LEAST_NOISE = 0.3


class Replanner:
    def __init__(self, allocation: Allocation, seed: Sequence[int]) -> None:
        space = allocation.space
        self.space = space
        self.allocation = allocation
        self.rng = np.random.default_rng(seed)
        table = space.rival_table
        cells = (np.repeat(space.passage_train, np.diff(table.first_row)), space.passage_train[table.rival])
        self._meetings = csr_array((np.ones(len(table.rival)), cells), shape=(space.train_count, space.train_count))

    def _meetings_of(self, train: int) -> Floats:
        """For each other train, how many of their passages are rivals."""
        return self._meetings[[train]].toarray()[0]

    def related(self, size: int) -> list[int]:
        """A train, most often one that loses much, and those that meet it and each other most."""
        space = self.space
        losses = [space.train_loss(train, arcs) for train, arcs in enumerate(self.allocation.chosen)]
        chances = np.sqrt(np.clip(losses, 0, space.ceiling) + _LEAST_CHANCE)
        trains = [int((chances / self.rng.exponential(size=len(losses))).argmax())]
        pull = 2 * self._meetings_of(trains[0])
        noise = self.rng.uniform(_LEAST_NOISE, 1, len(losses))
        while len(trains) < min(size, len(losses)):
            pull[trains] = -np.inf
            trains.append(int((pull * noise).argmax()))
            pull = pull + self._meetings_of(trains[-1])
        return trains

    def replan(self, trains: list[int], seconds: float) -> Solution:
        """Never makes the timetable worse. With all trains, the solution's bound holds for the whole problem."""
        space = self.space
        paths = {train: self.allocation.chosen[train] for train in trains}
        for train in trains:
            self.allocation.put(train, None)
        losses = [space.train_loss(train, arcs) for train, arcs in paths.items()]
        most = self._most_loss(trains, losses)
        arcs = np.concatenate([NO_ARCS, *(self._free_arcs(train, most) for train in trains)])
        model = self._model(trains, arcs, most)
        in_use = np.concatenate([NO_ARCS, *(path for path in paths.values() if path is not None)])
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
            found = paths_along(space, trains, arcs[solution.values[: len(arcs)] > 0.5])
            if sum(space.train_loss(train, path) for train, path in found.items()) <= sum(losses) + TOLERANCE:
                paths = found
        for train, path in paths.items():
            self.allocation.put(train, path)
        return solution

    def _most_loss(self, trains: list[int], losses: list[float]) -> float:
        """That any one of the trains may have."""
        if len(trains) < self.space.train_count:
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
        tails, heads, node_count = space.own_nodes(train)
        costs = np.where(self.allocation.obstacles(train) > 0, np.inf, space.cost[space.arcs_of(train)])
        sink = node_count - 1
        there, _ = labels(tails, heads, costs, node_count)
        back, _ = labels(sink - heads[::-1], sink - tails[::-1], costs[::-1], node_count)
        through = np.array(there)[tails] + costs + np.array(back)[sink - heads]
        return space.first_arc[train] + np.flatnonzero(through <= min(most, space.rejection[train] + 1e-6))

    def _model(self, trains: list[int], arcs: Ints, most: float) -> SatModel:
        space = self.space
        rejections = space.rejection[trains]
        # A rejection that is out of the question is left out, as its cost would coarsen all the others.
        may_reject = rejections <= most if len(trains) == space.train_count else np.full(len(trains), True)
        costs = np.append(space.cost[arcs], np.where(may_reject, rejections, 0))
        model = SatModel(costs, np.append(np.ones(len(arcs)), may_reject))
        model.add_rows(*flow_rows(space, trains, arcs), equal=True)
        rooms = csr_array(space.rooms[arcs].T)
        tight = rooms.sum(axis=1) > self.allocation.room_left
        model.add_rows(rooms[tight], self.allocation.room_left[tight])
        model.add_rows(headway_rows(space, arcs), 1)
        return model
