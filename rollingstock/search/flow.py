"""The exact method where no trip has a choice of type: a minimum-cost flow per type (the paper's Observation 1).

Most days from a feed end here and need no linear solver, so the modules that load one are imported only on demand.
"""

import numpy as np

from railops.solving import SearchContext
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import most_units, no_formation
from rollingstock.model.type_flow import cheapest_flow
from rollingstock.model.unit_network import unit_network

_MOST_SECONDS_FOR_COUPLINGS = 10
"""They only break ties."""


def unit_range(trip: Trip, unit: UnitType) -> tuple[int, int]:
    """The fewest and the most units of this one type that can work the trip. The first is larger if none can."""
    seats = by_class(unit.seats)
    fewest = trip.min_units
    for name, demand in by_class(trip.seats).items():
        if demand:
            needed = -(-demand // seats[name]) if seats.get(name) else trip.max_units + 1
            fewest = max(fewest, needed)
    return fewest, most_units(trip, unit)


def is_one_flow_per_type(instance: Instance) -> bool:
    """Whether no trip has a choice of type, and no rule but trains that go on with a settled number of units."""
    if instance.maintenance or instance.coupling or instance.stabling or instance.allow_standing:
        return False
    if any(len(trip.unit_types or instance.unit_types) > 1 for trip in instance.trips):
        return False
    trips = {trip.id: trip for trip in instance.trips}
    types = {unit.id: unit for unit in instance.unit_types}

    def type_of(trip: Trip) -> UnitType:
        return types[trip.unit_types[0]] if trip.unit_types else instance.unit_types[0]

    def is_settled(trip: Trip) -> bool:
        fewest, most = unit_range(trip, type_of(trip))
        return 0 < fewest == most

    for connection in instance.connections:
        giver = trips[connection.giver]
        taker = trips[connection.taker]
        if connection.rule != "through" or type_of(giver) is not type_of(taker):
            return False
        if not (is_settled(giver) and is_settled(taker)):
            return False
    return True


class _Impossible(Exception):
    """With the cause."""


def search(instance: Instance, context: SearchContext) -> None:
    roster = Roster(Day.of(instance))
    try:
        cost = sum(unit.cost * _circulate(roster, index, context) for index, unit in enumerate(instance.unit_types))
    except _Impossible as impossible:
        context.prove_infeasible(str(impossible))
        return
    context.offer(roster.plan())
    context.raise_bound(cost)
    if (roster.formations().sum(axis=1) > 1).any():
        from rollingstock.search.routing import offer_if_available, routed

        fleet = Fleet(instance)
        seconds = min(_MOST_SECONDS_FOR_COUPLINGS, context.remaining / 2)
        offer_if_available(routed(roster, fleet, context, seconds, couplings=True), fleet, context)


def _circulate(roster: Roster, unit_type: int, context: SearchContext) -> int:
    """Add the type's best rotations to the roster. Returns their units."""
    day = roster.day
    instance = day.instance
    unit = instance.unit_types[unit_type]
    trips = [index for index, trip in enumerate(instance.trips) if unit.id in (trip.unit_types or [unit.id])]
    if not trips:
        return 0
    ranges = np.zeros((day.trip_count, 2), dtype=np.int64)
    ranges[trips] = [unit_range(instance.trips[trip], unit) for trip in trips]
    fewest, most = ranges.T
    if (fewest > most).any():
        raise _Impossible(no_formation(instance.trips[int((fewest > most).argmax())]))
    network = unit_network(day, trips)
    flow = cheapest_flow(network, fewest, most)
    if flow is None:
        raise _Impossible(f"units of type {unit.id} cannot work all their trips day after day")
    units = int(flow @ network.graph.laps)
    if unit.available is not None and units > unit.available:
        from rollingstock.search.shortage import describe_shortage

        when = describe_shortage(day, Fleet(instance), context.remaining / 2)
        raise _Impossible(
            f"the day needs {units} units of type {unit.id}; the fleet has {unit.available}. {when}".strip()
        )
    roster.add_flow(unit_type, network, flow)
    return units
