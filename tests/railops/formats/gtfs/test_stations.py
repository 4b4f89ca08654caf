"""One station is one station."""

import pytest

from railops.formats.gtfs import read_gtfs
from tests.feeds import feed_of, platforms_at, stop

METRE = 1 / 111_195


def ends(tmp_path, stops, trips=(), **options):
    """The call at which a train ends, and the one at which another line's starts."""
    trips = {"in": "Ash 07:00, p 07:40", "out": ("q 07:50, Ash 08:30", {"route_id": "S"}), **dict(trips)}
    runs = read_gtfs(feed_of(tmp_path, trips, stops), **options).timetable.runs_by_id()
    return runs["in"].calls[-1], runs["out"].calls[0]


def apart(first, second, metres):
    return {"p": stop(first, 51), "q": stop(second, 51 + metres * METRE)}


@pytest.mark.parametrize(
    ("first", "second", "metres", "same"),
    [
        ("Quay", "Old Harbour", 5, True),
        ("Quay platform 1", "Quay, Platform 12b", 300, True),
        ("Quay (Gleis 1)", "Quay Gl. 2", 300, True),
        ("Quay arrivals", "QUAY DEPARTURE", 300, True),
        ("Old\xa0Quay", "old quay", 300, True),
        ("Quay 1", "Quay 2", 60, True),
        ("Terminal 1", "Terminal 2", 250, False),
        ("Quay", "Old Harbour", 60, False),
        ("Quay platform 1", "Quay platform 2", 900, False),
    ],
)
def test_names_and_positions(tmp_path, first, second, metres, same):
    arrival, departure = ends(tmp_path, apart(first, second, metres))
    assert (arrival.station == departure.station) == same


def test_as_listed_only_the_very_name_counts(tmp_path):
    arrival, departure = ends(tmp_path, apart("Quay", "QUAY", 0), as_listed=True)
    assert arrival.station != departure.station


def test_a_name_gives_the_platform(tmp_path):
    assert [call.published_platform for call in ends(tmp_path, apart("Quay track 7", "Quay - voie B", 9))] == ["7", "B"]


def test_a_line_that_ends_at_one_stop_and_starts_at_the_next_turns_there(tmp_path):
    arrival, departure = ends(tmp_path, apart("Quay", "Old Harbour", 200), {"out": "q 07:50, Ash 08:30"})
    assert arrival.station == departure.station


def test_stops_that_a_train_runs_between_are_two_whatever_their_positions(tmp_path):
    arrival, departure = ends(tmp_path, apart("Quay", "Old Harbour", 0), {"along": "p 09:00, q 09:10, Ash 09:50"})
    assert arrival.station != departure.station


def test_a_position_that_stands_for_unknown_joins_nothing(tmp_path):
    arrival, departure = ends(tmp_path, {"p": stop("Quay", 0, 0), "q": stop("Old Harbour", 0, 0)})
    assert arrival.station != departure.station


def test_a_boarding_area_and_a_stop_without_its_parent_find_their_station(tmp_path):
    stops = platforms_at("Zed", "1") | {
        "p": stop("Front", 50.2, location_type="4", parent_station="Zed1"),
        "q": stop("Zed", 50.202),
    }
    arrival, departure = ends(tmp_path, stops)
    assert (arrival.station, arrival.published_platform, departure.station) == ("Zed", "1", "Zed")


def test_two_parents_of_one_name_stay_two(tmp_path):
    stops = {
        "P": stop("Main St", 51, location_type="1"),
        "Q": stop("Main St", 51.003, location_type="1"),
        "p": stop("Main St", 51, parent_station="P"),
        "q": stop("Main St", 51.003, parent_station="Q"),
    }
    assert [call.station for call in ends(tmp_path, stops)] == ["P", "Q"]
