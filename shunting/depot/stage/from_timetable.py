"""A station's layovers as the instance of its depot.

The depot may match arrivals to departures anew within a group: the units of one type and pool that need the same
services. Its least stay is raised so that every such match is still too long for the platform, and long enough to turn.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from railops.clock import HOUR, MINUTE, format_clock, seconds
from railops.errors import InputError, some, warn
from railops.planning.scenario import Scenario
from railops.planning.stages import Job
from railops.timetable import Timetable
from railops.timetable.depots import Depot, LayoverEnd
from shunting.depot.instance import ANY, Arrival, Departure, Instance, Service, Unit, UnitType
from shunting.depot.stage.settings import DepotEntry, read_entries
from shunting.depot.stage.stays import DepotStay, depot_stays, is_short_turn, on_one_clock

Place = tuple[str, int]
"""A train of the instance, and a position in it."""
AT_THE_START = "start"
LATER = " +"
"""Between the id of a run and a number, where its units leave in different periods of the depot's clock."""


class Guest(NamedTuple):
    """A stay as the circulation has it, with its places in the instance."""

    stay: DepotStay
    arrival: Place
    departure: Place | None


@dataclass(frozen=True)
class Occupancy:
    """What a job needs beside its instance."""

    entry: DepotEntry
    depot: Depot
    period: int
    guests: tuple[Guest, ...]
    as_linked: Instance
    """The instance in which each unit keeps the departure that the circulation gives it."""
    unparked_before_platforms: int | None = None
    """None until the platforms are planned."""


def depot_jobs(timetable: Timetable, scenario: Scenario) -> list[Job[Instance]]:
    if not timetable.depots:
        return []
    entries = read_entries(timetable, scenario)
    with scenario.reading("depot"):
        for depot in timetable.depots:
            _require_lengths(timetable, scenario, depot, entries[depot.station])
        return [depot_job(timetable, depot, entries[depot.station]) for depot in timetable.depots]


def _require_lengths(timetable: Timetable, scenario: Scenario, depot: Depot, entry: DepotEntry) -> None:
    here = [layover for layover in timetable.layovers if layover.station == depot.station]
    lacking = sorted({layover.unit_type for layover in here if not layover.length_m})
    if lacking:
        cause = (
            f"the depot at {entry.station} needs the length of {some(lacking)}. Give the fleet a length_m, or the "
            f'depot unit_lengths_m = {{ "{lacking[0]}" = 80 }}, or unit_length_m = 80 for every type.'
        )
        raise InputError(cause, scenario.path, "[depot]")
    in_use = {name for run in timetable.runs for name in run.formation} | {layover.unit_type for layover in here}
    named = {*(entry.unit_lengths_m or ()), *(name for service in entry.services for name in service.unit_types)}
    if named - in_use:
        unused = some(sorted(named - in_use))
        warn(
            f"the depot at {entry.station} names {unused}, but the types in use are {some(sorted(in_use))}",
            scenario.path,
        )


def depot_job(
    timetable: Timetable, depot: Depot, entry: DepotEntry, unparked_before_platforms: int | None = None
) -> Job[Instance]:
    name = timetable.station_labels()[depot.station]
    stays = on_one_clock(depot_stays(timetable, depot), timetable.period)
    translation = _Translation(timetable, depot, entry, stays)
    instance = translation.instance(name, translation.fixed)
    as_linked = translation.instance(name, set(range(len(stays))))
    alerts = () if stays else (f"No unit waits at {name} for long enough to go into its depot.",)
    occupancy = Occupancy(entry, depot, timetable.period, translation.guests, as_linked, unparked_before_platforms)
    return Job(name, instance, tuple(_assumptions(name, depot, entry, stays)), alerts, occupancy)


