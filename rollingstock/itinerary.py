"""A plan as each unit lives it. The checker, the charts and the stage read this; no solver does."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from railops.clock import DAY, seconds
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.plan import EmptyRun, Plan


@dataclass(frozen=True)
class Step:
    """A trip or a maintenance. In a cyclic night, times count from the rotation's first midnight."""

    trip: Trip | None
    origin: str
    destination: str
    start: int
    end: int
    day: int
    """The number of its duty in the rotation."""
    then_empty: tuple[EmptyRun, int] | None = None
    """The empty run that the plan lists next, and the midnight that its times count from."""

    @property
    def label(self) -> str:
        return self.trip.label if self.trip else "maintenance"


@dataclass(frozen=True)
class Handover:
    """A unit going from one step to its next. None is the start or the end of a duty in a free night."""

    before: Step | None
    after: Step | None


@dataclass(frozen=True)
class Round:
    """One rotation."""

    unit: UnitType
    duties: list[list[Step]]
    handovers: list[Handover]


class Itineraries:
    """Needs a plan whose trips and types exist, with maintenance only where the instance has it."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.cyclic = instance, instance.night == "cyclic"
        self.deadheads = {(run.origin, run.destination): seconds(run.duration_min) for run in instance.deadheads}
        self.reversals = {
            (run.origin, run.destination): run.reversal_min
            for run in instance.deadheads
            if run.reversal_min is not None
        }
        self.turnaround_min = instance.turnaround_min_by_station()
        self._through = {(rule.giver, rule.taker) for rule in instance.connections if rule.rule == "through"}
        self._trips = {trip.id: trip for trip in instance.trips}
        types = {unit.id: unit for unit in instance.unit_types}
        self.rounds: list[Round] = []
        self.formations: dict[str, list[UnitType]] = {trip.id: [] for trip in instance.trips}
        for rotation in plan.rotations:
            duties: list[list[Step]] = [[] for _ in rotation.duties]
            latest: list[Step] = []
            for day, duty in enumerate(rotation.duties):
                for activity in duty.activities:
                    if activity.trip is not None:
                        self.formations[activity.trip].append(types[rotation.type])
                    if step := self._step(activity.trip, activity.maintenance, day):
                        latest = duties[day]
                        latest.append(step)
                    elif activity.deadhead and latest and (self.cyclic or latest is duties[day]):
                        latest[-1] = replace(latest[-1], then_empty=(activity.deadhead, day * DAY * self.cyclic))
            self.rounds.append(Round(types[rotation.type], duties, self._handovers(duties)))
        self.handovers = [handover for round_ in self.rounds for handover in round_.handovers]
        self.splitting, self.joining = self._changing_trips()

    def _step(self, trip_id: str | None, maintenance: int | None, day: int) -> Step | None:
        midnight = day * DAY * self.cyclic
        if trip_id is not None:
            trip = self._trips[trip_id]
            offset = midnight - trip.departure // DAY * DAY * self.cyclic
            return Step(trip, trip.origin, trip.destination, trip.departure + offset, trip.arrival + offset, day)
        if maintenance is not None and (rule := self.instance.maintenance):
            start = midnight + maintenance
            return Step(None, rule.station, rule.station, start, start + seconds(rule.duration_min), day)
        return None

    def _handovers(self, duties: list[list[Step]]) -> list[Handover]:
        if not self.cyclic:
            return [Handover(*pair) for duty in duties if duty for pair in pairwise([None, *duty, None])]
        chain, days = [step for duty in duties for step in duty], len(duties)
        again = [replace(s, start=s.start + days * DAY, end=s.end + days * DAY, day=s.day + days) for s in chain[:1]]
        return [Handover(*pair) for pair in pairwise(chain + again)]

    def _changing_trips(self) -> tuple[set[str], set[str]]:
        """The trips whose units part afterwards, and those whose units come together beforehand."""
        successors: dict[str, set[object]] = defaultdict(set)
        predecessors: dict[str, set[object]] = defaultdict(set)
        for number, handover in enumerate(self.handovers):
            before, after = handover.before, handover.after
            for step, other, neighbours in ((before, after, successors), (after, before, predecessors)):
                if step and step.trip:
                    # Units go to maintenance one by one, so each visit is a neighbour of its own.
                    key = other and ((other.trip.id, other.start - step.start) if other.trip else number)
                    neighbours[step.trip.id].add(key)
        splitting, joining = ({t for t, keys in side.items() if len(keys) > 1} for side in (successors, predecessors))
        return splitting, joining

    def stays_on(self, before: Step, after: Step) -> bool:
        """Whether the unit stays in a train that goes on, and does not wait for that of a later day."""
        if not (before.trip and after.trip and (before.trip.id, after.trip.id) in self._through):
            return False
        return before.end <= after.start and (not self.cyclic or after.start - before.end < DAY)

    def empty_seconds(self, handover: Handover) -> int | None:
        """0 where the unit stays at a station; None where it must move but no deadhead is listed."""
        if not (handover.before and handover.after) or handover.before.destination == handover.after.origin:
            return 0
        return self.deadheads.get((handover.before.destination, handover.after.origin))

    def empty_departure(self, step: Step) -> int | None:
        """When the plan says that the empty run after this step leaves."""
        if step.then_empty and step.then_empty[0].departure is not None:
            return step.then_empty[0].departure + step.then_empty[1]
        return None

    def missing_seats(self, trip: Trip) -> dict[str, int]:
        short = {
            name: demand - sum(by_class(unit.seats).get(name, 0) for unit in self.formations[trip.id])
            for name, demand in by_class(trip.seats).items()
        }
        return {name: missing for name, missing in short.items() if missing > 0}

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
