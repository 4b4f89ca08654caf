"""The written feed is valid by an outside validator, and loses nothing unsaid."""

import csv
import io
import zipfile

import gtfs_guru
import pytest

from tests.commands import run
from tests.feeds import feed_of, platforms_at, stop, transfers
from tests.scenarios import planned
from tests.shared_data import shared

SHUTTLE = {"a": "Ash 07:00, Mill 07:20, Zed 07:40", "b": "Zed 07:50, Mill 08:10, Ash 08:30"}


def errors(path):
    return {notice.code for notice in gtfs_guru.validate(str(path)).errors()}


def written(folder):
    """Each table's rows, once the feed has passed the validator and the folder its check."""
    assert errors(folder / "gtfs.zip") == set()
    assert run("railops", "check", folder).exit_code == 0
    with zipfile.ZipFile(folder / "gtfs.zip") as archive:
        return {
            name[:-4]: list(csv.DictReader(io.StringIO(archive.read(name).decode()))) for name in archive.namelist()
        }


def cells(rows, *columns):
    return sorted(tuple(row[column] for column in columns) for row in rows)


def test_the_validator_finds_a_dangling_reference(tmp_path):
    assert "foreign_key_violation" in errors(feed_of(tmp_path, SHUTTLE, transfers=transfers("Ash,Ash,a,nobody,1,")))


def test_tables_are_carried_over_and_a_broken_one_is_reported(tmp_path):
    kept = {
        "fare_attributes": "fare_id,price,currency_type,payment_method,transfers,agency_id\nf,2.50,EUR,0,0,x\n",
        "networks": "network_id,network_name\nn,Vale\nn,Vale\n",
        "route_networks": "network_id,route_id\nn,R\nn,untyped\n",
        "feed_info": "feed_publisher_name,feed_publisher_url,feed_lang\nShuttle,https://example.org,en\n",
        "translations": "table_name,field_name,language,translation,record_id\n"
        "stops,stop_name,fr,Moulin,Mill\ntrips,trip_headsign,fr,Zède,a\ntrips,trip_headsign,fr,Jamais,never\n",
        "timeframes": "timeframe_group_id,service_id\npeak,all\n",
        "own_notes": "trip_id,note\na,Trolley\nnever,None\n",
    }
    trips = SHUTTLE | {"a": (SHUTTLE["a"], {"shape_id": "s"}), "never": (SHUTTLE["a"], {"service_id": "no"})}
    shapes = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,50,1,8,2,1\n"
    feed = feed_of(tmp_path, trips, routes={"untyped": {"route_type": ""}}, shapes=shapes, **kept)
    result = run("railops", "plan", feed, "-o", tmp_path / "out")
    tables = written(tmp_path / "out")
    assert "cannot be read: shapes.txt" in result.stdout
    assert kept.keys() <= tables.keys() and "shapes" not in tables
    assert cells(tables["translations"], "translation") == [("Moulin",), ("Zède",)]
    assert cells(tables["own_notes"], "note") == [("Trolley",)]


def test_templates_keep_their_transfers_and_on_demand_rows_their_windows(tmp_path):
    calls = (
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,start_pickup_drop_off_window,"
        "end_pickup_drop_off_window,pickup_type,drop_off_type,pickup_booking_rule_id\n"
        "a,07:00:00,07:00:00,Ash,1,,,,,\na,07:40:00,07:40:00,Zed,2,,,,,\n"
        "b,07:50:00,07:50:00,Zed,1,,,,,\nb,,,Mill,2,08:00:00,08:20:00,2,2,ring\nb,08:30:00,08:30:00,Ash,3,,,,,\n"
    )
    feed = feed_of(
        tmp_path,
        SHUTTLE,
        stop_times=calls,
        frequencies="trip_id,start_time,end_time,headway_secs\na,06:00:00,08:00:00,3600\n",
        transfers=transfers("Zed,Zed,a,b,3,"),
        booking_rules="booking_rule_id,booking_type\nring,0\n",
    )
    planned("plan", feed, "-o", tmp_path / "out")
    tables = written(tmp_path / "out")
    assert cells(tables["transfers"], "from_trip_id", "to_trip_id") == [("a@06:00:00", "b"), ("a@07:00:00", "b")]
    assert [row["arrival_time"] for row in tables["stop_times"] if row["trip_id"] == "b"] == [
        "07:50:00",
        "",
        "08:30:00",
    ]
    assert {row["timepoint"] for row in tables["stop_times"] if row["trip_id"] != "b"} == {"0"}


