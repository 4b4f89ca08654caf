"""What a circulation adds to the timetable: blocks, formations, turnarounds and empty runs."""

from collections.abc import Iterator

from railops.clock import DAY, seconds
from railops.solving import Violation
from railops.timetable import AddLinks, AddRuns, AssignUnits, Call, Change, Link, Run, Timetable
from rollingstock.instance import Instance
from rollingstock.itinerary import Itineraries, Step
from rollingstock.plan import Plan
from rollingstock.stage.places import Places, worked_runs
from rollingstock.stage.through_trains import through_links


class Circulation:
    def __init__(self, timetable: Timetable, instance: Instance, plan: Plan) -> None:
        self.units: dict[str, tuple[str, tuple[str, ...], float | None]] = {}
        self.empty_runs: list[Run] = []
        self.links: dict[Link, None] = {}
        self._itineraries = itineraries = Itineraries(instance, plan)
        self._station, self._runs = Places(timetable).station, timetable.runs_by_id()
        for rotation, round_ in zip(plan.rotations, itineraries.rounds, strict=True):
            for handover in round_.handovers:
                before, after = handover.before, handover.after
                if before and before.trip:
                    # A trip after midnight stays in the block of the unit's previous duty.
                    service_day = self._service_day(before) if itineraries.cyclic else before.day
                    block = rotation.duties[service_day % len(rotation.duties)].id
                    formation = itineraries.formations[before.trip.id]
                    lengths = [unit.length_m for unit in formation if unit.length_m is not None]
                    length = sum(lengths) if len(lengths) == len(formation) else None
                    self.units.setdefault(before.trip.id, (block, tuple(unit.id for unit in formation), length))
                if before and after and not itineraries.stays_on(before, after):
                    self._join(before, after, round_.unit.id, round_.unit.length_m)

    @staticmethod
    def _service_day(step: Step) -> int:
        return (step.start - step.trip.departure) // DAY if step.trip else 0

    def _link(self, giver: str, taker: str, station: str, days: int, minimum: float = 0) -> None:
        self.links[
            Link(kind="turnaround", giver=giver, taker=taker, station=station, days=days, minimum_min=minimum)
        ] = None

    def _join(self, before: Step, after: Step, unit: str, length: float | None) -> None:
        origin, destination = (self._station.get(name, name) for name in (before.destination, after.origin))
        day, next_day = self._service_day(before), self._service_day(after)
        leaves = self._itineraries.empty_departure(before)
        turnaround_min = self._itineraries.turnaround_min[before.destination]
        if origin == destination or leaves is None:
            if before.trip and after.trip and origin == destination:
                self._link(before.trip.id, after.trip.id, origin, next_day - day, turnaround_min)
            return
        if not before.trip:
            day = leaves // DAY
        leaves -= day * DAY
        arrives = leaves + self._itineraries.deadheads[before.destination, after.origin]
        name = f"empty {len(self.empty_runs) + 1}"
        while name in self._runs:
            name += "'"
        calls = (
            Call(station=origin, arrival=leaves, departure=leaves),
            Call(station=destination, arrival=arrives, departure=arrives),
        )
        self.empty_runs.append(Run(id=name, kind="empty", formation=(unit,), length_m=length, calls=calls))
        reversal_min = self._itineraries.reversals.get((before.destination, after.origin))
        if before.trip:
            turns_first = reversal_min is not None and after.trip
            self._link(before.trip.id, name, origin, 0, turnaround_min if turns_first else 0)
        if after.trip:
            self._link(name, after.trip.id, destination, next_day - day, reversal_min or 0)

    def changes(self) -> list[Change]:
        return [
            AssignUnits(self.units, "the circulation"),
            AddRuns(tuple(self.empty_runs), "units run empty to their next trip"),
            AddLinks(tuple(self.links), "units turn around"),
        ]


def disagreements(timetable: Timetable, instance: Instance, plan: Plan) -> Iterator[Violation]:
    """Where the circulation is not the one that the timetable shows."""
    places, trips = Places(timetable), {trip.id: trip for trip in instance.trips}
    for run in worked_runs(timetable):
        trip = trips.pop(run.id, None)
        if trip is None:
            yield Violation("rollingstock", f"train {run.label} is in the timetable but has no units")
        elif (trip.departure, trip.arrival) != (run.departure, run.arrival):
            yield Violation("rollingstock", f"train {run.label} has other times than in the timetable")
        elif (places.station.get(trip.origin), places.station.get(trip.destination)) != (
            run.origin,
            run.destination,
        ):
            yield Violation("rollingstock", f"train {run.label} has other stations than in the timetable")
    for trip in trips.values():
        yield Violation("rollingstock", f"train {trip.label} is not in the timetable")
    if trips:
        return
    yield from _through_trains_cut(timetable, instance)
    yield from _units_out_of_their_pool(timetable)

    circulation, runs = Circulation(timetable, instance, plan), timetable.runs_by_id()
    for name, (block, formation, _) in circulation.units.items():
        if (runs[name].block, runs[name].formation) != (block, formation):
            yield Violation("rollingstock", f"train {runs[name].label} has other units than in the timetable")
    yield from _different_moves(timetable, circulation)


def _units_out_of_their_pool(timetable: Timetable) -> Iterator[Violation]:
    """A scenario may join the parts of one pool, but no more."""
    wider = timetable.wider_pools()
    runs = {run.id: run for run in worked_runs(timetable)}
    for link in timetable.links:
        if link.kind in ("turnaround", "through") and link.giver in runs and link.taker in runs:
            giver, taker = runs[link.giver], runs[link.taker]
            if wider.get(giver.pool, giver.pool) != wider.get(taker.pool, taker.pool):
                yield Violation("rollingstock", f"train {giver.label} hands its unit to {taker.label}, of another pool")


def _through_trains_cut(timetable: Timetable, instance: Instance) -> Iterator[Violation]:
    runs = timetable.runs_by_id()
    kept = {(rule.giver, rule.taker) for rule in instance.connections if rule.rule == "through"}
    for link in through_links(timetable, instance.night):
        if (link.giver, link.taker) not in kept:
            names = f"train {runs[link.giver].label} goes on as {runs[link.taker].label}"
            yield Violation("rollingstock", f"{names} in the timetable, but not in the circulation")


def _different_moves(timetable: Timetable, circulation: Circulation) -> Iterator[Violation]:
    """Empty runs are told apart by their stations and times, as their names are made up."""

    def moves(empty_runs: list[Run], links: list[Link]) -> set[tuple[object, object, int, int]]:
        legs = {run.id: (run.origin, run.departure, run.destination, run.arrival) for run in empty_runs}
        return {
            (
                legs.get(link.giver, link.giver),
                legs.get(link.taker, link.taker),
                link.days,
                seconds(link.minimum_min),
            )
            for link in links
            if link.kind == "turnaround"
        }

    planned = moves(circulation.empty_runs, list(circulation.links))
    shown = moves([run for run in timetable.runs if run.kind == "empty"], list(timetable.links))
    runs = timetable.runs_by_id()
    names = {runs[end].label for move in planned ^ shown for end in move[:2] if isinstance(end, str)}
    for name in sorted(names):
        yield Violation("rollingstock", f"train {name} turns around or runs empty otherwise than in the timetable")
