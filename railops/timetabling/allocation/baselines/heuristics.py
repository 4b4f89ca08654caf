"""A working timetable into which trains are inserted one at a time, and the priority-order baseline."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.solving import SearchContext
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import Chosen, PathSpace

_REMEMBERED_PATHS = 50_000


class _Footprint(NamedTuple):
    slots: Ints
    blocks: Ints
    rooms: Ints
    sound: bool


class Allocation:
    def __init__(self, space: PathSpace, chosen: Chosen | None = None) -> None:
        self.space = space
        self.chosen: Chosen = [None] * len(space.parts)
        self._blocked = np.zeros(len(space.slot_time) + 1, dtype=np.int64)  # the last stands for no slot
        self.room_left = space.room_size.copy()
        self._taken = np.zeros(len(space.slot_time), dtype=bool)
        self._footprints: dict[bytes, _Footprint] = {}
        self._rooms_of = [space.rooms[space.arcs_of(train)].nonzero() for train in range(len(space.parts))]
        self._rivals = [
            np.array([(q, *gaps) for q, gaps in rivals.items()], dtype=np.int64).reshape(-1, 3).T
            for rivals in space.rivals
        ]
        for train, arcs in enumerate(chosen or ()):
            self.put(train, arcs)

    def _blocks(self, arcs: Ints) -> Ints:
        """The slots that a path rules out."""
        space, slots = self.space, self.space.slot[arcs][self.space.slot[arcs] >= 0]
        tables = [self._rivals[passage] for passage in space.slot_passage[slots]]
        rival, ahead, behind = np.concatenate(tables, axis=1)
        time = np.repeat(space.slot_time[slots], [table.shape[1] for table in tables])
        first = np.maximum(time - behind + 1, space.earliest[rival])
        counts = np.maximum(np.minimum(time + ahead - 1, space.latest[rival]) - first + 1, 0)
        return np.arange(counts.sum()) - np.repeat(
            np.cumsum(counts) - counts - (space.first_slot[rival] + first - space.earliest[rival]), counts
        )

    def _footprint(self, arcs: Ints) -> _Footprint:
        if (key := arcs.tobytes()) not in self._footprints:
            space, slots = self.space, self.space.slot[arcs][self.space.slot[arcs] >= 0]
            blocks, starts = self._blocks(arcs), space.rooms.indptr
            rooms = np.concatenate([space.rooms.indices[starts[arc] : starts[arc + 1]] for arc in arcs.tolist()])
            sound = len(set(space.slot_passage[slots].tolist())) == len(slots) and set(slots.tolist()).isdisjoint(
                blocks.tolist()
            )
            if len(self._footprints) > _REMEMBERED_PATHS:
                self._footprints.clear()
            self._footprints[key] = _Footprint(slots, blocks, rooms, sound)
        return self._footprints[key]

    def put(self, train: int, arcs: Ints | None) -> None:
        for path, sign in ((self.chosen[train], -1), (arcs, 1)):
            if path is not None:
                footprint = self._footprint(path)
                np.add.at(self._blocked, footprint.blocks, sign)
                np.add.at(self.room_left, footprint.rooms, -sign)
                self._taken[footprint.slots] = sign > 0
        self.chosen[train] = arcs

    def obstacles(self, train: int) -> Floats:
        """For each arc of a train that is not in the timetable, how many trains or full knots are in its way."""
        blocked, (arcs, rooms) = self._blocked[self.space.slot[self.space.arcs_of(train)]], self._rooms_of[train]
        return blocked + np.bincount(arcs, self.room_left[rooms] < 1, len(blocked))

    def in_the_way(self, arcs: Ints) -> list[int]:
        """The trains whose headways a path breaks."""
        blocks = self._footprint(arcs).blocks
        return np.unique(self.space.passage_train[self.space.slot_passage[blocks[self._taken[blocks]]]]).tolist()

    def is_sound(self, arcs: Ints) -> bool:
        """Whether the path keeps clear of itself."""
        return self._footprint(arcs).sound

    def insert(self, trains: Iterable[int], prices: Floats | None = None) -> None:
        """Each takes its best free path, if that is better than not running. `prices` steer it, by arc."""
        space = self.space
        for train in trains:
            costs = (space.cost if prices is None else prices)[space.arcs_of(train)]
            arcs = space.best_path(train, np.where(self.obstacles(train) > 0, np.inf, costs))[1]
            if arcs is not None and space.cost[arcs].sum() <= space.rejection[train] and self.is_sound(arcs):
                self.put(train, arcs)

    def waiting(self) -> list[int]:
        """The trains that do not run: fixed ones first, then by falling value."""
        return [
            train for train in np.argsort(-self.space.rejection, kind="stable").tolist() if self.chosen[train] is None
        ]


def offer(context: SearchContext, space: PathSpace, chosen: Chosen) -> None:
    if missing := [space.instance.requests[t].id for t in np.flatnonzero(space.fixed) if chosen[t] is None]:
        context.explain(f"no room was found for train {missing[0]}, which must run")
    elif space.loss(chosen) < context.best_objective - 1e-7:
        context.offer(space.plan(chosen))


def by_priority(space: PathSpace) -> Allocation:
    allocation, requests = Allocation(space), space.instance.requests
    urgency = [
        request.quadratic_weight + (request.stops[-1].arrival.late_slope if request.stops[-1].arrival else 0)
        for request in requests
    ]
    allocation.insert(sorted(allocation.waiting(), key=lambda train: (-space.rejection[train], -urgency[train])))
    return allocation


def search(instance: Instance, context: SearchContext) -> None:
    space = PathSpace(instance)
    offer(context, space, by_priority(space).chosen)
