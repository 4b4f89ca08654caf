"""A timetable's freight runs and a wagon list as one shunting instance per yard."""

from collections import defaultdict
from dataclasses import replace

from pydantic import Field

from railops.errors import InputError, some, warn
from railops.formats.documents import validate
from railops.formats.tables import with_tables
from railops.planning.scenario import Scenario
from railops.planning.stages import Job
from railops.records import Id, Minutes, record, require_unique
from railops.timetable import Timetable
from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from shunting.reading import TABLES, Wagon, review_numbers


@record
class YardEntry:
    station: Id
    cars: str
    """The wagon list. Its inbound and outbound trains are the timetable's."""
    yard: Yard = Field(default_factory=Yard)
    max_delay_min: Minutes = 0
    """How much later a train may leave when it is not formed in time."""


@record
class Settings:
    yards: tuple[YardEntry, ...] = ()


def yard_jobs(timetable: Timetable, scenario: Scenario) -> list[Job]:
    entries = scenario.settings("shunting", Settings).yards
    with scenario.reading("shunting"):
        require_unique("the yard at", (timetable.find_station(entry.station) for entry in entries))
        return [_job(timetable, scenario, entry) for entry in entries]


def _job(timetable: Timetable, scenario: Scenario, entry: YardEntry) -> Job:
    rows = with_tables({"cars": entry.cars}, TABLES, scenario.path, scenario.encoding)["cars"]
    path, station = scenario.file(entry.cars), timetable.find_station(entry.station)
    wagons = validate(tuple[Wagon, ...], rows, path, "cars")
    review_numbers((wagon.id for wagon in wagons), path)
    cancelled = set(scenario.tables["timetable"].get("cancel", ()))
    if stranded := [wagon.id for wagon in wagons if cancelled & {wagon.inbound, wagon.train}]:
        warn(f"cars of cancelled trains are left out: {some(stranded)}", path)
    wagons = tuple(wagon for wagon in wagons if not cancelled & {wagon.inbound, wagon.train})
    runs = {name: timetable.find_run(name) for name in {name for w in wagons for name in (w.inbound, w.train)}}
    name, cars = timetable.station_labels()[station], defaultdict(list)
    for wagon in wagons:
        for run, end, verb in ((runs[wagon.inbound], -1, "end"), (runs[wagon.train], 0, "start")):
            if run.calls[end].station != station:
                raise InputError(f"train {run.label} does not {verb} at {name}", path, f"car {wagon.id}")
        car = Car(id=wagon.id, train=wagon.train, group=wagon.group, length_m=wagon.length_m, no_hump=wagon.no_hump)
        cars[wagon.inbound].append(replace(car, train=runs[wagon.train].id))
    inbound = (Inbound(id=runs[train].id, arrival=runs[train].arrival, cars=tuple(cars[train])) for train in cars)
    due = {runs[wagon.train].id: runs[wagon.train].departure for wagon in wagons}
    instance = Instance(
        name=name,
        yard=entry.yard,
        inbound=tuple(sorted(inbound, key=lambda train: train.arrival or 0)),
        outbound=tuple(Outbound(id=train, departure=departure) for train, departure in due.items()),
    )
    assumption = (
        f"At {name}, trains are humped in the order that they arrive. A train that is formed late may leave up to "
        f"{entry.max_delay_min:g} min later, if the line is free for it."
    )
    return Job(name, instance, (assumption,), settings=entry)
