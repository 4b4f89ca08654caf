"""Whether the depots' plans park the very layovers that the timetable shows, and park them all."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from railops.clock import MINUTE, format_clock, seconds
from railops.errors import Violation
from railops.timetable import Timetable
from railops.timetable.depots import Depot, LayoverEnd
from shunting.depot.check import check
from shunting.depot.instance import Instance, Train
from shunting.depot.plan import Plan
from shunting.depot.replay import Itinerary, itineraries
from shunting.depot.stage.from_timetable import AT_THE_START, LATER
from shunting.depot.stage.settings import total_length
from shunting.depot.stage.stays import depot_stays

_RULE = "depot"


class _Stay(NamedTuple):
    """What the timetable and a plan must agree on."""

    unit_type: str
    length_m: float | None
    giver: str
    taker: str
    """Empty where that is no run."""
    enters: int | None
    """Within the period, if that repeats. None for a unit that is there at the start."""
    leaves: int | None


def disagreements(timetable: Timetable, plans: Sequence[tuple[Instance, Plan]]) -> Iterator[Violation]:
    labels = timetable.station_labels()
    unplanned = {labels.get(depot.station, depot.station): depot for depot in timetable.depots}
    for instance, plan in plans:
        depot = unplanned.pop(instance.name, None)
        if depot is None:
            yield Violation(_RULE, f"the timetable has no depot at {instance.name}")
        elif not any(found.rule in ("arrival", "departure") for found in check(instance, plan)):
            yield from _Comparison(timetable, depot, instance, itineraries(instance, plan)).violations()
    for name, depot in unplanned.items():
        yield Violation(_RULE, f"the depot at {name} has no plan", place=depot.station)


class _Comparison:
    def __init__(self, timetable: Timetable, depot: Depot, instance: Instance, units: Sequence[Itinerary]) -> None:
        self._depot, self._instance, self._units = depot, instance, units
        self._runs, self._period = timetable.runs_by_id(), timetable.period
        self._stays = depot_stays(timetable, depot, on_platforms=True)
        self._repeats = any(stay.layover.repeats for stay in self._stays)

    def violations(self) -> Iterator[Violation]:
        instance = self._instance
        if total_length(instance.tracks) != self._depot.length_m:
            yield self._of_depot(
                f"has {total_length(instance.tracks):g} m of track, but {self._depot.length_m:g} m in the timetable"
            )
        times = [train.time for train in instance.arrivals] + [train.time for train in instance.departures]
        overlaps = self._repeats and max(times, default=0) - min(times, default=0) > self._period
        if overlaps and seconds(instance.period_min or 0) != self._period:
            yield self._of_depot("has units that stand over the period's end, but its plan does not repeat with it")
        for train in (*instance.incoming, *instance.departures):
            run = self._runs.get(_run_of(train, self._runs))
            if run and not _is_part_of(train.units, run.formation):
                yield self._of_depot(f"has the units of {train.title} in another order than the timetable")
        yield from self._different_stays()
        for unit in self._units:
            yield from self._unmet(unit)

    def _of_depot(self, fault: str) -> Violation:
        return Violation(_RULE, f"the depot at {self._instance.name} {fault}", place=self._depot.station)

    def _of_stay(self, stay: _Stay, fault: str) -> Violation:
        came = f" from {self._runs[stay.giver].label}" if stay.giver else ""
        goes = f" for {self._runs[stay.taker].label}" if stay.taker else ""
        since = "the start" if stay.enters is None else format_clock(stay.enters)
        until = "the end" if stay.leaves is None else format_clock(stay.leaves)
        message = f"at {self._instance.name}, the unit{came}{goes} ({stay.unit_type}, {since} to {until}) {fault}"
        return Violation(
            _RULE, message, tuple(filter(None, (stay.giver, stay.taker))), self._depot.station, stay.enters
        )

    def _in_period(self, stay: _Stay) -> _Stay:
        if not self._repeats or stay.enters is None or stay.leaves is None:
            return stay
        earlier = stay.enters // self._period * self._period
        return stay._replace(enters=stay.enters - earlier, leaves=stay.leaves - earlier)

    def _planned(self, unit: Itinerary) -> _Stay:
        train, departure = unit.visit.train, unit.departure
        giver = _run_of(train, self._runs)
        return _Stay(
            unit_type=unit.visit.type.id,
            length_m=unit.length_m,
            giver=giver,
            taker=_run_of(departure, self._runs) if departure else "",
            enters=None if not giver and train.title == AT_THE_START else unit.visit.time,
            leaves=departure.time if departure else None,
        )

    def _different_stays(self) -> Iterator[Violation]:
        def run(end: LayoverEnd | None) -> str:
            return (end.run if end else None) or ""

        shown = Counter(
            self._in_period(_Stay(own.unit_type, own.length_m, run(own.arrival), run(own.departure), enters, leaves))
            for own, enters, leaves, _ in self._stays
        )
        planned = Counter(self._in_period(self._planned(unit)) for unit in self._units)
        for stay in planned - shown:
            yield self._of_stay(stay, "is in the depot's plan, but not in the timetable")
        for stay in shown - planned:
            yield self._of_stay(stay, "is in the timetable, but not in the depot's plan")
        first_time = min((time for stay in shown for time in (stay.enters, stay.leaves) if time is not None), default=0)
        for unit in self._units:
            if self._planned(unit).enters is None and unit.visit.time > first_time:
                yield self._of_stay(self._planned(unit), "is put on its track after the first train")

    def _unmet(self, unit: Itinerary) -> Iterator[Violation]:
        stay = self._planned(unit)
        if unit.row.track is None:
            first_sentence = unit.row.cause.split(". ")[0].removesuffix(".")
            cause = f": {first_sentence[0].lower()}{first_sentence[1:]}" if first_sentence else ""
            yield self._of_stay(stay, f"finds no room{cause}")
        elif stay.enters is not None and stay.leaves is not None:
            minutes = (stay.leaves - stay.enters) / MINUTE
            if stay.leaves - stay.enters < seconds(self._depot.min_stay_min):
                least = f"the least stay is {self._depot.min_stay_min:g} min"
                yield self._of_stay(
                    stay, f"cannot keep its platform, and has {minutes:g} min in the depot, where {least}"
                )


def _run_of(train: Train, runs: Collection[str]) -> str:
    """Empty for the workshop and the like."""
    if train.id in runs:
        return train.id
    first_part = train.id.rpartition(LATER)[0]
    return first_part if first_part in runs else ""


def _is_part_of(units: Sequence[str], formation: Sequence[str]) -> bool:
    """In the same order."""
    rest = iter(formation)
    return all(unit in rest for unit in units)
