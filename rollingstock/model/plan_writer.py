"""A solver's duties as a plan: a free night's order, each unit's position, and each empty run with its times."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count

from railops.clock import MINUTE, seconds
from rollingstock.model.day import Day
from rollingstock.model.network.nights import Nights
from rollingstock.plan import Activity, Duty, EmptyRun, Plan, Rotation

_EARLY_BY = 30 * MINUTE
VISIT, START, END = -1, -2, -3
"""In place of a trip's number. The last two are of a dated run."""


@dataclass
class Assignment:
    """A trip, a visit to a workshop, or a named unit's start or end. Its times are on the clock of its duty."""

    trip: int
    start: int
    leaves: int | None = None
    """When the deadhead after it leaves, where stabling makes that matter."""
    item: int = 0
    """The number of a visit's opening, of a start's unit, or of an end's row of the end stock."""
    position: int | None = None

    @property
    def is_trip(self) -> bool:
        return self.trip >= 0

    @property
    def is_visit(self) -> bool:
        return self.trip == VISIT


Assignments = list[Assignment]
"""One duty."""


Rotations = dict[int, list[list[Assignments]]]
"""By unit type."""


class PlanWriter:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.instance = day.instance
        self.nights = Nights.of(day)
        self.stations = list(day.stations)
        self.deadheads = {(run.origin, run.destination): run for run in day.instance.deadheads}
        self.positions: dict[tuple[int, int], list[int]] = defaultdict(list)
        """By trip and type: those that are still to be given out."""

    def origin(self, assignment: Assignment) -> str:
        if assignment.is_trip:
            return self.instance.trips[assignment.trip].origin
        if assignment.is_visit:
            return self.stations[self.day.openings[assignment.item].station]
        return (self.instance.units if assignment.trip == START else self.instance.end_stock)[assignment.item].station

    def destination(self, assignment: Assignment) -> str:
        return self.instance.trips[assignment.trip].destination if assignment.is_trip else self.origin(assignment)

    def end(self, assignment: Assignment) -> int:
        if assignment.is_trip:
            return int(self.day.arrival[assignment.trip])
        return assignment.start + (self.day.openings[assignment.item].duration if assignment.is_visit else 0)

    def plan(self, rotations_by_type: Rotations) -> Plan:
        instance = self.instance
        if instance.formations:
            self.line_up(rotations_by_type)
        may_reorder = not (self.day.cyclic or instance.is_dated) and (self.day.daily_window or not instance.maintenance)
        numbers = count(1)
        written = []
        for unit_type, rotations in sorted(rotations_by_type.items()):
            if may_reorder:
                rotations = [self.free_rotation([duty for rotation in rotations for duty in rotation if duty])]
            if instance.is_dated:
                rotations = sorted(rotations, key=lambda rotation: rotation[0][0].item)
            for rotation in filter(any, rotations):
                activities = self.activities(rotation, unit_type)
                duties = tuple(Duty(id=f"D{next(numbers)}", activities=listed) for listed in activities)
                unnamed = Rotation(type=instance.unit_types[unit_type].id, duties=duties)
                written.append(self.named(unnamed, rotation[0]) if instance.is_dated else unnamed)
        return Plan(name=instance.name, rotations=tuple(written))

    def named(self, rotation: Rotation, duty: Assignments) -> Rotation:
        unit = self.instance.units[duty[0].item].id
        end_stock = duty[-1].item if duty[-1].trip == END else None
        return replace(rotation, unit=unit, end_stock=end_stock, duties=(replace(rotation.duties[0], id=unit),))

    def line_up(self, rotations_by_type: Rotations) -> None:
        """A trip whose units have no positions yet runs as the first listed formation that has those units."""
        numbers = {unit.id: number for number, unit in enumerate(self.instance.unit_types)}
        lineups = [[numbers[name] for name in formation] for formation in reversed(self.instance.formations)]
        first_listed = {tuple(sorted(lineup)): lineup for lineup in lineups}
        units = defaultdict(list)
        for unit_type, rotations in sorted(rotations_by_type.items()):
            for assignment in (assignment for rotation in rotations for duty in rotation for assignment in duty):
                if assignment.is_trip and assignment.position is None:
                    units[assignment.trip].append(unit_type)
        for trip, types in units.items():
            for position, unit_type in enumerate(first_listed.get(tuple(types), types)):
                self.positions[trip, unit_type].append(position)

    def free_rotation(self, duties: list[Assignments]) -> list[Assignments]:
        """One rotation, with the maintenance evenly spread and, where possible, no move between two days."""
        with_visit: list[Assignments] = []
        without_visit: list[Assignments] = []
        for duty in sorted(duties, key=lambda duty: duty[0].start):
            has_visit = any(assignment.is_visit for assignment in duty)
            (with_visit if has_visit else without_visit).append(duty)
        visits = len(with_visit)
        ordered = []
        station = None
        for position in range(len(duties)):
            visit_is_due = position * visits % len(duties) < visits
            candidates = with_visit if visit_is_due else without_visit
            starting_there = (index for index, duty in enumerate(candidates) if self.origin(duty[0]) == station)
            chosen = candidates.pop(next(starting_there, 0))
            ordered.append(chosen)
            station = self.destination(chosen[-1])
        return ordered

    def activities(self, rotation: list[Assignments], unit_type: int) -> list[tuple[Activity, ...]]:
        """Of each duty."""
        dated = [(day, assignment) for day, duty in enumerate(rotation) for assignment in duty]
        first_day, first = dated[0]
        successors = [*dated[1:], (first_day + len(rotation), first)]
        listed: list[list[Activity]] = [[] for _ in rotation]
        own_day = self.day.for_type(unit_type)
        for (day, assignment), (next_day, successor) in zip(dated, successors, strict=True):
            if assignment.is_visit:
                listed[day].append(Activity(maintenance=assignment.start, station=self.origin(assignment)))
            elif assignment.is_trip:
                free = self.positions.get((assignment.trip, unit_type))
                position = free.pop(0) if free else assignment.position
                listed[day].append(Activity(trip=self.instance.trips[assignment.trip].id, position=position))
            must_get_there = self.day.cyclic or next_day == day
            if must_get_there and self.destination(assignment) != self.origin(successor):
                listed[day].append(Activity(deadhead=self.empty_run(own_day, assignment, successor, next_day - day)))
        return [tuple(activities) for activities in listed]

    def empty_run(self, day: Day, before: Assignment, after: Assignment, laps: int) -> EmptyRun:
        origin = self.destination(before)
        destination = self.origin(after)
        deadhead = self.deadheads[origin, destination]
        duration = seconds(deadhead.duration_min)
        turnaround = int(day.turnaround[day.stations[origin]])
        between_trips = before.is_trip and after.is_trip
        wanted = turnaround
        if between_trips and deadhead.departure_side == self.instance.trips[before.trip].arrival_side != "":
            wanted = max(turnaround, int(day.times.reversal[day.stations[origin]]))
        end = self.end(before)
        slack = after.start + laps * day.length - end - duration - seconds(deadhead.reversal_min or 0)
        if deadhead.reversal_min is None and not day.sides:
            leaves = end + min(wanted, slack // 2 // MINUTE * MINUTE)  # with time to spare at both ends
        else:
            leaves = end + min(wanted, slack)
        if before.trip == START:  # A unit is not fetched days before it is needed.
            leaves = end + (0 if after.trip == END else max(0, slack - _EARLY_BY))
        if self.nights:
            soonest = end + turnaround if deadhead.reversal_min is not None and between_trips else end
            planned = soonest if before.leaves is None else before.leaves
            if leaves < planned or self.nights.between(planned, leaves):
                leaves = planned
        return EmptyRun(origin=origin, destination=destination, departure=leaves, arrival=leaves + duration)
