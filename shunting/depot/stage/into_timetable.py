"""What a depot's plan hands back: its matching as layovers, and its lack of room as objections."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from railops.clock import DAY, HOUR, seconds
from railops.planning.objections import TURNAROUND, Objection, RoomLimit
from railops.timetable import SetLayovers, Timetable
from shunting.depot.instance import Instance
from shunting.depot.plan import Plan
from shunting.depot.replay import itineraries, steps
from shunting.depot.stage.from_timetable import Guest, Occupancy
from shunting.depot.stage.stays import DepotStay, is_short_turn

_CENTIMETRES = 100


def relinked_stays(occupancy: Occupancy, plan: Plan) -> Iterator[tuple[DepotStay, DepotStay]]:
    """Each stay as the circulation has it, and as the plan does."""
    arriving = {guest.arrival: guest for guest in occupancy.guests}
    leaving = {guest.departure: guest for guest in occupancy.guests}
    for row in plan.units:
        stay = arriving[row.arrival, row.arrival_position].stay
        taker = leaving[row.departure, row.departure_position or 0] if row.departure else None
        yield stay, _leaving_as(stay, taker)


def _leaving_as(stay: DepotStay, taker: Guest | None) -> DepotStay:
    if taker is None:
        return stay._replace(layover=replace(stay.layover, departure=None, days=0), leaves=None)
    other = taker.stay
    days = other.layover.days + (other.offset - stay.offset) // DAY
    return stay._replace(
        layover=replace(stay.layover, departure=other.layover.departure, days=days), leaves=other.leaves
    )


def new_layovers(timetable: Timetable, occupancy: Occupancy, plan: Plan) -> SetLayovers | None:
    """None where the plan keeps the circulation's matching."""
    station = occupancy.depot.station
    layovers = [layover for layover in timetable.layovers if layover.station == station]
    changed = [(old.layover, new.layover) for old, new in relinked_stays(occupancy, plan) if old != new]
    if Counter(old for old, _ in changed) == Counter(new for _, new in changed):  # Units that are alike may swap.
        return None
    for old, new in changed:
        layovers[layovers.index(old)] = new
    return SetLayovers(station, tuple(layovers), "units leave in the order that the tracks allow")


def objections(timetable: Timetable, instance: Instance, occupancy: Occupancy, plan: Plan) -> Iterator[Objection]:
    """At first, the depot asks for no more than its tracks can hold, and then than the most that it has parked at once.

    A unit may also lack room at a quieter time, for the order on the tracks or for a service. Asking for no more than
    was parked during its stay costs more, and is often needless once the peak is gone, so it is the last resort.
    """
    depot, runs = occupancy.depot, timetable.runs_by_id()
    horizon = max(timetable.period, *(run.arrival for run in timetable.runs if run.kind != "empty")) + DAY
    longest_track = max(track.length_m for track in instance.tracks)
    parked = metres_by_time(instance, plan, parked_only=True)
    most_parked = max(parked.values(), default=0)
    most_needed = max(metres_by_time(instance, plan).values(), default=0)
    if most_parked < most_needed:
        usable = _usable_length(instance)
        yield RoomLimit(depot.station, -HOUR, horizon, usable if usable < most_needed else most_parked).objection
    for row, (_, stay) in zip(plan.units, relinked_stays(occupancy, plan), strict=True):
        layover = stay.layover
        start = -HOUR if stay.enters is None else stay.enters
        end = horizon if stay.leaves is None else stay.leaves
        is_too_short = layover.is_between_runs and stay.duration < seconds(depot.min_stay_min)
        if is_too_short:  # The circulation knows the least stay, and keeps it once anything is asked of it.
            yield Objection(TURNAROUND, layover.runs, last_resort=not is_short_turn(layover, depot, runs))
            yield RoomLimit(depot.station, -HOUR, horizon, depot.length_m).objection
        elif (layover.length_m or 0) > longest_track:
            yield RoomLimit(depot.station, -HOUR, horizon, 0, layover.unit_type).objection
        elif row.track is None:
            before = [metres for time, metres in parked.items() if time <= start]
            during = [metres for time, metres in parked.items() if start < time < end]
            limit = RoomLimit(depot.station, start, end, max([0, *before[-1:], *during]))
            yield replace(limit.objection, last_resort=True)


def _usable_length(instance: Instance) -> float:
    """With each track as full as any mix of the types makes it."""
    lengths = [max(1, round(unit_type.length_m * _CENTIMETRES)) for unit_type in instance.unit_types]
    total = 0
    for track in instance.tracks:
        room = round(track.length_m * _CENTIMETRES)
        sums = 1  # Bit n is set if some units are n cm long together.
        for length in lengths:
            step = length
            while step <= room:
                sums |= (sums << step) & ((2 << room) - 1)
                step *= 2
        total += sums.bit_length() - 1
    return total / _CENTIMETRES


def metres_by_time(instance: Instance, plan: Plan, *, parked_only: bool = False) -> dict[int, float]:
    """Of the units in the depot, from each time on."""
    units = [unit for unit in itineraries(instance, plan) if unit.row.track is not None or not parked_only]
    metres: dict[int, float] = {}
    total = 0.0
    for step in steps(instance, units):
        total += step.unit.length_m if step.enters else -step.unit.length_m
        metres[step.time] = round(total, 2)
    return metres
