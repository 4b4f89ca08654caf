"""When and by how much a fleet is too small."""

import math

import numpy as np

from railops.clock import format_clock
from railops.errors import some
from railops.network import Floats, Ints, peak_load
from railops.solving import stopwatch
from rollingstock.instance import Instance
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.peaks import by_pressure
from rollingstock.model.seat_cover import no_formation
from rollingstock.search.bounds import relaxation
from rollingstock.search.growth import batches

_RUSH_HOURS = 2
_MOST_TRIPS_IN_WHOLE_UNITS = 150
"""Beyond that, the linear relaxation has to do."""
_SIZE_SURCHARGE = 0.01
"""So that the message suggests the smallest units that would help."""
_TOLERANCE = 1e-6


def evident_shortage(day: Day, fleet: Fleet) -> str:
    """A proof that no plan exists, from counting the units that are needed at one moment; or nothing."""
    for trip, cover in zip(day.instance.trips, fleet.covers, strict=True):
        if not len(cover.formations):
            return no_formation(trip)
    released = day.without_side_rules().released
    most_missing = 0
    sentences = []
    for size in np.unique(fleet.size)[::-1]:
        is_large = fleet.size >= size
        needs = np.array([cover.formations[:, is_large].sum(axis=1).min() for cover in fleet.covers])
        needed, when = peak_load(day.departure, released, needs, day.period)
        available = int(fleet.available[is_large].sum())
        if needed - available <= most_missing:
            continue
        most_missing = needed - available
        since_departure = (when - day.departure) % day.length if day.cyclic else when - day.departure
        is_out = (since_departure >= 0) & (since_departure < released - day.departure) & (needs > 0)
        units = f"{needed} units of {size} seats or more" if size else f"{needed} units"
        sentences.append(
            f"{format_clock(when)} needs {units}; the fleet has {available}, so {most_missing} are missing."
        )
        sentences.append(_naming(day, np.flatnonzero(is_out)))
    return " ".join(sentences)


def describe_shortage(day: Day, fleet: Fleet, seconds: float) -> str:
    """For a fleet that is known to be too small: the busy stretch that lacks most, and what it lacks."""
    evident = evident_shortage(day, fleet)
    if evident:
        return evident
    deadline = stopwatch.now() + seconds
    order = by_pressure(day, fleet)
    rush_hours = list(batches(day, order))[:_RUSH_HOURS]
    lacks = [(trips, _lacking_units(day, fleet, trips, deadline)) for trips in rush_hours]
    trips, lacking = max(lacks, key=lambda lack: lack[1].sum())
    if lacking.sum() <= _TOLERANCE and len(trips) < len(order):
        trips = order
        lacking = _lacking_units(day, fleet, order, deadline)
    if lacking.sum() <= _TOLERANCE:
        return ""

    suggestions = []
    for unit_type in np.flatnonzero(lacking > _TOLERANCE):
        seats = f" ({fleet.size[unit_type]} seats)" if fleet.size[unit_type] else ""
        units = math.ceil(lacking[unit_type] - _TOLERANCE)
        suggestions.append(f"{units} of {day.instance.unit_types[unit_type].id}{seats}")
    span = f"{format_clock(day.departure[trips].min())}–{format_clock(day.arrival[trips].max())}"
    at_least = math.ceil(lacking.sum() / (1 + _SIZE_SURCHARGE) - _TOLERANCE)
    return f"{span} needs at least {at_least} more units, such as {', '.join(suggestions)}. {_naming(day, trips)}"


def rules_at_odds(instance: Instance) -> str:
    """The cause to give when nothing more exact is known."""
    stated = [
        name
        for name in ("maintenance", "coupling", "connections", "stabling", "formations", "units", "end_stock")
        if getattr(instance, name)
    ]
    return f"no circulation keeps the rules on {' and '.join(stated) or 'the fleet'}"


def _lacking_units(day: Day, fleet: Fleet, trips: Ints, deadline: float) -> Floats:
    """The fewest that these trips need beyond those available, by type. Zeros where that is not known in time."""
    arcs = relaxation(day, fleet, trips, excess_cost=1 + _SIZE_SURCHARGE * fleet.relative_size)
    arcs.model.set_costs(arcs.units, 0)
    if len(trips) <= _MOST_TRIPS_IN_WHOLE_UNITS:
        arcs.make_integer()
        arcs.model.without_presolve()
    solution = arcs.model.solve(deadline - stopwatch.now(), "crossover")
    if solution.finished and solution.values is not None:
        return solution.values[arcs.excess]
    return np.zeros(fleet.type_count)


def _naming(day: Day, trips: Ints) -> str:
    in_order = trips[np.argsort(day.departure[trips], kind="stable")]
    return f"Trips: {some(day.instance.trips[trip].label for trip in in_order)}."
