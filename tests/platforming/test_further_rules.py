"""Cases worked out by hand. The brute force meets the same rules at random."""

from dataclasses import replace

import pytest
from pydantic import ValidationError

import platforming
from platforming import Instance, Plan
from platforming.instance import Ban, Costs, Direction, Path, PathSection, Penalty, Platform, Station, Train
from platforming.plan import Placement

FREE_PLATFORMS = Costs(platform=0, unplaced=500)


def solved(instance):
    result = platforming.solve(instance, threads=1)
    assert result.status == "optimal"
    return result


def throat(*trains, **station):
    """Two platforms, whose paths share the first of two sections."""
    outer = PathSection(resources=("switch",), run_s=60, run_s_by_type={"freight": 100})
    paths = [Path(id=name, direction="W", platform=name, sections=(outer, PathSection(run_s=90))) for name in "12"]
    layout = Station(
        headway_min=1,
        threshold_min=0,
        platforms=(Platform(id="1"), Platform(id="2")),
        directions=(Direction(id="W", travel_min=0),),
        paths=tuple(paths),
        **station,
    )
    return Instance(station=layout, costs=FREE_PLATFORMS, trains=trains)


def arriving(name, arrival, **fields):
    return Train(id=name, origin="W", arrival=arrival, departure="09:00", **fields)


@pytest.mark.parametrize(
    ("second", "train_type", "station", "fits"),
    [
        ("08:01:00", "", {}, True),
        ("08:00:59", "", {}, False),
        ("08:01:00", "freight", {}, False),
        ("08:01:40", "freight", {}, True),
        ("08:01:14", "", {"setting_s": 10, "release_s": 5}, False),
        ("08:01:15", "", {"setting_s": 10, "release_s": 5}, True),
    ],
)
def test_a_train_follows_once_the_shared_section_is_released(second, train_type, station, fits):
    instance = throat(arriving("A", "08:00"), arriving("B", second, type=train_type), **station)
    assert solved(instance).objective == (0 if fits else 500)


def test_a_ban_is_kept_and_named():
    ban = Ban(platforms=("1", "2"), lines=("S1",), stock=("diesel",), reason="no vents")
    banned = arriving("A", "08:00", lines=("S1",), stock=("diesel",))
    plan = solved(throat(banned, arriving("B", "08:10", lines=("S1",)), bans=(ban,))).plan
    assert [placement.platform is None for placement in plan.trains] == [True, False]
    assert plan.trains[0].blocked["1"] == "A is banned from platform 1 for its line S1 and stock diesel (no vents)"


def test_rules_that_miss_their_trains_are_doubted():
    bans = Ban(platforms=("1",), lines=("S 1", "S9")), Ban(platforms=("1",), stock=("diesel",))
    assert solved(throat(arriving("A", "08:00", type="Freight", lines=("S1",)), bans=bans)).warnings == (
        "a running time for freight has no effect, as the trains' types are Freight",
        "a ban for 'S 1' has no effect on the trains with `lines` 'S1'",
        "a ban for diesel has no effect, as no train has `stock`",
    )


@pytest.mark.parametrize("stock", ["deisel", "diesel + diesel"])
def test_stock_that_nearly_matches_a_ban_is_doubted(stock):
    instance = throat(
        arriving("A", "08:00", type="freight", stock=(stock,)), bans=(Ban(platforms=("1",), stock=("diesel",)),)
    )
    assert solved(instance).warnings == (f"a ban for 'diesel' has no effect on the trains with `stock` '{stock}'",)


@pytest.mark.parametrize(("within_min", "cost"), [(9, 0), (10, 7)])
def test_a_penalty_is_paid_once_within_its_time(within_min, cost):
    penalty = Penalty(path="1", other_path="2", within_min=within_min, cost=7)
    instance = replace(throat(arriving("A", "08:00"), arriving("B", "08:10")), penalties=(penalty,))
    assert solved(instance).objective == cost


def long_platform(*stays):
    trains = [
        Train(id=name, origin=way[0], destination=way[1], arrival=arrival, departure=departure, length_m=length)
        for name, (way, arrival, departure, length) in zip("ABC", stays, strict=False)
    ]
    layout = Station(
        headway_min=1,
        threshold_min=0,
        platforms=(Platform(id="1", length_m=310, shared=True),),
        directions=(Direction(id="W", travel_min=0, end="A"), Direction(id="E", travel_min=0, end="B")),
        paths=tuple(Path(id=name, direction=name, platform="1") for name in "WE"),
    )
    return Instance(station=layout, costs=FREE_PLATFORMS, trains=tuple(trains))


FIRST = ("WW", "08:00", "08:30", 90)


@pytest.mark.parametrize(
    ("stays", "fault"),
    [
        ([FIRST, ("WW", "08:10", "08:20", 210)], None),
        ([FIRST, ("EE", "08:10", "08:40", 90)], None),
        ([("WE", "08:00", "08:30", 90), ("WE", "08:10", "08:40", 90)], None),
        ([FIRST, ("WW", "08:10", "08:40", 90)], "B shuts A in"),
        ([FIRST, ("EW", "08:10", "08:20", 90)], "A shuts B in"),
        ([FIRST, ("WW", "08:10", "08:20", 211)], "they need 311 m of its 310 m"),
        ([FIRST, ("WW", "08:10", "08:20", None)], "the length of B is not given"),
        ([FIRST, ("WW", "08:01", "08:20", 90)], "within 1 min of each other"),
        ([FIRST, ("WW", "08:05", "08:25", 90), ("WW", "08:10", "08:20", 90)], "two trains at most"),
    ],
)
def test_two_trains_share_a_platform_if_they_fit_and_can_leave(stays, fault):
    instance = long_platform(*stays)
    placements = [
        Placement(
            id=train.id,
            platform="1",
            arrival_path=train.origin,
            departure_path=train.destination,
            arrival=train.arrival,
            departure=train.departure,
        )
        for train in instance.trains
    ]
    messages = [violation.message for violation in platforming.check(instance, Plan(trains=tuple(placements)))]
    assert [fault in message for message in messages] == ([True] if fault else [])
    result = solved(instance)
    assert result.objective == (500 if fault else 0)
    assert all(fault in placement.blocked["1"] for placement in result.plan.trains if placement.blocked)


def test_a_train_whose_end_is_not_known_takes_the_whole_platform():
    instance = long_platform(FIRST, ("EE", "08:10", "08:20", 90))
    west, east = instance.station.directions
    station = replace(instance.station, directions=(west, replace(east, end="both")))
    assert solved(replace(instance, station=station)).objective == 500


def test_a_shared_platform_needs_its_length_and_the_ends():
    with pytest.raises(ValidationError, match="with a length_m"):
        Platform(id="1", shared=True)
    with pytest.raises(ValidationError, match="direction W needs an `end`"):
        replace(long_platform().station, directions=tuple(Direction(id=name, travel_min=0) for name in "WE"))
