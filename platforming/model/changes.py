"""What an option changes in an earlier plan."""

from typing import NamedTuple

from platforming.instance import Instance, Train
from platforming.model.berths import NOWHERE, Berth
from platforming.plan import Placement, Plan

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

    def __init__(self, instance: Instance, previous: Plan) -> None:
        self._dummies = {platform.id for platform in instance.station.platforms if platform.dummy}
        placements = {placement.id: placement for placement in previous.trains}
        known = [train for train in instance.trains if train.id in placements]
        self._platform = {train.id: placements[train.id].platform for train in known}
        self._movements = {train.id: planned_movements(train, placements[train.id]) for train in known}

    def count(self, train: Train, slot: int, berth: Berth, path: str | None, time: int) -> int:
        if train.id not in self._platform:
            return 0
        before = self._movements[train.id][slot]
        changes = 0
        if self._is_same_place(self._platform[train.id], berth):
            if path != before.path:
                changes += 1
        elif slot == ARRIVAL:
            changes += 1
        if berth is not NOWHERE and time != before.time:
            changes += 1
        return changes

    def _is_same_place(self, platform: str | None, berth: Berth) -> bool:
        """One dummy platform is as good as another."""
        if berth is NOWHERE:
            return platform is None
        return platform in (berth.platforms if berth.real else self._dummies)
