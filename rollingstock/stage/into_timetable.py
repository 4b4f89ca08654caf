"""What a circulation adds to the timetable: blocks, formations, turnarounds, empty runs and workshop visits."""

from railops.clock import DAY, seconds
from railops.records import unvalidated
from railops.timetable import (
    AddLinks,
    AddRuns,
    AssignUnits,
    Call,
    Change,
    Link,
    Run,
    SetLayovers,
    SetVisits,
    Timetable,
    Visit,
)
from rollingstock.instance import Instance, Trip
from rollingstock.itinerary import Handover, Round, Stint, itineraries_of
from rollingstock.plan import Plan
from rollingstock.stage.depots.layovers import EmptyLeg, Layovers, duty_name
from rollingstock.stage.places import Places


class Circulation:
    def __init__(self, timetable: Timetable, instance: Instance, plan: Plan) -> None:
        self.units: dict[str, tuple[str, tuple[str, ...], float | None]] = {}
        self.empty_runs: list[Run] = []
        self.visits: list[Visit] = []
        self.links: dict[Link, None] = {}
        self._itineraries = itineraries = itineraries_of(instance, plan)
        self._period_days, self._period = instance.period_days, instance.period
        self._station = Places(timetable).station
        self._taken_names = {run.id for run in timetable.runs if run.kind != "empty"}
        self.layovers = Layovers(timetable, itineraries, self._station)
        for round_ in itineraries.rounds:
            for stint in (stint for duty in round_.duties for stint in duty):
                if stint.trip:
                    self._assign(round_, stint, stint.trip)
                else:
                    self._visit(round_, stint)
        handovers = [(handover, round_) for round_ in itineraries.rounds for handover in round_.handovers]
        if timetable.depots:  # An empty run keeps its name when a depot hands units to other trains.
            handovers.sort(key=lambda pair: self._fixed_order(pair[0]))
        for handover, round_ in handovers:
            before, after = handover.before, handover.after
            empty = None
            if before and after and not itineraries.stays_on(before, after):
                empty = self._join(before, after, round_)
            self.layovers.add(handover, round_, empty)

    def _fixed_order(self, handover: Handover) -> tuple[int, tuple[str, ...], str]:
        before = handover.before
        leaves = before and self._itineraries.empty_departure(before)
        return (leaves or 0) % self._period, handover.trip_ids, handover.unit.id

    def _assign(self, round_: Round, stint: Stint, trip: Trip) -> None:
        if self._itineraries.instance.formations and stint.position:  # The leading unit names the block.
            return
        # A trip after midnight stays in the block of the unit's previous duty.
        duty = self._period_of(stint) if self._itineraries.cyclic else stint.day
        formation = self._itineraries.formations[trip.id]
        lengths = [unit.length_m for unit in formation if unit.length_m is not None]
        length = sum(lengths) if len(lengths) == len(formation) else None
        self.units.setdefault(trip.id, (duty_name(round_.rotation, duty), tuple(unit.id for unit in formation), length))

    def _visit(self, round_: Round, stint: Stint) -> None:
        midnight = self._itineraries.midnight(stint.day)
        visit = Visit(
            station=self._station.get(stint.origin, stint.origin),
            start=stint.start - midnight,
            end=stint.end - midnight,
            unit_type=round_.unit.id,
            block=duty_name(round_.rotation, stint.day) or None,
        )
        self.visits.append(visit)

    def _period_of(self, stint: Stint) -> int:
        """The period whose timetable has this trip, counted from the rotation's first."""
        return (stint.start - stint.trip.departure) // self._period if stint.trip else 0

    def _link(self, giver: str, taker: str, station: str, periods: int, minimum: float = 0) -> None:
        days = periods * self._period_days
        link = unvalidated(Link)(
            kind="turnaround", giver=giver, taker=taker, station=station, days=days, minimum_min=minimum
        )
        self.links[link] = None

    def _join(self, before: Stint, after: Stint, round_: Round) -> EmptyLeg | None:
        """Returns the empty run between the two, if there is one."""
        unit = round_.unit
        origin, destination = (self._station.get(name, name) for name in (before.destination, after.origin))
        period, next_period = self._period_of(before), self._period_of(after)
        leaves = self._itineraries.empty_departure(before)
        turnaround_min = self._itineraries.minutes("turnaround_min", before.destination, unit)
        if origin == destination or leaves is None:
            if before.trip and after.trip and origin == destination:
                self._link(before.trip.id, after.trip.id, origin, next_period - period, turnaround_min)
            return None
        if not before.trip and round_.rotation.unit is None:  # A dated run does not wrap round.
            period = leaves // self._period
        arrives = self._itineraries.empty_arrival(before)
        deadhead = self._itineraries.deadheads.get((before.destination, after.origin))
        if arrives is None:
            arrives = leaves + (seconds(deadhead.duration_min) if deadhead else 0)
        arrives = max(leaves, arrives) - period * self._period  # The checker reports a run that cannot be made.
        leaves -= period * self._period
        name = f"empty {len(self.empty_runs) + 1}"
        while name in self._taken_names:
            name += "'"
        calls = (
            Call(station=origin, arrival=leaves, departure=leaves),
            Call(
                station=destination,
                arrival=arrives,
                departure=arrives,
                distance_km=deadhead.distance_km if deadhead else None,
            ),
        )
        day = min(max(leaves // DAY, 0), self._period_days - 1)
        self.empty_runs.append(
            Run(
                id=name,
                kind="empty",
                block=round_.rotation.unit,
                formation=(unit.id,),
                length_m=unit.length_m,
                day=day,
                calls=calls,
            )
        )
        reversal_min = deadhead.reversal_min if deadhead else None
        if before.trip:
            turns_first = reversal_min is not None and after.trip
            self._link(before.trip.id, name, origin, 0, turnaround_min if turns_first else 0)
        if after.trip:
            self._link(name, after.trip.id, destination, next_period - period, reversal_min or 0)
        return EmptyLeg(self.empty_runs[-1], period * self._period)

    def changes(self) -> list[Change]:
        return [
            AssignUnits(self.units, "the circulation"),
            AddRuns(tuple(self.empty_runs), "units run empty to their next trip"),
            AddLinks(tuple(self.links), "units turn around"),
            SetVisits(tuple(self.visits), "units are maintained"),
            *(SetLayovers(station, tuple(own), "units wait") for station, own in self.layovers.by_station.items()),
        ]
