"""All requests' networks side by side, with what each arc takes of tracks and knots.

A passage is one train on one track, and a slot is a passage at one departure time. Two passages are rivals when a
headway may come between them. A room is one capacity rule of a knot at one time.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from railops.errors import InputError
from railops.network import Floats, Ints, Network, best_paths, cheapest_path
from railops.solving.result import cost_step
from railops.timetabling.allocation.instance import Capacity, Instance
from railops.timetabling.allocation.model.expansion import (
    SINK,
    SOURCE,
    Expander,
    Expansion,
    Move,
    no_expansion,
    time_range,
)
from railops.timetabling.allocation.plan import Plan, TrainPath, Visit

MAX_ARCS = 8_000_000
_WIDE_RANGE = 2000
"""A request with more steps than this has its arcs counted before they are built."""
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


def joined_ranges(firsts: Ints, counts: Ints) -> Ints:
    """`range(first, first + count)` for each, one after another."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - firsts, counts)


class PathSpace:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.parts, dearest_paths = _expansions(instance)
        self._join_parts()
        self.runnable = np.flatnonzero(np.diff(self.first_arc) > 0)
        """The trains that have a path on an empty railway."""
        self.fixed = np.array([request.fixed for request in instance.requests])
        values = np.array([request.value for request in instance.requests], dtype=float)
        self.step = cost_step([*np.unique(self.cost).tolist(), *values.tolist()])
        self.ceiling = float(np.abs(values).sum() + dearest_paths)
        """No valid plan loses more, or gains more."""
        # Leaving out a fixed train costs so much that no gain elsewhere brings the loss back under the ceiling.
        self.rejection = np.where(self.fixed, 3 * self.ceiling + 2, values)
        self._index_slots()
        self.rivals = self._find_rivals()
        self._index_rooms()

    def _join_parts(self) -> None:
        graphs = [part.graph for part in self.parts]
        self.first_arc = np.cumsum([0, *(graph.arc_count for graph in graphs)])
        self.first_node = np.cumsum([0, *(graph.node_count for graph in graphs)])
        self.train = np.repeat(np.arange(len(graphs)), np.diff(self.first_arc))
        """By arc."""
        joined = {
            name: np.concatenate([getattr(graph, name) for graph in graphs])
            for name in ("place", "time", "tail", "head", "kind", "item", "laps")
        }
        joined["tail"] += self.first_node[self.train]
        joined["head"] += self.first_node[self.train]
        self.graph = Network(**joined)
        self.cost = np.concatenate([part.cost for part in self.parts])

    def _index_slots(self) -> None:
        graph = self.graph
        runs = graph.arcs_of(Move.RUN)
        passages, passage_of_run = np.unique([self.train[runs], graph.item[runs]], axis=1, return_inverse=True)
        self.passage_train, self.passage_track = passages
        count = len(self.passage_train)
        departure = graph.time[graph.tail[runs]]
        duration = graph.time[graph.head[runs]] - departure
        self.earliest, self.latest = _extremes(departure, passage_of_run, count)
        self.fastest, self.slowest = _extremes(duration, passage_of_run, count)
        slot_counts = self.latest - self.earliest + 1
        self.first_slot = np.append(0, np.cumsum(slot_counts))
        self.slot_passage = np.repeat(np.arange(count), slot_counts)
        self.slot_time = joined_ranges(self.earliest, slot_counts)
        self.slot = np.full(graph.arc_count, -1)
        """By arc; -1 for one that is no run."""
        self.slot[runs] = self.first_slot[passage_of_run] + departure - self.earliest[passage_of_run]

    def _find_rivals(self) -> list[dict[int, Headways]]:
        instance = self.instance
        needed = cache(instance.headway)
        track_and_type = [
            (instance.tracks[track].id, instance.requests[train].train_type)
            for train, track in zip(self.passage_train, self.passage_track, strict=True)
        ]
        on_track = defaultdict(list)
        for passage, (track, _) in enumerate(track_and_type):
            on_track[track].append(passage)
        earliest = self.earliest.tolist()
        latest = self.latest.tolist()
        rivals: list[dict[int, Headways]] = [{} for _ in track_and_type]
        for one_track, other_track in sorted({tuple(sorted(pair)) for pair in instance.headways}):
            for one, other in product(on_track[one_track], on_track[other_track]):
                ahead = needed(track_and_type[one], track_and_type[other])
                behind = needed(track_and_type[other], track_and_type[one])
                if one == other or not (ahead or behind):
                    continue
                ahead = max(ahead, 1)
                behind = max(behind, 1)
                if earliest[other] - latest[one] < ahead and earliest[one] - latest[other] < behind:
                    rivals[one][other] = Headways(ahead, behind)
                    rivals[other][one] = Headways(behind, ahead)
        return rivals

    def _index_rooms(self) -> None:
        """Only rooms that more trains could want than they hold are kept."""
        rules = [(knot.id, capacity) for knot in self.instance.knots for capacity in knot.capacities]
        arc, rule, time = np.concatenate([np.empty((3, 0), dtype=np.int64), *self._room_uses(rules)], axis=1)
        time_offset = 2 ** (_TIME_BITS - 1)
        keys, room = np.unique((rule << _TIME_BITS) + time + time_offset, return_inverse=True)
        sizes = np.array([capacity.trains for _, capacity in rules], dtype=np.int64)[keys >> _TIME_BITS]
        train_count = len(self.parts)
        room_per_train = np.unique(room * train_count + self.train[arc]) // train_count
        contested = np.bincount(room_per_train, minlength=len(keys)) > sizes
        self.rooms = csr_array((np.ones(len(arc)), (arc, room)), shape=(self.graph.arc_count, len(keys)))[:, contested]
        """Which arcs take which rooms."""
        self.room_size = sizes[contested]
        self.room_knot = [rules[number][0] for number in (keys[contested] >> _TIME_BITS).tolist()]
        self.room_time = keys[contested] % 2**_TIME_BITS - time_offset

    def _room_uses(self, rules: list[tuple[str, Capacity]]) -> Iterator[Ints]:
        """Arrays of three rows: the arc, the rule and the time."""
        at_knot = defaultdict(list)
        for number, (knot, capacity) in enumerate(rules):
            at_knot[knot].append((number, capacity))
        for train, part in enumerate(self.parts):
            lineage = self.instance.lineage(self.instance.requests[train].train_type)
            graph = part.graph
            head_place = graph.place[graph.head]
            # An arc takes the times after its start up to its end; one that enters the knot takes its end alone.
            end = graph.time[graph.head]
            enters = (graph.kind == Move.START) | (graph.kind == Move.RUN)
            first = np.where(enters, end, graph.time[graph.tail] + 1)
            for index, place in enumerate(part.places):
                use = "platform" if place.halts else "running"
                for number, capacity in at_knot.get(place.knot, ()):
                    if capacity.train_type in lineage and capacity.use in ("all", use):
                        arcs = np.flatnonzero(head_place == index)
                        counts = end[arcs] - first[arcs] + 1
                        times = joined_ranges(first[arcs], counts)
                        takers = np.repeat(arcs, counts) + self.first_arc[train]
                        yield np.array([takers, np.full(len(times), number), times])

    def slots(self, passage: int, first: float = -math.inf, last: float = math.inf) -> Ints:
        """Those of the passage that depart from `first` to `last`."""
        offset = self.first_slot[passage] - self.earliest[passage]
        return np.arange(max(first, self.earliest[passage]) + offset, min(last, self.latest[passage]) + offset + 1)

    def slots_of(self, arcs: Ints) -> Ints:
        slots = self.slot[arcs]
        return slots[slots >= 0]

    def arcs_of(self, train: int) -> slice:
        return slice(self.first_arc[train], self.first_arc[train + 1])

    def best_path(self, train: int, costs: Floats) -> Ints | None:
        """`costs` are for the train's own arcs."""
        if self.parts[train].is_empty:
            return None
        _, arcs = cheapest_path(self.parts[train].graph, costs, SOURCE, SINK)
        return np.array(arcs) + self.first_arc[train] if arcs else None

    def best_paths(self, costs: Floats, below: Floats) -> tuple[Floats, list[Ints]]:
        """Every train's least cost, and the paths of those whose cost is below their own limit."""
        starts = np.full(self.graph.node_count, np.inf)
        starts[self.first_node[self.runnable] + SOURCE] = 0
        paths = best_paths(self.graph, costs, starts)
        least = np.full(len(self.parts), np.inf)
        least[self.runnable] = paths.cost[self.first_node[self.runnable] + SINK, 0]
        cheap = np.flatnonzero(least < below).tolist()
        return least, [np.array(paths.arcs_to(self.first_node[train] + SINK)) for train in cheap]

    def train_loss(self, train: int, arcs: Ints | None) -> float:
        return self.rejection[train] if arcs is None else self.cost[arcs].sum()

    def loss(self, chosen: Chosen) -> float:
        return float(sum(self.train_loss(train, arcs) for train, arcs in enumerate(chosen)))

    def train_path(self, train: int, arcs: Ints) -> TrainPath:
        graph = self.graph
        runs = arcs[graph.kind[arcs] == Move.RUN].tolist()
        arrival = int(graph.time[graph.tail[runs[0]]])
        visits = []
        for run in runs:
            place = self.parts[train].places[graph.place[graph.tail[run]]]
            track = self.instance.tracks[graph.item[run]]
            departure = int(graph.time[graph.tail[run]])
            visits.append(
                Visit(knot=place.knot, arrival=arrival, departure=departure, stops=place.halts, track=track.id)
            )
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
        part = self.parts[train]
        graph = part.graph
        halts = np.array([place.halts for place in part.places])[graph.place[graph.head]]
        starts = graph.time[graph.tail]
        ends = graph.time[graph.head]
        costs = np.where(graph.kind == Move.RUN, np.inf, 0)
        for left, reached in pairwise(path.visits):
            same = (
                (graph.item == track_numbers[left.track or ""]) & (starts == left.departure) & (ends == reached.arrival)
            )
            # Each run is a gain, so that no loop is cut short. Where passing is not modelled, a halt stands for it.
            costs[same & halts] = -1
            if not reached.stops:
                costs[same & ~halts] = -2
        return self.best_path(train, costs)


def _expansions(instance: Instance) -> tuple[list[Expansion], float]:
    """Each request's network, empty if no path leads through it; and what their dearest paths cost together."""
    expander = Expander(instance)
    parts = []
    arc_count = 0
    dearest_paths = 0.0
    for request in instance.requests:
        first, last = time_range(request)
        expected = expander.size(request) if last - first > _WIDE_RANGE else 0
        if arc_count + expected > MAX_ARCS:
            raise InputError(f"the windows allow more than {MAX_ARCS:,} moves. Narrow them, or take longer steps.")
        part = expander.expand(request)
        minus_dearest = math.inf if part.is_empty else cheapest_path(part.graph, -part.cost, SOURCE, SINK)[0]
        if math.isfinite(minus_dearest):
            dearest_paths -= minus_dearest
        else:
            part = no_expansion()
        parts.append(part)
        arc_count += part.graph.arc_count
    return parts, dearest_paths


def _extremes(values: Ints, groups: Ints, count: int) -> tuple[Ints, Ints]:
    """The least and the greatest value of each group."""
    least = np.full(count, np.iinfo(np.int64).max)
    greatest = np.full(count, np.iinfo(np.int64).min)
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest
