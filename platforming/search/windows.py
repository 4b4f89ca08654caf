"""Solving the trains of a window of time exactly, and improving a schedule window by window."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from platforming.baselines.heuristics import offer
from platforming.instance import Instance
from platforming.model.formulation import Formulation, clique_cover
from platforming.model.options import ARRIVAL, Mask, Options
from platforming.model.reduction import needed_options
from platforming.model.schedule import Schedule
from railops.network import Floats, Ints
from railops.solving import SearchContext
from railops.solving.linear import Solution
from railops.solving.sat import SatModel

_QUICK_START: dict[str, Any] = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
_BY_RELAXATION = {**_QUICK_START, "linearization_level": 2}
_BY_CORES = {**_QUICK_START, "linearization_level": 0, "optimize_with_core": True, "cover_optimization": False}
_LIKELY_BERTHS = 5
_WINDOW_OPTIONS = 1200
"""About what CP-SAT settles in a few tenths of a second."""


@dataclass(frozen=True, eq=False)
class WindowResult:
    chosen: Ints | None
    bound: float
    finished: bool


class Windows:
    def __init__(self, instance: Instance, context: SearchContext, seed: int, **replanning: Any) -> None:
        self.options = options = Options(instance, **replanning)
        self.context, self.rng = context, np.random.default_rng([context.limits.seed, seed])
        self.usable = options.allowed
        self._styles = [_BY_CORES, _BY_RELAXATION]
        self.cliques = clique_cover(options.crosses)
        middle = np.array([(train.arrival + train.departure) // 2 for train in instance.trains])
        self.by_time = np.argsort(middle % options.period if options.period else middle, kind="stable")
        self.position = np.argsort(self.by_time)

    def drop_needless_options(self) -> None:
        self.usable = self.usable & needed_options(self.options)

    def natural_size(self, berths: Mask) -> int:
        per_train = np.count_nonzero(self.usable & berths[self.options.berth]) / len(self.by_time)
        return int(np.clip(_WINDOW_OPTIONS / max(per_train, 1), 8, 24))

    def around(self, train: int, size: int) -> Ints:
        first = int(np.clip(self.position[train] - size // 2, 0, max(0, len(self.by_time) - size)))
        window = self.by_time[first : first + size]
        # A long stay, or one across midnight, meets trains that are far away in the order.
        return np.union1d(window, self.rng.permutation(self.options.close_trains[train])[: size // 3])

    def solve(
        self,
        chosen: Ints,
        gate_costs: Floats,
        seconds: float,
        *,
        below: float = math.inf,
        hint: Ints | None = None,
        proving: bool = False,
    ) -> WindowResult:
        """Over these options. A platform whose gate cost is infinite stays shut."""
        form = Formulation(self.options, self.cliques, chosen, self.options.cost[chosen])
        cost, upper, width = form.cost.copy(), np.ones(len(form.cost)), len(form.cost)
        cost[form.gates], upper[form.gates] = np.where(np.isfinite(gate_costs), gate_costs, 0), np.isfinite(gate_costs)
        model = SatModel(cost, upper)
        model.add_rows(form.one_each.matrix(width), 1, equal=True)
        model.add_rows(form.same_berth.matrix(width), 0, equal=True)
        for rows in (form.holds, form.forbidden, form.priced):
            model.add_rows(rows.matrix(width), rows.limits)
        if hint is not None:
            values = np.zeros(width)
            values[: len(chosen)], values[form.gates] = np.isin(chosen, hint), upper[form.gates]
            forcing = form.priced.matrix(width)
            forced = forcing[forcing @ values > 1.5]
            values[forced.indices[forced.data < 0]] = 1
            model.suggest(values)
        solution = self._prove(model, seconds, below) if proving else self._run(model, seconds, below, _BY_RELAXATION)
        found = None if solution.values is None else chosen[solution.values[: len(chosen)] > 0.5]
        return WindowResult(found, solution.bound, solution.finished)

    def _run(self, model: SatModel, seconds: float, below: float, style: dict[str, Any]) -> Solution:
        return model.solve(min(seconds, self.context.remaining), int(self.rng.integers(2**31)), below=below, **style)

    def _prove(self, model: SatModel, seconds: float, below: float) -> Solution:
        """Which style proves a window sooner differs between stations. The one that last did so goes first."""
        trials = [self._run(model, seconds, below, self._styles[0])]
        if not trials[0].finished:
            trials.append(self._run(model, seconds / 3, below, self._styles[1]))
            self._styles = self._styles[:: -1 if trials[1].finished else 1]
        best = min(trials, key=lambda trial: trial.objective)
        return replace(best, bound=max(trial.bound for trial in trials), finished=trials[-1].finished)

    def improve(
        self, schedule: Schedule, trains: Ints, berths: Mask, seconds: float, paid_for: int | None = None
    ) -> bool:
        """Re-plan these trains on these berths, among the others as they stand. True if that was solved to the end."""
        options, current = self.options, schedule.chosen(trains)
        fixed = schedule.chosen(np.setdiff1d(np.concatenate([options.close_trains[t] for t in trains]), trains))
        free = np.flatnonzero(options.of_trains(trains) & self.usable & berths[options.berth])
        if len(free) > _WINDOW_OPTIONS * 2 and not (options.berth[current] == options.nowhere).any():
            free = self._on_likely_berths(free, current)
        free = free[np.isfinite(options.crossing_costs(free[:, None], fixed)).all(axis=1)]
        evicted = not berths[options.berth[current]].all()
        stranded = evicted or (options.berth[current] == options.nowhere).any()
        ways_out = (
            np.flatnonzero(options.of_trains(trains) & (options.berth == options.nowhere)) if stranded else current
        )
        gate_costs = np.repeat(options.berth_cost, options.capacity)
        gate_costs[gates_of(options, schedule.opened(without=trains))] = 0
        gate_costs[options.gates[[paid_for] if paid_for is not None else []]] = 0
        chosen = np.unique(np.concatenate([free, fixed, ways_out, current[berths[options.berth[current]]]]))
        result = self.solve(chosen, gate_costs, seconds, hint=None if evicted else schedule.choice)
        if result.chosen is not None:
            changed = schedule.copy()
            changed.choice[options.movement[result.chosen]] = result.chosen
            if evicted or paid_for is not None or changed.cost() <= schedule.cost():
                schedule.choice = changed.choice
        return result.finished

    def _on_likely_berths(self, free: Ints, current: Ints) -> Ints:
        """At a large station, each train keeps its own berth, its cheapest few and some at random."""
        options = self.options
        trains, row = np.unique(options.train[free], return_inverse=True)
        own, arrivals = np.full((len(trains), len(options.berths)), np.inf), options.slot[free] == ARRIVAL
        np.minimum.at(own, (row[arrivals], options.berth[free[arrivals]]), options.cost[free[arrivals]])
        score = (
            (own > own.min(axis=1, keepdims=True)) + self.rng.random(own.shape) + np.where(np.isfinite(own), 0, np.inf)
        )
        likely = score.argsort(axis=1).argsort(axis=1) < _LIKELY_BERTHS
        mine = current[np.isin(options.train[current], trains)]
        likely[np.searchsorted(trains, options.train[mine]), options.berth[mine]] = True
        return free[likely[row, options.berth[free]]]

    def publish(self, schedule: Schedule) -> None:
        offer(self.context, schedule)


def gates_of(options: Options, opened: Ints) -> Mask:
    """Which platforms are open when each berth has that many."""
    return np.arange(options.gates[-1]) - np.repeat(options.gates[:-1], options.capacity) < np.repeat(
        opened, options.capacity
    )
