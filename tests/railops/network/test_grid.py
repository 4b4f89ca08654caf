from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railops.network import NetworkBuilder, binary_places, cheapest_path
from railops.network.binary_places import joined, rising_paths_by_bits
from railops.network.grid import Stays, after_waiting, delayed, rising_paths, waited_since

seeds = st.integers(0, 10**6)
COMMODITIES, TIMES = 3, 6


@pytest.fixture(scope="module", params=["numpy", "interpreted", "compiled"])
def every_way(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param != "numpy":
            patch.setattr(binary_places, "_MOST_CELLS_TOGETHER", 0)
        if request.param == "interpreted":
            for function in (binary_places._double_places, binary_places._trace_halves):
                patch.setitem(vars(function), "compiled", function.interpreted)
        yield


def random_stays(rng):
    reach = np.arange(TIMES) + rng.integers(1, 4, (COMMODITIES, TIMES))
    return Stays(
        end=rng.integers(0, TIMES, COMMODITIES),
        latest=np.maximum.accumulate(reach, axis=1),
        accrued=rng.integers(0, 4, (2, COMMODITIES, TIMES)).cumsum(axis=2).astype(float),
    )


def stay_cost(stays, rates, commodity, place, since, until):
    return (stays.accrued[:, commodity, until] - stays.accrued[:, commodity, since]) @ rates[:, place]


def cost_with_listed_arcs(stays, rates, commodity, is_open):
    builder, costs, end = NetworkBuilder(), [], stays.end[commodity]
    for place in range(len(is_open)):
        for since in range(end + 1):
            latest = min(end, stays.latest[commodity, since]) if is_open[place] else since
            for until in range(since, latest + 1):
                builder.add_arcs((place, since), (place + 1, until), kind=0)
                costs.append(stay_cost(stays, rates, commodity, place, since, until))
    network = builder.build()
    return cheapest_path(network, np.array(costs), network.node(0, 0), network.node(len(is_open), end))[0]


def assert_cheapest(stays, rates, is_open, costs, paths):
    for commodity, end in enumerate(stays.end):
        assert costs[commodity] == pytest.approx(cost_with_listed_arcs(stays, rates, commodity, is_open[commodity]))
        if np.isinf(costs[commodity]):
            continue
        path = list(paths[commodity][:end])
        assert path == sorted(path) and is_open[commodity, path].all()
        since = total = 0
        for place, stay in groupby(path):
            until = since + len(list(stay))
            assert until <= stays.latest[commodity, since]
            total += stay_cost(stays, rates, commodity, place, since, until)
            since = until
        assert total == pytest.approx(costs[commodity])


def test_waiting_is_a_running_minimum():
    cost = np.array([5.0, 2, 7, 2, 1])
    assert after_waiting(cost).tolist() == [5, 2, 2, 2, 1]
    assert [waited_since(cost, step) for step in range(5)] == [0, 1, 1, 1, 4]
    assert delayed(cost, 3).tolist() == [np.inf] * 3 + [5, 2]


def test_two_parts_are_joined_at_the_cheapest_time():
    first = np.array([[0, 4], [np.inf, 1]])[..., None]
    second = np.array([[2, 9], [np.inf, 3]])[..., None]
    assert joined(first, second)[..., 0].tolist() == [[2, 7], [np.inf, 4]]


@given(seeds)
def test_rising_paths_are_those_of_the_network_with_listed_arcs(seed):
    rng = np.random.default_rng(seed)
    stays, rates, is_open = random_stays(rng), rng.normal(1, 2, (2, 5)), rng.random((COMMODITIES, 5)) < 0.7
    assert_cheapest(stays, rates, is_open, *rising_paths(stays, rates, is_open))


@given(seeds, st.integers(0, 3))
def test_so_are_those_over_binary_numbers(every_way, seed, bits):
    rng = np.random.default_rng(seed)
    stays, rates, usable = random_stays(rng), rng.normal(1, 2, (2, bits)), rng.integers(0, bits + 2, COMMODITIES)
    places = np.arange(2**bits)
    by_place = rates @ (places >> np.arange(bits)[:, None] & 1)
    assert_cheapest(stays, by_place, places < 2 ** usable[:, None], *rising_paths_by_bits(stays, rates, usable))


def test_places_may_have_more_than_64_bits(every_way):
    stays = Stays(end=np.array([2]), latest=np.array([[1, 2, 2]]), accrued=[np.array([[0.0, 1, 2]])])
    costs, paths = rising_paths_by_bits(stays, [np.arange(100.0, 0, -1)], np.array([100]))
    assert (costs.tolist(), paths) == ([1], [[0, 2**99]])
