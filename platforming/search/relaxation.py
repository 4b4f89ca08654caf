"""The whole day's `Formulation` as a linear programme on HiGHS.

Path rows are added only once they are violated, as few of them ever are. The root also gets the paper's cuts.
Further rows come from windows. If the trains of a window cost at least L on the platforms S, then

    Σ cost[j] x[j] / L + Σ y[g] ≥ 1      over the window's options and crossings j, and the gates g outside S

as no subset of S can serve them more cheaply.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.sparse import vstack

from platforming.model.formulation import Formulation
from platforming.model.options import Options
from platforming.model.pair_cuts import USED, VIOLATED, clique_cut, hull_cut
from platforming.model.rows import Rows
from platforming.model.spans import Mask
from platforming.search.gate_nodes import GateNodes
from railops.network import Floats, Ints
from railops.solving import stopwatch
from railops.solving.engines.linear import LinearModel, Solution

WHOLE = 1e-6
"""A gate this close to 0 or 1 counts as shut or open. Beside an unplaced train, a sliver of one meets a window's row."""
_ROUNDS_AT_ROOT = 8
_ROUNDS_AT_NODE = 2
"""Of adding violated rows. The rows stay, so later nodes carry on where one stops."""
_INTERIOR_STEPS = 500
"""Many times what a day needs. On costs that are far apart the method can stall, and the simplex then takes over."""


class Relaxation:
    def __init__(self, options: Options, cliques: Mask, usable: Mask) -> None:
        form = Formulation(options, cliques, np.flatnonzero(usable))
        self.form = form
        self._options = options
        self._model = LinearModel()
        self._model.set_options(ipm_iteration_limit=_INTERIOR_STEPS)
        self._model.add_columns(form.cost, 0, 1)
        self._model.add_rows(form.one_each.matrix(form.width), 1, 1)
        self._model.add_rows(form.same_berth.matrix(form.width), 0, 0)
        self._model.add_rows(form.holds.matrix(form.width), upper=form.holds.limits)
        self._path_rows = vstack(
            [rows.matrix(form.width) for rows in (form.paths.forbidden, form.paths.priced)]
        ).tocsr()
        self._first_column = np.searchsorted(form.movement, np.arange(len(options.first_of_movement)))
        """By movement."""
        self._has_basis = False

    def solve(self, lower: Mask, upper: Mask, until: float, cutoff: float, report: Callable[[float], None]) -> Solution:
        """With the gates between these bounds. A finished solve without values has no plan below the cutoff.

        The first solve is long, so `report` gets its bounds on the way.
        """
        self._model.set_bounds(self.form.gates, lower, upper)
        is_root = not self._has_basis
        solution = self._solve_once(until, cutoff)
        for _ in range(_ROUNDS_AT_ROOT if is_root else _ROUNDS_AT_NODE):
            if solution.values is None or not solution.finished or solution.bound >= cutoff:
                break
            if is_root:
                report(solution.bound)
            elif self.doubts(solution.values).any():
                break  # branching will do more than further rows
            added = self._add_path_rows(solution.values)
            if is_root and not added:
                added = self._add_pair_cuts(solution.values)
            if not added:
                break
            solution = self._solve_once(until, cutoff)
        return solution

    def _solve_once(self, until: float, cutoff: float) -> Solution:
        """The interior-point method is quicker from nothing, and the dual simplex from a basis."""
        self._model.set_options(objective_bound=cutoff if self._has_basis else math.inf)
        solution = self._model.solve(until - stopwatch.now(), "dual" if self._has_basis else "crossover")
        self._has_basis = True
        return solution

    def doubts(self, values: Floats) -> Floats:
        """By gate: how far it is from shut or open."""
        return GateNodes.doubts(values[self.form.gates], WHOLE)

    def _add_path_rows(self, values: Floats) -> int:
        violated = np.flatnonzero(self._path_rows @ values > 1 + VIOLATED)
        crowds = self.form.paths.crowd_cuts(values)
        self._model.add_rows(self._path_rows[violated], upper=1)
        self._model.add_rows(crowds.matrix(self.form.width), upper=crowds.limits)
        return len(violated) + len(crowds)

    def _add_pair_cuts(self, values: Floats) -> int:
        """The paper's inequalities, for two movements instead of two trains."""
        form, close = self.form, self._options.close_movements
        crossings: dict[tuple[int, int], list[int]] = defaultdict(list)
        for column, (one, other) in zip(form.paths.crossings.tolist(), form.paths.crossing_pairs.tolist(), strict=True):
            crossings[one, other].append(column)
        is_split = np.bincount(form.movement, values[: len(form.chosen)] > USED) > 1
        clique_rows = Rows()
        hull_rows = 0
        for one, other in close.T[is_split[close].any(axis=0)].tolist():
            mine, theirs = self._columns_of_movement(one), self._columns_of_movement(other)
            costs = self._options.crossing_costs(form.chosen[mine, None], form.chosen[theirs])
            clique = clique_cut(values[mine], values[theirs], np.isinf(costs))
            paying = crossings[one, other]
            if clique:
                clique_rows.add(np.append(mine[clique.one], theirs[clique.other]), [], 1)
            elif paying:
                hull = hull_cut(values[mine], values[theirs], costs, values[paying] @ form.cost[paying])
                if hull:
                    terms = (0, mine, hull.alpha), (0, theirs, hull.beta), (0, paying, -form.cost[paying])
                    self._model.add_sums(1, *terms, upper=hull.gamma)
                    hull_rows += 1
        self._model.add_rows(clique_rows.matrix(form.width), upper=1)
        return hull_rows + len(clique_rows)

    def _columns_of_movement(self, movement: int) -> Ints:
        return np.arange(self._first_column[movement], self._first_column[movement + 1])

    def columns_of(self, trains: Ints) -> tuple[Ints, Ints]:
        """Those of these trains' options, and those of the crossings among them."""
        is_inside = np.isin(self._options.train_of_movement, trains)
        paths = self.form.paths
        return np.flatnonzero(is_inside[self.form.movement]), paths.crossings[
            is_inside[paths.crossing_pairs].all(axis=1)
        ]

    def require(self, columns: Ints, least: float, open_gates: Mask) -> None:
        """Unless another platform opens, these columns cost at least this much."""
        others = self.form.gates[~open_gates]
        if math.isinf(least):
            self._model.add_sums(1, (0, others, 1), lower=1)
        else:
            self._model.add_sums(1, (0, columns, self.form.cost[columns] / least), (0, others, 1), lower=1)
