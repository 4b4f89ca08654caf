"""Units stay where they can run."""

import pytest

from railops.formats.gtfs import read_gtfs
from tests.commands import run
from tests.feeds import feed_of, stop
from tests.scenarios import planned

MAIN = {"out": "Ash 07:00, Mill 07:20, Zed 07:40", "back": "Zed 07:50, Mill 08:10, Ash 08:30"}


def branch(there, back, **cells):
    return {"there": (there, {"route_id": "S", **cells}), "home": (back, {"route_id": "S", **cells})}


TOUCHING = MAIN | branch("Ash 10:00, Birch 10:20", "Birch 10:30, Ash 10:50")


def pools(feed, **options):
    return {train.pool for train in read_gtfs(feed, **options).timetable.runs}


def test_lines_that_only_touch_keep_their_units(tmp_path):
    feed = feed_of(tmp_path, TOUCHING)
    assert pools(feed) == {"R", "S"}
    assert pools(feed, as_listed=True) == pools(feed, pool="agency-type") == {"Shuttle rail"}


@pytest.mark.parametrize(
    "trips",
    [
        MAIN | branch("Ash 10:00, Mill 10:20, Birch 10:40", "Birch 10:50, Mill 11:10, Ash 11:30"),
        {name: (trip, {"block_id": "k"}) for name, trip in MAIN.items()}
        | branch("Ash 10:00, Birch 10:20", "Birch 10:30, Ash 10:50", block_id="k"),
        {"out": MAIN["out"], "back": ("Zed 07:50, Ash 08:20", {"route_id": "S"})},
    ],
    ids=["a shared section", "a block", "the way back"],
)
def test_what_joins_two_lines(tmp_path, trips):
    assert pools(feed_of(tmp_path, trips)) == {"Shuttle rail"}


def test_a_train_that_returns_under_another_agency_keeps_its_unit(tmp_path):
    trips = {"out": MAIN["out"], "back": (MAIN["back"], {"route_id": "S"})}
    agency = "agency_id,agency_name\nx,Shuttle\ny,Abroad\n"
    assert len(pools(feed_of(tmp_path, trips, routes={"S": {"agency_id": "y"}}, agency=agency))) == 1


def test_metro_lines_side_by_side_share_no_track(tmp_path):
    stops = {"Ash2": stop("Ash", 50.001), "Mill2": stop("Mill", 50.101)}
    trips = MAIN | branch("Ash2 10:00, Mill2 10:20, Birch 10:40", "Birch 10:50, Mill2 11:10, Ash2 11:30")
    assert pools(feed_of(tmp_path, trips, stops, {name: {"route_type": "1"} for name in "RS"})) == {"R", "S"}


def test_the_table_of_pools_is_written_obeyed_and_priced(tmp_path):
    assert run("railops", "init", feed_of(tmp_path, TOUCHING), "-o", tmp_path / "new").exit_code == 0
    scenario, table = tmp_path / "new/scenario.toml", tmp_path / "new/pools.csv"
    assert table.read_text("utf-8-sig").split() == ["line,route,pool", "R,,R", "S,,S"]
    result = run("railops", "plan", scenario, "-o", tmp_path / "out")
    assert "Units: 2 " in result.stdout and "would save 1 of the 2" in result.stdout
    table.write_text("line,pool\nR,Diesel\nS,Diesel\n")
    assert planned("plan", scenario, "-o", tmp_path / "out")["rollingstock"]["units"] == 1


def test_a_workshop_joins_the_pools_and_says_so(tmp_path):
    feed_of(tmp_path, TOUCHING)
    (tmp_path / "scenario.toml").write_text(
        '[timetable]\ngtfs = "feed.zip"\n[rollingstock]\nmaintenance = { station = "Zed", every_days = 2, duration_min = 60 }'
    )
    result = run("railops", "plan", tmp_path / "scenario.toml", "-o", tmp_path / "out")
    assert result.exit_code == 0 and "Units: 1 " in result.stdout and 'pool = "line"' in result.stdout
    assert run("railops", "check", tmp_path / "out").exit_code == 0
