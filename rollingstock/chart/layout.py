"""Where stations go on a map: by their coordinates, else as far apart as trains take between them."""

import math
from collections.abc import Mapping, Sequence

from rollingstock.chart.stations import Network

Positions = dict[str, tuple[float, float]]
_KM_PER_DEGREE = 111.2
_MOST_SCHEMATIC_STATIONS = 500
"""The layout's time grows with the cube of their number."""
_SWEEPS = 150


def geographic(network: Network) -> Positions:
    """In kilometres. Empty unless every station of the instance has coordinates."""
    degrees = {
        station.id: (station.longitude, station.latitude)
        for station in network.stations.values()
        if station.longitude is not None and station.latitude is not None
    }
    if not degrees or not degrees.keys() >= set(network.station_of.values()):
        return {}
    narrowing = math.cos(math.radians(sum(latitude for _, latitude in degrees.values()) / len(degrees)))
    return {name: (x * narrowing * _KM_PER_DEGREE, y * _KM_PER_DEGREE) for name, (x, y) in degrees.items()}


def schematic(stations: Sequence[str], sections: Mapping[tuple[str, str], int]) -> Positions:
    """Stress majorisation (Gansner, Koren and North 2004) from classical scaling. Empty if there are too many."""
    import numpy as np

    size = len(stations)
    if not 2 <= size <= _MOST_SCHEMATIC_STATIONS:
        return dict.fromkeys(stations[:1], (0.0, 0.0)) if size == 1 else {}
    index = {station: number for number, station in enumerate(stations)}
    apart = np.full((size, size), np.inf)
    for (one, other), seconds in sections.items():
        # The root keeps close stations apart.
        apart[index[one], index[other]] = apart[index[other], index[one]] = math.sqrt(max(seconds, 60))
    np.fill_diagonal(apart, 0)
    for via in range(size):
        np.minimum(apart, apart[:, via, None] + apart[via], out=apart)
    apart[np.isinf(apart)] = max(apart[np.isfinite(apart)].max(), 1)

    centring = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centring @ apart**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    points += np.random.default_rng(0).normal(0, apart.max() / 1000, points.shape)  # so that no two coincide
    weights = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_SWEEPS):
        drawn = np.hypot(points[:, 0, None] - points[:, 0], points[:, 1, None] - points[:, 1])
        pull = weights * apart / np.maximum(drawn, 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return {station: (x, y) for station, (x, y) in zip(stations, points.tolist(), strict=True)}
