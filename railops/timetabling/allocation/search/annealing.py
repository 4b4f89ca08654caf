"""Simulated annealing. A relaxation's tolls steer the trains away from what others need more."""

from collections.abc import Callable

import numpy as np

from railops.kernels import new_dice
from railops.network import Floats
from railops.solving import stopwatch
from railops.solving.cooling import cooling
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.model.pricing import Arcs, Pricer
from railops.timetabling.allocation.search.moves import Journal, Ledger, make_moves
from railops.timetabling.allocation.search.occupation import NOISE_SIZE, Conflicts, Occupation, Scratch

_PROGRESS = (0, 0.92, 1)
"""The next two are given at these shares of a run. Its last part only settles the timetable."""
_LOG_TEMPERATURES = np.log([0.5, 0.05, 0.002])
"""In typical losses."""
_SHARES_OF_TOLLS = (1, 0.8, 0)
_ARCS_PER_CALL = 300_000
"""Of the trains that are forced in. A call then takes about a twentieth of a second."""
_MOST_MOVES_PER_CALL = 1000
_CALLS_AIMED_AT = 50
"""At the least, so that a short run cools gradually too."""
_WORK_PER_ARC = 7e-8


def least_losses(space: PathSpace) -> Floats:
    """Each train's, on an empty railway."""
    no_tolls = np.zeros(len(space.slot_time) + len(space.room_size))
    return np.minimum(Pricer(space).least_prices(no_tolls), space.rejection)


def typical_loss(space: PathSpace, chosen: Chosen) -> float:
    """What the others cost a train, if anything, on average. Temperatures and steps are measured in this."""
    losses = np.array([space.train_loss(train, arcs) for train, arcs in enumerate(chosen)])
    extra = (losses - least_losses(space))[losses <= space.ceiling]
    extra = extra[extra > 1e-9 * extra.max(initial=0)]
    return float(extra.mean()) if len(extra) else float(space.cost.max(initial=0)) or 1.0


class Annealer:
    def __init__(self, space: PathSpace, chosen: Chosen, rng: np.random.Generator) -> None:
        self.space = space
        self.arcs = Arcs.of(space)
        self.conflicts = Conflicts.of(space)
        self.state = Occupation.of(space, chosen)
        most_nodes = np.diff(space.graph.first_node).max()
        entering = np.zeros(most_nodes, dtype=np.int64)
        self.scratch = Scratch(np.zeros(most_nodes), entering, rng.random(NOISE_SIZE), new_dice(rng))
        losses = np.array([space.train_loss(train, arcs) for train, arcs in enumerate(chosen)])
        self.ledger = Ledger(space.cost, space.cost.copy(), space.rejection, least_losses(space), losses)
        self.journal = Journal(
            counts=np.zeros(2, dtype=np.int64),
            touched=np.zeros(space.train_count, dtype=np.int64),
            displaced=np.zeros(space.train_count, dtype=np.int64),
            old_length=np.full(space.train_count, -1),
            old_loss=np.zeros(space.train_count),
            old_path=np.zeros_like(self.state.path),
        )
        self.keep()

    def keep(self) -> None:
        """The working timetable becomes the one that `loss` and `chosen` tell of."""
        self.loss = float(self.ledger.loss.sum())
        self._kept_path = self.state.path.copy()
        self._kept_length = self.state.length.copy()

    def chosen(self) -> Chosen:
        spans = zip(self.space.graph.first_node.tolist(), self._kept_length.tolist(), strict=False)
        return [self._kept_path[first : first + length][::-1].copy() if length else None for first, length in spans]

    def run(self, typical: float, prices: Floats, seconds: float, most_moves: int, go_on: Callable[[], bool]) -> None:
        """Cools by the time or by the moves, whichever runs out first, and keeps the best timetable on the way.

        `go_on` is asked about once a second.
        """
        space = self.space
        tolls = np.maximum(prices - space.cost, 0)
        arcs_per_train = len(space.cost) / space.train_count + 1
        batch = 1 + int(min(_ARCS_PER_CALL / arcs_per_train, _MOST_MOVES_PER_CALL, most_moves / _CALLS_AIMED_AT))
        arrays = (self.arcs, self.conflicts, self.state, self.scratch, self.ledger, self.journal)
        until = stopwatch.now() + seconds
        make_moves.compiled(*arrays, typical, 0.0, 0)  # compiled before it starts to cool
        for calls, moment in enumerate(cooling(1, 1, until - stopwatch.now(), go_on)):
            progress = max(moment.progress, calls * batch / most_moves)
            if progress > 1:
                return
            temperature = typical * float(np.exp(np.interp(progress, _PROGRESS, _LOG_TEMPERATURES)))
            np.multiply(tolls, np.interp(progress, _PROGRESS, _SHARES_OF_TOLLS), out=self.ledger.prices)
            np.add(self.ledger.prices, space.cost, out=self.ledger.prices)
            make_moves.compiled(*arrays, typical, temperature, batch)
            if self.ledger.loss.sum() < self.loss:
                self.keep()
            stopwatch.spend(_WORK_PER_ARC * arcs_per_train * batch)
