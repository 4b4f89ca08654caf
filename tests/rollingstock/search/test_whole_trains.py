import pytest

import rollingstock
from rollingstock.search.whole_trains import WholeTrains
from tests.rollingstock.tiny import tiny_instance, with_through_trains, with_turn_times


@pytest.mark.parametrize("shape", [[(0, 1), (1, 2)], [(0, 1), (1, 3), (2, 3)]], ids=["three legs", "then a join"])
def test_a_plan_of_whole_trains_holds_for_their_legs(shape):
    planned = over_midnight = 0
    for seed in range(20):
        instance = with_turn_times(with_through_trains(tiny_instance(seed, trips=4, most=2), seed, shape), seed)
        trains = WholeTrains(instance)
        assert len(trains.instance.trips) < len(instance.trips)
        if plan := rollingstock.solve(trains.instance).plan:
            assert rollingstock.check(instance, trains.in_legs(plan)) == []
            planned += 1
            over_midnight += len({leg.departure // 86400 for leg in trains.legs["T0"]}) > 1
    assert planned > 5 and over_midnight
