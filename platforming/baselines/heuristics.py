"""The paper's priority greedy (section 4.2) as a method, and its randomised form."""

import numpy as np

from platforming.instance import Instance
from platforming.model.greedy import greedy
from platforming.model.options import Options
from platforming.plan import Plan
from railops.solving import SearchContext

_RANDOM_RUNS = 200
"""A fixed number, so that the result does not depend on the machine unless time runs out."""


def priority_greedy(instance: Instance, context: SearchContext, previous: Plan | None, change_cost: float) -> None:
    options = Options(instance, previous, change_cost)
    greedy(options, options.allowed).offer(context)


def random_greedy(instance: Instance, context: SearchContext, previous: Plan | None, change_cost: float) -> None:
    options = Options(instance, previous, change_cost)
    rng = np.random.default_rng(context.limits.seed)
    greedy(options, options.allowed).offer(context)
    for _ in range(_RANDOM_RUNS):
        if not context.running:
            return
        greedy(options, options.allowed, rng).offer(context)
