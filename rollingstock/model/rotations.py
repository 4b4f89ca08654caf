"""From the solvers' flows and duties to a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np

from railops.clock import DAY, MINUTE, seconds
from railops.network import Ints, decompose
from rollingstock.instance import Deadhead, Maintenance
from rollingstock.model.day import Day
from rollingstock.model.moves import UNTIMED, Move
from rollingstock.model.nights import Nights
from rollingstock.model.unit_network import UnitNetwork
from rollingstock.plan import Activity, Duty, EmptyRun, Plan, Rotation

VISIT = -1
"""In place of a trip's number."""


@dataclass
class Assignment:
    """A trip or a visit to the workshop. Its times are on the clock of its duty."""

    trip: int
    start: int
    leaves: int | None = None
    """When the deadhead after it leaves, where stabling makes that matter."""

    @property
    def is_visit(self) -> bool:
        return self.trip == VISIT


Assignments = list[Assignment]
"""One duty."""


@dataclass
class Roster:
    """For each unit type, its rotations. In a free night, how the duties are grouped does not matter."""

    day: Day
    rotations: dict[int, list[list[Assignments]]] = field(default_factory=dict)

    @classmethod
    def from_plan(cls, day: Day, plan: Plan) -> "Roster":
        trips = {trip.id: index for index, trip in enumerate(day.instance.trips)}
        types = {unit.id: index for index, unit in enumerate(day.instance.unit_types)}
        roster = cls(day)
        for rotation in plan.rotations:
            duties = []
            for duty in rotation.duties:
                assignments: Assignments = []
                for activity in duty.activities:
                    if activity.trip is not None:
                        assignments.append(roster.assignment(trips[activity.trip]))
                    elif activity.maintenance is not None:
                        assignments.append(Assignment(VISIT, activity.maintenance))
                    elif activity.deadhead and assignments:
                        assignments[-1].leaves = activity.deadhead.departure
                duties.append(assignments)
            roster.add_rotation(types[rotation.type], duties)
        return roster

    def assignment(self, trip: int) -> Assignment:
        return Assignment(trip, int(self.day.departure[trip]))

    def add_rotation(self, unit_type: int, duties: list[Assignments]) -> None:
        self.rotations.setdefault(unit_type, []).append(duties)

    def duties(self) -> Iterator[tuple[int, Assignments]]:
        """Every duty, with its unit type."""
        for unit_type, rotations in self.rotations.items():
            for rotation in rotations:
                for duty in rotation:
                    yield unit_type, duty

    def units(self) -> Ints:
        """By type."""
        return np.bincount([unit_type for unit_type, _ in self.duties()], minlength=len(self.day.instance.unit_types))

    def formations(self) -> Ints:
        """Units by trip and type."""
        counts = np.zeros((self.day.trip_count, len(self.day.instance.unit_types)), dtype=np.int64)
        for unit_type, duty in self.duties():
            trips = [assignment.trip for assignment in duty if not assignment.is_visit]
            np.add.at(counts, (trips, unit_type), 1)
        return counts

    def unchained(self, day: Day, chains: Sequence[Sequence[int]]) -> "Roster":
        """The same roster on the day whose chains of trips this one's trips stand for."""
        roster = Roster(day)

        def in_trips(duty: Assignments) -> Assignments:
            assignments = []
            for chained in duty:
                if chained.is_visit:
                    assignments.append(chained)
                else:
                    assignments += map(roster.assignment, chains[chained.trip])
                    assignments[-1].leaves = chained.leaves
            return assignments

        for unit_type, rotations in self.rotations.items():
            for rotation in rotations:
                roster.add_rotation(unit_type, [in_trips(duty) for duty in rotation])
        return roster

    def add_flow(self, unit_type: int, network: UnitNetwork, flow: Ints) -> None:
        """The unit that came last leaves first, which keeps spare units away from the platforms."""
        for walk in decompose(network.graph, flow, last_in_first_out=True):
            duties = self._duties_of(network, np.array(walk.arcs))
            if any(duties):
                self.add_rotation(unit_type, duties)

    def _duties_of(self, network: UnitNetwork, walk: Ints) -> list[Assignments]:
        """The walk is closed, and its last arc crosses a midnight."""
        graph = network.graph
        kind = graph.kind[walk]
        day_at_head = np.cumsum(graph.laps[walk])
        length = int(day_at_head[-1])
        positions = np.flatnonzero((kind == Move.TRIP) | (kind == Move.MAINTENANCE))
        days = day_at_head[positions].tolist()
        assignments = [
            self.assignment(item) if move == Move.TRIP else Assignment(VISIT, item)
            for move, item in zip(kind[positions].tolist(), graph.item[walk[positions]].tolist(), strict=True)
        ]

        leaves = network.facts["leaves"][walk]
        for position in np.flatnonzero(leaves != UNTIMED).tolist():
            day_at_tail = int(day_at_head[position] - graph.laps[walk[position]])
            previous = int(np.searchsorted(positions, position)) - 1
            if previous < 0:  # it follows the walk's last assignment
                day_at_tail += length
            assignments[previous].leaves = int(leaves[position]) + (day_at_tail - days[previous]) * DAY

        duties: list[Assignments] = [[] for _ in range(length)]
        for day, assignment in zip(days, assignments, strict=True):
            if day < length:
                duties[day].append(assignment)
            else:  # the last arc leads into a visit on the first day
                duties[0].insert(0, assignment)
        return duties

    def plan(self) -> Plan:
        return _PlanWriter(self.day).plan(self.rotations)


