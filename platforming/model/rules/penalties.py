"""An instance's penalties, each as entries between the two movements that could pay it.

A *way* is a movement on one path, numbered movement × (paths + 1) + path. The last path is none.
"""

from collections import defaultdict

import numpy as np

from platforming.instance import Instance, Penalty
from platforming.model.changes import DEPARTURE
from platforming.model.spans import Mask
from railops.clock import seconds
from railops.errors import InputError
from railops.network import Floats, Ints

_ALWAYS = 2**40
"""In seconds, for a penalty that holds at any times."""
_MOST_ENTRIES = 5_000_000
"""More would not fit in a gigabyte."""


class Penalties:
    """Each entry is there from both sides, and they are sorted by `way`."""

    way: Ints
    other_way: Ints
    within: Ints
    cost: Floats

    def __init__(self, instance: Instance, movement: Ints, path: Ints, time: Ints) -> None:
        """The arrays are by option, and sorted by movement."""
        self.ways_per_movement = len(instance.station.paths) + 1
        self._period = seconds(instance.station.period_min or 0)
        self._time = time
        self._way_of_option = movement * self.ways_per_movement + path % self.ways_per_movement
        self.way_count = (int(movement.max(initial=-1)) + 1) * self.ways_per_movement
        one, other, rows = _Matcher(instance, self._way_of_option, time, self.ways_per_movement).entries()
        order = np.argsort(np.append(one, other), kind="stable")
        self.way, self.other_way = np.append(one, other)[order], np.append(other, one)[order]
        rows = np.tile(rows, 2)[order]
        self.within = np.array([_within(penalty) for penalty in instance.penalties], dtype=np.int64)[rows]
        self.cost = np.array([penalty.cost for penalty in instance.penalties], dtype=float)[rows]
        self._tables = [self._table(within) for within in np.unique(self.within).tolist()]

    def __bool__(self) -> bool:
        return bool(len(self.way))

    def _table(self, within: int) -> tuple[int, Ints, Floats]:
        """The pairs of ways that cost something within just this time, in order, and their costs."""
        alike = self.within == within
        pairs, place = np.unique(self.way[alike] * self.way_count + self.other_way[alike], return_inverse=True)
        return within, pairs, np.bincount(place, self.cost[alike]).astype(float)

    def movement_pairs(self) -> Ints:
        """Two rows, with the lower number first."""
        pairs = np.array([self.way, self.other_way]) // self.ways_per_movement
        return np.unique(pairs[:, pairs[0] < pairs[1]], axis=1)

    def costs(self, mine: Ints, others: Ints) -> Floats:
        """Of options beside each other, broadcast over both arrays."""
        wanted = self._way_of_option[mine] * self.way_count + self._way_of_option[others]
        apart = _apart(self._time[mine], self._time[others], self._period)
        total = np.zeros(np.shape(wanted))
        for within, pairs, costs in self._tables:
            place = np.searchsorted(pairs, wanted) % len(pairs)
            total += np.where((pairs[place] == wanted) & (apart <= within), costs[place], 0)
        return total


class _Matcher:
    """Finds the ways that each penalty is about."""

    def __init__(self, instance: Instance, way_of_option: Ints, time: Ints, ways_per_movement: int) -> None:
        self._instance = instance
        self._period = seconds(instance.station.period_min or 0)
        self._ways_per_movement = ways_per_movement
        self._path_numbers = {path.id: number for number, path in enumerate(instance.station.paths)}
        self._ways: dict[tuple[str | None, int], list[int]] = defaultdict(list)
        """By the id of a train or a portion, or None for all, and by path."""
        names: list[str] = []
        movers: list[int] = []
        for train in instance.trains:
            movers += [len(names)] * (DEPARTURE + 1)
            names += [train.id] * (DEPARTURE + 1)
            movers += range(len(names), len(names) + len(train.portions))
            names += [portion.id for portion in train.portions]
        self._mover = np.array(movers, dtype=np.int64)
        """By movement. A train's arrival and departure have the same."""
        for way in np.unique(way_of_option).tolist():
            movement, path = divmod(way, ways_per_movement)
            self._ways[names[movement], path].append(way)
            self._ways[None, path].append(way)
        firsts = np.flatnonzero(np.diff(way_of_option // ways_per_movement, prepend=-1))
        self._earliest = np.minimum.reduceat(time, firsts)
        self._leeway = np.maximum.reduceat(time, firsts) - self._earliest

    def entries(self) -> Ints:
        """Three rows: a way, the other way, and the number of the penalty."""
        entries: list[tuple[int, int, int]] = []
        for number, penalty in enumerate(self._instance.penalties):
            if penalty.cost:
                entries += [(one, other, number) for one, other in self._pairs(penalty)]
            if len(entries) > _MOST_ENTRIES:
                raise InputError(
                    f"the penalties concern over {_MOST_ENTRIES:,} pairs of movements. Lower `within_min`."
                )
        listed = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        movers = self._mover[listed[:2] // self._ways_per_movement]
        return listed[:, movers[0] != movers[1]]

    def _pairs(self, penalty: Penalty) -> set[tuple[int, int]]:
        """Two ways that match it in both orders still pay once."""
        mine = self._ways[penalty.train, self._path_numbers[penalty.path]]
        theirs = self._ways[penalty.other_train, self._path_numbers[penalty.other_path]]
        if penalty.within_min is None:
            return {(min(one, other), max(one, other)) for one in mine for other in theirs}
        near = self._could_be_within(np.array(mine, np.int64), np.array(theirs, np.int64), _within(penalty))
        pairs = ((mine[row], theirs[column]) for row, column in np.argwhere(near).tolist())
        return {(min(pair), max(pair)) for pair in pairs}

    def _could_be_within(self, mine: Ints, theirs: Ints, within: int) -> Mask:
        one, other = mine[:, None] // self._ways_per_movement, theirs // self._ways_per_movement
        apart = _apart(self._earliest[one], self._earliest[other], self._period)
        return apart <= within + np.maximum(self._leeway[one], self._leeway[other])


def _within(penalty: Penalty) -> int:
    return _ALWAYS if penalty.within_min is None else seconds(penalty.within_min)


def _apart(time: Ints, other_time: Ints, period: int) -> Ints:
    if not period:
        return np.abs(time - other_time)
    return np.minimum((time - other_time) % period, (other_time - time) % period)
