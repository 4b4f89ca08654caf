"""A circulation as its units' legs from one piece of work to the next, which can be joined in another way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from rollingstock.instance import UnitType
from rollingstock.itinerary import Handover, Itineraries, Round, Stint
from rollingstock.plan import Activity, Duty, EmptyRun, Plan, Rotation


@dataclass(frozen=True, eq=False, slots=True)
class Work:
    """A unit's stint on the clock of its own duty. Without a stint, it is the start or the end of a free duty."""

    stint: Stint | None
    start: int = 0
    end: int = 0
    end_stock: int | None = None

    @property
    def trip_id(self) -> str:
        return self.stint.trip.id if self.stint and self.stint.trip else ""

    @property
    def is_trip(self) -> bool:
        return bool(self.trip_id)


@dataclass(frozen=True, eq=False, slots=True)
class Leg:
    unit: UnitType
    before: Work
    after: Work
    laps: int
    """How many duties later `after` is."""
    empty_run: EmptyRun | None = None
    """On the clock of `before`."""


class Wiring:
    def __init__(self, units: Itineraries, plan: Plan) -> None:
        self._units, self._plan = units, plan
        self._first_work: dict[int, list[Work]] = {}
        """By the number of a rotation that does not repeat: where each of its duties begins."""
        self.legs = [leg for number, round_ in enumerate(units.rounds) for leg in self._legs(number, round_)]
        """One for each handover, in their order."""

    def _work(self, stint: Stint | None, end_stock: int | None = None) -> Work:
        if stint is None:
            return Work(None)
        midnight = self._units.midnight(stint.day)
        return Work(stint, stint.start - midnight, stint.end - midnight, end_stock)

    def _legs(self, number: int, round_: Round) -> Iterator[Leg]:
        handovers = round_.handovers
        befores = [self._work(handover.before) for handover in handovers]
        self._first_work[number] = [work for work in befores if work.stint is None or work.stint.kind == "start"]
        for place, handover in enumerate(handovers):
            before, after = handover.before, handover.after
            if after is None or after.kind == "end":
                following = self._work(after, round_.rotation.end_stock)
            else:
                following = befores[(place + 1) % len(befores)]
            laps = after.day - before.day if before and after and self._units.cyclic else 0
            yield Leg(round_.unit, befores[place], following, laps, self._empty_run(handover))

    def _empty_run(self, handover: Handover) -> EmptyRun | None:
        before = handover.before
        if not (before and before.then_empty):
            return None
        run, midnight = before.then_empty[0]
        shift = midnight - self._units.midnight(before.day)
        departure, arrival = (None if time is None else time + shift for time in (run.departure, run.arrival))
        return replace(run, departure=departure, arrival=arrival)

    def plan(self, legs: Sequence[Leg]) -> Plan:
        """With the header of the given plan. Each piece of work must be left by one leg, and reached by one."""
        rotations = self._cycles(legs) if self._units.cyclic else self._chains(legs)
        return replace(self._plan, rotations=tuple(rotations))

    def _chains(self, legs: Sequence[Leg]) -> Iterator[Rotation]:
        """Each duty stays in its rotation, and keeps its start."""
        leaving = {leg.before: leg for leg in legs}
        for number, rotation in enumerate(self._plan.rotations):
            first_work = iter(self._first_work[number])
            duties, end_stock = [], None
            for duty, stints in zip(rotation.duties, self._units.rounds[number].duties, strict=True):
                work = next(first_work) if stints or rotation.unit else None
                activities: list[Activity] = []
                while work in leaving:
                    activities += _activities(leaving[work])
                    work = leaving[work].after
                end_stock = work.end_stock if work else None
                duties.append(replace(duty, activities=tuple(activities)))
            yield replace(rotation, duties=tuple(duties), end_stock=end_stock)

    def _cycles(self, legs: Sequence[Leg]) -> Iterator[Rotation]:
        leaving = {leg.before: leg for leg in legs}
        numbers = count(1)
        for last in legs:
            if not last.laps or last.before not in leaving:
                continue
            duties: list[list[Activity]] = [[]]
            work = last.after
            while work in leaving:
                leg = leaving.pop(work)
                duties[-1] += _activities(leg)
                duties += [[] for _ in range(leg.laps)]
                work = leg.after
            named = (Duty(id=f"D{next(numbers)}", activities=tuple(activities)) for activities in duties[:-1])
            yield Rotation(type=last.unit.id, duties=tuple(named))
        for round_ in self._units.rounds:
            if not round_.handovers:
                idle = (Duty(id=f"D{next(numbers)}", activities=()) for _ in round_.duties)
                yield replace(round_.rotation, duties=tuple(idle))


def _activities(leg: Leg) -> Iterator[Activity]:
    stint = leg.before.stint
    if stint and stint.trip:
        yield Activity(trip=stint.trip.id, position=stint.position)
    elif stint and stint.kind == "maintenance":
        yield Activity(maintenance=leg.before.start, station=stint.origin)
    if leg.empty_run:
        yield Activity(deadhead=leg.empty_run)
