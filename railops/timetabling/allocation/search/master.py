"""The path model (Borndörfer and Schlechte 2007), by column generation, with rows added as they are violated."""

import math
from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.solving.linear import LinearModel
from railops.timetabling.allocation.model.cliques import Cut, violated_cliques
from railops.timetabling.allocation.model.configurations import Configurations
from railops.timetabling.allocation.model.paths import Chosen, PathSpace

Strength = Literal["plain", "pairs", "triples"]
_SIMPLEX_ROWS = 2500


class Master:
    """Its first columns reject the trains, and its first rows make each train run or be rejected."""

    def __init__(self, space: PathSpace, strength: Strength, seed: int = 0) -> None:
        self.space, self.strength, self.model = space, strength, LinearModel(seed)
        self.trains = trains = len(space.parts)
        self.model.add_columns(space.rejection)
        self.model.add_sums(trains, (np.arange(trains), np.arange(trains), 1), lower=1, upper=1)
        runs = np.flatnonzero(space.slot >= 0)
        slots = csr_array((np.ones(len(runs)), (runs, space.slot[runs])), shape=(len(space.slot), len(space.slot_time)))
        self._takes = csr_array(hstack([slots, space.rooms]))
        """By arc: the slots, then the rooms."""
        self._cuts, self._limits = csr_array((0, self._takes.shape[1])), np.empty(0)
        self._columns = csr_array((0, self._takes.shape[1]))
        self.paths: list[Ints] = []
        self._known: set[bytes] = set()
        self._configurations = Configurations(space) if strength != "plain" else None
        self.prices, self.values, self.bound, self.objective = space.cost, np.empty(0), -math.inf, math.inf
        self.closed = np.zeros(len(space.cost), dtype=bool)
        """Arcs that pricing may not use. With any, the bound is no longer one on the whole problem."""

    def add_paths(self, paths: Iterable[Ints | None]) -> int:
        new = [arcs for arcs in paths if arcs is not None and arcs.tobytes() not in self._known]
        if new:
            self._known.update(arcs.tobytes() for arcs in new)
            numbers, arcs = np.repeat(np.arange(len(new)), list(map(len, new))), np.concatenate(new)
            takes = (
                csr_array((np.ones(len(arcs)), (numbers, arcs)), shape=(len(new), len(self.space.cost))) @ self._takes
            )
            owners = csr_array(
                (np.ones(len(new)), ([self.space.train[p[0]] for p in new], np.arange(len(new)))),
                (self.trains, len(new)),
            )
            self.model.add_columns(
                np.bincount(numbers, self.space.cost[arcs]), entries=vstack([owners, self._cuts @ takes.T])
            )
            self.paths += new
            self._columns = csr_array(vstack([self._columns, takes]))
        return len(new)

    def _add_cuts(self, cuts: list[Cut]) -> int:
        if cuts:
            cells = (
                np.repeat(np.arange(len(cuts)), [len(cut.slots) for cut in cuts]),
                np.concatenate([cut.slots for cut in cuts]),
            )
            rows = csr_array(
                (np.concatenate([cut.weights for cut in cuts]), cells), shape=(len(cuts), self._takes.shape[1])
            )
            self.model.add_rows(
                hstack([csr_array((len(cuts), self.trains)), rows @ self._columns.T]), upper=[cut.limit for cut in cuts]
            )
            self._cuts, self._limits = (
                csr_array(vstack([self._cuts, rows])),
                np.append(self._limits, [cut.limit for cut in cuts]),
            )
        return len(cuts)

    def _separate(self, settled: bool) -> int:
        slots, use = len(self.space.slot_time), self.values @ self._columns[: len(self.values)]
        crowded = np.flatnonzero(use[slots:] > self.space.room_size + 0.01)
        cuts = [Cut(np.array([slots + room]), np.ones(1), self.space.room_size[room]) for room in crowded]
        cuts += violated_cliques(self.space, use[:slots])
        if self._configurations and self.strength != "plain":
            cuts += self._configurations.pair_cuts(use[:slots])
            if self.strength == "triples" and settled and not cuts:
                cuts += self._configurations.triple_cuts(use[:slots])
        return self._add_cuts(cuts)

    def _prune(self, duals: Floats) -> None:
        """Drop rows that are far from binding, and columns that are far from worth using."""
        slack = (self._limits - self._cuts @ (self.values @ self._columns[: len(self.values)]) > 0.2) & (
            np.abs(duals[self.trains :]) < 1e-6
        )
        if slack.sum() > max(300, len(slack) // 4):
            self.model.remove_rows(self.trains + np.flatnonzero(slack))
            self._cuts, self._limits = self._cuts[~slack], self._limits[~slack]
        if len(self.paths) > max(3000, 12 * self.trains) and not self.closed.any():
            reduced = np.array([self.prices[arcs].sum() - duals[self.space.train[arcs[0]]] for arcs in self.paths])
            useless = (reduced > max(1e-3, np.quantile(reduced, 0.6))) & (self.values < 1e-6)
            self.model.remove_columns(self.trains + np.flatnonzero(useless))
            self.paths = [arcs for arcs, drop in zip(self.paths, useless, strict=True) if not drop]
            self._known, self._columns, self.values = (
                {arcs.tobytes() for arcs in self.paths},
                self._columns[~useless],
                self.values[~useless],
            )

    def solve(
        self,
        until: float,
        on_bound: Callable[[float], None] | None = None,
        tolerance: float = 0,
        rounds: float = math.inf,
    ) -> bool:
        """True when no column and no row is missing, or the objective is within `tolerance` of the bound."""
        space = self.space
        while (seconds := until - stopwatch.now()) > 0 and (rounds := rounds - 1) >= 0:
            solution = self.model.solve(seconds, "interior" if self.model.row_count > _SIMPLEX_ROWS else "dual")
            if solution.values is None:
                return False
            self.values, self.objective, tolls = (
                solution.values[self.trains :],
                solution.objective,
                np.maximum(-solution.duals[self.trains :], 0),
            )
            self.prices = space.cost + self._takes @ (tolls @ self._cuts)
            least, paths = space.best_paths(
                np.where(self.closed, np.inf, self.prices), solution.duals[: self.trains] - 1e-5
            )
            bound = float(np.minimum(least, space.rejection).sum() - tolls @ self._limits)
            if not self.closed.any() and bound > self.bound:
                self.bound = bound
                if on_bound:
                    on_bound(bound)
            self._prune(solution.duals)
            close = not paths or self.objective - bound <= tolerance
            cuts = self._separate(close)
            if not self.add_paths(paths.values()) + cuts or (close and cuts < self.trains * bool(tolerance) / 20):
                return True
        return False

    def favourites(self) -> list[tuple[float, int]]:
        """The columns in use, as (value, position), the surest first."""
        return sorted(
            ((value, index) for index, value in enumerate(self.values.tolist()) if value > 0.01), reverse=True
        )

    def fix(self, chosen: Chosen, closed: np.ndarray) -> None:
        """Leave only these paths to their trains, and no closed arc to the others."""
        self.closed = closed.copy()
        for train, arcs in enumerate(chosen):
            if arcs is not None:
                self.closed[self.space.arcs_of(train)] = True
                self.closed[arcs] = False
        shut = [arcs is not None for arcs in chosen] + [bool(self.closed[arcs].any()) for arcs in self.paths]
        self.model.set_bounds(np.arange(self.model.column_count), 0, np.where(shut, 0, np.inf))
