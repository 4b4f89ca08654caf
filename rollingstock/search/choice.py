"""Which of the default methods suits an instance."""

from rollingstock.instance import Instance
from rollingstock.model.day import daily_window

_MOST_TRIPS_ALWAYS_GROWN = 120
_LEAST_SHARE_OF_WAYS = 0.5
"""Growth lets an empty run stand in for each trip that it has not planned yet, so most trips need one beside them."""


def has_only_the_papers_rules(instance: Instance) -> bool:
    """Whether the cost is that of the units alone, and all types follow the rules that the growth method relaxes."""
    coupling = instance.coupling
    prices_running = any(unit.cost_per_km for unit in instance.unit_types) or bool(coupling and coupling.cost)
    has_own_times = instance.reversal_min or any(
        row.unit_type or row.reversal_min or row.couple_min or row.uncouple_min for row in instance.turnarounds
    )
    has_ends = any("never" in (row.couple, row.uncouple) for row in instance.connections)
    has_limits_by_type = any(trip.min_of_type or trip.max_of_type for trip in instance.trips)
    has_other_maintenance = instance.maintenance and not daily_window(instance)
    extras = (prices_running, has_own_times, has_ends, has_limits_by_type, has_other_maintenance)
    return not (any(extras) or instance.formations or instance.is_dated)


def suits_growth(instance: Instance) -> bool:
    if not has_only_the_papers_rules(instance):
        return False
    if len(instance.trips) <= _MOST_TRIPS_ALWAYS_GROWN:
        return True
    ways = {(run.origin, run.destination) for run in instance.deadheads}
    with_a_way = sum((trip.origin, trip.destination) in ways for trip in instance.trips)
    return with_a_way >= _LEAST_SHARE_OF_WAYS * len(instance.trips)
