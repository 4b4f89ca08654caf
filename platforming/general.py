"""The general problem from Python: explicit patterns, with any incompatibilities and pair costs."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from railops.errors import InputError
from railops.solving import Contest, Limits, Listener, PlanRefused, Result, Score, Search, SearchContext, Violation
from railops.solving.result import cost_step

Choice = tuple[str, int]
"""A train, and the position of a pattern in its list."""
Assignment = dict[str, int]


@dataclass(frozen=True)
class Pattern:
    """It holds the platform from `start` until `end`, in any whole unit of time."""

    platform: str
    start: int
    end: int
    cost: float = 0


@dataclass(frozen=True)
class PatternProblem:
    """Costs are not negative. Each pair is listed once, in either order."""

    patterns: Mapping[str, Sequence[Pattern]]
    platform_costs: Mapping[str, float] = field(default_factory=dict)
    incompatible: Collection[tuple[Choice, Choice]] = ()
    pair_costs: Mapping[tuple[Choice, Choice], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.patterns:
            raise InputError("there are no trains")
        for train, patterns in self.patterns.items():
            if any(pattern.end < pattern.start for pattern in patterns):
                raise InputError(f"a pattern of train {train} ends before it starts")
        for pair in (*self.incompatible, *self.pair_costs):
            if pair[0][0] == pair[1][0] or any(not 0 <= n < len(self.patterns.get(train, ())) for train, n in pair):
                raise InputError(f"{pair} must name two patterns of two trains")
        if min(self.costs(), default=0) < 0:
            raise InputError("no cost may be negative")

    def costs(self) -> list[float]:
        own = (pattern.cost for patterns in self.patterns.values() for pattern in patterns)
        return [*own, *self.platform_costs.values(), *self.pair_costs.values()]


def check_patterns(problem: PatternProblem, chosen: Assignment) -> list[Violation]:
    if lacking := [
        train for train, patterns in problem.patterns.items() if not 0 <= chosen.get(train, -1) < len(patterns)
    ]:
        return [Violation("pattern", f"train {train} has no pattern") for train in lacking]
    held = [(train, patterns[chosen[train]]) for train, patterns in problem.patterns.items()]
    return [
        Violation("platform", f"{one} and {other} share platform {a.platform}")
        for (one, a), (other, b) in combinations(held, 2)
        if a.platform == b.platform and max(a.start, b.start) < min(a.end, b.end)
    ] + [
        Violation("incompatible", f"{one} and {other} have incompatible patterns")
        for (one, i), (other, k) in problem.incompatible
        if chosen[one] == i and chosen[other] == k
    ]


def pattern_cost(problem: PatternProblem, chosen: Assignment) -> float:
    held = [patterns[chosen[train]] for train, patterns in problem.patterns.items()]
    pairs = (cost for pair, cost in problem.pair_costs.items() if all(chosen[train] == n for train, n in pair))
    platforms = (problem.platform_costs.get(name, 0) for name in {pattern.platform for pattern in held})
    return sum(pattern.cost for pattern in held) + sum(pairs) + sum(platforms)


def solve_patterns(
    problem: PatternProblem, *, time_limit: float = 60, listener: Listener | None = None
) -> Result[Assignment]:
    """By the paper's branch-and-cut-and-price."""

    def judge(chosen: Assignment) -> Score:
        if violations := check_patterns(problem, chosen):
            raise PlanRefused(violations)
        return (pattern_cost(problem, chosen),)

    with Contest(judge, Limits.from_now(time_limit), listener, step=cost_step(problem.costs())) as contest:
        contest.run(problem, [Search("paper", "platforming.general:search")])
    return contest.result()


def search(problem: PatternProblem, context: SearchContext) -> None:
    import numpy as np

    from platforming.baselines.paper import branch_and_price
    from platforming.baselines.patterns import Interaction, PatternTable

    trains = {train: number for number, train in enumerate(problem.patterns)}
    sizes = [len(patterns) + 1 for patterns in problem.patterns.values()]
    platforms = list(dict.fromkeys(p.platform for patterns in problem.patterns.values() for p in patterns))
    entries: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for pair, cost in (*problem.pair_costs.items(), *((pair, np.inf) for pair in problem.incompatible)):
        (one, i), (other, k) = sorted((trains[train], number) for train, number in pair)
        entries[one, other].append((i, k, cost))

    def interaction(one: int, other: int) -> Interaction:
        costs = np.zeros((sizes[one], sizes[other]))
        for i, k, cost in entries[one, other]:
            costs[i, k] += cost
        return Interaction((np.arange(sizes[one]), np.arange(sizes[other])), costs)

    ceiling = float(sum(problem.costs()))
    rows = [
        row
        for patterns in problem.patterns.values()
        for row in (
            *((platforms.index(p.platform), p.start, p.end, p.cost) for p in patterns),
            (-1, 0, 0, 2 * ceiling + 2),
        )
    ]
    platform, start, end, costs = map(np.array, zip(*rows, strict=True))
    table = PatternTable(
        first=np.cumsum([0, *sizes]),
        cost=costs.astype(float),
        platform=platform,
        start=start,
        end=end,
        period=0,
        platform_cost=np.array([problem.platform_costs.get(name, 0) for name in platforms], dtype=float),
        capacity=np.ones(len(platforms), dtype=np.int64),
        pairs=np.array(list(entries), dtype=np.int64).reshape(-1, 2),
        interaction=interaction,
        ceiling=ceiling,
        step=cost_step(problem.costs()) or 1e-6,
    )
    branch_and_price(
        table,
        context,
        table.first[:-1],
        lambda found: context.offer(dict(zip(trains, (found - table.first[:-1]).tolist(), strict=True))),
    )
