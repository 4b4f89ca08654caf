import math

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from platforming.baselines.paper import root_bounds
from platforming.general import Pattern, PatternProblem, search
from railops.solving import Limits, SearchContext
from tests.platforming.brute_force import Rules
from tests.platforming.tiny import tiny_station


@settings(max_examples=settings().max_examples // 4)
@given(st.integers(0, 10**9))
def test_root_bounds_hold_and_grow_with_their_strength(seed):
    instance = tiny_station(seed)
    assume(not instance.station.platforms[0].shared)
    best = Rules(instance).least_cost()
    if math.isfinite(best):
        textbook, hull, cliques = root_bounds(instance, Limits.from_now(30)).values()
        assert max(textbook, hull, cliques) <= best + 1e-4
        assert textbook <= hull + 0.1 <= cliques + 0.2


def test_a_leaf_whose_plan_is_not_accepted_stays_open():
    """Here the contest takes no plan, so nothing above the optimum of 3 is proven, least of all that there is none."""
    sent = []
    problem = PatternProblem({"A": [Pattern("1", 0, 5, 3), Pattern("2", 0, 5, 8)]})
    search(problem, SearchContext(Limits.from_now(30), lambda *message: sent.append(message)))
    assert {kind for kind, _ in sent} == {"plan", "bound"}
    assert max(content[0] for kind, content in sent if kind == "bound") == 3
