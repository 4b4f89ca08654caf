"""The general problem as the arrays that the paper's method works on."""

from collections import defaultdict

import numpy as np

from platforming.baselines.patterns import NO_PLATFORM, Interaction, PatternTable
from platforming.general.instance import PatternProblem
from platforming.model.prices import FINEST_STEP
from railops.solving.result import cost_step


def pattern_table(problem: PatternProblem) -> PatternTable:
    """Each train gets one more pattern, without a platform, which costs more than any valid plan."""
    ceiling = float(sum(problem.costs()))
    names = dict.fromkeys(pattern.platform for patterns in problem.patterns.values() for pattern in patterns)
    platforms = {name: number for number, name in enumerate(names)}
    rows = []
    for patterns in problem.patterns.values():
        rows += [(platforms[pattern.platform], pattern.start, pattern.end, pattern.cost) for pattern in patterns]
        rows.append((NO_PLATFORM, 0, 0, 2 * (ceiling + 1)))
    platform, start, end, cost = zip(*rows, strict=True)
    sizes = [len(patterns) + 1 for patterns in problem.patterns.values()]
    entries = _entries(problem)

    def interaction(one: int, other: int) -> Interaction:
        costs = np.zeros((sizes[one], sizes[other]))
        for mine, theirs, price in entries[one, other]:
            costs[mine, theirs] += price
        return Interaction((np.arange(sizes[one]), np.arange(sizes[other])), costs)

    return PatternTable(
        first=np.cumsum([0, *sizes]),
        cost=np.array(cost, dtype=float),
        platform=np.array(platform, dtype=np.int64),
        start=np.array(start, dtype=np.int64),
        end=np.array(end, dtype=np.int64),
        period=0,
        platform_cost=np.array([problem.platform_costs.get(name, 0) for name in platforms], dtype=float),
        capacity=np.ones(len(platforms), dtype=np.int64),
        pairs=np.array(list(entries), dtype=np.int64).reshape(-1, 2),
        interaction=interaction,
        ceiling=ceiling,
        step=cost_step(problem.costs()) or FINEST_STEP,
    )


def _entries(problem: PatternProblem) -> dict[tuple[int, int], list[tuple[int, int, float]]]:
    """By the numbers of two trains, the lower first: a pattern of each, and what they cost together."""
    numbers = {train: number for number, train in enumerate(problem.patterns)}
    entries = defaultdict(list)
    for pair, cost in (*problem.pair_costs.items(), *((pair, np.inf) for pair in problem.incompatible)):
        (one, mine), (other, theirs) = sorted((numbers[train], position) for train, position in pair)
        entries[one, other].append((mine, theirs, cost))
    return entries
