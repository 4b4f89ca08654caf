"""A plan played through, unit by unit. The checker, the charts and the move list all read this."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from railops.clock import seconds
from shunting.depot.instance import Departure, End, Instance, Standing, Visit
from shunting.depot.plan import ParkedUnit, Plan

Action = Literal["stands", "departs", "moves off", "moves on", "arrives"]
_ORDER: tuple[Action, ...] = ("stands", "departs", "moves off", "moves on", "arrives")
"""Of what happens at one time."""


@dataclass(frozen=True, eq=False)
class Itinerary:
    """A row of the plan, with the records that it names."""

    visit: Visit
    row: ParkedUnit
    departure: Departure | None

    @property
    def length_m(self) -> float:
        return self.visit.type.length_m

    @property
    def last_track(self) -> str | None:
        return self.row.move.track if self.row.move else self.row.track


class Step(NamedTuple):
    """One unit enters or leaves a track."""

    time: int
    action: Action
    order: tuple[int, ...]
    unit: Itinerary
    track: str | None
    end: End | None
    period: int = 0
    """In a plan that repeats, how many periods later than written."""

    @property
    def enters(self) -> bool:
        return self.action in ("stands", "moves on", "arrives")


def itineraries(instance: Instance, plan: Plan) -> list[Itinerary]:
    """In the instance's order. The plan must list every unit once."""
    rows = {(row.arrival, row.arrival_position): row for row in plan.units}
    departures = {train.id: train for train in instance.departures}
    listed = [(visit, rows[visit.train.id, visit.position]) for visit in instance.visits()]
    return [Itinerary(visit, row, departures[row.departure] if row.departure else None) for visit, row in listed]


def steps(instance: Instance, units: Sequence[Itinerary], *, repeated: bool = True) -> list[Step]:
    """In the order in which they happen. A plan that repeats comes with every period that overlaps its own."""
    listed = {train.id: number for number, train in enumerate(instance.departures)}
    found = []
    for number, unit in enumerate(units):
        row, visit = unit.row, unit.visit
        if isinstance(visit.train, Standing):
            found.append(Step(visit.time, "stands", (number,), unit, row.track, "B"))
        else:
            found.append(Step(visit.time, "arrives", (number,), unit, row.track, row.enters))
        if row.move:
            found.append(Step(row.move.time, "moves off", (number,), unit, row.track, row.move.leaves))
            found.append(Step(row.move.time, "moves on", (number,), unit, row.move.track, row.move.enters))
        if unit.departure:
            order = (listed[unit.departure.id], row.departure_position or 0)
            found.append(Step(unit.departure.time, "departs", order, unit, unit.last_track, row.leaves))
    if instance.period_min and repeated:
        length = seconds(instance.period_min)
        reach = (instance.span[1] - instance.span[0]) // length
        periods = range(-reach, reach + 1)
        found = [step._replace(time=step.time + period * length, period=period) for period in periods for step in found]
    return sorted(found, key=lambda step: (step.time, _ORDER.index(step.action), step.order))


class Moment(NamedTuple):
    step: Step
    line: tuple[Step, ...]
    """The track after the step, from end A to end B. Each unit is given by the step that brought it."""
    in_the_way: tuple[Step, ...] = ()

    @property
    def metres(self) -> float:
        return sum(entry.unit.length_m for entry in self.line)


def moments(instance: Instance, units: Sequence[Itinerary]) -> Iterator[Moment]:
    """Every step of the parked units. A unit that is shut in is taken out all the same."""
    lines: dict[str | None, list[Step]] = defaultdict(list)
    parked = [unit for unit in units if unit.row.track is not None]
    for (_, action), group in groupby(steps(instance, parked), lambda step: (step.time, step.action)):
        together = list(group)
        if action == "moves off":
            together.sort(key=lambda step: len(_ahead_of(step, lines[step.track])))
        for step in together:
            line = lines[step.track]
            if step.enters:
                line.insert(0 if step.end == "A" else len(line), step)
                yield Moment(step, tuple(line))
            else:
                ahead = _ahead_of(step, line)
                del line[_place_of(step, line)]
                yield Moment(step, tuple(line), tuple(ahead))


def _place_of(step: Step, line: list[Step]) -> int:
    return next(place for place, entry in enumerate(line) if entry.unit is step.unit and entry.period == step.period)


def _ahead_of(step: Step, line: list[Step]) -> list[Step]:
    place = _place_of(step, line)
    return line[:place] if step.end == "A" else line[place + 1 :]


def stay_coupled(one: Itinerary, other: Itinerary) -> bool:
    """Whether two units are neighbours in their arrival and in their departure, and go the same way in between."""
    a, b = one.row, other.row
    if a.arrival != b.arrival or abs(a.arrival_position - b.arrival_position) != 1:
        return False
    if one.departure is not other.departure or a.track != b.track or a.move != b.move:
        return False
    if one.departure and abs((a.departure_position or 0) - (b.departure_position or 0)) != 1:
        return False
    if a.track is None:
        return True
    enter_together = a.enters == b.enters or isinstance(one.visit.train, Standing)
    return enter_together and (a.leaves == b.leaves or not one.departure)


def figures(units: Sequence[Itinerary]) -> dict[str, int]:
    arrived = [pair for pair in pairwise(units) if pair[0].visit.train is pair[1].visit.train]
    leaving = [unit for unit in units if unit.departure]
    leaving.sort(key=lambda unit: (unit.row.departure, unit.row.departure_position))
    departed = [pair for pair in pairwise(leaving) if pair[0].departure is pair[1].departure]
    return {
        "unparked": sum(unit.row.track is None for unit in units),
        "moves": sum(unit.row.move is not None for unit in units),
        "splits": sum(not stay_coupled(*pair) for pair in arrived),
        "couplings": sum(not stay_coupled(*pair) for pair in departed),
    }


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    counts = figures(itineraries(instance, plan))
    if instance.move_min is None:
        del counts["moves"]
    return {"units": len(plan.units), **counts}
