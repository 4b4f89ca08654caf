"""The lines that trips follow on the map, and how far along them their stops lie."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from railops.formats.gtfs.tables.feed import Feed
from railops.timetable.distances import EARTH_RADIUS_KM, Position

NUMBERS = ("shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")
_FURTHEST_FROM_THE_LINE_KM = 2
"""A shape that misses a stop by more is another trip's, or ends too soon."""
_MOST_COMPARISONS = 5_000_000
"""Of stops with pieces of a shape. Each takes some 50 bytes for a moment."""


def read_shapes(feed: Feed, used: Collection[str]) -> pd.DataFrame:
    return feed.table("shapes.txt", ["shape_id", *NUMBERS], optional=True, where=("shape_id", used))


def points_by_shape(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """Latitudes and longitudes, in order. Points that cannot be read are passed over."""
    numbers = pd.DataFrame({name: pd.to_numeric(table[name], errors="coerce") for name in NUMBERS}, dtype=float)
    is_sound = (numbers["shape_pt_lat"].abs() <= 90) & (numbers["shape_pt_lon"].abs() <= 360)
    numbers = numbers[is_sound].dropna().sort_values("shape_pt_sequence", kind="stable")
    points = numbers.to_numpy()[:, :2]
    rows = numbers.groupby(table["shape_id"].loc[numbers.index]).indices
    return {str(shape): points[places] for shape, places in rows.items() if len(places) > 1}


def km_along(points: np.ndarray, stops: Sequence[Position]) -> list[float] | None:
    """Where each stop lies on the shape. They keep their order, as a line may pass one place twice."""
    if len(points) * len(stops) > _MOST_COMPARISONS:
        return None
    line, places = (np.radians(degrees) * EARTH_RADIUS_KM for degrees in (points, np.array(stops)))
    squeeze = np.cos(np.radians(points[:-1, 0]))
    north, east = np.diff(line[:, 0]), np.diff(line[:, 1]) * squeeze
    lengths = np.hypot(north, east)

    # A row for each stop, and a column for each piece of the line.
    to_north = places[:, :1] - line[:-1, 0]
    to_east = (places[:, 1:] - line[:-1, 1]) * squeeze
    shares = np.clip((to_north * north + to_east * east) / np.maximum(lengths**2, 1e-12), 0, 1)
    misses = np.hypot(to_north - shares * north, to_east - shares * east)

    pieces = _nearest_in_order(misses)
    rows = np.arange(len(stops))
    if misses[rows, pieces].max() > _FURTHEST_FROM_THE_LINE_KM:
        return None
    starts = np.cumsum(lengths) - lengths
    return list((starts[pieces] + shares[rows, pieces] * lengths[pieces]).tolist())


def _nearest_in_order(misses: np.ndarray) -> list[int]:
    """A column for each row, never going back, with the least sum."""
    totals = [misses[0]]
    for row in misses[1:]:
        totals.append(row + np.minimum.accumulate(totals[-1]))
    pieces = [misses.shape[1] - 1]
    for total in reversed(totals):
        pieces.append(int(total[: pieces[-1] + 1].argmin()))
    return pieces[:0:-1]
