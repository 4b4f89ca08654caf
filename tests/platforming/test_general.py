import math
import random
from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platforming.general import Pattern, PatternProblem, check_patterns, pattern_cost, solve_patterns


def random_problem(rng):
    unit = rng.choice([1, 1, 1, 0.0001])
    patterns = {}
    for train in "ABCD":
        starts = [rng.randrange(12) for _ in range(3)]
        patterns[train] = [
            Pattern(rng.choice("123"), s, s + rng.choice([0, 3, 3]), unit * rng.randrange(5)) for s in starts
        ]
    pairs = [((a, i), (b, k)) for a, b in combinations(patterns, 2) for i in range(3) for k in range(3)]
    incompatible = [pair for pair in pairs if rng.random() < 0.2]
    pair_costs = {pair: unit * rng.randrange(7) for pair in pairs if rng.random() < 0.5}
    return PatternProblem(patterns, {"1": 4 * unit, "2": 7 * unit}, incompatible, pair_costs), unit


def true_cost(problem, chosen):
    taken = [problem.patterns[train][position] for train, position in chosen.items()]
    held = [(pattern.platform, time) for pattern in taken for time in range(pattern.start, pattern.end)]
    pairs = list(combinations(chosen.items(), 2))
    if len(set(held)) < len(held) or set(pairs) & set(problem.incompatible):
        return math.inf
    platforms = sum(problem.platform_costs.get(name, 0) for name in {pattern.platform for pattern in taken})
    return platforms + sum(pattern.cost for pattern in taken) + sum(problem.pair_costs.get(pair, 0) for pair in pairs)


@settings(max_examples=settings().max_examples // 3)
@given(st.integers(0, 10**9))
def test_the_general_form_against_brute_force(seed):
    problem, unit = random_problem(random.Random(seed))
    best = math.inf
    for positions in product(range(3), repeat=4):
        chosen = dict(zip("ABCD", positions, strict=True))
        cost = true_cost(problem, chosen)
        assert (math.inf if check_patterns(problem, chosen) else pattern_cost(problem, chosen)) == pytest.approx(cost)
        best = min(best, cost)
    result = solve_patterns(problem)
    assert (result.status == "infeasible") == math.isinf(best)
    if math.isfinite(best):
        assert result.bound - 1e-6 <= best <= true_cost(problem, result.plan) == pytest.approx(result.objective)
        assert result.status == "optimal" or unit < 1
