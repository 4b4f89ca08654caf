"""The exact method where no trip has a choice of type: a minimum-cost flow per type (the paper's Observation 1)."""

import numpy as np

from railops.network import Ints, min_cost_circulation
from railops.solving import SearchContext
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.model.day import Day
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Fleet, no_formation
from rollingstock.model.unit_network import Move, UnitNetwork, unit_network


def unit_range(trip: Trip, unit: UnitType) -> tuple[int, int]:
    """The fewest and the most units of this one type that can work the trip."""
    fewest, seats = trip.min_units, by_class(unit.seats)
    for name, demand in by_class(trip.seats).items():
        if demand:
            fewest = max(fewest, -(-demand // seats[name]) if seats.get(name) else trip.max_units + 1)
    fit = trip.max_cars // unit.cars if trip.max_cars is not None and unit.cars else trip.max_units
    return fewest, min(trip.max_units, fit)


def is_one_flow_per_type(instance: Instance) -> bool:
    """Whether no trip has a choice of type, and no rule but trains that go on with a settled number of units."""
    if instance.maintenance or instance.coupling or instance.stabling or instance.allow_standing:
        return False
    if any(len(trip.unit_types or instance.unit_types) > 1 for trip in instance.trips):
        return False
    trips, types = {trip.id: trip for trip in instance.trips}, {unit.id: unit for unit in instance.unit_types}
    for rule in instance.connections:
        ends = trips[rule.giver], trips[rule.taker]
        units = {trip.unit_types[0] if trip.unit_types else instance.unit_types[0].id for trip in ends}
        if rule.rule != "through" or len(units) > 1:
            return False
        unit = types[units.pop()]
        if any(not 0 < fewest == most for fewest, most in (unit_range(trip, unit) for trip in ends)):
            return False
    return True


def _hold_through_trains(network: UnitNetwork, units: Ints, lower: Ints, upper: Ints) -> None:
    """The shorter side of each joint keeps all its units. `units` is each trip's settled number."""
    all_stay, all_stayed = [], []
    for joint in network.day.joints:
        arriving, leaving = units[joint.givers].sum(), units[joint.takers].sum()
        if arriving <= leaving:
            all_stay += joint.givers
        if leaving <= arriving:
            all_stayed += joint.takers
    through = network.graph.kind == Move.THROUGH
    at_a_closed_end = np.isin(network.facts["giver"], all_stay) | np.isin(network.facts["taker"], all_stayed)
    lower[through] = 1
    upper[at_a_closed_end & ~through] = 0


def cheapest_flow(network: UnitNetwork, fewest: Ints, most: Ints) -> Ints | None:
    """Fewest units first, least empty running second, fewest units on trips third. Bounds are by trip."""
    graph, trips = network.graph, network.graph.arcs_of(Move.TRIP)
    every_unit = int(most[graph.item[trips]].sum())
    lower, upper = np.zeros(graph.arc_count, dtype=np.int64), np.full(graph.arc_count, every_unit)
    lower[trips], upper[trips] = fewest[graph.item[trips]], most[graph.item[trips]]
    _hold_through_trains(network, most, lower, upper)
    empty = network.facts["empty"] // max(1, np.gcd.reduce(network.facts["empty"]))
    cost = empty * (int((upper - lower)[trips].sum()) + 1)
    cost[trips] += upper[trips] > lower[trips]
    unit_cost = (int(cost.max()) + 1) * (every_unit + 1)
    return min_cost_circulation(graph, cost + graph.laps * unit_cost, lower, upper)


def search(instance: Instance, context: SearchContext) -> None:
    day = Day.of(instance)
    roster, total = Roster(day), 0.0
    for index, unit in enumerate(instance.unit_types):
        trips = [j for j, trip in enumerate(instance.trips) if unit.id in (trip.unit_types or [unit.id])]
        if not trips:
            continue
        for trip in (instance.trips[j] for j in trips):
            if (span := unit_range(trip, unit))[0] > span[1]:
                return context.prove_infeasible(no_formation(trip))
        fewest, most = np.zeros((2, day.trip_count), dtype=np.int64)
        fewest[trips], most[trips] = np.array([unit_range(instance.trips[j], unit) for j in trips]).T
        network = unit_network(day, trips)
        flow = cheapest_flow(network, fewest, most)
        if flow is None:
            return context.prove_infeasible(f"units of type {unit.id} cannot work all their trips day after day")
        units = int(flow @ network.graph.laps)
        if unit.available is not None and units > unit.available:
            from rollingstock.search.shortage import describe_shortage

            cause = f"the day needs {units} units of type {unit.id}; the fleet has {unit.available}."
            return context.prove_infeasible(
                f"{cause} {describe_shortage(day, Fleet(instance), context.remaining / 2)}".strip()
            )
        roster.add_flow(index, network, flow)
        total += units * unit.cost
    context.offer(roster.plan())
    context.raise_bound(total)
    if (roster.formations().sum(axis=1) > 1).any():
        from rollingstock.search.polish import routed

        if together := routed(roster, Fleet(instance), context, min(10, context.remaining / 2), couplings=True):
            context.offer(together.plan())
