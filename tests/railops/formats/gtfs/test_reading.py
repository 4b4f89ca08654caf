import datetime
import zipfile

import pytest

from railops import InputError
from railops.formats.gtfs import read_gtfs
from tests.feeds import TABLES, write_feed

MONDAY = datetime.date(2027, 3, 1)


def runs(path, *arguments, **options):
    return read_gtfs(path, *arguments, **options).timetable.runs_by_id()


def test_rail_trips_are_read_with_times_past_midnight(tmp_path):
    found = runs(write_feed(tmp_path))
    assert list(found) == ["t1", "t2", "t3", "t4"]
    assert found["t4"].arrival == 25 * 3600 + 600


def test_a_blank_time_follows_the_distance(tmp_path):
    assert runs(write_feed(tmp_path))["t1"].calls[1].arrival == 6 * 3600 + 600


def test_namesakes_are_one_station_only_when_close(tmp_path):
    assert runs(write_feed(tmp_path))["t2"].destination == "a"
    assert runs(write_feed(tmp_path, stops=("50.001", "50.01")))["t2"].destination == "a2"


def test_a_parent_station_comes_before_the_name(tmp_path):
    stops = "stop_id,stop_name,parent_station\nP,Port,\na,Ash,P\na2,Ash,\nm,Mill,P\nz,Zed,\n"
    found = runs(write_feed(tmp_path, stops=stops))
    assert [call.station for call in found["t1"].calls] == ["P", "P", "z"]
    assert found["t2"].destination == "a2"


def test_frequencies_expand_a_template(tmp_path):
    feed = write_feed(tmp_path, frequencies="trip_id,start_time,end_time,headway_secs\nt2,10:00:00,11:00:00,1200\n")
    copies = [run for run in runs(feed).values() if run.id.startswith("t2")]
    assert [(run.departure / 60, run.arrival / 60) for run in copies] == [(600, 640), (620, 660), (640, 680)]


def test_calendar_dates_add_and_remove(tmp_path):
    feed = write_feed(tmp_path, calendar_dates="service_id,date,exception_type\nw,20270301,2\nw,20270306,1\n")
    assert len(runs(feed, datetime.date(2027, 3, 6))) == 4
    with pytest.raises(InputError, match=r"no rail service on 2027-03-01.*2027-03-02 to 2027-03-06, 2027-03-08 to"):
        read_gtfs(feed, MONDAY)


def test_calendar_dates_alone_are_enough(tmp_path):
    feed = write_feed(tmp_path, calendar=None, calendar_dates="service_id,date,exception_type\nw,20270303,1\n")
    assert read_gtfs(feed).timetable.date == datetime.date(2027, 3, 3)


def test_an_event_day_is_not_an_ordinary_weekday(tmp_path):
    feed = write_feed(
        tmp_path, trips=("r,w,t4", "r,event,t4"), calendar_dates="service_id,date,exception_type\nevent,20270301,1\n"
    )
    day = read_gtfs(feed)
    assert day.timetable.date == datetime.date(2027, 3, 2)
    assert "2027-03-02" in day.assumptions[0]


def test_pools_follow_the_rule(tmp_path):
    feed = write_feed(tmp_path, routes=("b,Bus,3", "b,Tram,900"))
    assert {run.pool for run in runs(feed).values()} == {"Shuttle rail", "Shuttle tram 900"}
    assert {run.pool for run in runs(feed, pool="agency").values()} == {"Shuttle"}


@pytest.mark.parametrize(
    "changes",
    [
        {"prefix": "export/2027/"},
        {"__MACOSX/._trips": "junk"},
        {"calendar_dates": "", "frequencies": "\n"},
        {"calendar": TABLES["calendar"] + "w,1,1,1,1,1,0,0,20270301,20270312\n"},
        {"stop_times": ("06:00:00", "6:00:00")},
        {"agency": b"agency_id,agency_name,agency_url\nx,Shuttle,caf\xe9\n"},
        {name: text.replace(",", " , ").replace("\n", " \r\n") for name, text in TABLES.items()},
        {name: "\ufeff" + text + "\n\n" for name, text in TABLES.items()},
        {name: text.encode("utf-16") for name, text in TABLES.items()},
    ],
)
def test_feeds_as_published_read_like_the_clean_one(tmp_path, changes):
    clean = read_gtfs(write_feed(tmp_path)).timetable
    assert read_gtfs(write_feed(tmp_path, **changes)).timetable == clean


def test_a_folder_and_a_zip_in_a_zip_read_like_the_zip(tmp_path):
    feed = write_feed(tmp_path, prefix="inner/")
    zipfile.ZipFile(feed).extractall(tmp_path / "folder")
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as outer:
        outer.write(feed, "google_transit.zip")
    assert runs(tmp_path / "folder") == runs(tmp_path / "outer.zip") == runs(feed)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stop_times": None}, "stop_times.txt is missing"),
        ({"calendar": None}, "both missing"),
        ({"stop_times": ("07:40:00", "06:40:00")}, "line 6: trip t2 runs backwards.*--skip-faulty"),
        ({"stop_times": ("24:10:00", "00:10:00")}, "after midnight, write 24:10:00"),
        ({"stop_times": (",a2,", ",q,")}, "calls at 'q'"),
        ({"stop_times": ("stop_id", "stopid")}, "column stop_id is missing. Is it 'stopid'"),
        ({"trips": ("t2,k2", "t1,k2")}, "line 3: trip t1 is listed twice"),
        ({"trips": ("t2,k2", "t2,k2,more,cells")}, "rows do not fit the header"),
        ({"routes": ("R,2", "R,3")}, "no route is a rail route"),
        ({"shapes": "0" * 60_000_000}, "would unpack to 57 MB"),
    ],
)
def test_faults_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_gtfs(write_feed(tmp_path, **changes))


def test_faulty_trips_can_be_skipped(tmp_path):
    day = read_gtfs(write_feed(tmp_path, stop_times=("07:40:00", "06:40:00")), skip_faulty=True)
    assert [trip for trip, _ in day.skipped] == ["t2"]
    assert len(day.timetable.runs) == 3