def test_a_closed_platform_is_in_no_call_and_no_transfer(tmp_path):
    trips = {"a": "Ash 07:00, Mill1 07:20, Zed1 07:40", "b": "Zed1 07:50, Mill2 08:10, Ash 08:30"}
    stops = platforms_at("Zed", "1", "2") | platforms_at("Mill", "1", "2")
    planned("plan", feed_of(tmp_path, trips, stops, transfers=transfers("Zed1,Zed1,a,b,1,")), "-o", tmp_path / "out")
    assert [row["stop_id"] for row in written(tmp_path / "out")["stop_times"]][1:-1] == [
        "Mill1",
        "Zed1",
        "Zed1",
        "Mill2",
    ]
    closures = ("--close", "Zed,1,07:00,09:00", "--close", "Mill,1,07:00,07:30")
    planned("replan", tmp_path / "out", *closures, "-o", tmp_path / "changed")
    tables = written(tmp_path / "changed")
    assert [row["stop_id"] for row in tables["stop_times"]][1:-1] == ["Mill2", "Zed2", "Zed2", "Mill2"]
    assert cells(tables["transfers"], "from_stop_id", "to_stop_id") == [("Zed2", "Zed2")]


def test_a_shortened_trip_is_linked_and_a_merged_one_is_gone(tmp_path):
    trips = {
        "a": (SHUTTLE["a"], {"trip_short_name": "300"}),
        "on": ("Mill 07:20, Zed 07:40, Yew 08:00", {"trip_short_name": "300"}),
        "copy": "Ash 07:00, Mill 07:20",
        "feeder": "Birch 06:30, Ash 06:50",
    }
    feed = feed_of(tmp_path, trips, {"Birch": stop("Birch", 49.9)}, transfers=transfers("Ash,Ash,feeder,copy,1,"))
    planned("plan", feed, "--night", "free", "-o", tmp_path / "out")
    tables = written(tmp_path / "out")
    assert cells(tables["transfers"], "from_trip_id", "to_trip_id", "transfer_type") == [
        ("a", "on", "4"),
        ("feeder", "a", "1"),
    ]
    assert cells(tables["trips"], "trip_id") == [("a",), ("feeder",), ("on",)]


def test_as_listed_no_link_is_kept_that_the_blocks_break(tmp_path):
    trips = {"a": "Ash 07:00, Mill 07:20", "b": "Mill 07:22, Zed 07:40"}
    feed = feed_of(tmp_path, trips, transfers=transfers("Mill,Mill,a,b,4,"))
    assert planned("plan", feed, "--as-listed", "--night", "free", "-o", tmp_path / "out")["rollingstock"]["units"] == 2
    assert "transfers" not in written(tmp_path / "out")


@pytest.mark.parametrize("name", ["caltrain_2023", "via_rail_2024"])
def test_a_published_feed_gains_no_error(tmp_path, name):
    feed = shared(f"data/gtfs/{name}.zip")
    assert planned("plan", feed, "-o", tmp_path / "out")["complete"]
    assert errors(tmp_path / "out/gtfs.zip") <= errors(feed)


@pytest.mark.parametrize(("stop_id", "cause"), [("Ash", "a stop of another station"), ("Zed2", "not on platform 1")])
def test_the_check_notices_another_stop_in_the_written_feed(tmp_path, stop_id, cause):
    trips = {"a": "Ash 07:00, Zed1 07:40", "b": "Zed1 07:50, Ash 08:30"}
    planned("plan", feed_of(tmp_path, trips, platforms_at("Zed", "1", "2")), "-o", tmp_path / "out")
    with zipfile.ZipFile(tmp_path / "out/gtfs.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    files["stop_times.txt"] = files["stop_times.txt"].replace("07:40:00,Zed1", f"07:40:00,{stop_id}")
    with zipfile.ZipFile(tmp_path / "out/gtfs.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    assert cause in run("railops", "check", tmp_path / "out").stdout
