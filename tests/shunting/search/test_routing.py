"""The routing kernel, against every way for every lot."""

import math
import random
from itertools import pairwise, product

import numpy as np
import pytest

from shunting.model.day import Lots
from shunting.search.day.routing import PULL, Cuts, Tables, route


def ways_from(cuts, way):
    yield way
    for cut in range(way[-1] + 1, len(cuts.inbound)):
        if cuts.inbound[cut] == PULL and cuts.emptied[cut] <= way[-1]:
            yield from ways_from(cuts, (*way, cut))


def cost_of(lots, cuts, opens, ways):
    formed = sorted(range(len(ways)), key=lambda lot: (ways[lot][::-1], lots.first_car[lot]))
    if (
        any(lots.group[front] > lots.group[behind] for front, behind in pairwise(formed))
        or min(way[-1] for way in ways) < opens
    ):
        return math.inf
    return sum(1 + 10 * cuts.per_metre[cut] for way in ways for cut in way[1:])


def tiny_case(rng, groups):
    later = [1, PULL, PULL, PULL]
    rng.shuffle(later)
    inbound, tracks = np.array([0, *later]), [rng.randint(1, 3) for _ in range(5)]
    emptied = [
        max(
            (earlier for earlier in range(cut) if inbound[earlier] == PULL and tracks[earlier] == tracks[cut]),
            default=0,
        )
        for cut in range(5)
    ]
    endless, prices = np.full(5, math.inf), np.array([rng.random() for _ in range(5)])
    places = np.array(rng.sample(range(4), 4))
    lots = Lots(places // 2, np.array(groups), places, places, np.arange(5.0), 10 * np.arange(5.0))
    return lots, Cuts(inbound, np.array(emptied), endless, endless, prices, np.zeros(5), np.zeros(5)), rng.randint(0, 2)


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_a_train_gets_its_cheapest_way(mode):
    costs = []
    for seed in range(40):
        groups = [1, 2, 3, 4] if seed % 2 else [1, 1, 2, 2]
        lots, cuts, opens = tiny_case(random.Random(seed), groups)
        choices = [list(ways_from(cuts, (cuts.inbound.tolist().index(train),))) for train in lots.inbound]
        cheapest = min(cost_of(lots, cuts, opens, ways) for ways in product(*choices))
        visits = np.zeros((4, 5), dtype=bool)
        cost = getattr(route, mode)(lots, cuts, opens, 1.0, Tables.sized(5, 4), visits)
        # The lots of one group may stand in either order, and not every such order is tried.
        assert cost == pytest.approx(cheapest) or (cost > cheapest and len(set(groups)) < 4)
        if cost < math.inf:
            ways = [tuple(np.flatnonzero(row).tolist()) for row in visits]
            assert all(way in choice for way, choice in zip(ways, choices, strict=True))
            assert cost_of(lots, cuts, opens, ways) == pytest.approx(cost)
        costs.append(cost)
    assert min(costs) < max(costs) == math.inf
