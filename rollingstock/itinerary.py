"""A plan as each unit lives it. The checker, the charts and the stage read this; no solver does."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from railops.clock import seconds
from rollingstock.instance import Connection, Coupling, Deadhead, Instance, Trip, UnitType, by_class
from rollingstock.plan import Activity, EmptyRun, Plan, Rotation

_NO_DEADLINE = 10**8
_UNDESCRIBED = EmptyRun()
_FREE_COUPLING = Coupling()
_Time = Literal["turnaround_min", "reversal_min", "couple_min", "uncouple_min"]


class ListedRun(NamedTuple):
    """An empty run that the plan describes."""

    run: EmptyRun
    midnight: int
    """From which its times count."""


@dataclass(slots=True)
class Stint:
    """A unit's time on a trip or in the workshop, or the moment at which its dated run starts or ends.

    In a cyclic night, times count from the rotation's first midnight.
    """

    trip: Trip | None
    origin: str
    destination: str
    start: int
    end: int
    day: int
    """The number of its duty in the rotation."""
    kind: Literal["trip", "maintenance", "start", "end"] = "trip"
    position: int | None = None
    name: str = ""
    then_empty: list[ListedRun] = field(default_factory=list)
    """What the plan lists between this stint and the next. A valid plan has at most one."""

    @property
    def label(self) -> str:
        return self.trip.label if self.trip else self.name or self.kind

    @property
    def km(self) -> float:
        return (self.trip.distance_km or 0) if self.trip else 0


@dataclass(slots=True)
class Handover:
    """A unit going from one stint to its next. None is the start or the end of a duty in a free night."""

    before: Stint | None
    after: Stint | None
    unit: UnitType

    @property
    def trip_ids(self) -> tuple[str, ...]:
        return tuple(stint.trip.id for stint in (self.before, self.after) if stint and stint.trip)


@dataclass(frozen=True)
class Round:
    """What a unit does in one rotation."""

    rotation: Rotation
    unit: UnitType
    duties: list[list[Stint]]
    """Their trips and visits."""
    handovers: list[Handover]
    early_runs: list[tuple[EmptyRun, Stint | None]]
    """The empty runs that follow no stint, each with the stint that it leads to, if any."""


def workshop_of(instance: Instance, visit: Activity) -> tuple[str, int] | None:
    """The station and the length in seconds of a visit; None where the instance has no such workshop or slot."""
    maintenance = instance.maintenance
    if not maintenance:
        return None
    offers = [(slot.station, slot.end - slot.start) for slot in maintenance.slots if slot.start == visit.maintenance]
    offers += [(window.station, window.duration) for window in maintenance.windows()]
    return next((offer for offer in offers if visit.station in (None, offer[0])), None)


class Itineraries:
    """Needs a plan whose trips, types, units and workshops exist."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.cyclic = instance.night == "cyclic"
        self.deadheads = {(run.origin, run.destination): run for run in instance.deadheads}
        self.through = {(row.giver, row.taker): row for row in instance.connections if row.rule == "through"}
        self._turnarounds = {(row.station, row.unit_type): row for row in instance.turnarounds}
        self._trips = {trip.id: trip for trip in instance.trips}
        self._units = {unit.id: unit for unit in instance.units}
        types = {unit.id: unit for unit in instance.unit_types}
        self.rounds = [self._round(rotation, types[rotation.type]) for rotation in plan.rotations]
        self.handovers = [handover for round_ in self.rounds for handover in round_.handovers]
        self.units_on = self._units_by_trip()
        self.formations = {trip: [round_.unit for round_, _ in units] for trip, units in self.units_on.items()}
        """By trip: its units' types, from the front where the plan gives positions."""
        self.splitting, self.joining = self._changing_trips()

    def midnight(self, day: int) -> int:
        """At which a rotation's duty starts. In a free night, each duty has a clock of its own."""
        return day * self.instance.period if self.cyclic else 0

    def _round(self, rotation: Rotation, unit: UnitType) -> Round:
        duties: list[list[Stint]] = [[] for _ in rotation.duties]
        early: list[tuple[EmptyRun, int]] = []
        start = self._start(rotation)
        latest = start
        for day, duty in enumerate(rotation.duties):
            if not self.cyclic:
                latest = start
            for activity in duty.activities:
                stint = self._stint(activity, day)
                if stint:
                    latest = stint
                    duties[day].append(stint)
                if activity.deadhead and activity.deadhead != _UNDESCRIBED:
                    if latest:
                        latest.then_empty.append(ListedRun(activity.deadhead, self.midnight(day)))
                    else:
                        early.append((activity.deadhead, day))
        if self.cyclic and latest:  # they follow the rotation's last stint
            latest.then_empty.extend(ListedRun(run, self.midnight(len(duties) + day)) for run, day in early)
            early = []
        early_runs = [(run, next(iter(duties[day]), None)) for run, day in early]
        handovers = [Handover(*pair, unit) for pair in self._successions(duties, start, self._end(rotation))]
        return Round(rotation, unit, duties, handovers, early_runs)

    def _start(self, rotation: Rotation) -> Stint | None:
        if rotation.unit is None:
            return None
        unit = self._units[rotation.unit]
        return Stint(
            None, unit.station, unit.station, unit.ready, unit.ready, 0, "start", name=f"the start of unit {unit.id}"
        )

    def _end(self, rotation: Rotation) -> Stint | None:
        if rotation.end_stock is None:
            return None
        stock = self.instance.end_stock[rotation.end_stock]
        time = _NO_DEADLINE if stock.time is None else stock.time
        return Stint(None, stock.station, stock.station, time, time, 0, "end", name=f"the end of unit {rotation.unit}")

    def _stint(self, activity: Activity, day: int) -> Stint | None:
        if activity.trip is not None:
            trip = self._trips[activity.trip]
            shift = self.midnight(day - trip.departure // self.instance.period)  # in a cyclic day, 25:10 is 01:10
            times = trip.departure + shift, trip.arrival + shift
            return Stint(trip, trip.origin, trip.destination, *times, day, position=activity.position)
        if activity.maintenance is None:
            return None
        workshop = workshop_of(self.instance, activity)
        assert workshop
        station, duration = workshop
        start = self.midnight(day) + activity.maintenance
        return Stint(None, station, station, start, start + duration, day, "maintenance")

    def _successions(
        self, duties: list[list[Stint]], start: Stint | None, end: Stint | None
    ) -> list[tuple[Stint | None, Stint | None]]:
        if not self.cyclic:
            return [pair for duty in duties if duty or start for pair in pairwise([start, *duty, end])]
        stints = [stint for duty in duties for stint in duty]
        if not stints:
            return []
        first = stints[0]
        length = self.midnight(len(duties))
        again = replace(first, start=first.start + length, end=first.end + length, day=first.day + len(duties))
        return list(pairwise([*stints, again]))

    def _units_by_trip(self) -> dict[str, list[tuple[Round, Stint]]]:
        units: dict[str, list[tuple[Round, Stint]]] = {trip: [] for trip in self._trips}
        for round_ in self.rounds:
            for stint in (stint for duty in round_.duties for stint in duty):
                if stint.trip:
                    units[stint.trip.id].append((round_, stint))
        if self.instance.formations:
            for listed in units.values():
                listed.sort(key=lambda unit: unit[1].position or 0)
        return units

    def _changing_trips(self) -> tuple[set[str], set[str]]:
        """The trips whose units part afterwards, and those whose units come together beforehand."""

        def neighbour(own: Stint, other: Stint | None, handover: int) -> object:
            if other is None:
                return None
            if other.trip is None:  # units go through the workshop, and start and end a dated run, one by one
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
        """Whether the unit stays in a train that goes on, and does not wait for that of a later period."""
        if not (before.trip and after.trip and (before.trip.id, after.trip.id) in self.through):
            return False
        return before.end <= after.start and (not self.cyclic or after.start - before.end < self.instance.period)

    def reverses(self, row: Connection) -> bool:
        side = self._trips[row.giver].arrival_side
        return row.reverses or (side != "" and side == self._trips[row.taker].departure_side)

    def minutes(self, time: _Time, station: str, unit: UnitType) -> float:
        """One of the times that may differ by station and type."""
        for key in ((station, unit.id), (station, None), (None, unit.id)):
            own = getattr(self._turnarounds.get(key), time, None)
            if own is not None:
                return own
        is_about_coupling = time in ("couple_min", "uncouple_min")
        return getattr((self.instance.coupling or _FREE_COUPLING) if is_about_coupling else self.instance, time) or 0

    def deadhead(self, handover: Handover) -> Deadhead | None:
        """None where the unit stays at its station, or must move but has no way listed."""
        if not (handover.before and handover.after) or handover.before.destination == handover.after.origin:
            return None
        return self.deadheads.get((handover.before.destination, handover.after.origin))

    def empty_seconds(self, handover: Handover) -> int:
        deadhead = self.deadhead(handover)
        return seconds(deadhead.duration_min) if deadhead else 0

    def empty_km(self, handover: Handover) -> float:
        deadhead = self.deadhead(handover)
        return (deadhead.distance_km or 0) if deadhead else 0

    def km(self, round_: Round) -> float:
        """What the rotation's units run in one period, empty or not."""
        on_trips = (stint.km for duty in round_.duties for stint in duty)
        return math.fsum((*on_trips, *map(self.empty_km, round_.handovers)))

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
        instance = self.instance
        has_distances = instance.has_distances
        costs = [round_.unit.cost * round_.rotation.units for round_ in self.rounds]
        costs += [round_.unit.cost_per_km * self.km(round_) for round_ in self.rounds if has_distances]
        costs.append((instance.coupling or _FREE_COUPLING).cost * len(self.joining))
        figures = {
            "cost": round(math.fsum(costs), 9),
            "units": sum(round_.rotation.units for round_ in self.rounds),
            "empty_min": sum(map(self.empty_seconds, self.handovers)) / 60,
            "couplings": len(self.joining),
            "uncouplings": len(self.splitting),
        }
        if has_distances:
            figures["km"] = round(math.fsum(map(self.km, self.rounds)), 3)
            figures["empty_km"] = round(math.fsum(map(self.empty_km, self.handovers)), 3)
        if self.instance.allow_standing:
            figures["standing"] = sum(sum(self.missing_seats(trip).values()) for trip in self.instance.trips)
        return figures


_latest: deque[tuple[tuple[Rotation, ...], Itineraries]] = deque(maxlen=2)


def itineraries_of(instance: Instance, plan: Plan) -> Itineraries:
    """The check, the score, the timetable and the report all ask for the same in turn, so the latest are kept."""
    for rotations, units in tuple(_latest):
        if units.instance is instance and rotations == plan.rotations:
            return units
    units = Itineraries(instance, plan)
    _latest.append((plan.rotations, units))
    return units


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    return itineraries_of(instance, plan).figures()
