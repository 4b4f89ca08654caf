from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

import rollingstock
from rollingstock.instance import Connection, Coupling, Maintenance, Stabling
from rollingstock.itinerary import describe
from tests.rollingstock.brute_force import best_figures
from tests.rollingstock.tiny import tiny_instance, with_through_trains, with_turn_times

seeds = st.integers(0, 10**6)


def assert_exact(instance, *, empty_too=False):
    expected, result = best_figures(instance), rollingstock.solve(instance, time_limit=20)
    assert result.warnings == ()
    if expected is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", expected[0])
        assert not empty_too or describe(instance, result.plan)["empty_min"] == expected[1]


@given(seeds)
def test_one_unit_per_trip(seed):
    assert_exact(tiny_instance(seed, trips=5), empty_too=True)


@given(seeds)
def test_several_units_of_one_type(seed):
    assert_exact(tiny_instance(seed, trips=3, most=2), empty_too=True)


@given(seeds)
def test_a_mixed_fleet(seed):
    assert_exact(tiny_instance(seed, trips=3, types=2, most=2), empty_too=True)


@given(seeds, st.integers(1, 3), st.sampled_from([("05:00", "24:00"), ("09:00", "16:00"), ("21:00", "30:00")]))
def test_maintenance(seed, every_days, window):
    rule = Maintenance(station="A", every_days=every_days, duration_min=240, earliest=window[0], latest=window[1])
    assert_exact(tiny_instance(seed, trips=3, maintenance=rule))


@given(seeds, st.sampled_from([(), ("A",), ("B",)]), st.sampled_from([0, 90]), st.sampled_from([0, 120]))
def test_coupling_times_and_bans(seed, banned, couple, uncouple):
    rule = Coupling(couple_min=couple, uncouple_min=uncouple, banned_at=banned)
    assert_exact(tiny_instance(seed, trips=3, most=2, coupling=rule))


@given(seeds, st.sampled_from(["required", "forbidden"]), st.integers(0, 3), st.integers(0, 3))
def test_connections(seed, rule, giver, taker):
    assert_exact(tiny_instance(seed, connections=(Connection(giver=f"T{giver}", taker=f"T{taker}", rule=rule),)))


SIDE_RULES = [
    {},
    {"maintenance": Maintenance(station="A", every_days=2, duration_min=240)},
    {"stabling": Stabling(capacity={"A": 1, "B": 1})},
    {"coupling": Coupling(couple_min=90, uncouple_min=60)},
    {"coupling": Coupling(banned_at=("B",))},
]
ONE_TRAIN, THREE_LEGS, JOIN, SPLIT = [(0, 1)], [(0, 1), (1, 2)], [(0, 2), (1, 2)], [(0, 1), (0, 2)]


@given(seeds, st.sampled_from(SIDE_RULES[:3]))
def test_turnarounds_by_station_and_reversals(seed, rules):
    assert_exact(with_turn_times(tiny_instance(seed, trips=3, **rules), seed))


@given(seeds, st.sampled_from([ONE_TRAIN, THREE_LEGS, JOIN, SPLIT]), st.sampled_from(SIDE_RULES), st.integers(1, 2))
def test_through_trains(seed, shape, rules, types):
    most = 1 if rules.keys() & {"maintenance", "stabling"} else 2  # or writing out every plan takes minutes
    instance = tiny_instance(seed, trips=3, types=1 if rules else types, most=most, **rules)
    assert_exact(with_turn_times(with_through_trains(instance, seed, shape), seed))


@given(seeds, st.sampled_from([ONE_TRAIN, THREE_LEGS, JOIN, SPLIT]), st.tuples(*[st.integers(1, 2)] * 3))
def test_through_trains_with_settled_formations(seed, shape, units):
    instance = with_through_trains(tiny_instance(seed, trips=3), seed, shape)
    trips = (replace(trip, min_units=n, max_units=n) for trip, n in zip(instance.trips, units, strict=True))
    assert_exact(replace(instance, trips=tuple(trips)), empty_too=True)


@given(seeds, st.integers(0, 1), st.integers(0, 2))
def test_stabling(seed, at_a, at_b):
    assert_exact(tiny_instance(seed, trips=3, stabling=Stabling(capacity={"A": at_a, "B": at_b})))


@given(seeds)
def test_families(seed):
    instance = tiny_instance(seed, trips=3, types=2, most=2)
    assert_exact(replace(instance, unit_types=tuple(replace(unit, family=unit.id) for unit in instance.unit_types)))


@given(seeds, st.sampled_from(["paper", "fifo", "best-fit", "plain"]))
def test_no_other_method_claims_too_much(seed, method):
    instance = tiny_instance(seed, trips=3, types=2, most=2)
    instance = with_through_trains(instance, seed, ONE_TRAIN) if seed % 2 else instance
    expected, result = best_figures(instance), rollingstock.solve(instance, method=method)
    assert result.warnings == ()
    if expected:
        assert result.status != "infeasible"
        assert (result.bound or 0) <= expected[0] <= (result.objective or expected[0])