def _assumptions(name: str, depot: Depot, entry: DepotEntry, stays: Sequence[DepotStay]) -> Iterator[str]:
    yield (
        f"At a station with a depot, a unit that waits for more than {depot.max_layover_min:g} min is parked there, from "
        f"{depot.alighting_min:g} min after it arrives until {depot.boarding_min:g} min before it leaves. So is any other "
        "that the platform plan sends to a siding, and that plan's times hold. Elsewhere, sidings hold any number. Units "
        "in the workshop, and those that the circulation does not use, take no room."
    )
    if any(stay.enters is None for stay in stays):
        yield (
            "The night is free, so the units that begin the day in a depot are put there in the order that suits, "
            "and those that end it there stay. The evening's tracks need not be the next morning's."
        )
    elif any(not stay.layover.repeats for stay in stays):
        yield "A depot's plan runs once: a unit is parked from the time that it is ready, and the last ones stay."
    fixed = sum(stay.layover.is_fixed for stay in stays)
    if fixed:
        yield (
            f"At {name}, {fixed:,} of the {len(stays):,} units keep the departure that the circulation gives them, for "
            "maintenance, a dated run, an empty run, or a rule on connections or coupling."
        )
    for service in entry.services:
        who = some(service.unit_types) or "unit"
        yield f"At {name}, each {who} that has come in and is there at {format_clock(service.at)} gets {service.id}."


