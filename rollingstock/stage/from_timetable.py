"""A timetable and a scenario as a rolling-stock instance."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from railops.errors import some
from railops.planning.scenario import Scenario
from railops.planning.stages import Job
from railops.records import require_known
from railops.timetable import Run, Timetable
from railops.timetable.directions import Directions
from rollingstock.instance import Connection, Deadhead, Instance, Night, Trip, UnitType
from rollingstock.model.balance import describe_imbalance, imbalance
from rollingstock.period import beyond_the_period
from rollingstock.stage.assumptions import fleet_assumptions, missing_distances, period_name
from rollingstock.stage.connections import by_run_ids, connections
from rollingstock.stage.deadheads import MOST_TERMINI_ALL_JOINED, NEAREST_TERMINI, InferredRun, Ways
from rollingstock.stage.demand import trip_needs
from rollingstock.stage.operator_blocks import next_in_block
from rollingstock.stage.places import Places, with_wider_pools, worked_runs
from rollingstock.stage.settings import Settings, read_settings
from rollingstock.stage.sides import Sides
from rollingstock.stage.station_rules import pools_without_workshop, require_slots_in_period, with_place_names
from rollingstock.stage.through_trains import portions, through_links
from rollingstock.stage.turn_times import TurnTimes

_POOLS_JOINED = (
    "Units are shared among lines that share no section, as the scenario's fleet, workshop, stabling or empty runs "
    'span them. Write pool = "line" under [timetable] to keep them apart.'
)


class Sharing(NamedTuple):
    in_wider_pools: bool = False


def fleet_job(timetable: Timetable, scenario: Scenario) -> Job[Instance]:
    settings = read_settings(timetable, scenario)
    with scenario.reading("rollingstock"):
        require_slots_in_period(settings, timetable)
        pools_are_chosen = scenario.tables.get("timetable", {}).keys() & {"pool", "pools"}
        if not timetable.pools or pools_are_chosen:
            return _Translation(timetable, settings, scenario).job()
        with suppress(ValueError):  # A name may mean something only in the wider pools. If not, it fails again below.
            if not _spans_pools(timetable, settings):
                return _Translation(timetable, settings, scenario).job()
        job = _Translation(with_wider_pools(timetable), settings, scenario).job()
        return replace(job, alerts=(_POOLS_JOINED, *job.alerts), settings=Sharing(in_wider_pools=True))


def _spans_pools(timetable: Timetable, settings: Settings) -> bool:
    places, pool_of = Places(timetable), {run.id: run.pool for run in timetable.runs}
    if settings.maintenance and list(pools_without_workshop(settings.maintenance, places)):
        return True
    needed = (row for row in by_run_ids(timetable, settings.connections, settings.night) if row.rule != "forbidden")
    if any(pool_of.get(row.giver) != pool_of.get(row.taker) for row in needed):
        return True
    return any(places.find(run.origin)[0] != places.find(run.destination)[0] for run in settings.deadheads)


class _Translation:
    def __init__(self, timetable: Timetable, settings: Settings, scenario: Scenario) -> None:
        self.timetable, self.scenario = timetable, scenario
        self.places = Places(timetable)
        self.turns = TurnTimes(timetable, settings, self.places, learn=not scenario.as_listed)
        self.settings = with_place_names(settings, self.places)
        self.reversals_take_time = settings.reversals_take_time
        self.portions = portions(through_links(timetable, "cyclic"))
        self.period = period_name(timetable.period_days)
        self.allows_long_runs = scenario.as_listed
        packs_stations = scenario.tables.get("platforming", {}).get("goal") == "fewest_platforms"
        self.keeps_tracks = not (scenario.as_listed or packs_stations)
        self.left_out: list[InferredRun] = []
        """The empty runs that would be too long."""

    def job(self) -> Job[Instance]:
        instance, repairs = self.balanced(self.instance(self.settings.night))
        alerts = (*self.turns.alerts, *repairs, *self.alerts(), *missing_distances(instance))
        return Job("", instance, tuple(self.assumptions(instance)), alerts, Sharing())

    def alerts(self) -> Iterator[str]:
        settings = self.settings
        if settings.infer_deadheads and any(len(ends) > MOST_TERMINI_ALL_JOINED for ends in self.termini().values()):
            yield (
                f"In a network this large, empty runs join each terminus only to its {NEAREST_TERMINI} nearest and to "
                f"those that let the {self.period} repeat. The bound holds for these; `deadheads` in a scenario adds others."
            )
        has_train_rules = settings.unit_types or settings.coupling
        if has_train_rules and any(link.kind == "coupled" for link in self.timetable.links):
            yield (
                "Coupled portions get their units one by one: families, max_units and the rules on coupling hold for "
                "each portion, and are not checked for the train that they form."
            )
        if settings.maintenance and not settings.deadheads:
            unserved = list(pools_without_workshop(settings.maintenance, self.places))
            if unserved:
                yield f"These pools reach no workshop: {some(unserved)}. Give each one, or list deadheads to another's."

    def assumptions(self, instance: Instance) -> Iterator[str]:
        yield from fleet_assumptions(instance, self.settings, self.turns.assumption, has_portions=bool(self.portions))
        if not self.settings.infer_deadheads:
            yield "No empty runs are inferred."
            return
        yield "Empty runs follow the pool's own lines and take the fastest timetabled time of each section, without stops."
        if self.scenario.as_listed:
            return
        yield "An empty run leaves after the turnaround, and takes another wherever it reverses, its end included."
        if self.settings.max_empty_min is None and any(run.lasts_a_day for run in self.left_out):
            yield "No empty run of a day or more is inferred; max_empty_min sets another limit."

    def instance(self, night: Night) -> Instance:
        settings, timetable = self.settings, self.timetable
        rules = connections(timetable, self.scenario, settings.connections, night, self.goes_back)
        trips = tuple(self.trips(rules))
        least_turnaround, turnarounds = self.turns.rows({trip.destination for trip in trips})
        instance = Instance(
            name=timetable.name,
            night=night,
            period_days=timetable.period_days,
            first_date=timetable.date if timetable.period_days > 1 or settings.units else None,
            turnaround_min=least_turnaround,
            reversal_min=settings.reversal_min,
            turnarounds=turnarounds,
            allow_standing=settings.allow_standing,
            unit_types=self.unit_types(),
            formations=settings.formations,
            deadheads=_merged(self.inferred_deadheads() if settings.infer_deadheads else (), settings.deadheads),
            max_empty_min=settings.max_empty_min,
            max_empty_km=settings.max_empty_km,
            maintenance=settings.maintenance,
            coupling=settings.coupling,
            stabling=settings.stabling,
            connections=rules,
            units=settings.units,
            end_stock=settings.end_stock,
            trips=trips,
        )
        # A timetable's trains belong to its period, however late they leave.
        return replace(instance, fold_late_trips=True) if beyond_the_period(instance) else instance

    def goes_back(self, arriving: Run, leaving: Run) -> bool:
        """Stated only where a rule depends on it."""
        matters = bool(self.settings.formations) or self.reversals_take_time
        return matters and self.directions[arriving.pool].goes_back(arriving, leaving)

    def side(self, pool: str, station: str, neighbour: str) -> str:
        return self.sides[pool].towards(station, neighbour) if self.reversals_take_time else ""

    def trips(self, rules: Iterable[Connection]) -> Iterator[Trip]:
        settings, runs = self.settings, worked_runs(self.timetable)
        # Such a train has not changed ends, whichever side it seems to leave by.
        straight_on = {rule.taker for rule in rules if rule.rule == "through" and not rule.reverses}
        without_demand = settings.most_units if settings.formations else 1
        for run, needs in zip(
            runs, trip_needs(self.timetable, runs, settings.demand, settings.most_units), strict=True
        ):
            fields: dict[str, Any] = {"max_units": without_demand} | needs
            if not settings.unit_types:
                fields["unit_types"] = (run.pool or "unit",)
            if self.keeps_tracks:
                fields |= self.tracks(run)
            count = self.portions.get(run.id, 1)
            if count > 1:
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
                departure_side="" if run.id in straight_on else self.side(run.pool, run.origin, run.calls[1].station),
                arrival_side=self.side(run.pool, run.destination, run.calls[-2].station),
                **fields,
            )

    def tracks(self, run: Run) -> dict[str, str]:
        arrival_track = run.calls[-1].published_platform or ""
        return {
            "departure_track": run.calls[0].published_platform or "",
            "arrival_track": arrival_track,
            "next_in_block": self.next_in_block.get(run.id, "") if arrival_track else "",
        }

    @cached_property
    def next_in_block(self) -> dict[str, str]:
        return next_in_block(worked_runs(self.timetable))

    def unit_types(self) -> tuple[UnitType, ...]:
        units = self.settings.unit_types or tuple(UnitType(id=pool or "unit") for pool in self.places.pools)
        available = self.settings.available or {}
        require_known("available", "unit type", available, {unit.id for unit in units})
        return tuple(replace(unit, available=available.get(unit.id, unit.available)) for unit in units)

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

    @cached_property
    def sides(self) -> dict[str, Sides]:
        """By pool."""
        labels = self.timetable.station_labels()
        return {pool: Sides(runs, self.directions[pool], labels) for pool, runs in self.places.pools.items()}

    def inferred_deadheads(self, known: Collection[tuple[str, str]] = ()) -> Iterator[Deadhead]:
        for pool, ways in self.ways.items():
            name = {station: place for (owner, station), place in self.places.name.items() if owner == pool}
            pairs = [(a, b) for a, b in ways.useful_pairs(self.portions) if (name[a], name[b]) not in known]
            for run in self.empty_runs(pool, pairs):
                if self.is_too_long(run):
                    self.left_out.append(run)
                    continue
                yield Deadhead(
                    origin=name[run.way[0]],
                    destination=name[run.way[-1]],
                    duration_min=run.duration_min,
                    reversal_min=run.reversal_min,
                    distance_km=run.distance_km,
                    departure_side=self.side(pool, run.way[0], run.way[1]),
                    arrival_side=self.side(pool, run.way[-1], run.way[-2]),
                )

    def is_too_long(self, run: InferredRun) -> bool:
        most_min, most_km = self.settings.max_empty_min, self.settings.max_empty_km
        if most_km is not None and (run.distance_km or 0) > most_km:
            return True
        if most_min is not None:
            return run.duration_min > most_min
        return run.lasts_a_day and not self.allows_long_runs

    def empty_runs(self, pool: str, pairs: list[tuple[str, str]]) -> Iterator[InferredRun]:
        ways = self.ways[pool]
        if self.scenario.as_listed:
            return (ways.fastest_run(*pair) for pair in pairs)
        return ways.workable_runs(pairs, self.directions[pool], lambda station: self.turns.reversing((pool, station)))

    def balanced(self, instance: Instance) -> tuple[Instance, tuple[str, ...]]:
        """The nearest instance whose period can repeat, and what was assumed to get it."""
        gains = imbalance(instance)
        if not gains:
            return instance, ()
        cause = f"The {self.period} cannot repeat as given: {describe_imbalance(gains, most=8)}."
        if self.settings.infer_deadheads:
            for ways in self.ways.values():
                ways.allow_both_ways()
            known = {(run.origin, run.destination) for run in instance.deadheads}
            instance = replace(instance, deadheads=(*instance.deadheads, *self.inferred_deadheads(known)))
            gains = imbalance(instance) if self.left_out else {}
            if not gains:
                remedy = "Assumed: empty units may also run against the direction of the timetabled trains, as fast."
                return instance, (f"{cause} {remedy}",)
            has_limit = self.settings.max_empty_min is not None or self.settings.max_empty_km is not None
            if not has_limit and self.timetable.period_days == 1:
                return self.with_long_empty_runs(instance, gains)
            del self.ways  # A free night needs no run against the trains' direction.
            too_long = "beyond the scenario's limit" if has_limit else "of a day or more (max_empty_min allows them)"
            cause = (
                f"The {self.period} cannot repeat without empty runs {too_long}: {describe_imbalance(gains, most=8)}."
            )
        remedy = "Assumed: a free night, in which units are moved to where they are needed."
        return self.instance("free"), (f"{cause} {remedy}",)

    def with_long_empty_runs(self, instance: Instance, gains: dict[str, int]) -> tuple[Instance, tuple[str, ...]]:
        """One day of a continent's trains may repeat only with some. That is nearer the truth than a free night."""
        self.allows_long_runs = True
        self.left_out = []
        known = {(run.origin, run.destination) for run in instance.deadheads}
        instance = replace(instance, deadheads=(*instance.deadheads, *self.inferred_deadheads(known)))
        alert = (
            f"The day cannot repeat without empty runs of a day or more: {describe_imbalance(gains, most=8)}. Assumed: "
            "such runs are allowed. With --days 7, trains that do not run daily bring their own units back."
        )
        return instance, (alert,)


def _merged(inferred: Iterable[Deadhead], listed: Iterable[Deadhead]) -> tuple[Deadhead, ...]:
    """A listed run wins. If it has no distance, it keeps the inferred one."""
    runs = {(run.origin, run.destination): run for run in inferred}
    for run in listed:
        known = runs.get((run.origin, run.destination), run)
        distance_km = known.distance_km if run.distance_km is None else run.distance_km
        runs[run.origin, run.destination] = replace(run, distance_km=distance_km)
    return tuple(runs.values())
