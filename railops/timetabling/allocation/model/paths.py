"""All requests' networks side by side, with what each arc takes of tracks and knots.

A passage is one train on one track, and a slot is a passage at one departure time.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from railops.errors import InputError
from railops.network import Floats, Ints, Network, best_paths, cheapest_path
from railops.solving.result import cost_step
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.expansion import Expander, Move
from railops.timetabling.allocation.plan import Plan, TrainPath, Visit

MAX_ARCS = 8_000_000
Chosen = list[Ints | None]
"""For each train, the arcs of its path, or None."""


class PathSpace:
    def __init__(self, instance: Instance) -> None:
        expander, self.instance, self.parts, arcs = Expander(instance), instance, [], 0
        for request in instance.requests:
            first, last = request.stops[0].departure, request.stops[-1].arrival
            wide = first and last and last.latest - first.earliest > 2000
            if arcs + (expander.size(request) if wide else 0) > MAX_ARCS:
                raise InputError(f"the windows allow more than {MAX_ARCS:,} moves. Narrow them, or take longer steps.")
            self.parts.append(expander.expand(request))
            arcs += self.parts[-1].graph.arc_count
        graphs = [part.graph for part in self.parts]
        self.first_arc, self.first_node = (
            np.cumsum([0, *(getattr(g, n) for g in graphs)]) for n in ("arc_count", "node_count")
        )
        self.train = np.repeat(np.arange(len(graphs)), np.diff(self.first_arc))
        joined = {
            name: np.concatenate([getattr(g, name) for g in graphs])
            for name in ("place", "time", "tail", "head", "kind", "item", "laps")
        }
        joined["tail"] += self.first_node[self.train]
        joined["head"] += self.first_node[self.train]
        self.graph, self.cost = Network(**joined), np.concatenate([part.cost for part in self.parts])
        self.runnable = np.flatnonzero(np.diff(self.first_arc) > 0)
        self.step = cost_step([*np.unique(self.cost).tolist(), *(request.value for request in instance.requests)])

        self.fixed = np.array([request.fixed for request in instance.requests])
        values = np.array([request.value for request in instance.requests], dtype=float)
        dearest = [-self.best_path(t, -self.parts[t].cost)[0] for t in self.runnable.tolist()]
        self.ceiling = float(np.abs(values).sum() + sum(abs(cost) for cost in dearest if np.isfinite(cost)))
        """No valid plan loses more."""
        self.rejection = np.where(self.fixed, 3 * self.ceiling + 2, values)
        self._index_slots()
        self._index_capacities()

    def _index_slots(self) -> None:
        graph, instance, runs = self.graph, self.instance, self.graph.arcs_of(Move.RUN)
        (self.passage_train, self.passage_track), passage = np.unique(
            [self.train[runs], graph.item[runs]], axis=1, return_inverse=True
        )
        count, time = len(self.passage_train), graph.time[graph.tail[runs]]
        duration = graph.time[graph.head[runs]] - time
        self.earliest, self.fastest = np.full((2, count), 10**9)
        self.latest, self.slowest = np.full((2, count), -(10**9))
        for lowest, highest, values in ((self.earliest, self.latest, time), (self.fastest, self.slowest, duration)):
            np.minimum.at(lowest, passage, values)
            np.maximum.at(highest, passage, values)
        self.first_slot = np.append(0, np.cumsum(self.latest - self.earliest + 1))
        self.slot_passage = np.repeat(np.arange(count), np.diff(self.first_slot))
        self.slot_time = np.arange(self.first_slot[-1]) - (self.first_slot[:-1] - self.earliest)[self.slot_passage]
        self.slot = np.full(graph.arc_count, -1)
        self.slot[runs] = self.first_slot[passage] + time - self.earliest[passage]

        numbers, on_track, headway = (
            {t.id: n for n, t in enumerate(instance.tracks)},
            defaultdict(list),
            cache(instance.headway),
        )
        for index, track in enumerate(self.passage_track.tolist()):
            on_track[track].append(index)
        kinds = [
            (instance.tracks[k].id, instance.requests[t].train_type)
            for t, k in zip(self.passage_train, self.passage_track, strict=True)
        ]
        earliest, latest = self.earliest.tolist(), self.latest.tolist()
        self.rivals: list[dict[int, tuple[int, int]]] = [{} for _ in range(count)]
        """For each passage, the others that it may clash with: the headway if it goes first, and if they do."""
        for first, second in {tuple(sorted(pair)) for pair in instance.headways}:
            for p, q in ((p, q) for p in on_track[numbers[first]] for q in on_track[numbers[second]] if p != q):
                ahead, behind = headway(kinds[p], kinds[q]), headway(kinds[q], kinds[p])
                if (
                    (ahead or behind)
                    and earliest[q] - latest[p] < max(ahead, 1)
                    and earliest[p] - latest[q] < max(behind, 1)
                ):
                    self.rivals[p][q], self.rivals[q][p] = (
                        (max(ahead, 1), max(behind, 1)),
                        (max(behind, 1), max(ahead, 1)),
                    )

    def _index_capacities(self) -> None:
        """A room is one capacity rule at one time. `rooms` says which arcs take which."""
        instance, graph = self.instance, self.graph
        rules = [(knot.id, rule) for knot in instance.knots for rule in knot.capacities]
        at_knot = defaultdict(list)
        for number, (knot, rule) in enumerate(rules):
            at_knot[knot].append((number, rule))
        found = [np.empty((3, 0), dtype=np.int64)]
        for train, part in enumerate(self.parts):
            lineage, own = instance.lineage(instance.requests[train].train_type), part.graph
            start, end, head_place = own.time[own.tail], own.time[own.head], own.place[own.head]
            # An arc takes the times after its start up to its end, at the knot where it ends.
            first = np.where(own.kind <= Move.RUN, end, start + 1)
            for index, place in enumerate(part.places):
                for number, rule in at_knot.get(place.knot, ()):
                    if rule.train_type in lineage and rule.use in ("all", "platform" if place.halts else "running"):
                        arcs = np.flatnonzero(head_place == index)
                        counts = end[arcs] - first[arcs] + 1
                        times = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first[arcs], counts)
                        found.append(
                            np.array([np.repeat(arcs, counts) + self.first_arc[train], 0 * times + number, times])
                        )
        arc, number, time = np.concatenate(found, axis=1)
        keys, room = np.unique(number * 2**32 + time + 2**31, return_inverse=True)
        limits = np.array([rule.trains for _, rule in rules], dtype=np.int64)[keys >> 32]
        rivals = np.bincount(
            np.unique(room * len(self.parts) + self.train[arc]) // len(self.parts), minlength=len(keys)
        )
        self.room_size = limits[rivals > limits]
        self.rooms = csr_array((np.ones(len(arc)), (arc, room)), shape=(graph.arc_count, len(keys)))[:, rivals > limits]

    def slots(self, passage: int, first: int, last: int) -> Ints:
        """Those of the passage that depart from `first` to `last`."""
        offset = self.first_slot[passage] - self.earliest[passage]
        return np.arange(max(first, self.earliest[passage]) + offset, min(last, self.latest[passage]) + offset + 1)

    def arcs_of(self, train: int) -> slice:
        return slice(self.first_arc[train], self.first_arc[train + 1])

    def best_path(self, train: int, costs: Floats) -> tuple[float, Ints | None]:
        """`costs` are for the train's own arcs. The source is its first node and the sink its second."""
        graph = self.parts[train].graph
        if not graph.arc_count:
            return np.inf, None
        cost, arcs = cheapest_path(graph, costs, 0, 1)
        return cost, np.array(arcs) + self.first_arc[train] if arcs else None

    def best_paths(self, costs: Floats, below: Floats) -> tuple[Floats, dict[int, Ints]]:
        """Every train's least cost, and the paths of those whose cost is below their own limit."""
        starts, least = np.full(self.graph.node_count, np.inf), np.full(len(self.parts), np.inf)
        starts[self.first_node[self.runnable]] = 0
        paths = best_paths(self.graph, costs, starts)
        least[self.runnable] = paths.cost[self.first_node[self.runnable] + 1, 0]
        return least, {
            train: np.array(paths.arcs_to(self.first_node[train] + 1))
            for train in np.flatnonzero(least < below).tolist()
        }

    def loss(self, chosen: Chosen) -> float:
        return float(
            sum(self.rejection[train] if arcs is None else self.cost[arcs].sum() for train, arcs in enumerate(chosen))
        )

    def train_path(self, train: int, arcs: Ints) -> TrainPath:
        graph, places, visits = self.graph, self.parts[train].places, []
        runs = arcs[graph.kind[arcs] == Move.RUN].tolist()
        arrival = int(graph.time[graph.tail[runs[0]]])
        for run in runs:
            place, track = places[graph.place[graph.tail[run]]], self.instance.tracks[graph.item[run]]
            departure = int(graph.time[graph.tail[run]])
            visits.append(
                Visit(knot=place.knot, arrival=arrival, departure=departure, stops=place.halts, track=track.id)
            )
            arrival = int(graph.time[graph.head[run]])
        visits.append(Visit(knot=track.destination, arrival=arrival, departure=arrival))
        return TrainPath(id=self.instance.requests[train].id, visits=tuple(visits))

    def plan(self, chosen: Sequence[Ints | None]) -> Plan:
        return Plan(
            name=self.instance.name,
            paths=tuple(self.train_path(t, arcs) for t, arcs in enumerate(chosen) if arcs is not None),
        )

    def from_plan(self, plan: Plan) -> Chosen:
        paths, tracks = (
            {path.id: path for path in plan.paths},
            {track.id: n for n, track in enumerate(self.instance.tracks)},
        )
        chosen: Chosen = []
        for train, request in enumerate(self.instance.requests):
            part = self.parts[train]
            graph, halts = part.graph, np.array([place.halts for place in part.places])
            allowed = graph.kind != Move.RUN
            visits = paths[request.id].visits if request.id in paths else ()
            for visit, reached in pairwise(visits):
                same = (graph.item == tracks[visit.track or ""]) & (graph.time[graph.tail] == visit.departure)
                allowed |= (
                    same
                    & (graph.time[graph.head] == reached.arrival)
                    & (halts[graph.place[graph.head]] >= reached.stops)
                )
            stopping = (graph.kind == Move.RUN) & halts[graph.place[graph.head]]
            chosen.append(self.best_path(train, np.where(allowed, stopping * 1.0, np.inf))[1])
        return chosen
