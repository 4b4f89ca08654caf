"""What an instance made from a timetable takes for granted, in the planner's words."""

from collections.abc import Iterator

from rollingstock.instance import Instance
from rollingstock.stage.settings import Settings


def period_name(days: int) -> str:
    return {1: "day", 7: "week"}.get(days, "period")


def fleet_assumptions(instance: Instance, settings: Settings, turnaround: str, *, has_portions: bool) -> Iterator[str]:
    without_demand = sum(not trip.seats for trip in instance.trips)
    if not settings.unit_types:
        yield "Each trip takes one unit, and all units of a pool are alike."
    elif without_demand:
        anything = "any listed formation" if instance.formations else "any one unit"
        yield f"{without_demand:,} trips have no seat demand, so {anything} will do for them."
    if has_portions:
        yield "A train that goes on keeps its units and needs no turnaround. Each portion has a unit of its own."
    yield turnaround
    if instance.formations or settings.reversals_take_time:
        yield "Where a unit reverses is judged by the ways that trains take, and by where the stations lie."
    yield _how_it_ends(instance)


def _how_it_ends(instance: Instance) -> str:
    period = period_name(instance.period_days)
    if instance.is_dated:
        return f"The {period} runs once, from where the {len(instance.units):,} named units are, and does not repeat."
    if instance.night == "cyclic":
        return f"The {period} repeats, so every unit must end where it can start a duty the next {period}."
    night = "night" if instance.period_days == 1 else "last night"
    return f"The {night} is free: a unit may start the next {period} anywhere."


def missing_distances(instance: Instance) -> Iterator[str]:
    """An alert, where rules count kilometres that are not known."""
    counts_km = {
        "cost_per_km": any(unit.cost_per_km for unit in instance.unit_types),
        "every_km": instance.maintenance is not None and instance.maintenance.every_km is not None,
        "max_empty_km": instance.max_empty_km is not None,
    }
    rules = " and ".join(rule for rule, is_set in counts_km.items() if is_set)
    trips = sum(trip.distance_km is None for trip in instance.trips)
    empty_runs = sum(run.distance_km is None for run in instance.deadheads)
    if rules and (trips or empty_runs):
        yield (
            f"{trips:,} of the {len(instance.trips):,} trips and {empty_runs:,} of the {len(instance.deadheads):,} "
            f"possible empty runs have no distance, and count as 0 km for {rules}. "
            "Give the calls, and the deadheads that you list, a distance_km."
        )
