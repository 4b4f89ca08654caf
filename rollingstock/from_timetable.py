"""A timetable and a scenario as a rolling-stock instance."""

from collections import defaultdict
from dataclasses import replace

from railops.errors import some, suggestion
from railops.records import require_known
from railops.scenario import Restrictions, Scenario
from railops.stages import Job
from railops.timetable import Run, Timetable
from rollingstock.balance import describe_imbalance, imbalance
from rollingstock.deadheads import infer_deadheads
from rollingstock.instance import Connection, Deadhead, Instance, Trip, UnitType
from rollingstock.settings import SETTINGS_TABLES, Settings, trip_needs


def worked_runs(timetable: Timetable) -> list[Run]:
    return [run for run in timetable.runs if run.kind == "passenger"]


class Places:
    """The instance's station names. A station that several pools use has a name for each, as have its deadheads."""

    def __init__(self, timetable: Timetable) -> None:
        self.pools: dict[str, list[Run]] = defaultdict(list)
        users: dict[str, set[str]] = defaultdict(set)
        for run in worked_runs(timetable):
            self.pools[run.pool].append(run)
            users[run.origin].add(run.pool)
            users[run.destination].add(run.pool)
        self._labels = labels = timetable.station_labels()
        self._ids = {label: station for station, label in labels.items()}
        self.name = {
            (pool, station): labels[station] if len(pools) == 1 else f"{labels[station]} [{pool}]"
            for station, pools in users.items()
            for pool in pools
        }
        self.station = self._ids | {name: station for (_, station), name in self.name.items()}

    def find(self, text: str) -> tuple[str, str]:
        """The pool and the station that a scenario means by a station's id or name."""
        station = self._ids.get(text, text)
        for matches in (
            [key for key, name in self.name.items() if name == text],
            [key for key in self.name if key[1] == station],
        ):
            if len(matches) > 1:
                raise ValueError(f"several pools use {text}. Write one of: {some(self.name[key] for key in matches)}")
            if matches:
                return matches[0]
        for pool, runs in self.pools.items():
            if any(call.station == station for run in runs for call in run.calls):
                self.name[pool, station] = self._labels[station]
                return pool, station
        raise ValueError(f"no train calls at '{text}'.{suggestion(text, self._ids)}")

    def deadheads(self, both_ways: bool = False) -> tuple[Deadhead, ...]:
        found = []
        for pool, runs in self.pools.items():
            ends = {station for owner, station in self.name if owner == pool}
            for (origin, destination), minutes in infer_deadheads(runs, ends, both_ways=both_ways).items():
                found.append(
                    Deadhead(
                        origin=self.name[pool, origin], destination=self.name[pool, destination], duration_min=minutes
                    )
                )
        return tuple(found)


def fleet_job(timetable: Timetable, scenario: Scenario) -> Job:
    settings, places = scenario.settings("rollingstock", Settings, SETTINGS_TABLES), Places(timetable)
    with scenario.reading("rollingstock"):
        instance = _restricted(_instance(timetable, settings, places), settings, scenario.restrictions)
    instance, alerts = _balanced(instance, settings, places)
    without_demand = sum(not trip.seats for trip in instance.trips)
    assumptions = (
        f"{without_demand:,} trips have no seat demand, so any one unit will do for them." * bool(without_demand)
        if settings.unit_types
        else "Each trip takes one unit, and all units of a pool are alike.",
        f"A unit needs {settings.turnaround_min:g} min between two trips, plus any empty run.",
        "The day repeats, so every unit must end where it can start a duty the next day."
        if instance.night == "cyclic"
        else "The night is free: a unit may start the next day anywhere.",
        "Empty runs follow the pool's own lines and take the fastest timetabled time of each section, without stops."
        if settings.infer_deadheads
        else "No empty runs are inferred.",
    )
    return Job("", instance, tuple(filter(None, assumptions)), alerts)


def _instance(timetable: Timetable, settings: Settings, places: Places) -> Instance:
    def name(text: str) -> str:
        return places.name[places.find(text)]

    runs, maintenance, coupling, stabling = (
        worked_runs(timetable),
        settings.maintenance,
        settings.coupling,
        settings.stabling,
    )
    trips = tuple(
        Trip(
            id=run.id,
            name=run.name,
            origin=places.name[run.pool, run.origin],
            destination=places.name[run.pool, run.destination],
            departure=run.departure,
            arrival=run.arrival,
            **(needs if settings.unit_types else {"max_units": 1, "unit_types": (run.pool or "unit",)}),
        )
        for run, needs in zip(runs, trip_needs(runs, settings), strict=True)
    )
    maintenance = maintenance and replace(maintenance, station=name(maintenance.station))
    coupling = coupling and replace(coupling, banned_at=tuple(map(name, coupling.banned_at)))
    stabling = stabling and replace(stabling, capacity={name(at): units for at, units in stabling.capacity.items()})
    listed = tuple(
        replace(run, origin=name(run.origin), destination=name(run.destination)) for run in settings.deadheads
    )
    return Instance(
        name=timetable.name,
        night=settings.night,
        turnaround_min=settings.turnaround_min,
        allow_standing=settings.allow_standing,
        unit_types=settings.unit_types or tuple(UnitType(id=pool or "unit") for pool in places.pools),
        deadheads=_merged(places.deadheads() if settings.infer_deadheads else (), listed),
        maintenance=maintenance,
        coupling=coupling,
        stabling=stabling,
        connections=settings.connections,
        trips=trips,
    )


def _restricted(instance: Instance, settings: Settings, restrictions: Restrictions) -> Instance:
    available = settings.available or {}
    require_known("available", "unit type", available, {unit.id for unit in instance.unit_types})
    units = tuple(replace(unit, available=available.get(unit.id, unit.available)) for unit in instance.unit_types)
    trips, ruled = {trip.id for trip in instance.trips}, {(rule.giver, rule.taker) for rule in instance.connections}
    turns = sorted(turn for turn in restrictions.turnarounds - ruled if trips.issuperset(turn))
    forbidden = (Connection(giver=giver, taker=taker, rule="forbidden") for giver, taker in turns)
    return replace(instance, unit_types=units, connections=(*instance.connections, *forbidden))


def _merged(inferred: tuple[Deadhead, ...], preferred: tuple[Deadhead, ...]) -> tuple[Deadhead, ...]:
    return tuple({(run.origin, run.destination): run for run in (*inferred, *preferred)}.values())


def _balanced(instance: Instance, settings: Settings, places: Places) -> tuple[Instance, tuple[str, ...]]:
    """The nearest instance whose day can repeat, and what was assumed to get it."""
    if not (gains := imbalance(instance)):
        return instance, ()
    cause = f"The day cannot repeat as given: {describe_imbalance(gains)}."
    if settings.infer_deadheads:
        remedy = "Assumed: empty units may also run against the direction of the timetabled trains, as fast."
        return replace(instance, deadheads=_merged(places.deadheads(both_ways=True), instance.deadheads)), (
            f"{cause} {remedy}",
        )
    remedy = "Assumed: a free night, in which units are moved to where they are needed."
    return replace(instance, night="free"), (f"{cause} {remedy}",)
