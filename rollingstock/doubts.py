"""What in an instance may not mean what its author thinks."""

from collections import Counter
from collections.abc import Iterator

from railops.errors import some
from rollingstock.instance import Instance
from rollingstock.itinerary import Itineraries
from rollingstock.plan import Plan


def doubts(instance: Instance, plan: Plan | None) -> Iterator[str]:
    yield from _missing_distances(instance)
    if plan and any(row.rule == "required" for row in instance.connections):
        yield from _swaps_in_required_connections(instance, Itineraries(instance, plan))


def _missing_distances(instance: Instance) -> Iterator[str]:
    maintenance = instance.maintenance
    counts_km = any(unit.cost_per_km for unit in instance.unit_types) or (maintenance and maintenance.every_km)
    trips = [trip.label for trip in instance.trips if trip.distance_km is None]
    runs = [f"{run.origin} to {run.destination}" for run in instance.deadheads if run.distance_km is None]
    if trips and counts_km:
        yield f"{len(trips):,} trips have no distance_km, and count as 0 km: {some(trips)}"
    if runs and (counts_km or instance.max_empty_km is not None):
        yield f"{len(runs):,} deadheads have no distance_km, and count as 0 km: {some(runs)}"


def _swaps_in_required_connections(instance: Instance, units: Itineraries) -> Iterator[str]:
    handed_on = Counter(handover.trip_ids for handover in units.handovers)
    swapped = [
        f"{row.giver} to {row.taker}"
        for row in instance.connections
        if row.rule == "required"
        and handed_on[row.giver, row.taker] < min(len(units.formations[trip]) for trip in (row.giver, row.taker))
    ]
    if swapped:
        yield (
            f"a required connection takes only one unit, and the plan swaps the others at {some(swapped)}. "
            'For one train that goes on with all its units, write rule = "through"'
        )
