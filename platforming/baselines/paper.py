"""Branch-and-cut-and-price as in Caprara, Galli and Toth (section 4): a dive that goes on as a depth-first search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from platforming.baselines.heuristics import greedy, offer
from platforming.baselines.master import Master, Strength
from platforming.baselines.patterns import PatternTable, station_patterns
from platforming.instance import Instance
from platforming.model.options import Options
from platforming.model.reduction import needed_options
from platforming.model.schedule import Schedule
from railops.errors import InputError
from railops.network import Ints
from railops.solving import Limits, SearchContext


@dataclass
class _Branch:
    pattern: int
    bound: float
    """Of the node that was branched."""
    taken: bool = True
    """The pattern is fixed to 1; the node that fixes it to 0 is still to come."""


def branch_and_price(table: PatternTable, context: SearchContext, start: Ints, on_plan: Callable[[Ints], None]) -> None:
    """`start` are patterns for the first programme; `on_plan` gets one pattern for each train."""
    master, deadline = Master(table), context.limits.deadline
    master.add_patterns(start)
    path: list[_Branch] = []
    while context.running:
        cutoff = min(context.best_objective - 0.999 * table.step, table.ceiling + 1)
        values = master.solve(deadline, cutoff)
        if values is None and master.bound < cutoff and not path:
            context.raise_bound(master.bound)
        if values is None and master.bound < cutoff:
            return
        context.raise_bound(
            min(master.bound, context.best_objective, *(branch.bound for branch in path if branch.taken))
        )
        if values is not None:
            fractional = (np.abs(values - np.rint(values)) > 1e-6) & (table.platform >= 0)
            if fractional.any():
                # Patterns that are at 1 already are fixed first; that needs no new solve.
                fixed = {branch.pattern for branch in path}
                whole = [
                    p for p in np.flatnonzero((values > 1 - 1e-6) & (table.platform >= 0)).tolist() if p not in fixed
                ]
                for pattern in [*whole, int((values * fractional).argmax())]:
                    path.append(_Branch(pattern, master.bound))
                    master.fix(pattern, 1, 1)
                continue
            on_plan(np.flatnonzero(values > 0.5))
        while path and not (path[-1].taken and path[-1].bound < context.best_objective - 0.999 * table.step):
            master.fix(path.pop().pattern, 0, 1)
        if not path:
            if math.isinf(context.best_objective):
                return context.prove_infeasible("no choice of patterns is free of conflicts")
            return context.raise_bound(context.best_objective)
        path[-1].taken = False
        master.fix(path[-1].pattern, 0, 0)


def _with_greedy(options: Options) -> tuple[PatternTable, Ints, Schedule, Ints]:
    usable = options.allowed & needed_options(options)
    (table, members), schedule = station_patterns(options, usable), greedy(options, usable)
    return table, members, schedule, np.flatnonzero(np.isin(members, schedule.choice).all(axis=1))


def search(instance: Instance, context: SearchContext, **replanning: Any) -> None:
    options = Options(instance, **replanning)
    table, members, schedule, start = _with_greedy(options)
    offer(context, schedule)
    branch_and_price(
        table, context, start, lambda patterns: offer(context, Schedule(options, np.unique(members[patterns])))
    )


def root_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """The root relaxation at each strength. One that the time cuts short still gives a valid, lower, bound."""
    names: dict[Strength, str] = {
        "textbook": "root bound, textbook linearisation",
        "hull": "root bound, strong linearisation",
        "cliques": "root bound, strong linearisation and clique cuts",
    }
    try:
        table, _, _, start = _with_greedy(Options(instance))
    except (InputError, ValueError):  # too many patterns, or no trains
        return dict.fromkeys(names.values())
    bounds = {}
    for index, (strength, name) in enumerate(names.items()):
        master = Master(table, strength)
        master.add_patterns(start)
        finished = master.solve(limits.share(1 / (len(names) - index)).deadline) is not None
        bounds[name if finished else f"{name} (unfinished)"] = master.bound if math.isfinite(master.bound) else None
    return bounds
