"""A CP-SAT model over departure times and train orders, for lines on which no train has a choice of route.

Variables  for each passage, its departure; for each two rivals, which goes first (one for a whole stretch on which
           they cannot meet)
Rows       a stay in a knot lasts from the arrival to the departure, within the dwell limits
           the stays in a knot keep its capacities
           whoever goes second keeps the headway
           implied: opposing trains meet at one place, which delays the one that waits
           implied: a group of trains costs at least what it was proven to cost alone
Objective  the least penalties, in whole units and rounded down
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.solving import SearchContext
from railops.solving.engines import new_cp_model, solve_cp
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.model.stretches import Stretches, single_routes
from railops.timetabling.allocation.model.transitions import Move, Phase
from railops.timetabling.allocation.search.insertion import offer

_FIRST_GROUP_SIZE = 8
_LARGEST_GROUP = 0.8
"""As a share of the trains. A larger group is about as hard as all of them."""
_FINEST_UNIT = 1e-10
_MOST_UNITS = 1e14
"""In the dearest plan, so that CP-SAT's sums fit 62 bits."""


def applies(space: PathSpace) -> bool:
    """Every train must run on one route, and halt everywhere, if only for no time."""
    return bool(space.fixed.all()) and bool(space.graph.halts.all()) and len(single_routes(space)) == space.train_count


class Proof(NamedTuple):
    bound: float
    """On what the model's trains cost; infinite when they do not fit."""
    finished: bool


class _TrainNetwork:
    """Dwell limits and costs are read off a train's network, so that both models state the same problem."""

    def __init__(self, space: PathSpace, train: int) -> None:
        graph = space.graph
        arcs = space.arcs_of(train)
        self.move = graph.move[arcs]
        self.track = graph.track[arcs]
        self.cost = graph.cost[arcs]
        self.start = graph.time[graph.tail[arcs]]
        self.end = graph.time[graph.head[arcs]]
        self.from_phase = graph.phase[graph.tail[arcs]]
        self.to_phase = graph.phase[graph.head[arcs]]
        self.to_knot = np.array([knot.id for knot in space.instance.knots])[graph.knot[graph.head[arcs]]]

    def dwell_range(self, knot: str) -> tuple[int, float]:
        dwells = (self.to_knot == knot) & (self.from_phase == Phase.ARRIVING)
        lengths = (self.end - self.start)[dwells]
        may_wait = (self.to_phase[dwells] == Phase.STANDING).any()
        return int(lengths.min()), math.inf if may_wait else int(lengths.max())

    def departure_costs(self, knot: str, track: int, times: range, is_last: bool) -> Floats:
        """Of leaving the knot over the track at each of the times; infinite where the train cannot."""
        leaves = (self.to_knot == knot) & (self.to_phase == Phase.LEAVING)
        runs = self.track == track
        costs = self._cheapest(leaves, self.end, times) + self._cheapest(runs, self.start, times)
        if is_last:
            drive_time = (self.end - self.start)[runs][0]
            costs += self._cheapest(self.move == Move.END, self.start - drive_time, times)
        return costs

    def _cheapest(self, arcs: np.ndarray, departure: Ints, times: range) -> Floats:
        cheapest = np.full(len(times), np.inf)
        inside = arcs & (departure >= times.start) & (departure < times.stop)
        np.minimum.at(cheapest, departure[inside] - times.start, self.cost[inside])
        return cheapest


