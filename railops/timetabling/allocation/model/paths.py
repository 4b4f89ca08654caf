"""All requests' networks side by side, with what each arc takes of tracks and knots.

A passage is one train on one track, and a slot is a passage at one departure time. Two passages are rivals when a
headway may come between them. A room is one capacity rule of a knot at one time.

It is built once, without kernels, and holds little but arrays, so that all workers can share it.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.network.ranges import first_of_each, joined_ranges
from railops.solving.result import cost_step
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.expansion import expand
from railops.timetabling.allocation.model.transitions import Move
from railops.timetabling.allocation.plan import Plan, TrainPath, Visit

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_TIME_BITS = 32
"""A room's key has its rule in the high bits and its time in these low ones."""

Chosen = list[Ints | None]
"""For each train, the arcs of its path, or None."""


class Headways(NamedTuple):
    """Between a passage and a rival. Both are at least 1, as equal times break either."""

    ahead: int
    """If the passage goes first."""
    behind: int
    """If the rival does."""


class RivalTable(NamedTuple):
    """A row for each passage and rival, with their `Headways`."""

    first_row: Ints
    """By passage."""
    rival: Ints
    ahead: Ints
    behind: Ints


class PathSpace:
    def __init__(self, instance: Instance, deadline: float = math.inf) -> None:
        """Raises `TimeoutError` at the deadline."""
        self.instance = instance
        self.train_count = len(instance.requests)
        self.graph = expand(instance, deadline)
        self.cost = self.graph.cost
        self.first_arc = self.graph.first_out[self.graph.first_node]
        self.train = np.repeat(np.arange(self.train_count), np.diff(self.first_arc))
        """By arc."""
        self.fixed = np.array([request.fixed for request in instance.requests])
        values = np.array([request.value for request in instance.requests], dtype=float)
        self.step = cost_step([*np.unique(self.cost).tolist(), *values.tolist()])
        self.ceiling = float(np.abs(values).sum() + self.graph.most_penalties)
        """No valid plan loses more, or gains more."""
        # Leaving out a fixed train costs so much that no gain elsewhere brings the loss back under the ceiling.
        self.rejection = np.where(self.fixed, 3 * self.ceiling + 2, values)
        self._index_slots()
        self.rival_table = self._find_rivals()
        self._index_rooms()

    def _index_slots(self) -> None:
        graph = self.graph
        runs = np.flatnonzero(graph.move == Move.RUN)
        track_count = max(1, len(self.instance.tracks))
        keys, passage_of_run = np.unique(self.train[runs] * track_count + graph.track[runs], return_inverse=True)
        self.passage_train, self.passage_track = np.divmod(keys, track_count)
        count = len(keys)
        departure = graph.time[graph.tail[runs]]
        duration = graph.time[graph.head[runs]] - departure
        self.earliest, self.latest = _extremes(departure, passage_of_run, count)
        self.fastest, self.slowest = _extremes(duration, passage_of_run, count)
        slot_counts = self.latest - self.earliest + 1
        self.first_slot = np.append(0, np.cumsum(slot_counts))
        self.slot_passage = np.repeat(np.arange(count), slot_counts)
        self.slot_time = joined_ranges(self.earliest, slot_counts)
        self.slot = np.full(len(self.cost), -1)
        """By arc; -1 for one that is no run."""
        self.slot[runs] = self.first_slot[passage_of_run] + departure - self.earliest[passage_of_run]

    def _find_rivals(self) -> RivalTable:
        instance = self.instance
        by_time = np.lexsort((self.earliest, self.passage_track))
        groups = np.split(by_time, first_of_each(self.passage_track[by_time], len(instance.tracks))[1:-1])
        on_track = {track.id: passages for track, passages in zip(instance.tracks, groups, strict=False)}
        pairs = sorted({*instance.headways, *(pair[::-1] for pair in instance.headways)})
        found = [self._rivals_between(one, other, on_track[one], on_track[other]) for one, other in pairs]
        rows = np.concatenate([np.empty((4, 0), dtype=np.int64), *found], axis=1)
        passage, rival, ahead, behind = np.ascontiguousarray(rows[:, np.lexsort((rows[1], rows[0]))])
        return RivalTable(first_of_each(passage, len(self.earliest)), rival, ahead, behind)

    def _rivals_between(self, track: str, other_track: str, passages: Ints, others: Ints) -> Ints:
        """Four rows: the passage, the rival and their headways. The others come by their earliest times."""
        if not len(passages) or not len(others):
            return np.empty((4, 0), dtype=np.int64)
        headway = self.instance.headway
        uses, use_of = self._uses(track, passages)
        other_uses, other_use_of = self._uses(other_track, others)
        leading = np.array([[headway(one, other) for other in other_uses] for one in uses])
        following = np.array([[headway(other, one) for other in other_uses] for one in uses])
        reach = max(leading.max(), following.max())
        first = np.searchsorted(np.maximum.accumulate(self.latest[others]), self.earliest[passages] - reach)
        end = np.searchsorted(self.earliest[others], self.latest[passages] + reach)
        counts = np.maximum(end - first, 0)
        rows = np.repeat(np.arange(len(passages)), counts)
        columns = joined_ranges(first, counts)
        one = passages[rows]
        other = others[columns]
        types = (use_of[rows], other_use_of[columns])
        ahead = np.maximum(leading[types], 1)
        behind = np.maximum(following[types], 1)
        is_bound = (one != other) & ((leading[types] != 0) | (following[types] != 0))
        is_near = (self.earliest[other] - self.latest[one] < ahead) & (self.earliest[one] - self.latest[other] < behind)
        return np.array([one, other, ahead, behind])[:, is_bound & is_near]

    def _uses(self, track: str, passages: Ints) -> tuple[list[tuple[str, str]], Ints]:
        """The track with each train type on it, and which of these each passage is."""
        names = [self.instance.requests[train].train_type for train in self.passage_train[passages].tolist()]
        number = {name: index for index, name in enumerate(dict.fromkeys(names))}
        return [(track, name) for name in number], np.array([number[name] for name in names])

    @cached_property
    def rivals(self) -> list[dict[int, Headways]]:
        """The table by passage and rival, for loops in Python."""
        table = self.rival_table
        rows = list(zip(table.rival.tolist(), map(Headways, table.ahead.tolist(), table.behind.tolist()), strict=True))
        return [dict(rows[first:end]) for first, end in pairwise(table.first_row.tolist())]

    def _index_rooms(self) -> None:
        """Only rooms that more trains could want than they hold are kept."""
        rules = [(knot.id, capacity) for knot in self.instance.knots for capacity in knot.capacities]
        arc, rule, time = np.concatenate([np.empty((3, 0), dtype=np.int64), *self._room_uses()], axis=1)
        time_offset = 2 ** (_TIME_BITS - 1)
        keys, room = np.unique((rule << _TIME_BITS) + time + time_offset, return_inverse=True)
        sizes = np.array([capacity.trains for _, capacity in rules], dtype=np.int64)[keys >> _TIME_BITS]
        wishes = np.sort(room * self.train_count + self.train[arc])
        room_per_train = wishes[np.diff(wishes, prepend=-1) > 0] // self.train_count
        contested = np.bincount(room_per_train, minlength=len(keys)) > sizes
        kept = np.flatnonzero(contested[room])
        kept = kept[np.argsort(arc[kept], kind="stable")]
        self.stay_arc = arc[kept]
        """A stay is one arc in one room."""
        self.stay_room = (np.cumsum(contested) - 1)[room[kept]]
        self.first_stay = first_of_each(self.stay_arc, len(self.cost))
        """By arc."""
        self.room_size = sizes[contested]
        self.room_knot = [rules[number][0] for number in (keys[contested] >> _TIME_BITS).tolist()]
        self.room_time = keys[contested] % 2**_TIME_BITS - time_offset

    def _room_uses(self) -> Iterator[Ints]:
        """Arrays of three rows: the arc, the rule and the time."""
        instance = self.instance
        graph = self.graph
        lineages = [instance.lineage(request.train_type) for request in instance.requests]
        is_a = {name: np.array([name in lineage for lineage in lineages]) for name in instance.parents}
        # An arc takes the times after its start up to its end; one that enters the knot takes its end alone.
        end = graph.time[graph.head]
        enters = (graph.move == Move.START) | (graph.move == Move.RUN)
        first = np.where(enters, end, graph.time[graph.tail] + 1)
        staying = np.flatnonzero((first <= end) & (graph.move != Move.END))
        staying = staying[np.argsort(graph.knot[graph.head[staying]], kind="stable")]
        at_knot = np.split(staying, first_of_each(graph.knot[graph.head[staying]], len(instance.knots))[1:-1])
        rules = ((arcs, rule) for knot, arcs in zip(instance.knots, at_knot, strict=True) for rule in knot.capacities)
        for number, (arcs, capacity) in enumerate(rules):
            is_counted = is_a[capacity.train_type][self.train[arcs]]
            if capacity.use != "all":
                is_counted &= graph.halts[graph.head[arcs]] == (capacity.use == "platform")
            takers = arcs[is_counted]
            counts = end[takers] - first[takers] + 1
            times = joined_ranges(first[takers], counts)
            yield np.array([np.repeat(takers, counts), np.full(len(times), number), times])

    @cached_property
    def rooms(self) -> "csr_array":
        """Which arcs take which rooms."""
        from scipy.sparse import csr_array

        shape = (len(self.cost), len(self.room_size))
        return csr_array((np.ones(len(self.stay_room)), self.stay_room, self.first_stay), shape=shape)

    def slots(self, passage: int, first: float = -math.inf, last: float = math.inf) -> Ints:
        """Those of the passage that depart from `first` to `last`."""
        offset = self.first_slot[passage] - self.earliest[passage]
        return np.arange(max(first, self.earliest[passage]) + offset, min(last, self.latest[passage]) + offset + 1)

    def slots_of(self, arcs: Ints) -> Ints:
        slots = self.slot[arcs]
        return slots[slots >= 0]

    def arcs_of(self, train: int) -> slice:
        return slice(self.first_arc[train], self.first_arc[train + 1])

    def own_nodes(self, train: int) -> tuple[Ints, Ints, int]:
        """The tails and heads of the train's arcs, counted from its source, and how many nodes it has."""
        arcs = self.arcs_of(train)
        source, end = self.graph.first_node[train : train + 2].tolist()
        return self.graph.tail[arcs] - source, self.graph.head[arcs] - source, end - source

    def best_path(self, train: int, costs: Floats) -> Ints | None:
        """`costs` are for the train's own arcs. Nothing is compiled for one path."""
        tails, heads, node_count = self.own_nodes(train)
        usable = np.flatnonzero(np.isfinite(costs))
        _, entering = labels(tails[usable], heads[usable], costs[usable], node_count)
        path = []
        node = node_count - 1
        while entering[node] >= 0:
            path.append(usable[entering[node]])
            node = tails[path[-1]]
        return np.array(path[::-1]) + self.first_arc[train] if path else None

    def train_loss(self, train: int, arcs: Ints | None) -> float:
        return self.rejection[train] if arcs is None else self.cost[arcs].sum()

    def loss(self, chosen: Chosen) -> float:
        return float(sum(self.train_loss(train, arcs) for train, arcs in enumerate(chosen)))

    def train_path(self, train: int, arcs: Ints) -> TrainPath:
        graph = self.graph
        runs = arcs[graph.move[arcs] == Move.RUN].tolist()
        arrival = int(graph.time[graph.tail[runs[0]]])
        visits = []
        for run in runs:
            track = self.instance.tracks[graph.track[run]]
            departure = int(graph.time[graph.tail[run]])
            halts = bool(graph.halts[graph.tail[run]])
            visits.append(Visit(knot=track.origin, arrival=arrival, departure=departure, stops=halts, track=track.id))
            arrival = int(graph.time[graph.head[run]])
        visits.append(Visit(knot=track.destination, arrival=arrival, departure=arrival))
        return TrainPath(id=self.instance.requests[train].id, visits=tuple(visits))

    def plan(self, chosen: Sequence[Ints | None]) -> Plan:
        paths = (self.train_path(train, arcs) for train, arcs in enumerate(chosen) if arcs is not None)
        return Plan(name=self.instance.name, paths=tuple(paths))

    def from_plan(self, plan: Plan) -> Chosen:
        """Of a valid plan."""
        paths = {path.id: path for path in plan.paths}
        track_numbers = {track.id: number for number, track in enumerate(self.instance.tracks)}
        return [
            self._arcs_along(train, paths[request.id], track_numbers) if request.id in paths else None
            for train, request in enumerate(self.instance.requests)
        ]

    def _arcs_along(self, train: int, path: TrainPath, track_numbers: dict[str, int]) -> Ints | None:
        graph = self.graph
        arcs = self.arcs_of(train)
        halts = graph.halts[graph.head[arcs]]
        starts = graph.time[graph.tail[arcs]]
        ends = graph.time[graph.head[arcs]]
        costs = np.where(graph.move[arcs] == Move.RUN, np.inf, 0)
        for left, reached in pairwise(path.visits):
            on_track = graph.track[arcs] == track_numbers[left.track or ""]
            same = on_track & (starts == left.departure) & (ends == reached.arrival)
            # Each run is a gain, so that no loop is cut short. Where passing is not modelled, a halt stands for it.
            costs[same & halts] = -1
            if not reached.stops:
                costs[same & ~halts] = -2
        return self.best_path(train, costs)


def labels(tails: Ints, heads: Ints, costs: Floats, node_count: int) -> tuple[list[float], list[int]]:
    """The least cost from node 0 to each node, and the last arc on the way. Arcs come in the order of their tails."""
    distance = [0.0] + [math.inf] * (node_count - 1)
    entering = [-1] * node_count
    for arc, (tail, head, cost) in enumerate(zip(tails.tolist(), heads.tolist(), costs.tolist(), strict=True)):
        offer = distance[tail] + cost
        if offer < distance[head]:
            distance[head] = offer
            entering[head] = arc
    return distance, entering


def _extremes(values: Ints, groups: Ints, count: int) -> tuple[Ints, Ints]:
    """The least and the greatest value of each group."""
    least = np.full(count, np.iinfo(np.int64).max)
    greatest = np.full(count, np.iinfo(np.int64).min)
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest
