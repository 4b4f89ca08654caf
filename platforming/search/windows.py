"""Solving a window exactly: a few trains that are close in time, as a `Formulation` on CP-SAT."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from platforming.model.crossing_paths import clique_cover
from platforming.model.formulation import Formulation
from platforming.model.options import ARRIVAL, Options
from platforming.model.reduction import needed_options
from platforming.model.schedule import Schedule
from platforming.model.sharing_rows import SharingRows
from platforming.model.spans import Mask
from railops.network import Floats, Ints
from railops.solving import SearchContext
from railops.solving.engines.linear import Solution
from railops.solving.engines.sat import SatModel

Style = dict[str, Any]
"""Parameters of CP-SAT."""
_QUICK_START: Style = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
"""A full presolve takes longer than most windows do."""
_BY_RELAXATION = {**_QUICK_START, "linearization_level": 2}
_BY_CORES = {**_QUICK_START, "linearization_level": 0, "optimize_with_core": True, "cover_optimization": False}
_SECOND_STYLE_DIVISOR = 3
"""The style that did worse last time gets a third of the time."""

_WINDOW_OPTIONS = 1200
"""About what CP-SAT settles in a few tenths of a second."""
_FEWEST_TRAINS, _MOST_TRAINS = 8, 24
"""In a window at first. Fewer seldom hold a whole conflict, and more are slow however few their options."""
_LIKELY_BERTHS = 5
"""For each train, in a window that has more than twice the options that it should."""


@dataclass(frozen=True, eq=False)
class WindowResult:
    chosen: Ints | None
    """The options of the best solution found."""
    bound: float
    finished: bool


class Windows:
    def __init__(self, options: Options, context: SearchContext, rng: np.random.Generator) -> None:
        self.options = options
        self.context = context
        self.rng = rng
        self.usable = options.allowed & needed_options(options)
        self.cliques = clique_cover(options.crosses)
        self._styles = [_BY_CORES, _BY_RELAXATION]

    def natural_size(self, berths: Mask) -> int:
        """How many trains make a quick window on these berths."""
        per_train = np.count_nonzero(self.usable & berths[self.options.berth]) / self.options.train_count
        return int(np.clip(_WINDOW_OPTIONS / max(per_train, 1), _FEWEST_TRAINS, _MOST_TRAINS))

    def prove(self, chosen: Ints, open_gates: Mask, seconds: float, below: float) -> WindowResult:
        """What the trains of these options cost by themselves on these platforms. The bound is at most `below`."""
        options = self.options
        chosen = chosen[options.berths_behind(open_gates)[options.berth[chosen]]]
        form = Formulation(options, self.cliques, chosen)
        model = _sat_model(form, SharingRows(options, chosen, form.width), np.zeros(len(open_gates)), open_gates)
        # Which style proves a window sooner differs between stations. The one that last did so goes first.
        solution = self._run(model, seconds, below, self._styles[0])
        if not solution.finished:
            second = self._run(model, seconds / _SECOND_STYLE_DIVISOR, below, self._styles[1])
            if second.finished:
                self._styles.reverse()
            better = second if second.objective < solution.objective else solution
            solution = replace(better, bound=max(solution.bound, second.bound), finished=second.finished)
        return _result(form, solution)

    def improve(
        self, schedule: Schedule, trains: Ints, berths: Mask, seconds: float, paid_for: int | None = None
    ) -> bool:
        """Plan these trains anew on these berths, among the others as they stand. True if that was solved to the end.

        The schedule gets dearer only if a train must leave its berth, or for the sake of the berth `paid_for`, which
        the trains may use at no cost.
        """
        options = self.options
        must_move = not berths[schedule.berths[trains]].all()
        gate_costs = options.berth_cost[options.gate_berth]
        gate_costs[options.gates_in_use(schedule.opened(without=trains))] = 0
        if paid_for is not None:
            gate_costs[options.first_gate[paid_for]] = 0

        form = Formulation(options, self.cliques, self._choices(schedule, trains, berths, must_move))
        sharing = SharingRows(options, form.chosen, form.width)
        model = _sat_model(form, sharing, gate_costs, np.ones(len(gate_costs), dtype=bool))
        if not must_move:
            model.suggest(_values_of(form, sharing, schedule))
        result = _result(form, self._run(model, seconds, math.inf, _BY_RELAXATION))
        if result.chosen is not None:
            changed = schedule.copy()
            changed.choice[options.movement[result.chosen]] = result.chosen
            if must_move or paid_for is not None or changed.cost() <= schedule.cost():
                schedule.choice = changed.choice
        return result.finished

    def _choices(self, schedule: Schedule, trains: Ints, berths: Mask, must_move: bool) -> Ints:
        """The options of a window's model: what its trains could do, and what their neighbours do."""
        options = self.options
        of_trains = options.of_trains(trains)
        current = schedule.chosen(trains)
        any_unplaced = (options.berth[current] == options.nowhere).any()
        neighbours = np.setdiff1d(np.concatenate([options.close_trains[train] for train in trains]), trains)
        fixed = schedule.chosen(neighbours)
        free = np.flatnonzero(of_trains & self.usable & berths[options.berth])
        if len(free) > 2 * _WINDOW_OPTIONS and not any_unplaced:
            free = self._on_likely_berths(free, current)
        free = free[np.isfinite(options.crossing_costs(free[:, None], fixed)).all(axis=1)]
        parts = [free, fixed, current[berths[options.berth[current]]]]
        if must_move or any_unplaced:
            parts.append(np.flatnonzero(of_trains & (options.berth == options.nowhere)))  # so that there is a solution
        return np.unique(np.concatenate(parts))

    def _on_likely_berths(self, free: Ints, current: Ints) -> Ints:
        """At a large station, each train keeps its own berth, its cheapest few and some at random."""
        options = self.options
        trains, row = np.unique(options.train[free], return_inverse=True)
        arrives = options.slot[free] == ARRIVAL
        cost = np.full((len(trains), len(options.berths)), np.inf)
        np.minimum.at(cost, (row[arrives], options.berth[free[arrives]]), options.cost[free[arrives]])
        is_cheapest = cost == cost.min(axis=1, keepdims=True)
        score = np.where(is_cheapest, 0, 1) + self.rng.random(cost.shape)
        score[np.isinf(cost)] = np.inf
        is_likely = score.argsort(axis=1).argsort(axis=1) < _LIKELY_BERTHS
        own = current[np.isin(options.train[current], trains)]
        is_likely[np.searchsorted(trains, options.train[own]), options.berth[own]] = True
        return free[is_likely[row, options.berth[free]]]

    def _run(self, model: SatModel, seconds: float, below: float, style: Style) -> Solution:
        seed = int(self.rng.integers(2**31))
        return model.solve(min(seconds, self.context.remaining), seed, below=below, **style)


