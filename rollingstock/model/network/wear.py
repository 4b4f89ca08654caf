"""How a unit wears between visits, arc by arc, and a network whose nodes know a unit's wear.

A *stretch* runs from one visit to the next. In a dated run, the first starts with the unit and the last ends with it.
Days are counted from the first midnight of the period that a node is in.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from railops.clock import DAY
from railops.network import Floats, Network
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import UnitNetwork

KM_TOLERANCE = 5e-7
"""Below the checker's."""


class TooManyStates(Exception):
    """The network of a unit's states would be too large to solve."""


@dataclass(frozen=True, eq=False)
class Wear:
    """Each field has a value for each arc."""

    km: Floats
    """With what a unit must have left, on an arc to the end stock."""
    days: Floats
    """By which the arc moves the clock on."""
    needed_day: Floats
    """On which the unit must not be overdue yet, by the clock of the arc's head. Minus infinity on most arcs."""
    closes: NDArray[np.bool_]
    opens: NDArray[np.bool_]
    """Whether a stretch ends with the arc, and whether one starts at its head."""
    first_km: Floats
    last_visit: Floats
    """What the unit has run, and the day of its last visit, as a stretch starts."""

    @classmethod
    def of(cls, network: UnitNetwork) -> "Wear":
        graph, day = network.graph, network.day
        instance = day.instance
        km = network.km
        is_visit = graph.kind == Move.MAINTENANCE
        last_visit, first_km = np.zeros((2, graph.arc_count))
        last_visit[is_visit] = np.array([opening.day for opening in day.openings])[network.facts["opening"][is_visit]]
        days = (graph.laps * instance.period_days).astype(float)
        if not instance.is_dated:
            return cls(km, days, np.where(is_visit, last_visit, -np.inf), is_visit, is_visit, first_km, last_visit)

        needed_day = np.full(graph.arc_count, -np.inf)
        trips = graph.arcs_of(Move.TRIP)
        needed_day[trips] = day.departure[graph.item[trips]] // DAY
        for arc in graph.arcs_of(Move.START):
            unit = instance.units[graph.item[arc]]
            first_km[arc], last_visit[arc] = unit.km_since_maintenance, -unit.days_since_maintenance
        for arc in np.flatnonzero((graph.kind == Move.END) & (graph.item >= 0)):
            stock = instance.end_stock[graph.item[arc]]
            last_day = instance.period_days - 1 if stock.time is None else stock.time // DAY
            needed_day[arc] = last_day + stock.days_left
            km[arc] += stock.km_left
        closes, opens = is_visit | (graph.kind == Move.END), is_visit | (graph.kind == Move.START)
        return cls(km, days, needed_day, closes, opens, first_km, last_visit)


class Tracking(NamedTuple):
    """The limits that a network of states keeps. One that is infinite is not tracked."""

    days: float = math.inf
    km: float = math.inf
    most_arcs: float = math.inf
    km_per_day: float = 0
    every_km: float = math.inf
    """A guess: a unit is also due once it would have run `every_km` at `km_per_day`."""


class _State(NamedTuple):
    due: float
    """The last day on which the unit is not overdue."""
    km: float
    has_worked: bool
    """In a dated run, where only then does it count as a unit in use."""
    trips_of_no_km: int = 0
    """Since the last visit. Uncounted, a unit could work them in a round that never sees the workshop."""


_UNWORN = _State(math.inf, 0, has_worked=False)


def with_states(network: UnitNetwork, tracking: Tracking) -> UnitNetwork:
    """A node for each state in which a unit can reach each node. Every walk in it keeps the tracked limits."""
    graph = network.graph
    rules = _StateRules(network, tracking)
    heads = graph.head.tolist()
    leaving: list[list[int]] = [[] for _ in range(graph.node_count)]
    for arc, tail in enumerate(graph.tail.tolist()):
        leaving[tail].append(arc)

    nodes = list(dict.fromkeys((heads[arc], state) for arc, state in rules.first_states()))
    numbers = {node: number for number, node in enumerate(nodes)}
    arcs = []
    for tail, (node, state) in enumerate(nodes):  # it grows on the way
        for arc in leaving[node]:
            next_state = rules.after(arc, state)
            if next_state is None:
                continue
            head = numbers.setdefault((heads[arc], next_state), len(nodes))
            if head == len(nodes):
                nodes.append((heads[arc], next_state))
            arcs.append((arc, tail, head, state.has_worked))
        if len(arcs) > tracking.most_arcs:
            raise TooManyStates
    originals = np.array([node for node, _ in nodes], dtype=np.int64)
    return _on_cycles(network, originals, np.array(arcs, dtype=np.int64).reshape(-1, 4))


