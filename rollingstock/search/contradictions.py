"""Rules that cannot all hold, found without a solver and named by their trips."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from railops.clock import MINUTE, format_clock
from railops.errors import some
from rollingstock.model.day import NO_WAY, Day, Pair
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.wear import KM_TOLERANCE
from rollingstock.model.seat_cover import no_formation
from rollingstock.search.trains import best_lineups, listed_trains

_MOST_NAMED = 5


def contradictions(day: Day, fleet: Fleet) -> str:
    """Why there is no plan; empty if nothing so simple shows it."""
    trips = zip(day.instance.trips, fleet.covers, strict=True)
    causes = [no_formation(trip) for trip, cover in trips if not len(cover.formations)]
    if not causes:
        rules = (_connections, _crowded_trips, _trains, _maintenance, _end_stock)
        causes = next(filter(None, (list(rule(day, fleet)) for rule in rules)), [])
    more = f"; and {len(causes) - _MOST_NAMED} more like it" if len(causes) > _MOST_NAMED else ""
    return "; ".join(causes[:_MOST_NAMED]) + more


def _must_run(fleet: Fleet, trip: int) -> bool:
    return bool(fleet.covers[trip].formations.any(axis=1).all())


def _connections(day: Day, fleet: Fleet) -> Iterator[str]:
    for pair, rule in day.connections.items():
        if rule == "forbidden" or not any(_must_run(fleet, trip) for trip in pair):
            continue
        giver, taker = (day.instance.trips[trip].label for trip in pair)
        subject = f"{giver} to {taker} is required" if rule == "required" else f"{giver} goes on as {taker}"
        types = np.flatnonzero((fleet.covers[pair[0]].most > 0) & (fleet.covers[pair[1]].most > 0)).tolist()
        if not types:
            yield f"{subject}, but no unit type may work both"
            continue
        fault = _too_short_a_turn if rule == "required" else _too_short_a_stop
        faults = [fault(day.for_type(unit_type), pair) for unit_type in (types if day.times_of_types else types[:1])]
        if all(faults):
            yield f"{subject} {faults[0]}"


def _too_short_a_turn(day: Day, pair: Pair) -> str:
    giver, taker = pair
    trips = day.instance.trips
    empty = day.empty[day.destination[giver], day.origin[taker]]
    if empty >= NO_WAY:
        return f"but no empty run leads from {trips[giver].destination} to {trips[taker].origin}"
    gap = day.departure[taker] - day.arrival[giver]
    turnaround = day.turnaround[day.destination[giver]] + day.reversing(giver, taker)
    if day.cyclic or gap >= turnaround + empty:
        return ""
    if gap < 0:
        return f"but it leaves at {format_clock(trips[taker].departure)}, before the other arrives"
    times = f"but leaves {gap / MINUTE:g} min, and the turnaround is {turnaround / MINUTE:g}"
    if empty:
        return f"{times}, with {empty / MINUTE:g} more for the empty run"
    return f'{times}. For one train that goes on, write rule = "through"'


def _too_short_a_stop(day: Day, pair: Pair) -> str:
    giver, taker = pair
    stop = day.departure[taker] - day.arrival[giver]
    stop = stop % day.length if day.cyclic else stop
    reversal = day.times.reversal[day.destination[giver]]
    if day.joint_rule(pair).reverses and stop < reversal:
        return f"and reverses in {stop / MINUTE:g} min, but a reversal takes {reversal / MINUTE:g}"
    return ""


def _crowded_trips(day: Day, fleet: Fleet) -> Iterator[str]:
    """Each connection takes a unit of its own."""
    trips = day.instance.trips
    needed = [pair for pair, rule in day.connections.items() if rule != "forbidden" and _must_run(fleet, pair[0])]
    for end, verb in enumerate(("hand units on to", "take units from")):
        for trip, count in Counter(pair[end] for pair in needed).items():
            if count > trips[trip].max_units:
                others = some(trips[pair[1 - end]].label for pair in needed if pair[end] == trip)
                yield f"{trips[trip].label} must {verb} {others}, but has max_units {trips[trip].max_units}"


def _trains(day: Day, fleet: Fleet) -> Iterator[str]:
    for legs in listed_trains(day, fleet):
        reached = len(best_lineups(day, fleet, legs, lambda leg: np.zeros(len(fleet.covers[leg].formation_of))))
        if reached < len(legs):
            trips = [day.instance.trips[leg] for leg in legs[: reached + 1]]
            yield (
                f"{' → '.join(trip.label for trip in trips)} is one train, but none of its formations can become one "
                f"for {trips[-1].label} by what may be added or taken off at {trips[-1].origin}"
            )


def _maintenance(day: Day, fleet: Fleet) -> Iterator[str]:
    instance = day.instance
    maintenance = instance.maintenance
    needed = [trip for number, trip in enumerate(instance.trips) if maintenance and _must_run(fleet, number)]
    if not (maintenance and needed):
        return
    for trip in needed:
        if maintenance.every_km and (trip.distance_km or 0) > maintenance.every_km + 2 * KM_TOLERANCE:
            yield f"trip {trip.label} is {trip.distance_km:g} km long, and maintenance is due every {maintenance.every_km:g}"
    if instance.is_dated:
        return
    days = sorted({opening.day % instance.period_days for opening in day.openings})
    if not days:
        yield "every unit needs maintenance, but no slot has any capacity"
        return
    gap = int(np.diff([*days, days[0] + instance.period_days]).max())
    if maintenance.every_days and gap > maintenance.every_days:
        yield f"maintenance is due every {maintenance.every_days} days, but the slots leave a gap of {gap}"


def _end_stock(day: Day, fleet: Fleet) -> Iterator[str]:
    instance = day.instance
    named = Counter(map(instance.type_of, instance.units))
    for unit_type in (None, *(unit.id for unit in instance.unit_types)):
        wanted = sum(stock.units for stock in instance.end_stock if unit_type in (None, stock.type))
        there = named[unit_type] if unit_type else named.total()
        if wanted > there:
            yield f"the end stock asks for {wanted} units{f' of type {unit_type}' if unit_type else ''}, and there are {there}"
