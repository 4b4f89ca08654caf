"""A plan as each unit lives it. The checker, the charts and the stage read this; no solver does."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from railops.clock import DAY, seconds
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.plan import Activity, EmptyRun, Plan, Rotation

_UNDESCRIBED = EmptyRun()


class ListedRun(NamedTuple):
    """An empty run that the plan describes."""

    run: EmptyRun
    midnight: int
    """From which its times count."""


@dataclass(frozen=True, slots=True)
class Stint:
    """A unit's time on a trip or in the workshop. In a cyclic night, times count from the rotation's first midnight."""

    trip: Trip | None
    origin: str
    destination: str
    start: int
    end: int
    day: int
    """The number of its duty in the rotation."""
    then_empty: list[ListedRun] = field(default_factory=list)
    """What the plan lists between this stint and the next. A valid plan has at most one."""

    @property
    def label(self) -> str:
        return self.trip.label if self.trip else "maintenance"


@dataclass(frozen=True, slots=True)
class Handover:
    """A unit going from one stint to its next. None is the start or the end of a duty in a free night."""

    before: Stint | None
    after: Stint | None

    @property
    def trip_ids(self) -> tuple[str, ...]:
        return tuple(stint.trip.id for stint in (self.before, self.after) if stint and stint.trip)


@dataclass(frozen=True)
class Round:
    """What a unit does in one rotation."""

    unit: UnitType
    duties: list[list[Stint]]
    handovers: list[Handover]
    early_runs: list[tuple[EmptyRun, Stint | None]]
    """The empty runs that follow no stint, each with the stint that it leads to, if any."""


class Itineraries:
    """Needs a plan whose trips and types exist, with maintenance only where the instance has it."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.cyclic = instance.night == "cyclic"
        self.deadheads = {(run.origin, run.destination): seconds(run.duration_min) for run in instance.deadheads}
        self.reversals = {
            (run.origin, run.destination): run.reversal_min
            for run in instance.deadheads
            if run.reversal_min is not None and run.origin != run.destination
        }
        self.turnaround_min: dict[str, float] = defaultdict(lambda: instance.turnaround_min)
        self.turnaround_min.update((row.station, row.turnaround_min) for row in instance.turnarounds)
        self._through = {(row.giver, row.taker) for row in instance.connections if row.rule == "through"}
        self._trips = {trip.id: trip for trip in instance.trips}
        self.formations: dict[str, list[UnitType]] = {trip.id: [] for trip in instance.trips}
        types = {unit.id: unit for unit in instance.unit_types}
        self.rounds = [self._round(rotation, types[rotation.type]) for rotation in plan.rotations]
        self.handovers = [handover for round_ in self.rounds for handover in round_.handovers]
        self.splitting, self.joining = self._changing_trips()

    def midnight(self, day: int) -> int:
        """Of a rotation's duty. In a free night, each duty has a clock of its own."""
        return day * DAY if self.cyclic else 0

    def _round(self, rotation: Rotation, unit: UnitType) -> Round:
        duties: list[list[Stint]] = [[] for _ in rotation.duties]
        early: list[tuple[EmptyRun, int]] = []
        latest = None
        for day, duty in enumerate(rotation.duties):
            if not self.cyclic:
                latest = None
            for activity in duty.activities:
                stint = self._stint(activity, day)
                if stint:
                    latest = stint
                    duties[day].append(stint)
                    if stint.trip:
                        self.formations[stint.trip.id].append(unit)
                if activity.deadhead and activity.deadhead != _UNDESCRIBED:
                    if latest:
                        latest.then_empty.append(ListedRun(activity.deadhead, self.midnight(day)))
                    else:
                        early.append((activity.deadhead, day))
        if self.cyclic and latest:  # they follow the rotation's last stint
            latest.then_empty.extend(ListedRun(run, self.midnight(len(duties) + day)) for run, day in early)
            early = []
        early_runs = [(run, next(iter(duties[day]), None)) for run, day in early]
        return Round(unit, duties, self._handovers(duties), early_runs)

    def _stint(self, activity: Activity, day: int) -> Stint | None:
        if activity.trip is not None:
            trip = self._trips[activity.trip]
            shift = self.midnight(day - trip.departure // DAY)  # in a cyclic night, 25:10 is 01:10
            return Stint(trip, trip.origin, trip.destination, trip.departure + shift, trip.arrival + shift, day)
        maintenance = self.instance.maintenance
        if activity.maintenance is not None and maintenance:
            start = self.midnight(day) + activity.maintenance
            end = start + seconds(maintenance.duration_min)
            return Stint(None, maintenance.station, maintenance.station, start, end, day)
        return None

    def _handovers(self, duties: list[list[Stint]]) -> list[Handover]:
        if not self.cyclic:
            return [Handover(*pair) for duty in duties if duty for pair in pairwise([None, *duty, None])]
        stints = [stint for duty in duties for stint in duty]
        if not stints:
            return []
        first = stints[0]
        length = len(duties) * DAY
        again = replace(first, start=first.start + length, end=first.end + length, day=first.day + len(duties))
        return [Handover(*pair) for pair in pairwise([*stints, again])]

    def _changing_trips(self) -> tuple[set[str], set[str]]:
        """The trips whose units part afterwards, and those whose units come together beforehand."""

        def neighbour(own: Stint, other: Stint | None, handover: int) -> object:
            if other is None:
                return None
            if other.trip is None:  # units go through the workshop one by one
                return handover
            return other.trip.id, other.start - own.start

        successors: dict[str, set[object]] = defaultdict(set)
        predecessors: dict[str, set[object]] = defaultdict(set)
        for number, handover in enumerate(self.handovers):
            before, after = handover.before, handover.after
            if before and before.trip:
                successors[before.trip.id].add(neighbour(before, after, number))
            if after and after.trip:
                predecessors[after.trip.id].add(neighbour(after, before, number))
        splitting = {trip for trip, others in successors.items() if len(others) > 1}
        joining = {trip for trip, others in predecessors.items() if len(others) > 1}
        return splitting, joining

    def stays_on(self, before: Stint, after: Stint) -> bool:
        """Whether the unit stays in a train that goes on, and does not wait for that of a later day."""
        if not (before.trip and after.trip and (before.trip.id, after.trip.id) in self._through):
            return False
        return before.end <= after.start and (not self.cyclic or after.start - before.end < DAY)

    def empty_seconds(self, handover: Handover) -> int | None:
        """0 where the unit stays at a station; None where it must move but no deadhead is listed."""
        if not (handover.before and handover.after) or handover.before.destination == handover.after.origin:
            return 0
        return self.deadheads.get((handover.before.destination, handover.after.origin))

    def empty_departure(self, stint: Stint) -> int | None:
        """When the plan says that the empty run after this stint leaves."""
        for run, midnight in stint.then_empty:
            if run.departure is not None:
                return midnight + run.departure
        return None

    def empty_arrival(self, stint: Stint) -> int | None:
        for run, midnight in stint.then_empty:
            if run.arrival is not None:
                return midnight + run.arrival
        return None

    def missing_seats(self, trip: Trip) -> dict[str, int]:
        """By class, where there are too few."""
        missing = {
            name: demand - sum(by_class(unit.seats).get(name, 0) for unit in self.formations[trip.id])
            for name, demand in by_class(trip.seats).items()
        }
        return {name: seats for name, seats in missing.items() if seats > 0}

    def figures(self) -> dict[str, float]:
        figures = {
            "cost": round(sum(round_.unit.cost * len(round_.duties) for round_ in self.rounds), 9),
            "units": sum(len(round_.duties) for round_ in self.rounds),
            "empty_min": sum(self.empty_seconds(handover) or 0 for handover in self.handovers) / 60,
            "couplings": len(self.joining),
            "uncouplings": len(self.splitting),
        }
        if self.instance.allow_standing:
            figures["standing"] = sum(sum(self.missing_seats(trip).values()) for trip in self.instance.trips)
        return figures


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    return Itineraries(instance, plan).figures()
