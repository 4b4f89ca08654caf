from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import platforming
from platforming.baselines.paper import root_bounds
from platforming.general import Pattern, PatternProblem, check_patterns, pattern_cost, solve_patterns
from platforming.occupation import count_changes
from railops.solving import Limits
from tests.platforming.tiny import least_cost, tiny_station

seeds = st.integers(0, 10**6)


@given(seeds, st.booleans())
def test_every_method_against_brute_force(seed, extras):
    instance = tiny_station(seed, extras)
    best = least_cost(instance)
    for method in ("auto", "paper", "cp-sat", "greedy"):
        result = platforming.solve(instance, method=method, threads=1, time_limit=20)
        assert not [warning for warning in result.warnings if "could not be placed" not in warning]
        if method == "greedy":
            assert result.plan is None or result.objective >= best
        else:
            assert (method, result.status, result.objective) == (
                method,
                "infeasible" if best is None else "optimal",
                best,
            )
    if best is not None:
        textbook, hull, cliques = root_bounds(instance, Limits.from_now(30)).values()
        assert max(textbook, hull, cliques) <= best + 1e-4
        assert textbook <= hull + 0.1 <= cliques + 0.2


@given(seeds)
def test_replanning_against_brute_force(seed):
    instance = tiny_station(seed, extras=True)
    before = replace(instance, station=replace(instance.station, closures=()))
    assume(old := platforming.solve(before, method="greedy").plan)
    result = platforming.solve(instance, start=old, change_cost=70, threads=1)
    assert result.objective == least_cost(instance, lambda plan: 70 * count_changes(instance, old, plan))
    assert result.plan is None or platforming.check(instance, result.plan) == []


@given(seeds)
def test_the_general_form_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 12, (4, 3)).tolist()
    patterns = {
        f"T{t}": [Pattern(str(rng.integers(3)), s, s + 3, int(rng.integers(5))) for s in row]
        for t, row in enumerate(starts)
    }
    pairs = [((a, i), (b, k)) for a, b in combinations(patterns, 2) for i in range(3) for k in range(3)]
    problem = PatternProblem(
        patterns,
        {"0": 4, "1": 7},
        [pair for pair in pairs if rng.random() < 0.2],
        {pair: int(rng.integers(7)) for pair in pairs},
    )
    assignments = (dict(zip(patterns, choice, strict=True)) for choice in product(range(3), repeat=4))
    best = min(
        (pattern_cost(problem, chosen) for chosen in assignments if not check_patterns(problem, chosen)), default=None
    )
    result = solve_patterns(problem)
    assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", pytest.approx(best))
