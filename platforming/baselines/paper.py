"""Branch-and-cut-and-price as in Caprara, Galli and Toth (section 4): a dive that goes on as a depth-first search."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from platforming.baselines.master import Master, Strength
from platforming.baselines.patterns import NO_PLATFORM, PatternTable, station_patterns
from platforming.instance import Instance
from platforming.model.greedy import greedy
from platforming.model.options import Options
from platforming.model.prices import cutoff
from platforming.model.reduction import needed_options
from platforming.model.schedule import Schedule
from platforming.plan import Plan
from railops.errors import EngineError, InputError
from railops.network import Floats, Ints
from railops.solving import Limits, SearchContext

_WHOLE = 1e-6
_ROOT_BOUNDS: dict[Strength, str] = {
    "textbook": "root bound, textbook linearisation",
    "hull": "root bound, strong linearisation",
    "cliques": "root bound, strong linearisation and clique cuts",
}


@dataclass
class _Branch:
    pattern: int
    bound: float
    """Of the node that was branched."""
    taken: bool = True
    """The pattern is fixed to 1; the node that fixes it to 0 is still to come."""


class BranchAndPrice:
    def __init__(self, table: PatternTable, context: SearchContext, on_plan: Callable[[Ints], None]) -> None:
        """`on_plan` gets one pattern for each train, and offers that plan to the contest."""
        self._table = table
        self._context = context
        self._on_plan = on_plan
        self._master = Master(table)
        self._branches: list[_Branch] = []
        """From the root to the present node."""
        self._unsettled = math.inf
        """The least bound of the leaves that were left although no accepted plan is as good as their bound."""

    @property
    def _cutoff(self) -> float:
        return cutoff(self._context.best_objective, self._table.step, self._table.ceiling)

    def run(self, start: Ints) -> None:
        """`start` are patterns for the first programme."""
        context, master = self._context, self._master
        master.add_patterns(start)
        while context.running:
            node_cutoff = self._cutoff
            values = master.solve(context.limits.deadline, node_cutoff)
            self._report(master.bound)
            if values is None and master.bound < node_cutoff:
                return  # the solve did not finish, so this node is still open
            if values is not None and self._dive(values):
                continue
            if values is not None:
                self._close_leaf(values)
            if not self._backtrack():
                self._report_end()
                return

    def _report(self, node_bound: float) -> None:
        to_come = (branch.bound for branch in self._branches if branch.taken)
        self._context.raise_bound(min(node_bound, self._unsettled, self._context.best_objective, *to_come))

    def _report_end(self) -> None:
        if math.isinf(self._context.best_objective) and math.isinf(self._unsettled):
            self._context.prove_infeasible("no choice of patterns is free of conflicts")
        else:
            self._report(math.inf)

    def _dive(self, values: Floats) -> bool:
        """Fix the largest fractional pattern to 1. False if there is none."""
        on_platform = self._table.platform != NO_PLATFORM
        is_fractional = on_platform & (np.abs(values - np.rint(values)) > _WHOLE)
        if not is_fractional.any():
            return False
        # Patterns that are at 1 already are fixed first; that needs no new solve.
        fixed = {branch.pattern for branch in self._branches}
        at_one = np.flatnonzero(on_platform & (values > 1 - _WHOLE)).tolist()
        largest = int(np.where(is_fractional, values, 0).argmax())
        for pattern in [*(pattern for pattern in at_one if pattern not in fixed), largest]:
            self._branches.append(_Branch(pattern, self._master.bound))
            self._master.fix(pattern, 1, 1)
        return True

    def _close_leaf(self, values: Floats) -> None:
        """The plan settles the leaf only if it is accepted, and costs no more than the relaxation paid for it."""
        self._on_plan(np.flatnonzero(values > 0.5))
        if self._master.bound < self._cutoff:
            self._unsettled = min(self._unsettled, self._master.bound)

    def _backtrack(self) -> bool:
        """Go to the deepest node that is still to come and could hold a better plan. False if there is none."""
        branches = self._branches
        while branches:
            last = branches[-1]
            if last.taken and last.bound < self._cutoff:
                last.taken = False
                self._master.fix(last.pattern, 0, 0)
                return True
            self._master.fix(branches.pop().pattern, 0, 1)
        return False


def search(instance: Instance, context: SearchContext, previous: Plan | None, change_cost: float) -> None:
    options = Options(instance, previous, change_cost)
    usable = options.allowed & needed_options(options)
    try:
        table, members = station_patterns(options, usable)
    except InputError as refusal:  # a comparison of methods should go on with the others
        context.explain(refusal.cause)
        return
    first = greedy(options, usable)
    first.offer(context)

    def offer(patterns: Ints) -> None:
        Schedule(options, np.unique(members[patterns])).offer(context)

    BranchAndPrice(table, context, offer).run(_patterns_in(first, members))


def _patterns_in(schedule: Schedule, members: Ints) -> Ints:
    return np.flatnonzero(np.isin(members, schedule.choice).all(axis=1))


def root_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """The root relaxation at each strength. One that the time cuts short still gives a valid, lower, bound."""
    if not instance.trains:
        return dict.fromkeys(_ROOT_BOUNDS.values(), 0)
    try:
        options = Options(instance)
        usable = options.allowed & needed_options(options)
        table, members = station_patterns(options, usable)
        return _root_bounds(table, _patterns_in(greedy(options, usable), members), limits)
    except (InputError, EngineError):  # too many patterns, or costs that HiGHS cannot work with
        return dict.fromkeys(_ROOT_BOUNDS.values())


def _root_bounds(table: PatternTable, start: Ints, limits: Limits) -> dict[str, float | None]:
    bounds = {}
    for done, (strength, name) in enumerate(_ROOT_BOUNDS.items()):
        master = Master(table, strength)
        master.add_patterns(start)
        deadline = limits.share(1 / (len(_ROOT_BOUNDS) - done)).deadline
        label = name if master.solve(deadline) is not None else f"{name} (unfinished)"
        bounds[label] = master.bound if math.isfinite(master.bound) else None
    return bounds
