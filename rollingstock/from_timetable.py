"""A timetable and a scenario as a rolling-stock instance."""

from collections import defaultdict
from dataclasses import replace

from railops import InputError
from railops.records import Minutes, record
from railops.scenario import Scenario
from railops.stages import Job
from railops.timetable import Run, Timetable
from rollingstock.balance import describe_imbalance, imbalance
from rollingstock.deadheads import infer_deadheads
from rollingstock.instance import Deadhead, Instance, Night, Trip, UnitType


@record
class Settings:
    turnaround_min: Minutes = 5
    night: Night = "cyclic"
    infer_deadheads: bool = True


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
        labels = timetable.station_labels()
        self.name = {
            (pool, station): labels[station] if len(pools) == 1 else f"{labels[station]} [{pool}]"
            for station, pools in users.items()
            for pool in pools
        }
        self.station = {name: station for (_, station), name in self.name.items()}

    def deadheads(self, both_ways: bool = False) -> tuple[Deadhead, ...]:
        return tuple(
            Deadhead(origin=self.name[pool, origin], destination=self.name[pool, destination], duration_min=minutes)
            for pool, runs in self.pools.items()
            for (origin, destination), minutes in infer_deadheads(runs, both_ways=both_ways).items()
        )


def fleet_job(timetable: Timetable, scenario: Scenario) -> Job:
    settings, places = scenario.settings("rollingstock", Settings), Places(timetable)
    trips = tuple(
        Trip(
            id=run.id,
            name=run.name,
            origin=places.name[run.pool, run.origin],
            destination=places.name[run.pool, run.destination],
            departure=run.departure,
            arrival=run.arrival,
            max_units=1,
            unit_types=(run.pool or "unit",),
        )
        for run in worked_runs(timetable)
    )
    if not settings.turnaround_min and (instant := [trip.id for trip in trips if trip.arrival == trip.departure]):
        raise InputError(f"trip {instant[0]} takes no time, so the turnaround must be more than 0", scenario.path)
    instance = Instance(
        name=timetable.name,
        night=settings.night,
        turnaround_min=settings.turnaround_min,
        unit_types=tuple(UnitType(id=pool or "unit") for pool in places.pools),
        deadheads=places.deadheads() if settings.infer_deadheads else (),
        trips=trips,
    )
    instance, alerts = _balanced(instance, settings, places)
    assumptions = (
        "Each trip takes one unit, and all units of a pool are alike.",
        f"A unit needs {settings.turnaround_min:g} min between two trips, plus any empty run.",
        "The day repeats, so every unit must end where it can start a duty the next day."
        if instance.night == "cyclic"
        else "The night is free: a unit may start the next day anywhere.",
        "Empty runs follow the pool's own lines and take the fastest timetabled time of each section, without stops."
        if settings.infer_deadheads
        else "No empty runs are inferred.",
    )
    return Job("", instance, assumptions, alerts)


def _balanced(instance: Instance, settings: Settings, places: Places) -> tuple[Instance, tuple[str, ...]]:
    """The nearest instance whose day can repeat, and what was assumed to get it."""
    if not (gains := imbalance(instance)):
        return instance, ()
    cause = f"The day cannot repeat as given: {describe_imbalance(gains)}."
    if settings.infer_deadheads:
        remedy = "Assumed: empty units may also run against the direction of the timetabled trains, as fast."
        return replace(instance, deadheads=places.deadheads(both_ways=True)), (f"{cause} {remedy}",)
    remedy = "Assumed: a free night, in which units are moved to where they are needed."
    return replace(instance, night="free"), (f"{cause} {remedy}",)
