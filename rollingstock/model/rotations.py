"""From the solvers' flows and duties to a plan."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np

from railops.clock import DAY, MINUTE, seconds
from railops.network import Ints, decompose
from rollingstock.instance import Deadhead
from rollingstock.model.day import Day
from rollingstock.model.unit_network import Move, UnitNetwork
from rollingstock.plan import Activity, Duty, EmptyRun, Plan, Rotation


@dataclass
class Task:
    """A trip, or with `trip` -1 a maintenance."""

    trip: int
    start: int
    leaves: int | None = None
    """When the deadhead after it leaves, where that matters."""


Tasks = list[Task]
"""One duty."""


@dataclass
class Roster:
    """For each unit type, its rotations. In a free night, how the duties are grouped does not matter."""

    day: Day
    rotations: dict[int, list[list[Tasks]]] = field(default_factory=dict)

    @classmethod
    def from_plan(cls, day: Day, plan: Plan) -> "Roster":
        trips = {trip.id: index for index, trip in enumerate(day.instance.trips)}
        types = {unit.id: index for index, unit in enumerate(day.instance.unit_types)}
        roster = cls(day)
        for rotation in plan.rotations:
            duties = [
                [
                    Task(-1, a.maintenance or 0)
                    if a.trip is None
                    else Task(trips[a.trip], int(day.departure[trips[a.trip]]))
                    for a in duty.activities
                    if a.trip is not None or a.maintenance is not None
                ]
                for duty in rotation.duties
            ]
            roster.rotations.setdefault(types[rotation.type], []).append(duties)
        return roster

    def duties(self) -> Iterator[tuple[int, Tasks]]:
        """Every duty, with its unit type."""
        return ((k, duty) for k, found in self.rotations.items() for rotation in found for duty in rotation)

    def units(self) -> Ints:
        return np.bincount([unit_type for unit_type, _ in self.duties()], minlength=len(self.day.instance.unit_types))

    def formations(self) -> Ints:
        """Units by trip and type."""
        counts = np.zeros((self.day.trip_count, len(self.day.instance.unit_types)), dtype=np.int64)
        for unit_type, duty in self.duties():
            np.add.at(counts, ([task.trip for task in duty if task.trip >= 0], unit_type), 1)
        return counts

    def unchained(self, day: Day, chains: Sequence[Sequence[int]]) -> "Roster":
        """The same roster on the day whose chains of trips this one's trips stand for."""

        def tasks(task: Task) -> Tasks:
            if task.trip < 0:
                return [task]
            *first, last = chains[task.trip]
            return [*(Task(j, int(day.departure[j])) for j in first), Task(last, int(day.departure[last]), task.leaves)]

        rotations = {
            unit_type: [[[part for task in duty for part in tasks(task)] for duty in rotation] for rotation in found]
            for unit_type, found in self.rotations.items()
        }
        return Roster(day, rotations)

    def add_flow(self, unit_type: int, network: UnitNetwork, flow: Ints) -> None:
        """The unit that came last leaves first, which keeps spare units away from the platforms."""
        walks = decompose(network.graph, flow, last_in_first_out=True)
        self.add_walks(unit_type, network, (walk.arcs for walk in walks))

    def add_walks(self, unit_type: int, network: UnitNetwork, walks: Iterable[Sequence[int]]) -> None:
        """Each walk is closed, and starts at the first arc of a day."""
        graph = network.graph
        matters = np.isin(graph.kind, [Move.TRIP, Move.MAINTENANCE]) | (network.facts["empty"] > 0)
        for walk in walks:
            duties: list[Tasks] = [[] for _ in range(int(graph.laps[walk].sum()))]
            arcs = np.array(walk)
            days = np.cumsum(graph.laps[arcs])
            previous: tuple[Task, int] | None = None
            early_leave = None
            telling = matters[arcs]
            for arc, lap in zip(arcs[telling].tolist(), days[telling].tolist(), strict=True):
                if network.facts["empty"][arc]:
                    leaves = int(graph.time[graph.tail[arc]] + network.facts["delay"][arc])
                    leaves += (lap - int(graph.laps[arc])) * DAY
                    if previous:
                        previous[0].leaves = leaves - previous[1] * DAY
                    else:
                        early_leave = leaves + len(duties) * DAY
                if graph.kind[arc] == Move.TRIP:
                    previous = Task(int(graph.item[arc]), int(self.day.departure[graph.item[arc]])), lap
                elif graph.kind[arc] == Move.MAINTENANCE:
                    previous = Task(-1, int(graph.item[arc])), lap
                else:
                    continue
                if lap < len(duties):
                    duties[lap].append(previous[0])
                else:  # the walk's last arc crosses the night into a maintenance
                    duties[0].insert(0, previous[0])
            if previous and early_leave is not None:
                previous[0].leaves = early_leave - previous[1] * DAY
            if previous:
                self.rotations.setdefault(unit_type, []).append(duties)

    def plan(self) -> Plan:
        instance, numbers, rotations = self.day.instance, count(1), []
        for unit_type, found in sorted(self.rotations.items()):
            if not self.day.cyclic:
                found = [self._free_rotation([duty for rotation in found for duty in rotation if duty])]
            for duties in filter(any, found):
                listed = tuple(Duty(id=f"D{next(numbers)}", activities=a) for a in self._activities(duties))
                rotations.append(Rotation(type=instance.unit_types[unit_type].id, duties=listed))
        return Plan(name=instance.name, rotations=tuple(rotations))

    def _ends(self, task: Task) -> tuple[str, str, int]:
        """Its first station, its last, and when it ends."""
        if task.trip >= 0:
            trip = self.day.instance.trips[task.trip]
            return trip.origin, trip.destination, int(self.day.arrival[task.trip])
        rule = self.day.instance.maintenance
        assert rule
        return rule.station, rule.station, task.start + seconds(rule.duration_min)

    def _free_rotation(self, duties: list[Tasks]) -> list[Tasks]:
        """One rotation, with the maintenance evenly spread and, where possible, no move between two days."""
        waiting: Mapping[bool, list[Tasks]] = {True: [], False: []}
        for duty in sorted(duties, key=lambda duty: duty[0].start):
            waiting[any(task.trip < 0 for task in duty)].append(duty)
        visits, ordered, station = len(waiting[True]), [], None
        for position in range(len(duties)):
            candidates = waiting[position * visits % len(duties) < visits]
            chosen = next((i for i, duty in enumerate(candidates) if self._ends(duty[0])[0] == station), 0)
            ordered.append(candidates.pop(chosen))
            station = self._ends(ordered[-1][-1])[1]
        return ordered

    def _activities(self, duties: list[Tasks]) -> list[tuple[Activity, ...]]:
        trips = self.day.instance.trips
        chain = [(day, task) for day, duty in enumerate(duties) for task in duty]
        following = [*chain[1:], (chain[0][0] + len(duties), chain[0][1])]
        listed: list[list[Activity]] = [[] for _ in duties]
        for (day, task), (next_day, next_task) in zip(chain, following, strict=True):
            listed[day].append(
                Activity(trip=trips[task.trip].id) if task.trip >= 0 else Activity(maintenance=task.start)
            )
            if (self.day.cyclic or next_day == day) and self._ends(task)[1] != self._ends(next_task)[0]:
                listed[day].append(Activity(deadhead=self._empty_run(task, next_task, (next_day - day) * DAY)))
        return [tuple(activities) for activities in listed]

    @cached_property
    def _deadheads(self) -> dict[tuple[str, str], Deadhead]:
        return {(run.origin, run.destination): run for run in self.day.instance.deadheads}

    def _empty_run(self, task: Task, next_task: Task, offset: int) -> EmptyRun:
        day, (_, origin, end), destination = self.day, self._ends(task), self._ends(next_task)[0]
        run, turnaround = self._deadheads[origin, destination], int(day.turnaround[day.stations[origin]])
        duration = seconds(run.duration_min)
        slack = next_task.start + offset - end - duration - seconds(run.reversal_min or 0)
        if run.reversal_min is None:
            leaves = end + min(turnaround, slack // 2 // MINUTE * MINUTE)  # leaves time at both ends
        else:
            leaves = end + min(turnaround, slack)
        if day.instance.stabling and day.cyclic and task.leaves is not None:
            leaves = task.leaves
        return EmptyRun(origin=origin, destination=destination, departure=leaves, arrival=leaves + duration)
