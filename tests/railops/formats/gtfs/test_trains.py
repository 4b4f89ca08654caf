"""One train is one train."""

import pytest

from railops.formats.gtfs import read_gtfs
from tests.feeds import feed_of, platforms_at, transfers

LONG = "Ash 07:00, Mill 07:20-07:22, Zed 07:40-07:42, Yew 08:00"
OUT, ON, BACK = "Ash 07:00, Mill 07:20", "Mill 07:22, Zed 07:40", "Mill 07:22, Ash 07:42"


def numbered(trip, number, **cells):
    return trip, {"trip_short_name": number, **cells}


def in_block(trip, block="k", **cells):
    return trip, {"block_id": block, **cells}


def read(tmp_path, trips, **tables):
    return read_gtfs(feed_of(tmp_path, trips, **tables))


def names(day):
    return sorted(run.id for run in day.timetable.runs)


def links(day, kind):
    return sorted((link.giver, link.taker, link.station) for link in day.timetable.links if link.kind == kind)


@pytest.mark.parametrize(
    "copy",
    [
        LONG,
        "Mill 07:22, Zed 07:40",
        "Ash 07:00, Mill 07:20:30-07:22:30, Zed 07:40:30",
        numbered("Ash 07:02, Zed 07:41-07:43, Yew 08:03", "IC 700"),
    ],
)
def test_a_repeated_trip_is_merged_and_listed(tmp_path, copy):
    day = read(tmp_path, {"long": numbered(LONG, "700"), "copy": copy})
    assert names(day) == ["long"]
    assert [repair.changes_answer for repair in day.repairs if "trip copy" in repair.detail] == [True]


@pytest.mark.parametrize(
    "other", ["Ash 07:01, Mill 07:21-07:23, Zed 07:41", "Ash 07:00, Birch 07:20, Zed 07:40", "Zed 07:00, Mill 07:20"]
)
def test_other_trains_stay(tmp_path, other):
    day = read(tmp_path, {"long": LONG, "other": other})
    assert (names(day), day.timetable.links) == (["long", "other"], ())


def test_a_line_in_place_of_a_number_merges_no_extra_train(tmp_path):
    trips = {"a": OUT, "extra": "Ash 07:04, Mill 07:24", "later": "Ash 08:00, Mill 08:20"}
    assert len(names(read(tmp_path, {name: numbered(trip, "S1") for name, trip in trips.items()}))) == 3


def test_the_tail_of_a_night_train_is_merged_though_listed_from_midnight(tmp_path):
    trips = {
        "night": numbered("Ash 23:40, Mill 24:00, Zed 24:20", "11"),
        "tail": numbered("Mill 00:00, Zed 00:20", "11"),
    }
    day = read(tmp_path, trips)
    assert (names(day), day.merged()["tail"]) == (["night"], "night")


def test_trains_at_other_platforms_are_two_trains(tmp_path):
    day = read(
        tmp_path, {"a": "Ash 07:00, Zed1 07:40", "b": "Ash 07:00, Zed2 07:40"}, stops=platforms_at("Zed", "1", "2")
    )
    assert (names(day), day.timetable.links) == (["a", "b"], ())


def test_as_listed_every_trip_is_a_train(tmp_path):
    feed = feed_of(
        tmp_path, {"a": in_block(OUT), "copy": OUT, "b": in_block(ON)}, transfers=transfers("Mill,Mill,a,b,4,")
    )
    day = read_gtfs(feed, as_listed=True)
    assert (names(day), day.timetable.links, day.repairs) == (["a", "b", "copy"], (), [])


def test_twins_whose_units_part_are_portions(tmp_path):
    trips = {
        "a": in_block(OUT, "1"),
        "a-on": in_block(ON, "1"),
        "b": in_block(OUT, "2"),
        "b-on": in_block("Mill 07:25, Birch 07:45", "2"),
    }
    assert links(read(tmp_path, trips), "coupled") == [("a", "b", "Ash"), ("a", "b", "Mill")]


def test_a_block_that_is_listed_twice_is_merged(tmp_path):
    trips = {"a": in_block(OUT, "1"), "b": in_block(BACK, "1"), "a2": in_block(OUT, "2"), "b2": in_block(BACK, "2")}
    assert names(read(tmp_path, trips)) == ["a", "b"]


def test_overlapping_halves_of_one_number_become_one_train(tmp_path):
    first, second = "Ash 07:00, Mill 07:20-07:22, Zed 07:40", "Mill 07:22, Zed 07:40-07:42, Yew 08:00"
    day = read(tmp_path, {"a": numbered(first, "R 301"), "b": numbered(second, "R 301 /455")})
    assert links(day, "through") == [("a", "b", "Zed")]
    assert day.timetable.runs_by_id()["b"].origin == "Zed"


@pytest.mark.parametrize(("leaves", "coupled"), [("07:26", True), ("07:21", False)])
def test_portions_need_time_to_part(tmp_path, leaves, coupled):
    trips = {"a": "Ash 07:00, Mill 07:20-07:21, Zed 07:40", "b": f"Ash 07:00, Mill 07:20-{leaves}, Birch 07:50"}
    assert bool(links(read(tmp_path, trips), "coupled")) == coupled


