"""The exact method where no trip has a choice of type: a minimum-cost flow per type (the paper's Observation 1).

Most days from a feed end here and need no linear solver, so the modules that load one are imported only on demand.
"""

import numpy as np

from railops.solving import SearchContext
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import UnitNetwork, unit_network
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import most_units, no_formation
from rollingstock.model.type_flow import cheapest_flow, smallest_flow, whole_costs
from rollingstock.plan import Plan
from rollingstock.search.choice import has_only_the_papers_rules

_MOST_SECONDS_FOR_COUPLINGS = 10
"""They only break ties."""


def unit_range(trip: Trip, unit: UnitType) -> tuple[int, int]:
    """The fewest and the most units of this one type that can work the trip. The first is larger if none can."""
    seats = by_class(unit.seats)
    fewest = trip.min_units
    for name, least in (trip.min_of_type or {}).items():
        if least:
            fewest = max(fewest, least if name == unit.id else trip.max_units + 1)
    for name, demand in by_class(trip.seats).items():
        if demand:
            needed = -(-demand // seats[name]) if seats.get(name) else trip.max_units + 1
            fewest = max(fewest, needed)
    return fewest, most_units(trip, unit)


def is_one_flow_per_type(instance: Instance) -> bool:
    """Whether no trip has a choice of type, and no rule but trains that go on with a settled number of units."""
    if instance.maintenance or instance.coupling or instance.stabling or instance.allow_standing:
        return False
    if (
        instance.formations
        or instance.is_dated
        or any(row.couple_min or row.uncouple_min for row in instance.turnarounds)
    ):
        return False
    # The cheapest flow in kilometres may take more units than there are, where a dearer one would not.
    if any(unit.cost_per_km and unit.available is not None for unit in instance.unit_types):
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
        if "never" in (connection.couple, connection.uncouple) or not (is_settled(giver) and is_settled(taker)):
            return False
    return True


class _Impossible(Exception):
    """With the cause."""


def search(instance: Instance, context: SearchContext) -> None:
    roster = Roster(Day.of(instance))
    try:
        cost = sum(_circulate(roster, unit_type, context) for unit_type in range(len(instance.unit_types)))
    except _Impossible as impossible:
        context.prove_infeasible(str(impossible))
        return
    context.offer(roster.plan())
    context.raise_bound(cost)
    if (roster.formations().sum(axis=1) > 1).any():
        _spare_couplings(roster, context, min(_MOST_SECONDS_FOR_COUPLINGS, context.remaining / 2))


def plan_with_fewest_units(instance: Instance, context: SearchContext) -> Plan | None:
    """Whatever its kilometres, empty runs and couplings. None if there is no plan."""
    roster = Roster(Day.of(instance))
    try:
        for unit_type in range(len(instance.unit_types)):
            _circulate(roster, unit_type, context, units_alone=True)
    except _Impossible:
        return None
    return roster.plan()


def _spare_couplings(roster: Roster, context: SearchContext, seconds: float) -> None:
    from rollingstock.search.offers import offer_if_available
    from rollingstock.search.realising import Realiser
    from rollingstock.search.routing import routed

    fleet = Fleet(roster.day.instance)
    if has_only_the_papers_rules(fleet.instance):
        offer_if_available(routed(roster, fleet, context, seconds, couplings=True), fleet, context)
    elif context.best_plan:
        Realiser(roster.day, fleet, context, np.random.default_rng(context.limits.seed)).polish(seconds)


def _circulate(roster: Roster, unit_type: int, context: SearchContext, *, units_alone: bool = False) -> float:
    """Add the type's best rotations to the roster. Returns a bound on their cost, short of it by roundings at most."""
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
    network = unit_network(day, trips, unit_type=unit_type)
    costs, step = whole_costs(network, unit, most) if unit.cost_per_km else (None, 0)
    flow = smallest_flow(network, fewest, most) if units_alone else cheapest_flow(network, fewest, most, costs)
    if flow is None or _lacks_a_through_arc(network, trips):
        from rollingstock.search.contradictions import contradictions

        cause = contradictions(day, Fleet(instance))
        raise _Impossible(cause or f"units of type {unit.id} cannot work all their trips day after day")
    units = int(flow @ network.graph.laps)
    if unit.available is not None and units > unit.available:
        from rollingstock.search.shortage import describe_shortage

        fleet = Fleet(instance)
        when = describe_shortage(day, fleet, context.remaining / 2) if has_only_the_papers_rules(instance) else ""
        raise _Impossible(
            f"the day needs {units} units of type {unit.id}; the fleet has {unit.available}. {when}".strip()
        )
    roster.add_flow(unit_type, network, flow)
    return unit.cost * units if costs is None else step * sum(map(int, flow[flow > 0] * costs[flow > 0]))


def _lacks_a_through_arc(network: UnitNetwork, trips: list[int]) -> bool:
    """As where a train's stop is too short for its reversal."""
    return len(network.graph.arcs_of(Move.THROUGH)) < np.isin(network.day.through[0], trips).sum()
