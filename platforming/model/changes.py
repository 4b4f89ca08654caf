"""What an option changes in an earlier plan."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platforming.instance import Instance, Train
from platforming.model.berths import NOWHERE, Berth
from platforming.plan import Placement, Plan
from railops.network import Ints

ARRIVAL, DEPARTURE = 0, 1
"""The first two slots among a train's movements. Its portions follow."""


class Planned(NamedTuple):
    """How a plan makes one movement."""

    path: str | None
    time: int


def planned_movements(train: Train, placement: Placement) -> list[Planned]:
    """By slot. The placement may be from a day on which the train had other portions."""
    paths = dict(enumerate(placement.portion_paths))
    return [
        Planned(placement.arrival_path, placement.arrival),
        Planned(placement.departure_path, placement.departure),
        *(Planned(paths.get(index), portion.time) for index, portion in enumerate(train.portions)),
    ]


class Changes:
    """Another platform, another time, and another path to the same platform count one each."""

    def __init__(self, instance: Instance, berths: Sequence[Berth], previous: Plan) -> None:
        self._berths = berths
        self._dummies = {platform.id for platform in instance.station.platforms if platform.dummy}
        self._path_ids = np.array([*(path.id for path in instance.station.paths), None], dtype=object)
        """No path is the last."""
        placements = {placement.id: placement for placement in previous.trains}
        known = [train for train in instance.trains if train.id in placements]
        self._platform = {train.id: placements[train.id].platform for train in known}
        self._movements = {train.id: planned_movements(train, placements[train.id]) for train in known}

    def count(self, train: Train, slot: int, berth: Ints, path: Ints, time: Ints) -> Ints:
        """For each of these options of one movement."""
        changes = np.zeros(len(time), dtype=np.int64)
        if train.id not in self._platform:
            return changes
        before = self._movements[train.id][slot]
        stays = np.array([self._is_same_place(self._platform[train.id], one) for one in self._berths])[berth]
        changes[stays & (self._path_ids[path] != before.path)] += 1
        if slot == ARRIVAL:
            changes[~stays] += 1
        is_somewhere = berth < len(self._berths) - 1
        changes[is_somewhere & (time != before.time)] += 1
        return changes

    def _is_same_place(self, platform: str | None, berth: Berth) -> bool:
        """One dummy platform is as good as another."""
        if berth is NOWHERE:
            return platform is None
        return platform in (berth.platforms if berth.real else self._dummies)
