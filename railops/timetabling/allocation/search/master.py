"""The path packing model (PPP of Borndörfer and Schlechte 2007), by column generation, with rows added as violated.

Variables  for each train, its rejection, and one for each of its paths; all from 0
Rows       each train is rejected or takes one path
           a room holds no more trains than its size
           headway cliques, and connected configurations
Objective  the least loss

The duals of the rows after the first kind are tolls. Each train's cheapest path or rejection under the tolls, less
what the tolls could bring in at most, bounds the loss, whether or not the linear programme is solved to the end.
"""

import math
from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.solving.engines.linear import LinearModel
from railops.timetabling.allocation.model.cliques import Cut, violated_cliques
from railops.timetabling.allocation.model.connected import ConnectedConfigurations
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.model.pricing import Pricer

Strength = Literal["plain", "pairs", "triples"]

_SIMPLEX_ROWS = 2500
"""With more, the interior point method is quicker."""
_LARGEST_COST = 1e8
"""HiGHS's tolerances are absolute, so larger costs are scaled down to this."""
_ROUNDING = 1e-14
"""The share of a bound's terms that is taken off it, for what floating point may have added."""
_LEAST_GAIN = 1e-5
_LEAST_USE = 0.01
_LEAST_VIOLATION = 0.01
_FEW_CUTS_PER_TRAIN = 1 / 20
"""So few new rows hardly move a bound that need only be within a tolerance."""
_FAR_FROM_BINDING = 0.2
_ROWS_WORTH_DROPPING = 300
_PATHS_KEPT = 3000
_PATHS_KEPT_PER_TRAIN = 12
_SHARE_OF_PATHS_KEPT = 0.6


