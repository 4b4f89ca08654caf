import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.timetabling.allocation.model import pricing
from railops.timetabling.allocation.model.paths import PathSpace
from tests.railops.timetabling.allocation.brute_force import tiny_instance


@pytest.mark.parametrize("way", ["interpreted", "compiled"])
@given(seed=st.integers(0, 10**9))
def test_the_kernels_agree_with_matrices_and_single_paths(way, seed):
    space = PathSpace(tiny_instance(seed))
    rng = np.random.default_rng(seed)
    slot_tolls = rng.random(len(space.slot_time))
    room_tolls = rng.random(len(space.room_size))
    prices = np.empty(len(space.cost))
    stays = (space.stay_arc, space.stay_room)
    getattr(pricing.add_tolls, way)(space.cost, space.slot, *stays, slot_tolls, room_tolls, prices)
    assert prices == pytest.approx(space.cost + np.append(slot_tolls, 0)[space.slot] + space.rooms @ room_tolls)

    arcs = pricing.Arcs.of(space)
    distance = np.empty(len(space.graph.time))
    entering = np.zeros(len(distance), dtype=np.int64)
    getattr(pricing.label_trains, way)(arcs, prices, distance, entering)
    for train in range(space.train_count):
        path = space.best_path(train, prices[space.arcs_of(train)])
        least = distance[arcs.first_node[train + 1] - 1]
        assert least == (np.inf if path is None else pytest.approx(prices[path].sum()))
        if path is not None:
            slot_use = np.zeros_like(slot_tolls)
            room_use = np.zeros_like(room_tolls)
            getattr(pricing.count_uses, way)(arcs, entering, np.array([train]), slot_use, room_use)
            assert np.flatnonzero(slot_use).tolist() == sorted(space.slots_of(path))
            assert room_use.tolist() == space.rooms[path].sum(axis=0).tolist()
