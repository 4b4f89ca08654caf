import random
from dataclasses import replace

import pytest

import rollingstock
from rollingstock.search.whole_trains import WholeTrains
from tests.rollingstock.tiny import tiny_instance, with_through_trains


@pytest.mark.parametrize("shape", [[(0, 1), (1, 2)], [(0, 1), (1, 3), (2, 3)]], ids=["three legs", "then a join"])
def test_a_plan_of_whole_trains_holds_for_their_legs(shape):
    planned = over_midnight = 0
    for seed in range(100):
        drawn = tiny_instance(seed)
        if len(drawn.trips) < 4:
            continue
        trips = tuple(replace(trip, seats=0, min_units=1, max_units=2, unit_types=None) for trip in drawn.trips)
        bare = replace(drawn, trips=trips, stabling=None, coupling=None, turnarounds=())
        instance = with_through_trains(bare, random.Random(seed), shape)
        trains = WholeTrains(instance)
        assert len(trains.instance.trips) < len(instance.trips)
        plan = rollingstock.solve(trains.instance).plan
        if plan:
            assert rollingstock.check(instance, trains.in_legs(plan)) == []
            planned += 1
            over_midnight += len({leg.departure // 86400 for leg in trains.legs["T0"]}) > 1
    assert planned > 5 and over_midnight