class OrderModel:
    """For some of the trains. `floors` are the least that groups of trains were proven to cost on their own."""

    def __init__(self, stretches: Stretches, trains: Collection[int], floors: Mapping[frozenset[int], float]) -> None:
        space = stretches.space
        self.space = space
        self.model = new_cp_model()
        self.unit = max(space.step or _FINEST_UNIT, space.ceiling / _MOST_UNITS)
        self.routes = {train: route for train, route in stretches.routes.items() if train in trains}
        self.leaves = {
            passage: self.model.new_int_var(int(space.earliest[passage]), int(space.latest[passage]), "")
            for route in self.routes.values()
            for passage in route
        }
        self._stays: dict[str, list[tuple[int, Any]]] = defaultdict(list)
        costs = {train: self._add_train(train, route) for train, route in self.routes.items()}
        self.model.minimize(sum(costs.values()))
        for group, least in floors.items():
            if group <= costs.keys():
                self.model.add(sum(costs[train] for train in group) >= round(least / self.unit))
        self._add_meetings(self._add_orders(stretches))
        self._add_capacities()

    def _add_train(self, train: int, route: list[int]) -> Any:
        """Returns its cost. A stay includes the step of the departure."""
        space = self.space
        model = self.model
        network = _TrainNetwork(space, train)
        origin = space.instance.requests[train].stops[0].knot
        self._stays[origin].append((train, model.new_fixed_size_interval_var(self.leaves[route[0]], 1, "")))
        costs = []
        for passage, onward in zip(route, [*route[1:], None], strict=True):
            number = space.passage_track[passage]
            track = space.instance.tracks[number]
            times = range(space.earliest[passage], space.latest[passage] + 1)
            by_time = network.departure_costs(track.origin, number, times, is_last=onward is None)
            costs.append(self._priced(self.leaves[passage], times, by_time))
            arrives = self.leaves[passage] + int(space.fastest[passage])
            if onward is None:
                stay = model.new_fixed_size_interval_var(arrives, 1, "")
            else:
                least, most = network.dwell_range(track.destination)
                most = min(most, space.latest[onward] - times.start)
                length = model.new_int_var(least + 1, int(most) + 1, "")
                stay = model.new_interval_var(arrives, length, self.leaves[onward] + 1, "")
            self._stays[track.destination].append((train, stay))
        return sum(costs)

    def _priced(self, departure: Any, times: range, costs: Floats) -> Any:
        """Keeps the departure to the times of finite cost, which lie together, and returns that cost."""
        possible = np.flatnonzero(np.isfinite(costs))
        first = times[possible[0]]
        last = times[possible[-1]]
        self.model.add_linear_constraint(departure, first, last)
        units = costs[possible] / self.unit
        whole = (np.rint(units) if self.unit == self.space.step else np.floor(units + 1e-6)).astype(np.int64)
        slopes = np.unique(np.diff(whole))
        slope = int(slopes[0]) if len(slopes) else 0
        if len(slopes) <= 1 and abs(slope * last) <= _MOST_UNITS:
            return int(whole[0]) + slope * (departure - first)
        cost = self.model.new_int_var(int(whole.min()), int(whole.max()), "")
        self.model.add_element(departure - first, whole.tolist(), cost)
        return cost

    def _add_orders(self, stretches: Stretches) -> dict[tuple[int, ...], Any]:
        """Returns, for each two rivals, the literal that says that the first leads."""
        model = self.model
        leads: dict[tuple[int, ...], Any] = {}
        for stretch in stretches.in_one_order:
            if self.leaves.keys() >= set(stretch[0]):
                leads |= dict.fromkeys(stretch, model.new_bool_var(""))
        for one, leaves in self.leaves.items():
            for other, (ahead, behind) in self.space.rivals[one].items():
                if other < one or other not in self.leaves:
                    continue
                if (one, other) not in leads:
                    leads[one, other] = model.new_bool_var("")
                model.add(self.leaves[other] >= leaves + ahead).only_enforce_if(leads[one, other])
                model.add(leaves >= self.leaves[other] + behind).only_enforce_if(~leads[one, other])
        return leads

    def _add_meetings(self, leads: dict[tuple[int, ...], Any]) -> None:
        """Opposing trains meet at one place. Saying what each place costs them lets the relaxation see it."""
        space = self.space
        earliest = space.earliest.tolist()
        tracks = [space.instance.tracks[track] for track in space.passage_track]
        opposing = defaultdict(list)
        for mine, theirs in sorted(leads, key=lambda pair: earliest[pair[0]]):
            if (tracks[mine].origin, tracks[mine].destination) == (tracks[theirs].destination, tracks[theirs].origin):
                opposing[space.passage_train[mine], space.passage_train[theirs]].append((mine, theirs))
        for (one, other), pairs in opposing.items():
            their_times = [earliest[theirs] for _, theirs in pairs]
            if their_times != sorted(their_times, reverse=True):
                continue
            one_leads = [leads[pair] for pair in pairs]
            for earlier, later in pairwise(one_leads):
                self.model.add_implication(later, earlier)
            meet_before = [earlier - later for earlier, later in pairwise([1, *one_leads, 0])]
            one_waits = [earliest[b] + space.rivals[a][b].behind - earliest[a] for a, b in pairs]
            other_waits = [earliest[a] + space.rivals[a][b].ahead - earliest[b] for a, b in pairs]
            self._add_delay(one, meet_before, [*one_waits, 0])
            self._add_delay(other, meet_before, [0, *other_waits])

    def _add_delay(self, train: int, places: list[Any], waits: list[int]) -> None:
        """A train that is held back stays so, unless a window on its way would have held it anyway."""
        if any(stop.arrival or stop.departure for stop in self.space.instance.requests[train].stops[1:-1]):
            return
        last = self.routes[train][-1]
        delay = self.leaves[last] - int(self.space.earliest[last])
        self.model.add(delay >= sum(max(0, wait) * place for wait, place in zip(waits, places, strict=True)))

    def _add_capacities(self) -> None:
        instance = self.space.instance
        for knot in instance.knots:
            for capacity in knot.capacities:
                if capacity.use == "running":  # every train halts
                    continue
                stays = [
                    stay
                    for train, stay in self._stays[knot.id]
                    if capacity.train_type in instance.lineage(instance.requests[train].train_type)
                ]
                self.model.add_cumulative(stays, [1] * len(stays), capacity.trains)

    def _chosen(self, value: Callable[[Any], int]) -> Chosen:
        space = self.space
        slots = [space.first_slot[p] + value(leaves) - space.earliest[p] for p, leaves in self.leaves.items()]
        costs = np.where((space.slot < 0) | np.isin(space.slot, slots), space.cost, np.inf)
        return [space.best_path(train, costs[space.arcs_of(train)]) for train in range(space.train_count)]

    def solve(
        self,
        context: SearchContext,
        seconds: float,
        hint: Sequence[Ints | None] = (),
        on_plan: Callable[[Chosen], None] | None = None,
    ) -> Proof:
        space = self.space
        for arcs in hint:
            for slot in () if arcs is None else space.slots_of(arcs):
                self.model.add_hint(self.leaves[space.slot_passage[slot]], int(space.slot_time[slot]))
        outcome = solve_cp(
            self.model,
            min(seconds, context.remaining),
            context.limits.seed,
            on_solution=(lambda found: on_plan(self._chosen(found.value))) if on_plan else None,
            linearization_level=2,
            cp_model_probing_level=0,
        )
        return Proof(max(0, outcome.bound * self.unit), outcome.finished)


