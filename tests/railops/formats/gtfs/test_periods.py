"""Several days as one period."""

import datetime

import pytest

from railops import InputError
from railops.clock import DAY, HOUR
from railops.formats.gtfs import gtfs_zip, read_gtfs
from railops.formats.gtfs.check import feed_violations
from railops.formats.gtfs.tables.feed import Feed
from railops.timetable.conflicts import conflicts
from tests.feeds import EVERY_DAY, feed_of, transfers

MONDAY = datetime.date(2027, 3, 1)
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SERVICES = [EVERY_DAY] + [
    f"{name},{','.join(str(int(name == other)) for other in DAYS)},20270301,20270328" for name in DAYS
]
BORDERS = pytest.mark.parametrize(("eve", "morrow", "days"), [("mon", "tue", 0), ("sun", "mon", 7)])


def on(day, trip, **cells):
    return trip, {"service_id": day, **cells}


def week(folder, trips, **tables):
    read = read_gtfs(feed_of(folder, trips, services=SERVICES, **tables), MONDAY, days=7)
    assert not conflicts(read.timetable)
    return read


def links(read):
    runs = read.timetable.runs_by_id()
    named = {name: f"{run.listed_as} {DAYS[run.day]}" for name, run in runs.items()}
    return {(link.kind, named[link.giver], named[link.taker], link.days) for link in read.timetable.links}


def test_each_day_has_its_own_trains(tmp_path):
    read = week(
        tmp_path, {"a": on("mon", "Ash 07:00, Zed 07:40"), "b": on("wed", "Zed 08:00, Ash 08:40", trip_short_name="12")}
    )
    last = read.timetable.runs[-1]
    assert (last.id, last.listed_as, last.name, last.day) == ("b@2027-03-03", "b", "12", 2)
    assert last.departure == 2 * DAY + 8 * HOUR
    assert {repair.kind for repair in read.repairs} == {"Days of the period have no train"}


def test_the_week_is_a_usual_one(tmp_path):
    holiday = "service_id,date,exception_type\nall,20270305,2\n"
    read = read_gtfs(feed_of(tmp_path, {"a": "Ash 07:00, Zed 07:40"}, calendar_dates=holiday), days=7)
    assert read.timetable.date == datetime.date(2027, 3, 8)
    assert "Monday 2027-03-08 to Sunday 2027-03-14, a typical week" in read.date_choice


def test_a_period_without_any_train_is_refused(tmp_path):
    with pytest.raises(InputError, match="no rail service on 2028-01-03 to 2028-01-09"):
        read_gtfs(feed_of(tmp_path, {"a": "Ash 07:00, Zed 07:40"}), datetime.date(2028, 1, 3), days=7)


@BORDERS
@pytest.mark.parametrize(("row", "kind"), [(",,a,b,4,", "through"), ("Mill,Mill,a,b,1,", "connection")])
def test_transfers_reach_the_next_days_train(tmp_path, eve, morrow, days, row, kind):
    trips = {"a": on(eve, "Ash 23:00, Mill 23:55"), "b": "Mill 00:05, Zed 00:40"}
    read = week(tmp_path, trips, transfers=transfers(row))
    assert links(read) == {(kind, f"a {eve}", f"b {morrow}", days)}

    written = tmp_path / "written.zip"
    written.write_bytes(gtfs_zip(read, read.timetable))
    (link,) = read.timetable.links
    assert Feed(written).table("transfers.txt", [])[["from_trip_id", "to_trip_id"]].values.tolist() == [
        [link.giver, link.taker]
    ]


@BORDERS
def test_a_number_goes_on_after_midnight(tmp_path, eve, morrow, days):
    trips = {
        "a": on(eve, "Ash 23:00, Mill 23:55", trip_short_name="401"),
        "b": on(morrow, "Mill 00:05, Zed 00:40", trip_short_name="401"),
    }
    assert links(week(tmp_path, trips)) == {("through", f"a {eve}", f"b {morrow}", days)}


@BORDERS
def test_portions_of_two_days_run_coupled(tmp_path, eve, morrow, days):
    trips = {
        "a": on(eve, "Ash 23:30, Mill 24:05-24:15, Zed 24:40"),
        "b": on(morrow, "Birch 00:00, Mill 00:10-00:15, Zed 00:40"),
    }
    found = links(week(tmp_path, trips))
    assert found in ({("coupled", f"a {eve}", f"b {morrow}", days)}, {("coupled", f"b {morrow}", f"a {eve}", -days)})


@pytest.mark.parametrize("eve", ["mon", "sun"])
def test_a_night_trains_tail_is_merged_only_after_the_night_that_it_runs(tmp_path, eve):
    trips = {
        "whole": on(eve, "Ash 23:30, Mill 24:15, Zed 24:40", trip_short_name="401"),
        "tail": on("all", "Mill 00:15, Zed 00:40", trip_short_name="401"),
    }
    tails = {run.day for run in week(tmp_path, trips).timetable.runs if run.listed_as == "tail"}
    assert tails == set(range(7)) - {(DAYS.index(eve) + 1) % 7}


def test_a_block_is_one_days(tmp_path):
    trips = {
        "a": on("all", "Ash 07:00, Mill 07:20", block_id="k"),
        "b": on("tue", "Mill 07:25, Zed 07:40", block_id="k"),
    }
    assert links(week(tmp_path, trips)) == {("through", "a tue", "b tue", 0)}


def test_a_repair_of_every_day_is_listed_once(tmp_path):
    read = week(tmp_path, {"a": "Ash 07:00, Zed 07:40", "b": "Ash 07:00, Zed 07:40"})
    assert len(read.timetable.runs) == 7
    assert [repair.subject for repair in read.repairs] == ["b"]


def test_the_written_feed_has_each_train_on_its_date(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\nb,08:00:00,09:00:00,1800\n"
    trips = {"a": "Ash 23:30, Zed 24:10", "b": on("wed", "Zed 08:00, Ash 08:40")}
    read = week(tmp_path, trips, frequencies=frequencies)
    written = tmp_path / "written.zip"
    written.write_bytes(gtfs_zip(read, read.timetable))
    wednesday = read_gtfs(written, datetime.date(2027, 3, 3)).timetable
    assert [run.departure / HOUR for run in wednesday.runs] == [8, 8.5, 23.5]
    assert not list(feed_violations(written, read.timetable))
