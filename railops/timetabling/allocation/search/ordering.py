"""A CP-SAT model over departure times and train orders, for lines on which no train has a choice of route."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from railops.network import Ints
from railops.solving import SearchContext
from railops.solving.engines import new_cp_model, solve_cp
from railops.timetabling.allocation.baselines.heuristics import offer
from railops.timetabling.allocation.model.configurations import Configurations, single_routes
from railops.timetabling.allocation.model.expansion import Move
from railops.timetabling.allocation.model.paths import Chosen, PathSpace

_MOST_PASSAGES = 3000
_FIRST_WINDOW = 8


def applies(space: PathSpace) -> bool:
    """Every train must run on one route, and whether it halts must make no difference."""
    instance = space.instance
    return (
        len(space.rivals) <= _MOST_PASSAGES
        and bool(space.fixed.all() and (space.fastest == space.slowest).all())
        and not any(request.other_dwell for request in instance.requests)
        and all(rule.use == "all" for knot in instance.knots for rule in knot.capacities)
        and len(single_routes(space)) == len(instance.requests)
    )


class OrderModel:
    """For some of the trains. `floors` are the least that groups of trains were proven to cost on their own."""

    def __init__(self, space: PathSpace, trains: Collection[int], floors: Mapping[frozenset[int], float]) -> None:
        self.space, self.model, self.scale = space, new_cp_model(), space.step or max(1e-10, 1e-14 * space.ceiling)
        self.routes = {train: route for train, route in single_routes(space).items() if train in trains}
        passages = [passage for route in self.routes.values() for passage in route]
        self.leaves = {p: self.model.new_int_var(int(space.earliest[p]), int(space.latest[p]), "") for p in passages}
        self._stays: dict[str, list[tuple[int, Any]]] = defaultdict(list)
        costs = {train: sum(self._add_train(train, route)) for train, route in self.routes.items()}
        self.model.minimize(sum(costs.values()))
        for group, least in floors.items():
            if group <= costs.keys():
                self.model.add(sum(costs[train] for train in group) >= round(least / self.scale))
        self._add_orders()
        for knot in space.instance.knots:
            for rule in knot.capacities:
                stays = [
                    s
                    for t, s in self._stays[knot.id]
                    if rule.train_type in space.instance.lineage(space.instance.requests[t].train_type)
                ]
                self.model.add_cumulative(stays, [1] * len(stays), rule.trains)

    def _add_train(self, train: int, route: list[int]) -> list[Any]:
        """Dwell limits and costs are read off the train's network, so that both models state the same problem."""
        space, model, part, terms = self.space, self.model, self.space.parts[train], []
        graph, tracks = part.graph, [space.instance.tracks[space.passage_track[p]] for p in route]
        start, end = graph.time[graph.tail], graph.time[graph.head]
        knot_of = np.array([place.knot for place in part.places])
        role_of = np.array([place.role for place in part.places])
        from_knot, to_knot, to_role = (
            knot_of[graph.place[graph.tail]],
            knot_of[graph.place[graph.head]],
            role_of[graph.place[graph.head]],
        )
        self._stays[tracks[0].origin].append((train, model.new_fixed_size_interval_var(self.leaves[route[0]], 1, "")))
        for index, (passage, track) in enumerate(zip(route, tracks, strict=True)):
            first, run, last = int(space.earliest[passage]), int(space.fastest[passage]), index + 1 == len(route)
            cost = np.zeros(space.latest[passage] - first + 1)
            leaving, running = (
                (to_knot == track.origin) & (to_role == "out"),
                graph.item == space.passage_track[passage],
            )
            for arcs, times in ((leaving, end), (running, start), ((graph.kind == Move.END) & last, start - run)):
                own, inside = (
                    np.full(len(cost), np.inf if arcs.any() else 0),
                    arcs & (times >= first) & (times < first + len(cost)),
                )
                np.minimum.at(own, times[inside] - first, part.cost[inside])
                cost += own
            terms.append(self._priced(self.leaves[passage] - first, cost))
            arrives = self.leaves[passage] + run
            if last:
                self._stays[track.destination].append((train, model.new_fixed_size_interval_var(arrives, 1, "")))
                continue
            dwells = (end - start)[
                (graph.kind == Move.DWELL)
                & (from_knot == track.destination)
                & (role_of[graph.place[graph.tail]] == "in")
            ]
            waits = ((to_knot == track.destination) & (to_role == "stand")).any()
            size = model.new_int_var(int(dwells.min()) + 1, 10**6 if waits else int(dwells.max()) + 1, "")
            self._stays[track.destination].append(
                (train, model.new_interval_var(arrives, size, self.leaves[route[index + 1]] + 1, ""))
            )
        return terms

    def _priced(self, offset: Any, cost: np.ndarray) -> Any:
        """The cost of a departure, which is convex in its time."""
        possible = np.flatnonzero(np.isfinite(cost))
        self.model.add_linear_constraint(offset, int(possible[0]), int(possible[-1]))
        whole = np.floor(cost[possible] / self.scale + 1e-6).astype(np.int64)
        if len(slopes := np.unique(np.diff(whole))) <= 1:
            return int(whole[0]) + int(slopes.sum()) * (offset - int(possible[0]))
        term = self.model.new_int_var(int(whole.min()), int(whole.max()), "")
        self.model.add_element(offset - int(possible[0]), whole.tolist(), term)
        return term

    def _add_orders(self) -> None:
        """Along a stretch where two trains cannot meet, one variable holds their order."""
        first: dict[tuple[int, ...], Any] = {}
        for stretch in Configurations(self.space).stretches:
            if self.leaves.keys() >= set(stretch[0]):
                first |= dict.fromkeys(stretch, self.model.new_bool_var(""))
        space, model = self.space, self.model
        for p in self.leaves:
            for q, (ahead, behind) in ((q, gaps) for q, gaps in space.rivals[p].items() if p < q and q in self.leaves):
                leads = first[p, q] = first[p, q] if (p, q) in first else model.new_bool_var("")
                model.add(self.leaves[q] >= self.leaves[p] + ahead).only_enforce_if(leads)
                model.add(self.leaves[p] >= self.leaves[q] + behind).only_enforce_if(~leads)
        self._add_meetings(first)

    def _add_meetings(self, first: dict[tuple[int, ...], Any]) -> None:
        """Opposing trains meet at one place. Saying what each place costs them lets the relaxation see it."""
        space, routes, shared = self.space, self.routes, defaultdict(list)
        tracks = [space.instance.tracks[track] for track in space.passage_track]
        for p, q in sorted(first, key=lambda pair: space.earliest[pair[0]]):
            if (tracks[p].origin, tracks[p].destination) == (tracks[q].destination, tracks[q].origin):
                shared[space.passage_train[p], space.passage_train[q]].append((p, q))
        for (one, other), pairs in shared.items():
            if any(space.earliest[later[1]] >= space.earliest[earlier[1]] for earlier, later in pairwise(pairs)):
                continue
            leads = [1, *(first[pair] for pair in pairs), 0]
            for earlier, later in pairwise(leads[1:-1]):
                self.model.add_implication(later, earlier)
            meets = [earlier - later for earlier, later in pairwise(leads)]
            # Whoever goes second over a track is held back by at least this much, and stays so.
            mine = [int(space.earliest[q] + space.rivals[p][q][1] - space.earliest[p]) for p, q in pairs]
            theirs = [int(space.earliest[p] + space.rivals[p][q][0] - space.earliest[q]) for p, q in pairs]
            for train, held in ((one, [*mine, 0]), (other, [0, *theirs])):
                if not any(stop.arrival or stop.departure for stop in space.instance.requests[train].stops[1:-1]):
                    last = routes[train][-1]
                    self.model.add(
                        self.leaves[last] - int(space.earliest[last])
                        >= sum(max(0, h) * meet for h, meet in zip(held, meets, strict=True))
                    )

    def _chosen(self, value: Callable[[Any], int]) -> Chosen:
        space = self.space
        slots = [space.first_slot[p] + value(time) - space.earliest[p] for p, time in self.leaves.items()]
        costs = np.where((space.slot < 0) | np.isin(space.slot, slots), space.cost, np.inf)
        return [
            space.best_path(t, costs[space.arcs_of(t)])[1] if t in self.routes else None
            for t in range(len(space.parts))
        ]

    def solve(
        self,
        context: SearchContext,
        seconds: float,
        hint: Sequence[Ints | None] = (),
        on_plan: Callable[[Chosen], None] | None = None,
    ) -> float:
        """Returns a bound on what these trains cost; infinite when they do not fit."""
        space = self.space
        for slot in (slot for arcs in hint if arcs is not None for slot in space.slot[arcs] if slot >= 0):
            self.model.add_hint(self.leaves[space.slot_passage[slot]], int(space.slot_time[slot]))

        outcome = solve_cp(
            self.model,
            min(seconds, context.remaining),
            context.limits.seed,
            on_solution=(lambda found: on_plan(self._chosen(found.value))) if on_plan else None,
            linearization_level=2,
            cp_model_probing_level=0,
        )
        return max(0, outcome.bound * self.scale)


class NestedWindows:
    """Windows of trains that follow one another in time are solved first, and what they cost bounds the wider ones."""

    def __init__(self, space: PathSpace) -> None:
        self.space, self.size = space, _FIRST_WINDOW
        self.floors: dict[frozenset[int], float] = {}
        routes = single_routes(space)
        self.by_time = sorted(routes, key=lambda train: space.earliest[routes[train]].mean())

    def widen(self, context: SearchContext, seconds: float) -> None:
        """One round of windows, half a window apart."""
        for first in (
            range(0, len(self.by_time) - self.size // 2, self.size // 2) if self.size < 0.8 * len(self.by_time) else ()
        ):
            trains = frozenset(self.by_time[first : first + self.size])
            if context.running and math.isfinite(
                least := OrderModel(self.space, trains, self.floors).solve(context, seconds)
            ):
                self.floors[trains] = least
        self.size += _FIRST_WINDOW

    def solve_whole(self, context: SearchContext, seconds: float, hint: Chosen) -> float:
        model = OrderModel(self.space, self.by_time, self.floors)
        return model.solve(context, seconds, hint, lambda chosen: offer(context, self.space, chosen))
