"""Which paths cross."""

from collections import defaultdict

import numpy as np

from platforming.instance import Station
from platforming.model.spans import Mask


def crossing_paths(station: Station) -> Mask:
    """By path and path. One more row and column, the last, stand for no path and cross nothing."""
    paths = station.paths
    crosses = np.diag([True] * len(paths) + [False])
    numbers = {path.id: number for number, path in enumerate(paths)}
    for one, other in station.conflicts:
        crosses[numbers[one], numbers[other]] = True
    users = defaultdict(list)
    for number, path in enumerate(paths):
        for resource in path.all_resources:
            users[resource].append(number)
    for sharing in users.values():
        crosses[np.ix_(sharing, sharing)] = True
    return crosses | crosses.T


def clique_cover(crosses: Mask) -> Mask:
    """Maximal sets of paths that all cross one another, with each crossing pair in at least one. A row per set."""
    uncovered = crosses.copy()
    cliques = []
    while uncovered.any():
        clique = _grown_clique(crosses, uncovered)
        uncovered[np.ix_(clique, clique)] = False
        cliques.append(clique)
    return np.array(cliques, dtype=bool).reshape(-1, len(crosses))


def _grown_clique(crosses: Mask, uncovered: Mask) -> Mask:
    """Each next path covers the most new pairs, and among equals leaves the most candidates."""
    members = np.zeros(len(crosses), dtype=bool)
    candidates = crosses.diagonal().copy()
    new_pairs = np.zeros(len(crosses))
    path = int(uncovered.sum(axis=1).argmax())
    while candidates.any():
        members[path] = True
        candidates &= crosses[path] & ~members
        new_pairs += uncovered[path]
        rank = new_pairs * len(crosses) + crosses[:, candidates].sum(axis=1)
        path = int(np.where(candidates, rank, -1).argmax())
    return members