class _PlanWriter:
    """Orders the duties of a free night, and lists each empty run with its times."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.instance = day.instance
        self.nights = Nights.of(day)

    @cached_property
    def deadheads(self) -> dict[tuple[str, str], Deadhead]:
        return {(deadhead.origin, deadhead.destination): deadhead for deadhead in self.instance.deadheads}

    @property
    def maintenance(self) -> Maintenance:
        assert self.instance.maintenance
        return self.instance.maintenance

    def origin(self, assignment: Assignment) -> str:
        return self.maintenance.station if assignment.is_visit else self.instance.trips[assignment.trip].origin

    def destination(self, assignment: Assignment) -> str:
        return self.maintenance.station if assignment.is_visit else self.instance.trips[assignment.trip].destination

    def end(self, assignment: Assignment) -> int:
        if assignment.is_visit:
            return assignment.start + seconds(self.maintenance.duration_min)
        return int(self.day.arrival[assignment.trip])

    def plan(self, rotations_by_type: dict[int, list[list[Assignments]]]) -> Plan:
        numbers = count(1)
        written = []
        for unit_type, rotations in sorted(rotations_by_type.items()):
            if not self.day.cyclic:
                rotations = [self.free_rotation([duty for rotation in rotations for duty in rotation if duty])]
            for rotation in filter(any, rotations):
                duties = tuple(Duty(id=f"D{next(numbers)}", activities=listed) for listed in self.activities(rotation))
                written.append(Rotation(type=self.instance.unit_types[unit_type].id, duties=duties))
        return Plan(name=self.instance.name, rotations=tuple(written))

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

    def activities(self, rotation: list[Assignments]) -> list[tuple[Activity, ...]]:
        """Of each duty."""
        dated = [(day, assignment) for day, duty in enumerate(rotation) for assignment in duty]
        first_day, first = dated[0]
        successors = [*dated[1:], (first_day + len(rotation), first)]
        listed: list[list[Activity]] = [[] for _ in rotation]
        for (day, assignment), (next_day, successor) in zip(dated, successors, strict=True):
            if assignment.is_visit:
                listed[day].append(Activity(maintenance=assignment.start))
            else:
                listed[day].append(Activity(trip=self.instance.trips[assignment.trip].id))
            must_get_there = self.day.cyclic or next_day == day
            if must_get_there and self.destination(assignment) != self.origin(successor):
                listed[day].append(Activity(deadhead=self.empty_run(assignment, successor, next_day - day)))
        return [tuple(activities) for activities in listed]

    def empty_run(self, before: Assignment, after: Assignment, days_later: int) -> EmptyRun:
        origin = self.destination(before)
        destination = self.origin(after)
        deadhead = self.deadheads[origin, destination]
        duration = seconds(deadhead.duration_min)
        turnaround = int(self.day.turnaround[self.day.stations[origin]])
        end = self.end(before)
        slack = after.start + days_later * DAY - end - duration - seconds(deadhead.reversal_min or 0)
        if deadhead.reversal_min is None:
            leaves = end + min(turnaround, slack // 2 // MINUTE * MINUTE)  # with time to spare at both ends
        else:
            leaves = end + min(turnaround, slack)
        if self.nights:
            turns_first = deadhead.reversal_min is not None and not (before.is_visit or after.is_visit)
            soonest = end + turnaround if turns_first else end
            planned = soonest if before.leaves is None else before.leaves
            if leaves < planned or self.nights.between(planned, leaves):
                leaves = planned
        return EmptyRun(origin=origin, destination=destination, departure=leaves, arrival=leaves + duration)
