"""From the solvers' flows and duties to a plan."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from railops.network import Ints
from rollingstock.model.circuits import Circuits
from rollingstock.model.day import NO_WAY, Day
from rollingstock.model.network.moves import UNTIMED, Move
from rollingstock.model.network.unit_network import UnitNetwork
from rollingstock.model.plan_writer import END, START, VISIT, PlanWriter
from rollingstock.model.plan_writer import Assignment as Assignment
from rollingstock.model.plan_writer import Assignments as Assignments
from rollingstock.plan import Activity, Plan


@dataclass
class Roster:
    """For each unit type, its rotations. In a free night, how the duties are grouped does not matter."""

    day: Day
    rotations: dict[int, list[list[Assignments]]] = field(default_factory=dict)

    @classmethod
    def of(cls, day: Day, all_circuits: Iterable[Circuits]) -> "Roster":
        roster = cls(day)
        for circuits in all_circuits:
            roster._add_circuits(circuits)
        return roster

    @classmethod
    def from_plan(cls, day: Day, plan: Plan) -> "Roster":
        instance = day.instance
        trips = {trip.id: index for index, trip in enumerate(instance.trips)}
        types = {unit.id: index for index, unit in enumerate(instance.unit_types)}
        units = {unit.id: index for index, unit in enumerate(instance.units)}
        roster = cls(day)
        for rotation in plan.rotations:
            duties: list[Assignments] = [[] for _ in rotation.duties]
            if rotation.unit is not None:
                duties[0].append(roster._assignment_of(Move.START, units[rotation.unit]))
            for assignments, duty in zip(duties, rotation.duties, strict=True):
                for activity in duty.activities:
                    if activity.trip is not None:
                        assignments.append(roster.assignment(trips[activity.trip], activity.position))
                    elif activity.maintenance is not None:
                        assignments.append(Assignment(VISIT, activity.maintenance, item=_opening_of(day, activity)))
                    elif activity.deadhead and assignments:
                        assignments[-1].leaves = activity.deadhead.departure
            if rotation.end_stock is not None:
                duties[-1].append(roster._assignment_of(Move.END, rotation.end_stock))
            roster.add_rotation(types[rotation.type], duties)
        return roster

    def assignment(self, trip: int, position: int | None = None) -> Assignment:
        return Assignment(trip, int(self.day.departure[trip]), position=position)

    def _assignment_of(self, move: int, item: int, opening: int = 0, position: int | None = None) -> Assignment:
        if move == Move.TRIP:
            return self.assignment(item, position)
        if move == Move.MAINTENANCE:
            return Assignment(VISIT, item, item=opening)
        if move == Move.START:
            return Assignment(START, self.day.instance.units[item].ready, item=item)
        deadline = self.day.instance.end_stock[item].time
        return Assignment(END, NO_WAY if deadline is None else deadline, item=item)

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
            trips = [assignment.trip for assignment in duty if assignment.is_trip]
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
        self._add_circuits(Circuits(unit_type, network, flow))

    def _add_circuits(self, circuits: Circuits) -> None:
        for tokens in circuits.walks():
            duties = self._duties_of(circuits, tokens)
            for rotation in ([duty] for duty in duties) if self.day.instance.is_dated else [duties]:
                if any(step.trip != START for duty in rotation for step in duty):
                    self.add_rotation(circuits.unit_type, rotation)

    def _duties_of(self, circuits: Circuits, tokens: Ints) -> list[Assignments]:
        """The walk is closed, and its last arc crosses the end of a period."""
        graph, facts = circuits.network.graph, circuits.network.facts
        walk = circuits.arc[tokens]
        kind, item = graph.kind[walk], graph.item[walk]
        day_at_head = np.cumsum(graph.laps[walk])
        length = int(day_at_head[-1])
        steps = np.flatnonzero(np.isin(kind, (Move.TRIP, Move.MAINTENANCE, Move.START, Move.END)) & (item >= 0))
        steps = steps[~np.isin(tokens[steps], list(circuits.left_out))]
        days = day_at_head[steps].tolist()
        positions = map(circuits.position.get, tokens[steps].tolist())
        openings = facts["opening"][walk[steps]].tolist()
        assignments = list(map(self._assignment_of, kind[steps].tolist(), item[steps].tolist(), openings, positions))

        leaves = facts["leaves"][walk]
        for step in np.flatnonzero(leaves != UNTIMED).tolist():
            day_at_tail = int(day_at_head[step] - graph.laps[walk[step]])
            previous = int(np.searchsorted(steps, step)) - 1
            if previous < 0:  # it follows the walk's last assignment
                day_at_tail += length
            assignments[previous].leaves = int(leaves[step]) + (day_at_tail - days[previous]) * self.day.length

        duties: list[Assignments] = [[] for _ in range(length)]
        for day, assignment in zip(days, assignments, strict=True):
            if day < length:
                duties[day].append(assignment)
            else:  # the last arc leads into a visit on the first day
                duties[0].insert(0, assignment)
        return duties

    def plan(self) -> Plan:
        return PlanWriter(self.day).plan(self.rotations)


def _opening_of(day: Day, visit: Activity) -> int:
    start = visit.maintenance or 0
    return next(
        number
        for number, opening in enumerate(day.openings)
        if opening.first_start <= start <= opening.last_start
        and (visit.station is None or day.stations[visit.station] == opening.station)
    )