class _Translation:
    """Stays are known by their numbers."""

    def __init__(self, timetable: Timetable, depot: Depot, entry: DepotEntry, stays: Sequence[DepotStay]) -> None:
        self._timetable, self._depot, self._entry, self._stays = timetable, depot, entry, stays
        self._runs = timetable.runs_by_id()
        self._needs = [depot.services_for(stay.layover.unit_type, stay.times) for stay in stays]
        self._groups = [
            " ".join((stay.layover.unit_type, "of", stay.layover.pool, *needs))
            for stay, needs in zip(stays, self._needs, strict=True)
        ]
        self.fixed = {number for number, stay in enumerate(stays) if self._is_fixed(stay)}
        self._least_stay = self._least_free_stay()
        self.fixed |= {number for number, stay in enumerate(stays) if self._least_stay < self._turning(stay)}
        self.fixed |= set(self._might_never_leave())
        self._arrivals, self._departures = self._trains(arriving=True), self._trains(arriving=False)
        came, goes = (
            {number: (train, place) for train, (_, numbers) in trains.items() for place, number in enumerate(numbers)}
            for trains in (self._arrivals, self._departures)
        )
        self.guests = tuple(Guest(stay, came[number], goes.get(number)) for number, stay in enumerate(stays))

    # Which units may take each other's departures

    def _is_fixed(self, stay: DepotStay) -> bool:
        is_short = is_short_turn(stay.layover, self._depot, self._runs)
        return stay.layover.is_fixed or is_short or stay.duration < seconds(self._entry.min_stay_min)

    @property
    def _at_the_platform(self) -> int:
        return seconds(self._depot.alighting_min) + seconds(self._depot.boarding_min)

    def _turning(self, stay: DepotStay) -> int:
        return seconds(stay.layover.minimum_min) - self._at_the_platform

    def _least_free_stay(self) -> int:
        """No longer than the circulation's own shortest, so that its matching stays possible."""
        free = [stay for number, stay in enumerate(self._stays) if number not in self.fixed]
        off_the_platform = seconds(self._depot.max_layover_min) + MINUTE - self._at_the_platform
        wanted = max(MINUTE, seconds(self._entry.min_stay_min), off_the_platform, *map(self._turning, free))
        return int(min([wanted, *(stay.duration for stay in free)]))

    def _might_never_leave(self) -> Iterator[int]:
        """A free night's first units, where later arrivals could do for one. The circulation has no idle duty."""
        members = defaultdict(list)
        for number, group in enumerate(self._groups):
            if number not in self.fixed:
                members[group].append(number)
        for numbers in members.values():
            stays = [self._stays[number] for number in numbers]
            events = [(stay.enters + self._least_stay, -1) for stay in stays if stay.enters is not None]
            events += [(stay.leaves, 1) for stay in stays if stay.leaves is not None]
            needed = max(accumulate((lack for _, lack in sorted(events)), initial=0))
            first = [number for number in numbers if self._stays[number].enters is None]
            if needed < len(first):
                yield from first

    # The trains

    def _trains(self, *, arriving: bool) -> dict[str, tuple[int, list[int]]]:
        """By id, in the order of time: the time, and the stays from the front."""
        events = []
        for number, stay in enumerate(self._stays):
            end, time = self._end(number, arriving), stay.enters if arriving else stay.leaves
            if time is not None and end is not None:
                events.append((time, end.run or "", end.position, number))
            elif arriving:  # The unit that leaves last goes in first.
                events.append((self._start_time(), "", -(stay.leaves or 0), number))
        trains: dict[str, tuple[int, list[int]]] = {}
        ids: dict[tuple[int, str], str] = {}
        for time, run, _, number in sorted(events):
            if not run or (time, run) not in ids:
                end = self._end(number, arriving)
                first_choice = run or (end.name if end else AT_THE_START)
                name, count = first_choice, 0
                while name in trains or (name != run and name in self._runs):
                    count += 1
                    name = f"{first_choice}{LATER}{count}"
                ids[time, run] = name
                trains[name] = time, []
            trains[ids[time, run]][1].append(number)
        return trains

    def _end(self, number: int, arriving: bool) -> LayoverEnd | None:
        layover = self._stays[number].layover
        return layover.arrival if arriving else layover.departure

    def _start_time(self) -> int:
        times = [time for stay in self._stays for time in (stay.enters, stay.leaves) if time is not None]
        return max(-HOUR, min(times) - max(self._least_stay, HOUR))

    def _title(self, train: str, number: int, arriving: bool) -> str:
        end = self._end(number, arriving)
        title = end.label(self._runs) if end else AT_THE_START
        return "" if title == train else title

    def _unit_ids(self) -> dict[int, str]:
        """As the charts would call the units anyway, and different from everything else that a departure can want."""
        ids: dict[int, str] = {}
        taken = {ANY, *self._arrivals, *self._groups}
        for train, (_, numbers) in self._arrivals.items():
            title = self._title(train, numbers[0], arriving=True) or train
            for position, number in enumerate(numbers):
                name = f"{title}/{position + 1}" if len(numbers) > 1 else title
                first_choice, count = name, 1
                while (name in taken and name != train) or name.casefold() == ANY:
                    count += 1
                    name = f"{first_choice} ({count})"
                taken.add(name)
                ids[number] = name
        return ids

    # The instance

    def instance(self, name: str, fixed: set[int]) -> Instance:
        entry, stays = self._entry, self._stays
        lengths = {stay.layover.unit_type: stay.layover.length_m or 0 for stay in stays}
        arrivals = [
            Arrival(id=train, name=self._title(train, numbers[0], True), time=time, units=self._types(numbers))
            for train, (time, numbers) in self._arrivals.items()
        ]
        departures = [
            Departure(id=train, name=self._title(train, numbers[0], False), time=time, units=self._types(numbers))
            for train, (time, numbers) in self._departures.items()
        ]
        units = list(self._units(fixed))
        is_plain = not any(unit.needs or unit.min_stay_min is not None for unit in units)
        if is_plain and not fixed and len(set(self._groups)) == len(lengths):
            units = []
        else:
            ids = [unit.id for unit in units]
            wanted = [ids[number] if number in fixed else group for number, group in enumerate(self._groups)]
            arrivals = [replace(t, unit_ids=tuple(ids[n] for n in self._arrivals[t.id][1])) for t in arrivals]
            departures = [replace(t, wants=tuple(wanted[n] for n in self._departures[t.id][1])) for t in departures]
        repeats = bool(stays) and stays[0].layover.repeats
        overlaps = repeats and departures[-1].time - arrivals[0].time > self._timetable.period
        return Instance(
            name=name,
            min_stay_min=self._least_stay / MINUTE,
            move_min=entry.move_min,
            move_every_min=entry.move_every_min,
            period_min=self._timetable.period / MINUTE if overlaps else None,
            tracks=entry.tracks,
            unit_types=tuple(UnitType(id=unit_type, length_m=length) for unit_type, length in sorted(lengths.items())),
            services=tuple(Service(id=service.id, duration_min=service.duration_min) for service in entry.services),
            units=tuple(units),
            arrivals=tuple(arrivals),
            departures=tuple(departures),
        )

    def _types(self, numbers: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._stays[number].layover.unit_type for number in numbers)

    def _units(self, fixed: set[int]) -> Iterator[Unit]:
        ids = self._unit_ids()
        for number, (stay, (train, _), _) in enumerate(self.guests):
            stands_for = float("inf") if stay.leaves is None else stay.leaves - self._arrivals[train][0]
            yield Unit(
                id=ids[number],
                groups=() if number in fixed else (self._groups[number],),
                needs=self._needs[number],
                min_stay_min=0 if stands_for < self._least_stay else None,
            )
