"""Required and forbidden connections, and trains that go on, join and split."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from railops.errors import Violation
from rollingstock.instance import Connection, Instance
from rollingstock.itinerary import Itineraries


def connections(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    rules = [row for row in instance.connections if row.rule != "through"]
    if not rules:
        return
    trips = {trip.id: trip for trip in instance.trips}
    made = {handover.trip_ids for handover in units.handovers}
    for row in rules:
        pair = (row.giver, row.taker)
        is_broken = pair not in made if row.rule == "required" else pair in made
        if is_broken:
            giver = trips[row.giver]
            yield Violation(
                "connection", f"{row.giver} to {row.taker} is {row.rule}", pair, giver.destination, giver.arrival
            )


def through_trains(instance: Instance, units: Itineraries) -> Iterator[Violation]:
    """At each place where a train goes on, joins or splits, units are added or taken off, but not both."""
    if not units.through:
        return
    trips = {trip.id: trip for trip in instance.trips}
    stayed: dict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)
    for handover in units.handovers:
        before, after = handover.before, handover.after
        if before and after and units.stays_on(before, after):
            stayed[handover.trip_ids].append((before.position or 0, after.position or 0))

    for givers, takers in _joints(list(units.through)):
        rows = [units.through[giver, taker] for giver in givers for taker in takers if (giver, taker) in units.through]
        cause = _fault_in_numbers(units, rows, stayed)
        if not cause and instance.formations:
            faults = (_fault_in_order(units, row, rows, stayed[row.giver, row.taker]) for row in rows)
            cause = next(filter(None, faults), "")
        if cause:
            names = [" + ".join(trips[trip].label for trip in side) for side in (givers, takers)]
            first = trips[givers[0]]
            message = f"{names[0]} goes on as {names[1]}, but {cause}"
            yield Violation("through", message, (*givers, *takers), first.destination, first.arrival)


def _fault_in_numbers(
    units: Itineraries, rows: list[Connection], stayed: Mapping[tuple[str, ...], list[tuple[int, int]]]
) -> str:
    for row in rows:
        if not stayed[row.giver, row.taker] and (units.formations[row.giver] or units.formations[row.taker]):
            return "none of its units does" if len(rows) == 1 else f"no unit goes from {row.giver} to {row.taker}"
    arriving = sum(len(units.formations[giver]) for giver in {row.giver for row in rows})
    leaving = sum(len(units.formations[taker]) for taker in {row.taker for row in rows})
    if sum(len(stayed[row.giver, row.taker]) for row in rows) < min(arriving, leaving):
        return "units are both taken off and added"
    if leaving > arriving and any(row.couple == "never" for row in rows):
        return "no unit may be added there"
    if leaving < arriving and any(row.uncouple == "never" for row in rows):
        return "no unit may be taken off there"
    return ""


def _fault_in_order(units: Itineraries, row: Connection, joint: list[Connection], stayed: list[tuple[int, int]]) -> str:
    """`stayed` has each unit's position before and after. Here, all count from the front of the arriving train."""
    if not stayed:
        return ""
    arriving, leaving = len(units.formations[row.giver]), len(units.formations[row.taker])
    before = sorted(position for position, _ in stayed)
    after = [leaving - 1 - later if units.reverses(row) else later for _, later in sorted(stayed)]
    if any(places != list(range(places[0], places[0] + len(places))) for places in (before, after)):
        return "its units change places"

    def is_at(end: str, places: list[int], length: int) -> bool:
        return {"front": places[0] == 0, "rear": places[-1] == length - 1}.get(end, True)

    if len(joint) > 1:  # The ends are those at which this portion stands.
        splits = sum(other.giver == row.giver for other in joint) > 1
        joins = sum(other.taker == row.taker for other in joint) > 1
        if (splits and not is_at(row.uncouple, before, arriving)) or (joins and not is_at(row.couple, after, leaving)):
            return f"the portion from {row.giver} to {row.taker} is at the wrong end"
        return ""
    changed_end, places, length = (
        (row.uncouple, before, arriving) if arriving > leaving else (row.couple, after, leaving)
    )
    kept_ends = {"front": ["rear"], "rear": ["front"]}.get(changed_end, ["front", "rear"])
    return "" if any(is_at(end, places, length) for end in kept_ends) else "it changes at the wrong end"


def _joints(pairs: list[tuple[str, str]]) -> Iterator[tuple[list[str], list[str]]]:
    """The trips that arrive and those that leave, for each group of through connections that share trips."""
    takers_of = defaultdict(set)
    givers_of = defaultdict(set)
    for giver, taker in pairs:
        takers_of[giver].add(taker)
        givers_of[taker].add(giver)
    seen: set[str] = set()
    for first in takers_of:
        if first in seen:
            continue
        givers = [first]
        takers: set[str] = set()
        for giver in givers:  # it grows on the way
            takers |= takers_of[giver]
            givers += sorted({other for taker in takers_of[giver] for other in givers_of[taker]} - set(givers))
        seen.update(givers)
        yield givers, sorted(takers)