class _StateRules:
    def __init__(self, network: UnitNetwork, tracking: Tracking) -> None:
        wear = Wear.of(network)
        self.tracking = tracking
        self.is_dated = network.day.instance.is_dated
        self.kind = network.graph.kind.tolist()
        tracks_km = math.isfinite(tracking.km)
        self.km = (wear.km * tracks_km).tolist()
        self.first_km = (wear.first_km * tracks_km).tolist()
        self.real_first_km = wear.first_km.tolist()
        self.days = wear.days.tolist()
        self.needed_day = wear.needed_day.tolist()
        self.opens = wear.opens.tolist()
        self.last_visit = wear.last_visit.tolist()
        only_km_count = tracks_km and not math.isfinite(tracking.days) and not self.is_dated
        has_no_km = (network.graph.kind == Move.TRIP) & (wear.km == 0) & only_km_count
        self.has_no_km = has_no_km.tolist()
        self.most_of_no_km = int(network.day.most[np.unique(network.graph.item[has_no_km])].sum())
        self.days_that_matter = np.unique([-np.inf, *wear.needed_day]).tolist()

    def first_states(self) -> list[tuple[int, _State]]:
        """Arcs, each with a state at its head, from which all others are reached."""
        if self.is_dated:
            return [(arc, _UNWORN) for arc, kind in enumerate(self.kind) if kind == Move.NIGHT]
        return [(arc, self._opened(arc, has_worked=False)) for arc, opens in enumerate(self.opens) if opens]

    def _opened(self, arc: int, has_worked: bool) -> _State:
        due = self.last_visit[arc] + self.tracking.days
        if self.tracking.km_per_day:
            days_left = (self.tracking.every_km - self.real_first_km[arc]) // self.tracking.km_per_day
            due = min(due, days_left - 1 if self.kind[arc] == Move.START else self.last_visit[arc] + max(1, days_left))
        if self.is_dated:  # Units that are fit for the same days are alike.
            due = self.days_that_matter[bisect_right(self.days_that_matter, due) - 1]
        return _State(due, self.first_km[arc], has_worked)

    def after(self, arc: int, state: _State) -> _State | None:
        """None if the unit may not take the arc."""
        kind = self.kind[arc]
        if self.is_dated and kind == Move.NIGHT:
            return _UNWORN
        due = state.due - self.days[arc]
        km = round(state.km + self.km[arc], 9)
        # In a dated run, a unit that has not worked yet may wait for the workshop, and go there, however worn it is.
        is_excused = self.is_dated and not state.has_worked and kind not in (Move.TRIP, Move.END)
        is_overdue = due < self.needed_day[arc] or (due < 0 and not self.is_dated)
        if is_overdue or (km > self.tracking.km + KM_TOLERANCE and not is_excused):
            return None
        has_worked = self.is_dated and (state.has_worked or kind == Move.TRIP)
        if self.opens[arc]:
            return self._opened(arc, has_worked)
        if self.is_dated and kind == Move.END:
            return _UNWORN._replace(has_worked=has_worked)
        trips_of_no_km = state.trips_of_no_km + self.has_no_km[arc]
        return _State(due, km, has_worked, trips_of_no_km) if trips_of_no_km <= self.most_of_no_km else None


def _on_cycles(network: UnitNetwork, originals: NDArray[np.int64], arcs: NDArray[np.int64]) -> UnitNetwork:
    """Without the states from which a unit never gets back. `originals` has the node that each state is one of."""
    graph = network.graph
    links = coo_array((np.ones(len(arcs)), (arcs[:, 1], arcs[:, 2])), shape=(len(originals), len(originals)))
    _, component = connected_components(links, connection="strong")
    arc, tail, head, has_worked = arcs[component[arcs[:, 1]] == component[arcs[:, 2]]].T
    kept = np.unique(tail)
    kept = kept[np.argsort(originals[kept], kind="stable")]
    number = np.zeros(len(originals), dtype=np.int64)
    number[kept] = np.arange(len(kept))
    states = Network(
        place=graph.place[originals[kept]],
        time=graph.time[originals[kept]],
        tail=number[tail],
        head=number[head],
        kind=graph.kind[arc],
        item=graph.item[arc],
        laps=graph.laps[arc],
    )
    in_use = states.laps * has_worked if network.day.instance.is_dated else states.laps
    return replace(network, graph=states, facts=network.facts[arc], age=np.zeros_like(arc), in_use=in_use)
