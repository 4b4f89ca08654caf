"""The method `cp-sat`: the bit model of the whole yard with round-robin pulls, for more and more steps.

Another order of pulls may do with fewer, so a model without a solution proves nothing.
"""

from railops.solving import SearchContext
from shunting.instance import Instance
from shunting.model.bit_model import MOST_STEPS, BitModel
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting

_SHARE_OF_TIME = 0.2
"""For each number of steps."""
_SECONDS_TO_HAND_IN = 0.2
_WORKERS = 8
"""With fewer, CP-SAT leaves out some of its methods."""


def search(instance: Instance, context: SearchContext) -> None:
    sorting = Sorting.of(instance)
    seconds_each = _SHARE_OF_TIME * context.remaining
    steps = sorting.steps_for_chains()
    undecided = 0  # in a row; the strides double with them
    while context.remaining and steps <= MOST_STEPS:
        model = BitModel(sorting, Schedule.blank(sorting, steps), sorting.trains)
        seconds = min(seconds_each, context.remaining - _SECONDS_TO_HAND_IN)
        outcome = model.solve(model.car_pulls(), seconds, context.limits.seed, _WORKERS)
        if outcome.schedule:
            return context.offer(outcome.schedule.plan(instance))
        undecided = 0 if outcome.infeasible else undecided + 1
        steps += 2 ** max(0, undecided - 1)
