"""A working timetable, into which trains are put one at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.network.ranges import joined_ranges, members
from railops.timetabling.allocation.model.paths import Chosen, PathSpace

_REMEMBERED_PATHS = 50_000


class _Footprint(NamedTuple):
    slots: Ints
    blocks: Ints
    """The slots that the path rules out."""
    rooms: Ints
    is_sound: bool


class Allocation:
    def __init__(self, space: PathSpace, chosen: Chosen | None = None) -> None:
        self.space = space
        self.chosen: Chosen = [None] * space.train_count
        self.room_left = space.room_size.copy()
        self.blockers = np.zeros(len(space.slot_time) + 1, dtype=np.int64)  # the last stands for no slot
        self._taken = np.zeros(len(space.slot_time), dtype=bool)
        self._footprints: dict[bytes, _Footprint] = {}
        for train, arcs in enumerate(chosen or ()):
            self.put(train, arcs)

    def _blocks(self, slots: Ints) -> Ints:
        space = self.space
        table = space.rival_table
        rows, counts = members(table.first_row, space.slot_passage[slots])
        rival = table.rival[rows]
        time = np.repeat(space.slot_time[slots], counts)
        first = np.maximum(time - table.behind[rows] + 1, space.earliest[rival])
        last = np.minimum(time + table.ahead[rows] - 1, space.latest[rival])
        return joined_ranges(space.first_slot[rival] + first - space.earliest[rival], np.maximum(last - first + 1, 0))

    def _footprint(self, arcs: Ints) -> _Footprint:
        key = arcs.tobytes()
        if key not in self._footprints:
            space = self.space
            slots = space.slots_of(arcs)
            blocks = self._blocks(slots)
            rooms = space.stay_room[members(space.first_stay, arcs)[0]]
            uses_tracks_once = len(set(space.slot_passage[slots].tolist())) == len(slots)
            is_sound = uses_tracks_once and set(slots.tolist()).isdisjoint(blocks.tolist())
            if len(self._footprints) > _REMEMBERED_PATHS:
                self._footprints.clear()
            self._footprints[key] = _Footprint(slots, blocks, rooms, is_sound)
        return self._footprints[key]

    def put(self, train: int, arcs: Ints | None) -> None:
        """In place of the path that the train had. None takes it out."""
        for path, change in ((self.chosen[train], -1), (arcs, 1)):
            if path is not None:
                footprint = self._footprint(path)
                np.add.at(self.blockers, footprint.blocks, change)
                np.add.at(self.room_left, footprint.rooms, -change)
                self._taken[footprint.slots] = change > 0
        self.chosen[train] = arcs

    def obstacles(self, train: int) -> Floats:
        """For each arc of a train that is not in the timetable, how many trains or full knots are in its way."""
        space = self.space
        arcs = space.arcs_of(train)
        blockers = self.blockers[space.slot[arcs]]
        stays = slice(space.first_stay[arcs.start], space.first_stay[arcs.stop])
        is_full = self.room_left[space.stay_room[stays]] < 1
        return blockers + np.bincount(space.stay_arc[stays] - arcs.start, is_full, len(blockers))

    def is_free(self, train: int, arcs: Ints) -> bool:
        """Whether a train that is not in the timetable could take this path."""
        return self.is_sound(arcs) and not self.obstacles(train)[arcs - self.space.first_arc[train]].any()

    def is_sound(self, arcs: Ints) -> bool:
        """Whether the path keeps clear of itself."""
        return self._footprint(arcs).is_sound

    def slots_in_the_way(self, arcs: Ints) -> Ints:
        """Those in use whose headways a path breaks."""
        blocks = self._footprint(arcs).blocks
        return blocks[self._taken[blocks]]

    def full_rooms(self, arcs: Ints) -> Ints:
        rooms = self._footprint(arcs).rooms
        return rooms[self.room_left[rooms] < 1]

    def insert(self, trains: Iterable[int], prices: Floats | None = None) -> None:
        """Each takes its best free path, if that is better than not running. `prices` steer it, by arc."""
        space = self.space
        costs = space.cost if prices is None else prices
        for train in trains:
            arcs = space.best_path(train, np.where(self.obstacles(train) > 0, np.inf, costs[space.arcs_of(train)]))
            if arcs is not None and space.cost[arcs].sum() <= space.rejection[train] and self.is_sound(arcs):
                self.put(train, arcs)

    def waiting(self) -> list[int]:
        """The trains that do not run: fixed ones first, then by falling value."""
        by_value = np.argsort(-self.space.rejection, kind="stable").tolist()
        return [train for train in by_value if self.chosen[train] is None]
