"""The best rotations for formations that are settled."""

from dataclasses import replace

import numpy as np

from railops.clock import MINUTE
from railops.network import Ints
from railops.solving import SearchContext
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import NO_WAY, Day, Pair
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.unit_network import unit_network
from rollingstock.model.peaks import one_visit_a_day
from rollingstock.model.rotations import Roster
from rollingstock.model.type_flow import cheapest_flow

SMALL_DAY = 120
"""Up to this many trips, a day is solved as one model."""
_MINUTES_PER_STEP_OF_COST = 1e5
"""In empty minutes: more than a day's plan has, so that the fleet's cost ranks first."""
_STEPS_TOLD_APART = 100
"""Finer steps of cost would spread the prices too far for the solver."""
_DEARER_IF_UNAVAILABLE = 10
_PRICE_OF_A_FREE_UNIT = 0.1
"""In steps of cost, so that no idle unit is added."""
_PARTNERS = 4
"""The later trips that a coupled formation is offered, as each takes a binary."""
_FEW_COUPLED_TRIPS = 20
"""Up to this many, a formation is offered all of them."""
_DISLIKE_OF_EMPTY_RUNNING = 4
"""A second of it weighs this many of waiting."""


def exact_maintenance(fleet: Fleet) -> tuple[Day, bool]:
    """The day to route on, and whether it needs maintenance ages, so that every solution is a valid plan."""
    day = Day.of(fleet.instance)
    if day.cyclic or day.trip_count <= SMALL_DAY:
        return day, bool(day.instance.maintenance)
    return one_visit_a_day(day, fleet), False


def routed(
    roster: Roster, fleet: Fleet, context: SearchContext, seconds: float, *, couplings: bool = False
) -> Roster | None:
    """For the roster's formations: the cheapest fleet, the least empty running and, if asked, the fewest couplings."""
    day, ages = exact_maintenance(fleet)
    formations = roster.formations()
    pairs = like_neighbours(day, formations) if couplings else []
    if not (day.instance.maintenance or day.has_side_rules or pairs):
        return _by_flows(day, formations)

    settled = replace(day, most=np.maximum(formations.sum(axis=1), 1))
    minutes_per_cost = _MINUTES_PER_STEP_OF_COST / max(fleet.step, float(fleet.cost.max()) / _STEPS_TOLD_APART)
    excess_cost = _DEARER_IF_UNAVAILABLE * minutes_per_cost * max(fleet.step, fleet.cost.max())
    arcs = ArcModel(settled, fleet, list(formations), ages=ages, pairs=pairs, excess_cost=excess_cost)
    arcs.model.set_costs(arcs.units, minutes_per_cost * np.maximum(fleet.cost, fleet.step * _PRICE_OF_A_FREE_UNIT))
    arcs.price_empty_running(1 / MINUTE)
    arcs.price_spared_couplings()
    arcs.make_integer()
    values = arcs.model.solve(min(seconds, context.remaining)).values
    return None if values is None else replace(arcs.roster(values), day=day)


def _by_flows(day: Day, formations: Ints) -> Roster | None:
    roster = Roster(day)
    for unit_type in np.flatnonzero(formations.any(axis=0)).tolist():
        units = formations[:, unit_type]
        network = unit_network(day, np.flatnonzero(units), unit_type=unit_type)
        flow = cheapest_flow(network, units, units)
        if flow is None:
            return None
        roster.add_flow(unit_type, network, flow)
    return roster


def like_neighbours(day: Day, formations: Ints, in_parts: bool = False) -> list[Pair]:
    """For each trip of several units, the next few trips that its formation could work as it is, or `in_parts`."""
    coupled = np.flatnonzero(formations.sum(axis=1) > 1)
    partners = len(coupled) if len(coupled) <= _FEW_COUPLED_TRIPS else _PARTNERS
    ready = day.ready
    pairs = []
    for giver in coupled.tolist():
        spare = formations[giver] - formations[coupled]
        takers = coupled[(spare >= 0 if in_parts else spare == 0).all(axis=1)]
        empty = day.empty[day.destination[giver], day.origin[takers]]
        wait = day.departure[takers] - ready[giver] - empty
        if day.cyclic:
            wait %= day.length
        in_time = (wait >= 0) & (empty < NO_WAY)
        distance = wait + _DISLIKE_OF_EMPTY_RUNNING * empty
        nearest = takers[in_time][np.argsort(distance[in_time], kind="stable")]
        pairs += [(giver, taker) for taker in nearest[:partners].tolist()]
    return pairs
