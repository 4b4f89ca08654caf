"""When a movement holds its path, and how much sooner it is out of another path's way.

A *passage* is a path with one use and one set of running times.
"""

from collections import defaultdict

import numpy as np

from platforming.instance import Instance, Path, Train, Use
from railops.clock import seconds
from railops.network import Ints

_USES: tuple[Use, Use] = ("arrival", "departure")


class Releases:
    """The last passage stands for no path."""

    def __init__(self, instance: Instance) -> None:
        station = instance.station
        self._station = station
        self.has_sections = station.has_sections
        timed = station.timed_types
        self._types = ["", *sorted(timed.intersection(train.type for train in instance.trains) - {""})]
        passages = [(path, use, name) for name in self._types for use in _USES for path in station.paths]
        travel = {direction.id: seconds(direction.travel_min) for direction in station.directions}

        self.before = np.zeros(len(passages) + 1, dtype=np.int64)
        """By passage: for how long it holds the path before the train's time at the platform."""
        self.after = np.zeros_like(self.before)
        for number, (path, use, name) in enumerate(passages):
            running = sum(_running_times(path, name)) if path.sections else travel[path.direction]
            if path.sections:
                self.before[number], self.after[number] = station.setting_s, station.release_s
            (self.before if use == "arrival" else self.after)[number] += running
        self.sooner = self._list_sooner(passages) if self.has_sections else np.zeros((1, 1), dtype=np.int32)
        """By passage and crossing path: how long before the end of its hold it releases the last that they share."""

    def passages(self, paths: Ints, use: Use, train: Train) -> Ints:
        """A negative path is none."""
        kind = self._types.index(train.type) if train.type in self._types else 0
        first = (len(_USES) * kind + _USES.index(use)) * len(self._station.paths)
        return np.where(paths < 0, len(self.before) - 1, first + paths)

    def _list_sooner(self, passages: list[tuple[Path, Use, str]]) -> np.ndarray:
        paths = self._station.paths
        numbers = {path.id: number for number, path in enumerate(paths)}
        users = defaultdict(list)
        for number, path in enumerate(paths):
            for resource in path.all_resources:
                users[resource].append(number)
        users_of = {resource: np.array(listed) for resource, listed in users.items()}
        crossing_as_a_whole = {path.id: [numbers[path.id]] for path in paths}
        for one, other in self._station.conflicts:
            crossing_as_a_whole[one].append(numbers[other])
            crossing_as_a_whole[other].append(numbers[one])

        sooner = np.zeros((len(passages) + 1, len(paths) + 1), dtype=np.int32)
        for row, (path, use, name) in zip(sooner, passages, strict=False):
            timed = list(zip(path.sections, _running_times(path, name), strict=True))
            still_to_run = sum(time for _, time in timed)
            for section, time in timed if use == "arrival" else reversed(timed):
                still_to_run -= time
                for resource in section.resources:
                    row[users_of[resource]] = still_to_run
            for resource in path.resources:
                row[users_of[resource]] = 0
            row[crossing_as_a_whole[path.id]] = 0
        return sooner


def _running_times(path: Path, train_type: str) -> list[int]:
    return [(section.run_s_by_type or {}).get(train_type, section.run_s) for section in path.sections]
