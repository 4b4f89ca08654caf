"""The default method: one search proves bounds and proposes sets of platforms, the others improve the best plan."""

import numpy as np

from platforming.instance import Instance
from platforming.model.greedy import greedy
from platforming.model.options import Options
from platforming.model.schedule import Schedule
from platforming.plan import Plan
from platforming.search.annealing import Annealer
from platforming.search.neighbourhoods import Improver
from platforming.search.platform_tree import PlatformTree
from platforming.search.windows import Windows
from railops.errors import some
from railops.solving import SearchContext, stopwatch

_LARGE_STATION_OPTIONS = 50_000
"""From here on exact windows are too small to get far, and annealing goes first."""
_ANNEALING_SHARE = 0.8
_ANNEALING_SHARE_ALONE = 0.5
"""Of the time. A search that is alone needs some for the bound."""
_FIRST_TURN_SECONDS = 2.0
_TURN_GROWTH = 1.5
"""Short turns share the first gains soon, and long ones let the later, harder windows finish."""


def improve(instance: Instance, context: SearchContext, number: int, previous: Plan | None, change_cost: float) -> None:
    windows = Windows(Options(instance, previous, change_cost), context, number)
    greedy(windows.options, windows.usable).offer(context)  # a plan at once, as dropping options can take seconds
    schedule = _annealed(windows, _first_schedule(windows, previous), _ANNEALING_SHARE * context.remaining)
    Improver(windows, schedule).run(context.limits.deadline)


def prove(instance: Instance, context: SearchContext, alone: bool, previous: Plan | None, change_cost: float) -> None:
    """Alone, it takes turns with the neighbourhood search. It also turns to that when the relaxation is too slow."""
    options = Options(instance, previous, change_cost)
    placeable = set(options.train[options.allowed].tolist())
    stuck = [train.label for number, train in enumerate(instance.trains) if number not in placeable]
    if stuck:
        context.prove_infeasible(f"no platform and time keep the pins, dwell and closures of {some(stuck)}")
        return
    windows = Windows(options, context, 0)
    schedule = _first_schedule(windows, previous)
    if alone:
        schedule = _annealed(windows, schedule, _ANNEALING_SHARE_ALONE * context.remaining)
    _take_turns(context, Improver(windows, schedule), PlatformTree(windows), alone)


def _take_turns(context: SearchContext, improver: Improver, tree: PlatformTree, alone: bool) -> None:
    turn = _FIRST_TURN_SECONDS
    while context.running and not tree.is_exhausted:
        bound_before = context.best_bound
        if alone and tree.has_bound:
            tree.run(stopwatch.now() + min(turn, context.remaining))
        else:
            tree.run(stopwatch.now() + context.remaining / 2)
        if tree.is_exhausted:
            return
        if alone or context.best_bound <= bound_before:
            # A first relaxation that half the time has not solved is given up.
            improver.run(stopwatch.now() + (turn / 2 if tree.has_bound else context.remaining))
        turn *= _TURN_GROWTH


def _first_schedule(windows: Windows, previous: Plan | None) -> Schedule:
    """The best of the greedy rule from nothing, from the contest's best plan, and from what is left of the earlier one."""
    options, context = windows.options, windows.context
    windows.drop_needless_options()
    schedules = [greedy(options, windows.usable)]
    for plan in filter(None, (context.best_plan, previous)):
        schedules.append(greedy(options, windows.usable, start=Schedule.from_plan(options, plan, windows.usable)))
    best = min(schedules, key=Schedule.cost)
    best.offer(context)
    return best


def _annealed(windows: Windows, schedule: Schedule, seconds: float) -> Schedule:
    if np.count_nonzero(windows.usable) < _LARGE_STATION_OPTIONS:
        return schedule

    def go_on(current: Schedule) -> bool:
        current.offer(windows.context)
        return windows.context.running

    annealed = Annealer(windows.options, windows.usable, windows.rng).run(schedule, seconds, go_on)
    annealed.offer(windows.context)
    return min(schedule, annealed, key=Schedule.cost)
