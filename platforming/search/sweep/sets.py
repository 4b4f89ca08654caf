"""Plans and bounds for whole sets of open platforms, from sweeps that get wider each time a set comes up."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from platforming.model.options import Options
from platforming.model.schedule import Schedule
from platforming.model.spans import Mask
from platforming.search.columns import Columns
from platforming.search.sweep.states import Outcome, sweep
from platforming.search.sweep.steps import Step, list_steps
from railops.solving import SearchContext

_WIDTHS = (500, 2_000, 8_000, 32_000)
_PLANNING_LEVELS = (1, 2)
_MOST_PAIRS = 30_000_000
_MOST_CELLS = 4_000_000
_MOST_STATES = 20_000_000
"""Of options in the tables, of states and options in one step, and of states in all steps. Each is a few hundred MB."""
_SETS_KEPT = 4
_ROUNDING = 1e-12


class SetSweeps:
    def __init__(self, options: Options, context: SearchContext) -> None:
        self._options = options
        self._context = context
        self._holds = Columns(options).holds()
        self._planned: set[bytes] = set()
        self._bounds_sought: Counter[bytes] = Counter()
        """By set."""
        self._steps = lru_cache(_SETS_KEPT)(self._list_steps)

    def seek_plan(self, open_gates: Mask) -> None:
        """Once for each set, with wider sweeps only while all states run into a dead end."""
        key = open_gates.tobytes()
        if key in self._planned:
            return
        self._planned.add(key)
        for level in _PLANNING_LEVELS:
            outcome = self._sweep(key, level, for_bound=False)
            if outcome is None or outcome.chosen is not None:
                return

    def seek_plan_nearby(self, best: Schedule) -> bool:
        """On its set, or the most promising one that differs by a platform or a swap. False if none is left."""
        options = self._options
        alone = options.least_costs[:, np.append(options.gate_berth, options.nowhere)]
        gate_costs = options.berth_cost[options.gate_berth]
        in_use = options.gates_in_use(best.opened())
        trains_at = np.bincount(best.gates(), minlength=len(in_use) + 1)[:-1]

        def least_cost(open_gates: Mask) -> float:
            return float(alone[:, np.append(open_gates, True)].min(axis=1).sum() + gate_costs @ open_gates)

        def promise(open_gates: Mask) -> float:
            return least_cost(open_gates) + float(trains_at @ ~open_gates)

        untried = [gates for gates in _nearby(in_use, options) if gates.tobytes() not in self._planned]
        best_cost = best.cost()
        hopeful = [gates for gates in untried if least_cost(gates) < best_cost]
        if hopeful:
            self.seek_plan(in_use if in_use.tobytes() not in self._planned else min(hopeful, key=promise))
        return bool(hopeful)

    def seek_bound(self, open_gates: Mask) -> float | None:
        """For plans that use all these gates and no other. None once a wider sweep cannot help."""
        key = open_gates.tobytes()
        outcome = self._sweep(key, self._bounds_sought[key], for_bound=True)
        if outcome is None:
            return None
        self._bounds_sought[key] += 1 if outcome.chosen is None else len(_WIDTHS)
        gate_costs = self._options.berth_cost[self._options.gate_berth] @ open_gates
        return (outcome.cost + gate_costs) * (1 - _ROUNDING)

    def _sweep(self, key: bytes, level: int, *, for_bound: bool) -> Outcome | None:
        steps = self._steps(key) if level < len(_WIDTHS) else None
        if steps is None:
            return None
        width = _WIDTHS[level]
        if width * max(len(step.options) for step in steps) > _MOST_CELLS or width * len(steps) > _MOST_STATES:
            return None
        outcome = sweep(steps, width, lambda: self._context.running, for_bound=for_bound)
        if outcome and outcome.chosen is not None and math.isfinite(outcome.cost):
            schedule = Schedule(self._options)
            schedule.adopt(outcome.chosen)
            for train in np.flatnonzero(schedule.berths == self._options.nowhere).tolist():
                schedule.place(train, self._options.allowed)  # it clashed in a way that the sweep does not see
            schedule.offer(self._context)
        return outcome

    def _list_steps(self, key: bytes) -> list[Step] | None:
        """None if they would be too large, or if a train has no option."""
        options = self._options
        usable = options.allowed & options.berths_behind(np.frombuffer(key, dtype=bool))[options.berth]
        counts = np.bincount(options.train[usable], minlength=options.train_count)
        pairs = sum(
            count * (count + counts[near].sum()) for count, near in zip(counts, options.close_trains, strict=True)
        )
        if not counts.all() or pairs > 2 * _MOST_PAIRS:
            return None
        return list_steps(options, self._holds, usable)


def _nearby(in_use: Mask, options: Options) -> Iterator[Mask]:
    """The set itself, and those with one real platform less, one more, or both."""
    gates = np.arange(len(in_use))
    is_real = options.real[options.gate_berth]
    for closed in (None, *gates[in_use & is_real]):
        for opened in (None, *gates[~in_use & is_real]):
            yield (in_use & (gates != closed)) | (gates == opened)