@pytest.mark.parametrize(
    ("trips", "goes_on"),
    [
        ({"a": in_block(OUT), "b": in_block(ON, route_id="Abroad")}, True),
        ({"a": numbered(OUT, "412"), "b": numbered(ON, "EC 412")}, True),
        ({"a": numbered("Ash 23:30, Mill 24:10", "412"), "b": numbered("Mill 00:15, Zed 00:40", "412")}, True),
        (
            {"a": in_block("Mill 06:00, Ash 06:20, Birch 06:40, Mill 07:20"), "b": in_block("Mill 07:21, Ash 07:40")},
            True,
        ),
        ({"a": in_block(OUT), "b": in_block(BACK)}, False),
        ({"a": numbered(OUT, "412"), "b": numbered(BACK, "412")}, False),
        ({"a": in_block(OUT), "b": in_block("Mill 09:00, Zed 09:20")}, False),
        ({"a": OUT, "b": ON}, False),
    ],
)
def test_a_block_or_a_number_shows_a_train_that_goes_on(tmp_path, trips, goes_on):
    assert links(read(tmp_path, trips), "through") == [("a", "b", "Mill")] * goes_on


def test_linked_trips_join_and_follow_a_merged_trip(tmp_path):
    trips = {"a": OUT, "b": "Birch 06:50, Mill 07:15", "c": ON, "c-again": ON}
    day = read(tmp_path, trips, transfers=transfers("Mill,Mill,a,c,4,", ",,b,c-again,5,", ",,a,c-again,4,"))
    (taker,) = {"c", "c-again"} & set(names(day))
    assert links(day, "through") == [("a", taker, "Mill"), ("b", taker, "Mill")]


def test_a_link_that_no_vehicle_can_keep_is_reported(tmp_path):
    day = read(tmp_path, {"a": OUT, "b": "Mill 07:10, Zed 07:30"}, transfers=transfers("Mill,Mill,a,b,4,"))
    assert (day.timetable.links, [repair.subject for repair in day.repairs]) == ((), ["a → b"])


def test_linked_templates_are_linked_copy_by_copy(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\na,07:00:00,09:00:00,3600\nb,07:22:00,09:22:00,3600\n"
    day = read(tmp_path, {"a": OUT, "b": ON}, transfers=transfers(",,a,b,4,"), frequencies=frequencies)
    assert links(day, "through") == [("a@07:00:00", "b@07:22:00", "Mill"), ("a@08:00:00", "b@08:22:00", "Mill")]


@pytest.mark.parametrize(
    ("row", "minutes"), [("Mill,Mill,a,b,1,", [0]), ("Mill,Mill,a,b,2,90", [1.5]), ("Mill,Mill,a,b,2,600", [])]
)
def test_a_timed_transfer_is_a_connection_if_it_can_be_made(tmp_path, row, minutes):
    day = read(tmp_path, {"a": OUT, "b": ON}, transfers=transfers(row))
    assert [link.minimum_min for link in day.timetable.links if link.kind == "connection"] == minutes


@pytest.mark.parametrize(
    ("cells", "route", "is_bus"),
    [
        ({"trip_route_type": "714"}, {}, True),
        ({}, {"route_type": "110"}, True),
        ({}, {"route_short_name": "SEV 7"}, True),
        ({}, {"route_long_name": "Rail replacement bus"}, True),
        ({"trip_short_name": "Bus 12"}, {}, True),
        ({"trip_route_type": "106"}, {}, False),
        ({"trip_headsign": "Bus Station"}, {"route_short_name": "Busan", "route_long_name": "Bus Station line"}, False),
        ({}, {"route_short_name": "Sevilla"}, False),
        ({"trip_headsign": "Schienenersatzverkehr Mill"}, {}, True),
        ({"trip_headsign": "Mill (change for the replacement bus)"}, {}, False),
    ],
)
def test_replacement_buses_are_not_trains(tmp_path, cells, route, is_bus):
    trips = {"train": OUT, "other": ("Ash 09:00, Mill 09:50", {"route_id": "X", **cells})}
    assert names(read(tmp_path, trips, routes={"X": route})) == ["other", "train"][is_bus:]


def test_a_trip_whose_platform_is_called_bus_is_one(tmp_path):
    trips = {"train": "Ash 07:00, Zed1 07:40", "other": "Ash 09:00, ZedBUS 09:50"}
    assert names(read(tmp_path, trips, stops=platforms_at("Zed", "1", "BUS"))) == ["train"]


def test_a_chosen_route_type_is_planned_whatever_it_means(tmp_path):
    feed = feed_of(tmp_path, {"a": OUT}, routes={"R": {"route_type": "110"}})
    assert names(read_gtfs(feed, route_types=[110])) == ["a"]


@pytest.mark.parametrize(
    "table",
    [
        transfers(",,a,B,4,"),
        transfers(",,a,b,four,"),
        transfers("Mill,Mill,a,b,2,1 min"),
        transfers(",,a,b,4,").replace(",", ";"),
    ],
)
def test_a_faulty_transfer_is_not_passed_over_in_silence(tmp_path, table):
    day = read(tmp_path, {"a": OUT, "b": ON}, transfers=table)
    assert (day.timetable.links, [repair.changes_answer for repair in day.repairs]) == ((), [True])
