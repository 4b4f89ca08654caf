"""The default method: one search proves bounds and proposes sets of platforms, the others improve the best plan."""

from typing import Any

import numpy as np

from platforming.baselines.heuristics import greedy
from platforming.instance import Instance
from platforming.model.schedule import Schedule
from platforming.search.annealing import Annealer
from platforming.search.neighbourhoods import Improver
from platforming.search.platform_tree import PlatformTree
from platforming.search.windows import Windows
from railops.errors import some
from railops.solving import SearchContext, stopwatch

_LARGE_STATION_OPTIONS = 50_000


def _first_schedule(windows: Windows, previous: Any) -> Schedule:
    options, context = windows.options, windows.context
    windows.drop_needless_options()
    schedules = [greedy(options, windows.usable)]
    for plan in filter(None, (context.best_plan, previous)):
        schedules.append(greedy(options, windows.usable, start=Schedule.from_plan(options, plan, windows.usable)))
    windows.publish(best := min(schedules, key=Schedule.cost))
    return best


def _annealed(windows: Windows, schedule: Schedule, seconds: float) -> Schedule:
    """Only where exact windows would be too small to get far."""
    if np.count_nonzero(windows.usable) < _LARGE_STATION_OPTIONS:
        return schedule

    def go_on(current: Schedule) -> bool:
        windows.publish(current)
        return windows.context.running

    annealed = Annealer(windows.options, windows.usable, windows.rng).run(schedule, seconds, go_on)
    windows.publish(annealed)
    return min(schedule, annealed, key=Schedule.cost)


def improve(instance: Instance, context: SearchContext, number: int, **replanning: Any) -> None:
    windows = Windows(instance, context, number, **replanning)
    windows.publish(greedy(windows.options, windows.usable))
    schedule = _first_schedule(windows, replanning.get("previous"))
    Improver(windows, _annealed(windows, schedule, 0.8 * context.remaining)).run(context.limits.deadline)


def prove(instance: Instance, context: SearchContext, alone: bool, **replanning: Any) -> None:
    """Alone, it takes turns with the neighbourhood search. It also turns to that when the relaxation is too slow."""
    windows = Windows(instance, context, 0, **replanning)
    placeable = set(windows.options.train[windows.usable].tolist())
    if stuck := [train.label for number, train in enumerate(instance.trains) if number not in placeable]:
        return context.prove_infeasible(f"no platform and time keep the pins, dwell and closures of {some(stuck)}")
    schedule = _first_schedule(windows, replanning.get("previous"))
    improver = Improver(windows, _annealed(windows, schedule, 0.5 * context.remaining) if alone else schedule)
    tree = PlatformTree(windows)
    turn = 2.0
    while context.running and not tree.is_exhausted:
        before = context.best_bound
        tree.run(
            stopwatch.now() + (min(turn, context.remaining) if alone and tree.has_bound else context.remaining / 2)
        )
        if not tree.is_exhausted and (alone or context.best_bound <= before):
            improver.run(stopwatch.now() + (turn / 2 if tree.has_bound else context.remaining))
        turn *= 1.5