def _sat_model(form: Formulation, sharing: SharingRows, gate_costs: Floats, may_open: Mask) -> SatModel:
    width = form.width + sharing.order_count
    cost = np.append(form.cost, np.zeros(sharing.order_count))
    cost[form.gates] = gate_costs
    upper = np.ones(width)
    upper[form.gates] = may_open
    model = SatModel(cost, upper)
    model.add_rows(form.one_each.matrix(width), 1, equal=True)
    model.add_rows(form.same_berth.matrix(width), 0, equal=True)
    for rows in (form.holds, form.paths.forbidden, form.paths.priced, sharing.choices, sharing.leads):
        model.add_rows(rows.matrix(width), rows.limits)
    return model


def _values_of(form: Formulation, sharing: SharingRows, schedule: Schedule) -> Floats:
    """The schedule as a solution, with every gate open."""
    values = np.zeros(form.width + sharing.order_count)
    values[: len(form.chosen)] = np.isin(form.chosen, schedule.choice)
    values[form.gates] = 1
    priced = form.paths.priced.matrix(len(values))
    unpaid = priced[priced @ values > 1]
    values[unpaid.indices[unpaid.data < 0]] = 1
    values[form.width :] = 1
    leads = sharing.leads.matrix(len(values))
    not_kept = leads[leads @ values > sharing.leads.limits].indices
    values[not_kept[not_kept >= form.width]] = 0
    return values


def _result(form: Formulation, solution: Solution) -> WindowResult:
    chosen = None
    if solution.values is not None:
        chosen = form.chosen[solution.values[: len(form.chosen)] > 0.5]
    return WindowResult(chosen, solution.bound, solution.finished)
