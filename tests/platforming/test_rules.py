import json
from dataclasses import replace

import pytest

import platforming
from platforming import Instance, Plan, check
from platforming.instance import Closure, Direction, Path, Pin, Platform, Station, Train
from platforming.occupation import describe
from platforming.plan import Placement
from tests.commands import run

STATION = Station(
    headway_min=1,
    threshold_min=1,
    platforms=(Platform(id="1", length_m=200), Platform(id="2")),
    directions=(Direction(id="N", travel_min=3),),
    paths=tuple(Path(id=f"n{p}", direction="N", platform=p, resources=("throat",)) for p in "12"),
)
A = Train(id="A", origin="N", destination="N", arrival="00:05", departure="00:20", priority=2)
B = Train(id="B", origin="N", destination="N", arrival="00:07", departure="00:30", priority=3)
DAY = Instance(station=STATION, trains=(A, B))
ON_1, ON_2 = (
    Placement(
        id=t.id, platform=p, arrival_path=f"n{p}", departure_path=f"n{p}", arrival=t.arrival, departure=t.departure
    )
    for t, p in ((A, "1"), (B, "2"))
)
PLAN = Plan(trains=(ON_1, ON_2))


def test_a_tolerated_crossing_is_paid_once():
    assert check(DAY, PLAN) == []
    assert describe(DAY, PLAN)["cost"] == 2000 + 5 * 2 * 3


@pytest.mark.parametrize(
    ("station", "train", "placement", "rules"),
    [
        ({"threshold_min": 0}, {}, {}, {"crossing"}),
        ({}, {}, {"arrival": 240}, {"shift"}),
        ({}, {"min_dwell_min": 16}, {}, {"dwell"}),
        ({}, {"length_m": 201}, {}, {"length"}),
        ({}, {"needs": ("wires",)}, {}, {"restriction"}),
        ({}, {"allowed_platforms": ("2",)}, {}, {"restriction"}),
        ({}, {"pinned": Pin(platform="2")}, {}, {"pin"}),
        ({}, {}, {"arrival_path": "n2"}, {"path"}),
        ({}, {}, {"platform": "2", "arrival_path": "n2", "departure_path": "n2"}, {"platform"}),
        ({"closures": (Closure(platform="1", start="00:20", end="01:00"),)}, {}, {}, {"closure"}),
        (
            {"closures": (Closure(resource="throat", start="24:00", end="24:03"),), "period_min": 1440},
            {},
            {},
            {"closure"},
        ),
        (
            {"period_min": 1440},
            {"arrival": "24:07", "departure": "24:20"},
            {"arrival": "24:07", "departure": "24:20"},
            {"crossing"},
        ),
        ({}, {}, {"id": "C"}, {"trains", "unknown"}),
    ],
)
def test_each_rule_can_fail(station, train, placement, rules):
    instance = Instance(station=replace(STATION, **station), trains=(replace(A, **train), B))
    assert {violation.rule for violation in check(instance, Plan(trains=(replace(ON_1, **placement), ON_2)))} == rules


def test_a_train_that_fits_nowhere_is_explained_and_the_rest_planned():
    instance = replace(DAY, trains=(replace(A, length_m=300), replace(B, pinned=Pin(platform="2"))))
    left, placed = platforming.solve(instance, threads=1).plan.trains
    assert (left.platform, placed.platform) == (None, "2")
    assert "too long" in left.blocked["1"] and "B stands there 00:07–00:30" in left.blocked["2"]


def test_a_whole_day_is_solved_window_by_window(tmp_path):
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    assert run("platforming", "generate", "--trains", 70, "--platforms", 5, "-o", day).exit_code == 0
    solved = run("platforming", "solve", day, "-o", plan, "--json", "--report", tmp_path / "r.html")
    assert json.loads(solved.stdout)["status"] == "optimal"
    assert run("platforming", "check", day, plan).exit_code == 0
    (comparison,) = json.loads(
        run("platforming", "compare", day, "--method", "greedy", "--time-limit", 6, "--json").stdout
    )
    best = json.loads(solved.stdout)["objective"]
    assert max(filter(None, comparison["bounds"].values())) <= best <= comparison["methods"]["greedy"]["objective"]
