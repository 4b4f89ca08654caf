"""Whether the depots' plans park the very layovers that the timetable shows, and park them all."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from railops.clock import MINUTE, format_clock, seconds
from railops.errors import Violation, some
from railops.timetable import Timetable
from railops.timetable.depots import WORKSHOP, Depot, DepotTrack, LayoverEnd, Stay
from shunting.depot.causes import Obstacles
from shunting.depot.check import check
from shunting.depot.instance import Instance, Train
from shunting.depot.plan import ParkedUnit, Plan
from shunting.depot.replay import Itinerary, itineraries
from shunting.depot.stage.from_timetable import AT_THE_START, LATER
from shunting.depot.stage.settings import recorded, total_length
from shunting.depot.stage.stays import depot_stays

_RULE = "depot"
_MOST_EXPLAINED = 20
"""Of the units without room. Each is tried on every track for that, in every attempt."""
_OBSTACLES_NAMED = 3


class _Stay(NamedTuple):
    """What the timetable and a plan must agree on."""

    unit_type: str
    length_m: float | None
    giver: str
    taker: str
    """A run, or the workshop. Empty for anything else."""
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
            continue
        broken = {found.rule for found in check(instance, plan)}
        if broken.isdisjoint(("arrival", "departure")):
            causes = {} if broken else _causes(instance, plan)
            yield from _Comparison(timetable, depot, instance, itineraries(instance, plan), causes).violations()
    for name, depot in unplanned.items():
        yield Violation(_RULE, f"the depot at {name} has no plan", place=depot.station)


def _causes(instance: Instance, plan: Plan) -> dict[ParkedUnit, str]:
    """For units without room, how the sentence goes on. It is worked out anew, as a stored cause may say anything."""
    obstacles = Obstacles(instance, plan)
    causes = {unit.row: "; depot_unparked.csv says why" for unit in obstacles.unparked}
    for unit in obstacles.unparked[:_MOST_EXPLAINED]:
        tracks: dict[str, list[str]] = defaultdict(list)
        for track, obstacle in obstacles.by_track(unit):
            tracks[obstacle].append(track)
        told = [f"on track{'s' * (len(ids) > 1)} {some(ids, 3)}, {obstacle}" for obstacle, ids in tracks.items()]
        if len(told) > _OBSTACLES_NAMED:
            told[_OBSTACLES_NAMED:] = ["depot_obstacles.csv has the other tracks"]
        cause = "; ".join(told) or obstacles.cause(unit).removesuffix(".")
        causes[unit.row] = f": {cause[:1].lower()}{cause[1:]}"
    return causes


def _different_equipment(depot: Depot, instance: Instance) -> Iterator[str]:
    if total_length(instance.tracks) != depot.length_m:
        yield f"has {total_length(instance.tracks):g} m of track, but {depot.length_m:g} m in the timetable"
    planned, shown = {track.id: recorded(track) for track in instance.tracks}, {t.id: t for t in depot.tracks}
    for name in planned | shown:
        if planned.get(name) != shown.get(name):
            ours, theirs = _in_words(planned.get(name)), _in_words(shown.get(name))
            yield f"has track {name} ({ours}), which the timetable has otherwise ({theirs})"
    durations = {service.id: service.duration_min for service in instance.services}
    for service in depot.services:
        if durations.get(service.id) != service.duration_min:
            yield f"does not give {service.id} the {service.duration_min:g} min that the timetable does"
    if (instance.move_min, instance.move_every_min) != (depot.move_min, depot.move_every_min):
        yield "has another move_min or move_every_min than in the timetable"


def _in_words(track: DepotTrack | None) -> str:
    if track is None:
        return "not there"
    ends = "both ends" if track.open == "both" else track.open
    services = f", with {some(track.services)}" if track.services else ""
    return f"{track.length_m:g} m, open at {ends}{services}"


class _Comparison:
    def __init__(
        self,
        timetable: Timetable,
        depot: Depot,
        instance: Instance,
        units: Sequence[Itinerary],
        causes: Mapping[ParkedUnit, str],
    ) -> None:
        self._causes = causes
        self._depot, self._instance, self._units = depot, instance, units
        self._runs, self._period = timetable.runs_by_id(), timetable.period
        self._stays = depot_stays(timetable, depot)
        self._repeats = any(stay.layover.repeats for stay in self._stays)

    def violations(self) -> Iterator[Violation]:
        instance = self._instance
        yield from map(self._of_depot, _different_equipment(self._depot, instance))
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
        came = f" from {self._label(stay.giver)}" if stay.giver else ""
        goes = f" for {self._label(stay.taker)}" if stay.taker else ""
        since = "the start" if stay.enters is None else format_clock(stay.enters)
        until = "the end" if stay.leaves is None else format_clock(stay.leaves)
        message = f"at {self._instance.name}, the unit{came}{goes} ({stay.unit_type}, {since} to {until}) {fault}"
        return Violation(_RULE, message, self._runs_of(stay), self._depot.station, stay.enters)

    def _label(self, end: str) -> str:
        return self._runs[end].label if end in self._runs else end

    def _runs_of(self, stay: _Stay) -> tuple[str, ...]:
        return tuple(end for end in (stay.giver, stay.taker) if end in self._runs)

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
            if end is None:
                return ""
            return end.run or (WORKSHOP if end.name == WORKSHOP else "")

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
        needs = self._depot.services_for(stay.unit_type, Stay(stay.enters, stay.leaves))
        lacking = [service for service in needs if service not in unit.visit.needs]
        if lacking:
            yield self._of_stay(stay, f"needs {some(lacking)}, which the depot's plan leaves out")
        if unit.row.track is None:
            yield self._of_stay(stay, f"finds no room{self._causes.get(unit.row, '')}")
        elif len(self._runs_of(stay)) == 2 and stay.enters is not None and stay.leaves is not None:
            minutes = (stay.leaves - stay.enters) / MINUTE
            if stay.leaves - stay.enters < seconds(self._depot.min_stay_min):
                least = f"the least stay is {self._depot.min_stay_min:g} min"
                yield self._of_stay(
                    stay, f"cannot keep its platform, and has {minutes:g} min in the depot, where {least}"
                )


def _run_of(train: Train, runs: Collection[str]) -> str:
    """Or the workshop. Empty for a unit's start."""
    if train.id in runs:
        return train.id
    first_part = train.id.rpartition(LATER)[0]
    if first_part in runs:
        return first_part
    return WORKSHOP if train.title == WORKSHOP else ""


def _is_part_of(units: Sequence[str], formation: Sequence[str]) -> bool:
    """In the same order."""
    rest = iter(formation)
    return all(unit in rest for unit in units)
