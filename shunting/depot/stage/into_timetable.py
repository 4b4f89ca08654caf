"""What a depot's plan hands back: its matching as layovers, and its lack of room as objections."""

from collections.abc import Iterator
from dataclasses import replace

from railops.clock import DAY, HOUR, seconds
from railops.planning.objections import TURNAROUND, Objection, RoomLimit
from railops.timetable import SetLayovers, Timetable
from shunting.depot.instance import Instance
from shunting.depot.plan import Plan
from shunting.depot.replay import itineraries, steps
from shunting.depot.stage.from_timetable import Guest, Occupancy
from shunting.depot.stage.stays import DepotStay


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
    for old, new in changed:
        layovers[layovers.index(old)] = new
    return SetLayovers(station, tuple(layovers), "units leave in the order that the tracks allow") if changed else None


def objections(timetable: Timetable, instance: Instance, occupancy: Occupancy, plan: Plan) -> Iterator[Objection]:
    """While a unit without room is there, the depot takes no more than it has parked.

    Those raised after platforming come last, as it costs less to withdraw a shift.
    """
    depot = occupancy.depot
    horizon = max(instance.span[1], timetable.period) + DAY
    longest_track = max(track.length_m for track in instance.tracks)
    parked = _metres_parked(instance, plan)
    for row, (_, stay) in zip(plan.units, relinked_stays(occupancy, plan), strict=True):
        layover = stay.layover
        is_too_short = stay.duration < seconds(depot.min_stay_min)
        if row.track is not None and not is_too_short:
            continue
        start = -HOUR if stay.enters is None else stay.enters
        end = horizon if stay.leaves is None else stay.leaves
        if is_too_short and not layover.in_depot:
            yield Objection(TURNAROUND, layover.runs)
            continue
        if is_too_short:  # The circulation knows the least stay, and only needs to be told to keep it.
            limit = RoomLimit(depot.station, start, end, depot.length_m)
        elif (layover.length_m or 0) > longest_track:
            limit = RoomLimit(depot.station, -HOUR, horizon, 0, layover.unit_type)
        else:
            before = [metres for time, metres in parked if time <= start]
            during = [metres for time, metres in parked if start < time < end]
            limit = RoomLimit(depot.station, start, end, max([0, *before[-1:], *during]))
        yield replace(limit.objection, last_resort=True)


def _metres_parked(instance: Instance, plan: Plan) -> list[tuple[int, float]]:
    """From each time on."""
    metres: dict[int, float] = {}
    total = 0.0
    for step in steps(instance, [unit for unit in itineraries(instance, plan) if unit.row.track is not None]):
        total += step.unit.length_m if step.enters else -step.unit.length_m
        metres[step.time] = total
    return list(metres.items())
