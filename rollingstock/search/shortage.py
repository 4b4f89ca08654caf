"""When and by how much a fleet is too small."""

import math

import numpy as np

from railops.clock import DAY, format_clock
from railops.errors import some
from railops.network import Ints, peak_load
from railops.solving import stopwatch
from rollingstock.model.day import Day
from rollingstock.model.peaks import by_pressure
from rollingstock.model.seat_cover import Fleet, no_formation
from rollingstock.search.bounds import relaxation
from rollingstock.search.growth import batches


def _trips(day: Day, trips: Ints) -> str:
    return "Trips: " + some(day.instance.trips[j].label for j in trips[np.argsort(day.departure[trips], kind="stable")])


def evident_shortage(day: Day, fleet: Fleet) -> str:
    """A proof that no plan exists, from counting the units that are needed at one moment; or nothing."""
    for trip, cover in zip(day.instance.trips, fleet.covers, strict=True):
        if not len(cover.formations):
            return no_formation(trip)
    day, worst, message = day.without_side_rules(), 0, ""
    for size in np.unique(fleet.size)[::-1]:
        large = fleet.size >= size
        needs = np.array([cover.formations[:, large].sum(axis=1).min() for cover in fleet.covers])
        needed, when = peak_load(day.departure, day.ready, needs, DAY if day.cyclic else None)
        if (missing := needed - int(fleet.available[large].sum())) > worst:
            since = (when - day.departure) % DAY if day.cyclic else when - day.departure
            out = np.flatnonzero((since >= 0) & (since < day.ready - day.departure) & (needs > 0))
            kind = f" of {size} seats or more" if size else ""
            shortfall = f"{format_clock(when)} needs {needed} units{kind}; the fleet has {needed - missing}"
            worst, message = missing, f"{message}{shortfall}, so {missing} are missing. {_trips(day, out)}. "
    return message.strip()


def describe_shortage(day: Day, fleet: Fleet, seconds: float) -> str:
    """For a fleet that is known to be too small: the busy stretch that lacks most, and what it lacks."""
    if evident := evident_shortage(day, fleet):
        return evident
    deadline, order, worst, message = stopwatch.now() + seconds, by_pressure(day, fleet), 1e-6, ""
    for trips in [*list(batches(day, order))[:2], order]:
        if message and trips is order:
            break
        arcs = relaxation(day, fleet, trips, excess_cost=1 + 0.01 * fleet.relative_size)
        arcs.model.set_costs(arcs.units, 0)
        if len(trips) <= 150:
            arcs.make_integer()
        solution = arcs.model.solve(deadline - stopwatch.now(), "crossover")
        if solution.finished and solution.values is not None and (excess := solution.values[arcs.excess]).sum() > worst:
            worst, types = excess.sum(), day.instance.unit_types
            sizes = ", ".join(
                f"{math.ceil(excess[k] - 1e-6)} of {types[k].id}"
                + (f" ({fleet.size[k]} seats)" if fleet.size[k] else "")
                for k in np.flatnonzero(excess > 1e-6)
            )
            span = f"{format_clock(day.departure[trips].min())}–{format_clock(day.arrival[trips].max())}"
            message = f"{span} needs at least {math.ceil(worst / 1.01 - 1e-6)} more units, such as {sizes}. {_trips(day, trips)}."
    return message
