from itertools import combinations, product

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.kernels import Kernel
from railops.network import (
    NetworkBuilder,
    best_paths,
    cheapest_path,
    decompose,
    interval_cliques,
    min_cost_circulation,
    minimum_cut,
    peak_load,
)

legs = st.lists(
    st.tuples(st.integers(0, 2), st.integers(0, 9), st.integers(0, 2), st.integers(1, 4)), min_size=1, max_size=9
)
spans = st.lists(st.tuples(st.integers(0, 25), st.integers(0, 8)), max_size=8)


@pytest.fixture(scope="module", params=["interpreted", "compiled"])
def either_way(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "__call__", lambda self, *arguments: getattr(self, request.param)(*arguments))
        yield


def network_of(legs, wrap=False):
    builder = NetworkBuilder()
    for origin, time, destination, duration in legs:
        builder.add_arcs((origin, time), (destination, time + duration), 0)
    builder.allow_waiting([0, 1, 2], wrap=wrap)
    return builder.build()


@given(legs, st.integers(0, 99))
def test_best_paths_agree_with_networkx(either_way, legs, seed):
    network = network_of(legs)
    costs = np.random.default_rng(seed).integers(-5, 6, network.arc_count).astype(float)
    starts = np.where(np.arange(network.node_count) == 0, 0, np.inf)
    paths = best_paths(network, costs, starts)
    graph = network.to_networkx()
    expected = networkx.single_source_bellman_ford_path_length(
        graph, next(iter(graph)), weight=lambda _, __, parallel: min(costs[arc] for arc in parallel)
    )
    for node, point in enumerate(graph):
        assert paths.cost[node, 0] == expected.get(point, np.inf)
        cost, arcs = cheapest_path(network, costs, 0, node)
        assert cost == paths.cost[node, 0]
        if point in expected:
            assert costs[paths.arcs_to(node)].sum() == costs[arcs].sum() == expected[point]


@given(legs, st.integers(0, 99))
def test_each_commodity_gets_a_path_of_its_least_cost(either_way, legs, seed):
    network = network_of(legs, wrap=True)
    rng = np.random.default_rng(seed)
    costs = rng.choice([-2, 0, 1, 3, np.inf], (network.arc_count, 3))
    starts = rng.choice([-1, 2, np.inf], (network.node_count, 3))
    expected = starts.copy()
    for _, arc in product(range(network.node_count), np.flatnonzero(network.laps == 0)):
        expected[network.head[arc]] = np.minimum(expected[network.head[arc]], expected[network.tail[arc]] + costs[arc])
    paths = best_paths(network, costs, starts)
    assert np.array_equal(paths.cost, expected)
    for node, commodity in np.argwhere(np.isfinite(expected)):
        arcs = paths.arcs_to(node, commodity)
        nodes = [*network.tail[arcs], node]
        assert network.head[arcs].tolist() == nodes[1:] and not network.laps[arcs].any()
        assert starts[nodes[0], commodity] + costs[arcs, commodity].sum() == expected[node, commodity]


@given(legs)
def test_depth_is_the_most_arcs_on_a_path(either_way, legs):
    network = network_of(legs, wrap=True)
    expected = [0] * network.node_count
    for _, arc in product(range(network.node_count), np.flatnonzero(network.laps == 0)):
        expected[network.head[arc]] = max(expected[network.head[arc]], expected[network.tail[arc]] + 1)
    assert network.depth.tolist() == expected


def test_a_cycle_and_missing_costs_are_refused(either_way):
    with pytest.raises(ValueError, match="cycle that takes no time"):
        cheapest_path(network_of([(0, 0, 1, 0), (1, 0, 0, 0)]), np.zeros(2), 0, 1)
    with pytest.raises(ValueError, match="has 3 arcs, but there are costs for only 1"):
        cheapest_path(network_of([(0, 0, 1, 1), (1, 1, 0, 1)]), np.zeros(1), 0, 1)


@given(legs, st.booleans())
def test_a_circulation_decomposes_into_cycles(legs, last_first):
    network = network_of(legs + [(b, time, a, duration) for a, time, b, duration in legs], wrap=True)
    lower = (network.kind == 0).astype(np.int64)
    flow = min_cost_circulation(network, network.laps, lower, np.where(lower, 1, 99))
    assert not (network.incidence() @ flow).any()
    walks = decompose(network, flow, last_in_first_out=last_first)
    assert np.array_equal(np.bincount([arc for walk in walks for arc in walk.arcs], minlength=len(flow)), flow)
    for walk in walks:
        assert walk.closed and np.array_equal(network.head[walk.arcs], np.roll(network.tail[walk.arcs], -1))


@pytest.mark.parametrize(("last_first", "first_leaves_on"), [(False, 2), (True, 3)])
def test_the_queue_discipline_decides_who_leaves(last_first, first_leaves_on):
    network = network_of([(1, 0, 0, 1), (2, 0, 0, 2), (0, 3, 1, 1), (0, 4, 2, 1)])
    flow = np.array([1, 1, 1, 1, 1, 2, 1, 0, 0])
    walks = {walk.arcs[0]: walk.arcs[-1] for walk in decompose(network, flow, last_in_first_out=last_first)}
    assert walks[0] == first_leaves_on


@given(spans, st.sampled_from([None, 12]))
def test_cliques_cover_exactly_the_overlaps(spans, period):
    start, end = [s for s, _ in spans], [s + d for s, d in spans]
    moments = [{t % period if period else t for t in range(s, s + d)} for s, d in spans]
    cliques = [set(clique.tolist()) for clique in interval_cliques(start, end, period)]
    for i, k in combinations(range(len(spans)), 2):
        assert bool(moments[i] & moments[k]) == any({i, k} <= clique for clique in cliques)
    assert peak_load(start, end, period=period)[0] == max(sum(t in held for held in moments) for t in range(40))
    assert period or not any(a <= b or b <= a for a, b in combinations(cliques, 2))


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.floats(0, 3)), min_size=1, max_size=10))
def test_the_minimum_cut_is_the_least_of_all(arcs):
    tail, head, capacity = map(np.array, zip(*arcs, strict=True))
    sides = (np.array([True, *middle, False]) for middle in product([False, True], repeat=3))
    least = min(capacity[side[tail] & ~side[head]].sum() for side in sides)
    assert minimum_cut(tail, head, capacity, 0, 4)[0] == pytest.approx(least, abs=1e-8)
