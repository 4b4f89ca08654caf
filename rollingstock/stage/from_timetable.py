"""A timetable and a scenario as a rolling-stock instance."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from railops.errors import InputError
from railops.planning.objections import Restrictions
from railops.planning.scenario import Scenario
from railops.planning.stages import Job
from railops.records import require_known
from railops.timetable import Timetable
from railops.timetable.directions import Directions
from rollingstock.instance import Connection, Deadhead, Instance, Night, Trip, Turnaround, UnitType
from rollingstock.model.balance import describe_imbalance, imbalance
from rollingstock.period import beyond_the_period
from rollingstock.stage.deadheads import MOST_TERMINI_ALL_JOINED, NEAREST_TERMINI, InferredRun, Ways
from rollingstock.stage.demand import trip_needs
from rollingstock.stage.places import Places, with_wider_pools, worked_runs
from rollingstock.stage.settings import SETTINGS_TABLES, Settings
from rollingstock.stage.through_trains import portions, through_links
from rollingstock.stage.turn_times import TurnTimes

_POOLS_JOINED = (
    "Units are shared among lines that share no section, as the scenario's fleet, workshop, stabling or empty runs "
    'span them. Write pool = "line" under [timetable] to keep them apart.'
)


class Sharing(NamedTuple):
    in_wider_pools: bool = False


def fleet_job(timetable: Timetable, scenario: Scenario) -> Job[Instance]:
    settings = scenario.settings("rollingstock", Settings, SETTINGS_TABLES)
    with scenario.reading("rollingstock"):
        pools_are_chosen = scenario.tables.get("timetable", {}).keys() & {"pool", "pools"}
        if not timetable.pools or pools_are_chosen:
            return _Translation(timetable, settings, scenario).job()
        with suppress(ValueError):  # A name may mean something only in the wider pools. If not, it fails again below.
            if not _spans_pools(timetable, settings):
                return _Translation(timetable, settings, scenario).job()
        job = _Translation(with_wider_pools(timetable), settings, scenario).job()
        return replace(job, alerts=(_POOLS_JOINED, *job.alerts), settings=Sharing(in_wider_pools=True))


def _spans_pools(timetable: Timetable, settings: Settings) -> bool:
    if settings.maintenance:  # Every unit must reach the one workshop.
        return True
    places, pool_of = Places(timetable), {run.id: run.pool for run in timetable.runs}
    needed = (rule for rule in settings.connections if rule.rule != "forbidden")
    if any(pool_of.get(rule.giver) != pool_of.get(rule.taker) for rule in needed):
        return True
    return any(places.find(run.origin)[0] != places.find(run.destination)[0] for run in settings.deadheads)


class _Translation:
    def __init__(self, timetable: Timetable, settings: Settings, scenario: Scenario) -> None:
        self.timetable, self.settings, self.scenario = timetable, settings, scenario
        self.places = Places(timetable)
        self.turns = TurnTimes(timetable, settings, self.places, learn=not scenario.as_listed)
        self.portions = portions(through_links(timetable, "cyclic"))
        self.period = {1: "day", 7: "week"}.get(timetable.period_days, "period")

    def job(self) -> Job[Instance]:
        instance, alerts = self.balanced(self.instance(self.settings.night))
        if self.settings.infer_deadheads and any(
            len(ends) > MOST_TERMINI_ALL_JOINED for ends in self.termini().values()
        ):
            alerts += (
                f"In a network this large, empty runs join each terminus only to its {NEAREST_TERMINI} nearest and to "
                f"those that let the {self.period} repeat. The bound holds for these; `deadheads` in a scenario adds others.",
            )
        has_train_rules = self.settings.unit_types or self.settings.coupling
        if has_train_rules and any(link.kind == "coupled" for link in self.timetable.links):
            alerts += (
                "Coupled portions get their units one by one: families, max_units and the rules on coupling hold for "
                "each portion, and are not checked for the train that they form.",
            )
        return Job("", instance, tuple(self.assumptions(instance)), (*self.turns.alerts, *alerts), Sharing())

    def assumptions(self, instance: Instance) -> Iterator[str]:
        without_demand = sum(not trip.seats for trip in instance.trips)
        if not self.settings.unit_types:
            yield "Each trip takes one unit, and all units of a pool are alike."
        elif without_demand:
            yield f"{without_demand:,} trips have no seat demand, so any one unit will do for them."
        if self.portions:
            yield "A train that goes on keeps its units and needs no turnaround. Each portion has a unit of its own."
        yield self.turns.assumption
        if instance.night == "cyclic":
            yield f"The {self.period} repeats, so every unit must end where it can start a duty the next {self.period}."
        elif instance.period_days > 1:
            yield f"The last night is free: a unit may start the next {self.period} anywhere."
        else:
            yield "The night is free: a unit may start the next day anywhere."
        if not self.settings.infer_deadheads:
            yield "No empty runs are inferred."
            return
        yield "Empty runs follow the pool's own lines and take the fastest timetabled time of each section, without stops."
        if not self.scenario.as_listed:
            yield "An empty run leaves after the turnaround, and takes another wherever it reverses, its end included."

    def name(self, text: str) -> str:
        return self.places.name[self.places.find(text)]

    def instance(self, night: Night) -> Instance:
        settings, name = self.settings, self.name
        maintenance, coupling, stabling = settings.maintenance, settings.coupling, settings.stabling
        maintenance = maintenance and replace(maintenance, station=maintenance.station and name(maintenance.station))
        coupling = coupling and replace(coupling, banned_at=tuple(self.banned_places(coupling.banned_at)))
        stabling = stabling and replace(stabling, capacity={name(at): units for at, units in stabling.capacity.items()})
        listed = tuple(
            replace(run, origin=name(run.origin), destination=name(run.destination)) for run in settings.deadheads
        )
        trips = tuple(self.trips())
        least_turnaround, turnarounds = self.turnarounds(trips)
        instance = Instance(
            name=self.timetable.name,
            period_days=self.timetable.period_days,
            first_date=self.timetable.date if self.timetable.period_days > 1 else None,
            night=night,
            turnaround_min=least_turnaround,
            turnarounds=turnarounds,
            allow_standing=settings.allow_standing,
            unit_types=self.unit_types(),
            deadheads=_merged(self.inferred_deadheads() if settings.infer_deadheads else (), listed),
            maintenance=maintenance,
            coupling=coupling,
            stabling=stabling,
            connections=self.connections(night, self.scenario.restrictions),
            trips=trips,
        )
        # A timetable's trains belong to its period, however late they leave.
        return replace(instance, fold_late_trips=True) if beyond_the_period(instance) else instance

    def banned_places(self, stations: tuple[str, ...]) -> Iterator[str]:
        for station in stations:
            yield from (
                self.places.name[place] for place in self.places.termini(station) or [self.places.find(station)]
            )

    def trips(self) -> Iterator[Trip]:
        runs = worked_runs(self.timetable)
        all_needs = trip_needs(self.timetable, runs, self.settings.demand, self.settings.max_units)
        for run, needs in zip(runs, all_needs, strict=True):
            fields: dict[str, Any] = {"max_units": 1, "unit_types": (run.pool or "unit",)}
            if self.settings.unit_types:
                fields = dict(needs)
            if (count := self.portions.get(run.id, 1)) > 1:
                fields |= {key: max(count, fields.get(key, 1)) for key in ("min_units", "max_units")}
            yield Trip(
                id=run.id,
                name=run.name,
                origin=self.places.name[run.pool, run.origin],
                destination=self.places.name[run.pool, run.destination],
                departure=run.departure,
                arrival=run.arrival,
                distance_km=run.distance_km,
                line=run.line,
                **fields,
            )

    def turnarounds(self, trips: tuple[Trip, ...]) -> tuple[float, tuple[Turnaround, ...]]:
        """The general one is the least, so that a program that knows no other still accepts the plan."""
        ends = {trip.destination for trip in trips}
        minutes = {name: self.turns.at(place) for place, name in self.places.name.items() if name in ends}
        least = min(minutes.values())
        return least, tuple(Turnaround(station=at, turnaround_min=turn) for at, turn in minutes.items() if turn > least)

    def unit_types(self) -> tuple[UnitType, ...]:
        units = self.settings.unit_types or tuple(UnitType(id=pool or "unit") for pool in self.places.pools)
        available = self.settings.available or {}
        require_known("available", "unit type", available, {unit.id for unit in units})
        return tuple(replace(unit, available=available.get(unit.id, unit.available)) for unit in units)

    def connections(self, night: Night, restrictions: Restrictions) -> tuple[Connection, ...]:
        rules = {(rule.giver, rule.taker): rule for rule in self.settings.connections}
        for link in through_links(self.timetable, night):
            if (given := rules.get((link.giver, link.taker))) and given.rule == "forbidden":
                cause = f"train {link.giver} goes on as {link.taker}, so that connection cannot be forbidden"
                raise InputError(cause, self.scenario.path, "[rollingstock]")
            rules[link.giver, link.taker] = Connection(giver=link.giver, taker=link.taker, rule="through")
        trips = {run.id for run in worked_runs(self.timetable)}
        turns = sorted(turn for turn in restrictions.turnarounds - rules.keys() if trips.issuperset(turn))
        return (*rules.values(), *(Connection(giver=giver, taker=taker, rule="forbidden") for giver, taker in turns))

    def termini(self) -> dict[str, set[str]]:
        """By pool."""
        termini: dict[str, set[str]] = {pool: set() for pool in self.places.pools}
        for pool, station in self.places.name:
            termini[pool].add(station)
        return termini

    @cached_property
    def ways(self) -> dict[str, Ways]:
        """By pool."""
        return {pool: Ways(self.places.pools[pool], termini) for pool, termini in self.termini().items()}

    @cached_property
    def directions(self) -> dict[str, Directions]:
        """By pool."""
        return {pool: Directions(self.timetable.stations, runs) for pool, runs in self.places.pools.items()}

    def inferred_deadheads(self, known: Collection[tuple[str, str]] = ()) -> Iterator[Deadhead]:
        for pool, ways in self.ways.items():
            name = {station: place for (owner, station), place in self.places.name.items() if owner == pool}
            pairs = [(a, b) for a, b in ways.useful_pairs(self.portions) if (name[a], name[b]) not in known]
            for run in self.empty_runs(pool, pairs):
                yield Deadhead(
                    origin=name[run.origin],
                    destination=name[run.destination],
                    duration_min=run.duration_min,
                    reversal_min=run.reversal_min,
                    distance_km=run.distance_km,
                )

    def empty_runs(self, pool: str, pairs: list[tuple[str, str]]) -> Iterator[InferredRun]:
        ways = self.ways[pool]
        if self.scenario.as_listed:
            return (InferredRun(*pair, ways.minutes(*pair), None, ways.km(ways.stations(*pair))) for pair in pairs)
        return ways.workable_runs(pairs, self.directions[pool], lambda station: self.turns.at((pool, station)))

    def balanced(self, instance: Instance) -> tuple[Instance, tuple[str, ...]]:
        """The nearest instance whose day can repeat, and what was assumed to get it."""
        if not (gains := imbalance(instance)):
            return instance, ()
        cause = f"The {self.period} cannot repeat as given: {describe_imbalance(gains, most=8)}."
        if self.settings.infer_deadheads:
            remedy = "Assumed: empty units may also run against the direction of the timetabled trains, as fast."
            for ways in self.ways.values():
                ways.allow_both_ways()
            known = {(run.origin, run.destination) for run in instance.deadheads}
            deadheads = (*instance.deadheads, *self.inferred_deadheads(known))
            return replace(instance, deadheads=deadheads), (f"{cause} {remedy}",)
        remedy = "Assumed: a free night, in which units are moved to where they are needed."
        return self.instance("free"), (f"{cause} {remedy}",)


def _merged(inferred: Iterable[Deadhead], preferred: tuple[Deadhead, ...]) -> tuple[Deadhead, ...]:
    return tuple({(run.origin, run.destination): run for run in (*inferred, *preferred)}.values())
