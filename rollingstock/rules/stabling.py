"""How many units each station holds overnight."""

from collections import defaultdict
from collections.abc import Iterator

from railops.clock import DAY
from railops.errors import Violation
from rollingstock.instance import Instance
from rollingstock.itinerary import Handover, Itineraries, Stint
from rollingstock.rules.moves import listed_times, way_of


def stabling(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    rule = instance.stabling
    if not rule:
        return
    counted: dict[tuple[str, str], list[Handover]] = defaultdict(list)
    for handover in units.handovers:
        for when, station in _counts(units, handover, rule.at):
            counted[when, station].append(handover)
    for (when, station), handovers in counted.items():
        room = rule.capacity.get(station)
        if room is not None and len(handovers) > room:
            trips = tuple(dict.fromkeys(trip for handover in handovers for trip in handover.trip_ids))
            message = f"{len(handovers)} units {when} {station}, which holds {room}"
            yield Violation("stabling", message, trips, station, rule.at if units.cyclic else None)


def _counts(units: Itineraries, handover: Handover, at: int) -> Iterator[tuple[str, str]]:
    """Each count that finds the unit between two stints, and the station."""
    before, after = handover.before, handover.after
    if before and not after:
        yield "end the day at", before.destination
    if after and not before:
        yield "start the day at", after.origin
    if units.cyclic and before and after:
        for station, since, until in _stays(units, handover, before, after):
            first_count = since + (at - since) % DAY
            for count in range(first_count, until, DAY):
                night = count // DAY % units.instance.period_days + 1
                yield "spend the night at" if units.instance.period_days == 1 else f"spend night {night} at", station


def _stays(units: Itineraries, handover: Handover, before: Stint, after: Stint) -> list[tuple[str, int, int]]:
    """Where the unit stands, from when and until when.

    An empty run without times leaves as soon as it may. A slow one is no place to spend the night: the unit counts at
    its end from when it could have been there.
    """
    if before.destination == after.origin:
        return [(after.origin, before.end, after.start)]
    way = way_of(units, handover)
    if way is None:
        return []
    times = listed_times(before.then_empty[0], way.running) if before.then_empty else None
    leaves = times[0] if times else way.first_leave
    return [(before.destination, before.end, leaves), (after.origin, leaves + way.running, after.start)]
