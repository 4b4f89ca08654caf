"""Distances: stated, drawn or estimated."""

import pytest

from railops.formats.gtfs import read_gtfs
from tests.feeds import feed_of, stop, table

STRAIGHT = 11.12
"""From Ash to Mill, and from Mill to Zed."""
BENT = [(49.9, 8), (50, 8), (50.05, 8.05), (50.1, 8), (50.2, 8), (50.3, 8)]


def read(folder, marks=("", "", ""), shape=(), stops=()):
    calls = table(
        {"trip_id": "a", "stop_id": name, "stop_sequence": number, "shape_dist_traveled": mark}
        | dict.fromkeys(("arrival_time", "departure_time"), f"07:{number}0:00")
        for number, (name, mark) in enumerate(zip(("Ash", "Mill", "Zed"), marks, strict=True))
    )
    points = [
        {"shape_id": "s", "shape_pt_lat": north, "shape_pt_lon": east, "shape_pt_sequence": number}
        for number, (north, east) in enumerate(shape, 8)
    ]
    trips = {"a": ("Ash 07:00, Zed 07:20", {"shape_id": "s"})}
    day = read_gtfs(feed_of(folder, trips, stops, stop_times=calls, shapes=table(points) if points else None))
    return [call.distance_km for call in day.timetable.runs[0].calls[1:]], day.assumptions[-1]


@pytest.mark.parametrize(
    ("unit", "km"), [("kilometres", 1), ("metres", 0.001), ("miles", 1.609344), ("feet", 0.0003048)]
)
def test_the_unit_is_inferred(tmp_path, unit, km):
    sections, said = read(tmp_path, [3 / km, 15 / km, 28 / km], BENT)
    assert sections == [12, 13]
    assert f"read as {unit}, for 1 train" in said


@pytest.mark.parametrize(
    "marks", [(0, 0, 0), (0, 1, 2), (0, 24, 12), (0, "", 24), (0, "x", 24), (0, 12, "inf"), (0, 12, 900)]
)
def test_nonsense_gives_way_to_the_shape(tmp_path, marks):
    sections, said = read(tmp_path, marks, BENT)
    assert sections == pytest.approx([13.22, STRAIGHT], abs=0.02)
    assert "along shapes.txt" in said


@pytest.mark.parametrize("shape", [(), BENT[::-1], BENT[:4], [("x", "y"), ("", "")]])
def test_without_a_fitting_shape_they_are_estimated(tmp_path, shape):
    sections, said = read(tmp_path, shape=shape)
    assert sections == pytest.approx([1.1 * STRAIGHT] * 2, abs=0.01)
    assert "estimated" in said


@pytest.mark.parametrize("position", [("", ""), (0, 0), (5, 8)])
def test_a_station_without_a_credible_position_leaves_them_unknown(tmp_path, position):
    sections, said = read(tmp_path, stops={"Zed": stop("Zed", *position)})
    assert sections[0] and sections[1] is None
    assert "not known in full for 1 train" in said