def trains_by_time(stretches: Stretches) -> list[int]:
    routes = stretches.routes
    return sorted(routes, key=lambda train: stretches.space.earliest[routes[train]].mean())


class NestedGroups:
    """Groups of trains that follow one another in time are solved first, and what they cost bounds the wider ones."""

    def __init__(self, stretches: Stretches) -> None:
        self.space = stretches.space
        self._stretches = stretches
        self._size = _FIRST_GROUP_SIZE
        self._floors: dict[frozenset[int], float] = {}
        self._by_time = trains_by_time(stretches)

    def widen(self, context: SearchContext, seconds: float) -> None:
        """One round of groups, half a group apart."""
        size = self._size
        self._size += _FIRST_GROUP_SIZE
        if size >= _LARGEST_GROUP * len(self._by_time):
            return
        for first in range(0, len(self._by_time) - size // 2, size // 2):
            if not context.running:
                return
            trains = frozenset(self._by_time[first : first + size])
            least = OrderModel(self._stretches, trains, self._floors).solve(context, seconds).bound
            if math.isfinite(least):
                self._floors[trains] = least

    def solve_whole(self, context: SearchContext, seconds: float, hint: Chosen) -> Proof:
        model = OrderModel(self._stretches, self._by_time, self._floors)
        return model.solve(context, seconds, hint, lambda chosen: offer(context, self.space, chosen))
