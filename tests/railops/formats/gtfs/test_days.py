"""A typical day, and data that planning does not need."""

import datetime

import pytest

from railops import InputError
from railops.formats.gtfs import read_gtfs
from railops.timetable.typical_day import typical_weekday
from tests.feeds import EVERY_DAY, feed_of, stop

MONDAY = datetime.date(2027, 3, 1)
TRIP = "Ash 07:00, Zed 07:40"


@pytest.mark.parametrize(
    ("spells", "trains"),
    [
        ([(1, 60), (27, 100)], 100),
        ([(7, 200), (28, 100)], 100),
        ([(60, 1000), (300, 50)], 1000),
        ([(3, 103), (21, 100), (4, 98)], 100),
    ],
    ids=["incomplete start", "overlap", "thin tail", "small changes"],
)
def test_the_day_is_like_most_of_the_timetable(spells, trains):
    counts = [count for days, count in spells for _ in range(days)]
    by_date = {MONDAY + datetime.timedelta(day): count for day, count in enumerate(counts)}
    date = typical_weekday(by_date)
    assert by_date[date] == trains and date.weekday() < 5


def test_services_without_an_end_do_not_outvote_the_timetable(tmp_path):
    services = ["all,1,1,1,1,1,1,1,20270301,20991231", "year,1,1,1,1,1,1,1,20270301,20271211"]
    feed = feed_of(tmp_path, {"a": TRIP, "b": ("Zed 09:00, Ash 09:40", {"service_id": "year"})}, services=services)
    assert len(read_gtfs(feed).timetable.runs) == 2


def test_only_trains_that_do_not_run_daily_are_warned_of(tmp_path):
    weekdays = [f"d{day},{','.join('01'[day == other] for other in range(7))},20270301,20270328" for day in range(5)]
    trips = {f"listed-{day}": ("Zed 09:00, Ash 09:40", {"service_id": f"d{day}"}) for day in range(5)}
    trips |= {"daily": TRIP, "weekly": ("Ash 12:00, Yew 13:00", {"service_id": "d0"})}
    (repair,) = read_gtfs(feed_of(tmp_path, trips, services=[EVERY_DAY, *weekdays]), MONDAY).repairs
    assert (repair.subject, repair.detail) == ("weekly", "not on Tuesday, Wednesday, Thursday, Friday")


@pytest.mark.parametrize(
    "tables",
    [
        {"routes": {"R": {"route_type": "2.0"}, "unused": {"route_type": ""}}},
        {"stops": {"unused": stop("Nowhere", "north"), "Ash": stop("Ash", "50,0", "8,0"), "Zed": stop("Zed", "n/a")}},
        {"transfers": "from_stop_id,to_stop_id\nAsh,Zed,too,many\n"},
        {"agency": "agency_id\nx,too,many\n"},
        {"services": ["all,1.0,1.0,1.0,1.0,1.0,0.0,0.0,20270301.0,20270328.0"]},
        {
            "trips": {"a": TRIP, "other day": (TRIP, {"service_id": "never", "route_id": "S"})},
            "routes": {"S": {"route_type": "?"}},
        },
    ],
)
def test_what_planning_does_not_need_stops_nothing(tmp_path, tables):
    day = read_gtfs(feed_of(tmp_path, **({"trips": {"a": TRIP}} | tables)))
    assert [run.id for run in day.timetable.runs] == ["a"]


def test_a_trip_that_might_be_a_train_is_an_error_or_skipped(tmp_path):
    feed = feed_of(tmp_path, {"a": TRIP, "b": (TRIP, {"route_id": "S"})}, routes={"S": {"route_type": ""}})
    with pytest.raises(InputError, match=r"routes.txt line 3: trip b has the route S.*--skip-faulty"):
        read_gtfs(feed)
    assert [trip for trip, _ in read_gtfs(feed, skip_faulty=True).skipped] == ["b"]


@pytest.mark.parametrize(("zone", "warns"), [("Europe/Lisbon", True), ("Europe/Paris", False)])
def test_agencies_on_other_clocks_are_warned_of(tmp_path, zone, warns):
    agency = f"agency_id,agency_name,agency_timezone\nx,Shuttle,Europe/Berlin\ny,Abroad,{zone}\n"
    trips = {"a": TRIP, "b": ("Yew 09:00, Zed 09:20", {"route_id": "S"})}
    day = read_gtfs(feed_of(tmp_path, trips, routes={"S": {"agency_id": "y"}}, agency=agency))
    assert any("time zones" in repair.kind for repair in day.repairs) == warns