class Master:
    """The model's first columns reject the trains, and its first rows make each train run or be rejected."""

    def __init__(self, space: PathSpace, strength: Strength, seed: int = 0) -> None:
        self.space = space
        self.strength = strength
        self.paths: list[Ints] = []
        self.values = np.empty(0)
        """Of the paths that the last solution knew."""
        self._pricer = Pricer(space)
        self.prices = self._pricer.prices
        """By arc: its cost and its tolls."""
        self.bound = -math.inf
        self._closed = np.zeros(len(space.cost), dtype=bool)
        """Arcs that pricing may not use. With any, the bound is no longer one on the whole problem."""
        self._known: set[bytes] = set()
        self._configurations = ConnectedConfigurations(space) if strength != "plain" else None

        self._train_count = space.train_count
        self._cost_unit = max(1, space.rejection.max() / _LARGEST_COST)
        self._model = LinearModel(seed)
        self._model.add_columns(space.rejection / self._cost_unit)
        trains = np.arange(self._train_count)
        self._model.add_sums(self._train_count, (trains, trains, 1), lower=1, upper=1)

        # The columns of these three matrices are the slots, and then the rooms.
        runs = np.flatnonzero(space.slot >= 0)
        slots = csr_array((np.ones(len(runs)), (runs, space.slot[runs])), shape=(len(space.slot), len(space.slot_time)))
        self._arc_takes = csr_array(hstack([slots, space.rooms]))
        self._path_takes = csr_array((0, self._arc_takes.shape[1]))
        self._cuts = csr_array((0, self._arc_takes.shape[1]))
        self._limits = np.empty(0)

    def solve(
        self,
        until: float,
        on_bound: Callable[[float], None] | None = None,
        tolerance: float = 0,
        rounds: float = math.inf,
    ) -> bool:
        """True when no column and no row is missing, or the objective is within `tolerance` of the bound."""
        while True:
            seconds = until - stopwatch.now()
            if seconds <= 0 or rounds < 1:
                return False
            rounds -= 1
            solution = self._model.solve(seconds, "interior" if self._model.row_count > _SIMPLEX_ROWS else "dual")
            if solution.values is None:
                return False
            self.values = solution.values[self._train_count :]
            duals = solution.duals * self._cost_unit
            bound, paths = self._price(duals)
            if not self._closed.any() and bound > self.bound:
                self.bound = bound
                if on_bound:
                    on_bound(bound)
            self._drop_slack_rows(duals)
            self._drop_dear_paths(duals)
            is_settled = not paths or solution.objective * self._cost_unit - bound <= tolerance
            new_cuts = self._add_cuts(self._violated_cuts(is_settled))
            new_paths = self.add_paths(paths)
            if not new_cuts and not new_paths:
                return True
            if tolerance and is_settled and new_cuts < _FEW_CUTS_PER_TRAIN * self._train_count:
                return True

    def _price(self, duals: Floats) -> tuple[float, list[Ints]]:
        """The bound that the duals give, and the paths that would lower the objective."""
        space = self.space
        tolls = np.maximum(-duals[self._train_count :], 0)
        path_prices = self._pricer.least_prices(tolls @ self._cuts, self._closed)
        worth_adding = path_prices < duals[: self._train_count] - _LEAST_GAIN
        paths = [self._pricer.path(train) for train in np.flatnonzero(worth_adding).tolist()]
        least = np.minimum(path_prices, space.rejection)
        rounding = _ROUNDING * (np.abs(least).sum() + tolls @ np.abs(self._limits))
        return float(least.sum() - tolls @ self._limits - rounding), paths

    def add_paths(self, paths: Iterable[Ints | None]) -> int:
        """Returns how many were new."""
        space = self.space
        new = [arcs for arcs in paths if arcs is not None and arcs.tobytes() not in self._known]
        if not new:
            return 0
        arcs = np.concatenate(new)
        path_of_arc = np.repeat(np.arange(len(new)), list(map(len, new)))
        uses = csr_array((np.ones(len(arcs)), (path_of_arc, arcs)), shape=(len(new), len(space.cost)))
        takes = uses @ self._arc_takes
        trains = [space.train[path[0]] for path in new]
        owners = csr_array((np.ones(len(new)), (trains, np.arange(len(new)))), shape=(self._train_count, len(new)))
        costs = np.bincount(path_of_arc, space.cost[arcs])
        self._model.add_columns(costs / self._cost_unit, entries=vstack([owners, self._cuts @ takes.T]))
        self.paths += new
        self._known.update(path.tobytes() for path in new)
        self._path_takes = csr_array(vstack([self._path_takes, takes]))
        return len(new)

    def _use(self) -> Floats:
        """Of each slot and each room, in the last solution."""
        return self.values @ self._path_takes[: len(self.values)]

    def _violated_cuts(self, is_settled: bool) -> list[Cut]:
        """Triples are dear to separate, so they wait until nothing else is missing."""
        space = self.space
        slot_count = len(space.slot_time)
        slot_use, room_use = np.split(self._use(), [slot_count])
        crowded = np.flatnonzero(room_use > space.room_size + _LEAST_VIOLATION)
        cuts = [Cut(np.array([slot_count + room]), np.ones(1), space.room_size[room]) for room in crowded]
        cuts += violated_cliques(space, slot_use)
        if self._configurations and self.strength != "plain":
            cuts += self._configurations.pair_cuts(slot_use)
            if self.strength == "triples" and is_settled and not cuts:
                cuts += self._configurations.triple_cuts(slot_use)
        return cuts

    def _add_cuts(self, cuts: list[Cut]) -> int:
        if not cuts:
            return 0
        row_numbers = np.repeat(np.arange(len(cuts)), [len(cut.slots) for cut in cuts])
        slots = np.concatenate([cut.slots for cut in cuts])
        weights = np.concatenate([cut.weights for cut in cuts])
        limits = [cut.limit for cut in cuts]
        rows = csr_array((weights, (row_numbers, slots)), shape=(len(cuts), self._cuts.shape[1]))
        rejections = csr_array((len(cuts), self._train_count))
        self._model.add_rows(hstack([rejections, rows @ self._path_takes.T]), upper=limits)
        self._cuts = csr_array(vstack([self._cuts, rows]))
        self._limits = np.append(self._limits, limits)
        return len(cuts)

    def _drop_slack_rows(self, duals: Floats) -> None:
        is_slack = self._limits - self._cuts @ self._use() > _FAR_FROM_BINDING
        useless = is_slack & (np.abs(duals[self._train_count :]) < 1e-6)
        if useless.sum() > max(_ROWS_WORTH_DROPPING, len(useless) // 4):
            self._model.remove_rows(self._train_count + np.flatnonzero(useless))
            self._cuts = self._cuts[~useless]
            self._limits = self._limits[~useless]

    def _drop_dear_paths(self, duals: Floats) -> None:
        if len(self.paths) <= max(_PATHS_KEPT, _PATHS_KEPT_PER_TRAIN * self._train_count) or self._closed.any():
            return
        reduced = np.array([self.prices[arcs].sum() - duals[self.space.train[arcs[0]]] for arcs in self.paths])
        useless = (reduced > max(1e-3, np.quantile(reduced, _SHARE_OF_PATHS_KEPT))) & (self.values < 1e-6)
        self._model.remove_columns(self._train_count + np.flatnonzero(useless))
        self.paths = [arcs for arcs, drop in zip(self.paths, useless, strict=True) if not drop]
        self._known = {arcs.tobytes() for arcs in self.paths}
        self._path_takes = self._path_takes[~useless]
        self.values = self.values[~useless]

    def favourites(self) -> list[tuple[float, Ints]]:
        """The paths in use, each with its value, the surest first."""
        in_use = ((value, index) for index, value in enumerate(self.values.tolist()) if value > _LEAST_USE)
        return [(value, self.paths[index]) for value, index in sorted(in_use, reverse=True)]

    def fix(self, chosen: Chosen, closed: np.ndarray) -> None:
        """Leave only these paths to their trains, and no closed arc to the others."""
        self._closed = closed.copy()
        for train, arcs in enumerate(chosen):
            if arcs is not None:
                self._closed[self.space.arcs_of(train)] = True
                self._closed[arcs] = False
        shut = [arcs is not None for arcs in chosen] + [bool(self._closed[arcs].any()) for arcs in self.paths]
        self._model.set_bounds(np.arange(self._model.column_count), 0, np.where(shut, 0, np.inf))
