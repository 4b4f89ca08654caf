from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.timetabling.allocation.model import cliques
from railops.timetabling.allocation.model.paths import PathSpace
from tests.railops.timetabling.allocation.brute_force import tiny_instance


def exclude_each_other(space, one, other):
    """By the instance's own headways."""
    instance = space.instance
    passages = space.slot_passage[[one, other]]
    first, second = (
        (instance.tracks[space.passage_track[passage]].id, instance.requests[space.passage_train[passage]].train_type)
        for passage in passages
    )
    gap = space.slot_time[other] - space.slot_time[one]
    is_too_close = 0 <= gap < instance.headway(first, second) or 0 <= -gap < instance.headway(second, first)
    return passages[0] == passages[1] or is_too_close


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
@given(seed=st.integers(0, 10**9))
def test_cuts_are_violated_cliques_and_a_clashing_pair_is_found(way, seed):
    space = PathSpace(tiny_instance(seed))
    rng = np.random.default_rng(seed)
    use = np.zeros(len(space.slot_time))
    for passage in range(len(space.earliest)):
        use[rng.choice(space.slots(passage))] = rng.uniform(0.55, 1)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("clashing_slots", "grow", "widen"):
            patch.setattr(cliques, name, getattr(getattr(cliques, name), way))
        cuts = list(cliques.violated_cliques(space, use))
    assert bool(cuts) == any(exclude_each_other(space, *pair) for pair in combinations(np.flatnonzero(use), 2))
    for cut in cuts:
        assert use[cut.slots].sum() > 1
        assert all(exclude_each_other(space, *pair) for pair in combinations(cut.slots, 2))
