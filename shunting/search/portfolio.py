"""The default method where more is asked than the fewest steps in a yard with long tracks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from railops.solving import SearchContext, stopwatch
from shunting.instance import Instance
from shunting.model.bit_model import MOST_STEPS, BitModel, blank
from shunting.model.chains import most_chains
from shunting.model.codes import fewest_steps
from shunting.model.schedule import Schedule, Task
from shunting.plan import Disruption, Recovery
from shunting.search.limited import LimitedSearch, least_steps, why_impossible
from shunting.search.robust import RobustTask
from shunting.search.unlimited import lightest

_DEADLINE_ROUNDS = 5
_DEADLINE_CARS = 300


def search(
    instance: Instance, context: SearchContext, steps: int | None, robust: tuple[Disruption, Recovery] | None
) -> None:
    plain = Task.of(instance)
    if instance.yard.limits_length and (cause := why_impossible(plain)):
        return context.prove_infeasible(cause)
    least = (
        least_steps(plain, context)
        if instance.yard.limits_length
        else fewest_steps(most_chains(plain.trains), instance.yard.width)
    )
    context.raise_bound(least)
    if steps is not None and steps < least:
        return context.prove_infeasible(f"{steps} steps are too few; at least {least} are needed")

    def offer(schedule: Schedule) -> None:
        context.offer(schedule.plan(instance))

    task = RobustTask.protecting(instance, *robust) if robust else plain
    if isinstance(task, RobustTask):
        least = max(least, fewest_steps(task.chains_needed, instance.yard.width))
    share = 0.4 if instance.outbound else 1
    best = _schedule(task, context, offer, least if steps is None else steps, share, fixed=steps is not None)
    if best and instance.outbound:
        _meet_deadlines(task, context, offer, best, fixed=steps is not None)


def _schedule(
    task: Task, context: SearchContext, offer: Callable[[Schedule], None], steps: int, share: float, *, fixed: bool
) -> Schedule | None:
    """With these steps or, unless they are `fixed`, as few more as it takes."""
    started = stopwatch.now()
    if not task.instance.yard.limits_length:
        for tried in range(steps, steps + 1 if fixed else 2 * steps + 4):
            if found := lightest(task, tried):
                offer(found[0])
                return found[0]
        return None
    exact = task.allows_every_code and not task.last_step and not fixed
    limited, until = LimitedSearch(task, context, offer, exact=exact), started + 0.8 * share * context.remaining
    if fixed:
        any(limited.attempt(steps, effort) for effort in range(4))
    else:
        limited.fewest_steps(steps, until, math.inf if exact else 2)
    if limited.best:
        limited.fewest_pulls(min(0.9 * share * context.remaining, max(2, len(task.lengths) / 120)))
    return limited.best


def _meet_deadlines(
    task: Task, context: SearchContext, offer: Callable[[Schedule], None], schedule: Schedule, *, fixed: bool
) -> None:
    """Confine each late train to the steps that end in time, and plan again. A small yard is then solved exactly."""
    due, width = {train.id: train.departure for train in task.instance.outbound}, task.instance.yard.width
    steps, limits, late = len(schedule.pulls), dict[str, int](), False
    for _ in range(_DEADLINE_ROUNDS):
        ends, tighter = schedule.step_ends(task), {}
        for train in (train for train in task.trains if train.name in due):
            in_time = int(np.searchsorted(ends, due[train.name], side="right"))
            if max(schedule.codes[car] for car in train.cars).bit_length() > in_time:
                late, needed = True, fewest_steps(len(train.chain_starts()), width)
                if in_time + 1 >= needed and limits.get(train.name) != max(in_time, needed):
                    tighter[train.name] = max(in_time, needed)
        if not (tighter and context.remaining):
            break
        limits |= tighter
        if not (found := _schedule(replace(task, last_step=limits), context, offer, steps, 0.25, fixed=fixed)):
            break
        schedule = found
    if late and task.allows_every_code and len(task.lengths) <= _DEADLINE_CARS:
        for tried in range(steps, min(steps + (1 if fixed else 3), MOST_STEPS)):
            model = BitModel(task, blank(task, tried), task.trains)
            objective = model.late_trains() * (tried * len(task.lengths) + 1) + model.car_pulls()
            if found := model.solve(
                objective, min(3, context.remaining / 3), context.limits.seed, context.limits.threads
            )[0]:
                offer(found)
