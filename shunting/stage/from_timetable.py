"""A timetable's freight runs and a wagon list as one shunting instance per yard."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pydantic import Field

from railops.errors import InputError, some, warn
from railops.formats.documents import validate
from railops.planning.scenario import Scenario
from railops.planning.stages import Job
from railops.records import Id, Minutes, record, require_unique
from railops.timetable import Run, Timetable
from railops.timetable.days import day_name
from shunting.formats.wagon_list import Wagon, read_wagons
from shunting.instance import Car, Inbound, Instance, Outbound, Yard
from shunting.reading import review_blocks, review_departures, review_numbers


@record
class YardEntry:
    station: Id
    cars: str
    """The wagon list. Its inbound and outbound trains are the timetable's."""
    yard: Yard = Field(default_factory=Yard)
    max_delay_min: Minutes = 0
    """How much later a train may leave when it is not formed in time."""
    block_orders: dict[Id, tuple[Id, ...]] = Field(default_factory=dict)
    """By outbound train, the blocks that must stand in this order from the front."""
    numbers_are_names: bool = False
    """Whether numbers in the wagon list's groups name blocks too."""


@record
class Settings:
    yards: tuple[YardEntry, ...] = ()


def yard_jobs(timetable: Timetable, scenario: Scenario) -> list[Job]:
    entries = scenario.settings("shunting", Settings).yards
    with scenario.reading("shunting"):
        require_unique("the yard at", (timetable.find_station(entry.station) for entry in entries))
        return [job for entry in entries for job in _jobs(timetable, scenario, entry)]


class _Transfer(NamedTuple):
    wagon: Wagon
    inbound: Run
    outbound: Run


def _jobs(timetable: Timetable, scenario: Scenario, entry: YardEntry) -> Iterator[Job]:
    """One for each day of the period on which trains are formed."""
    name = timetable.station_labels()[timetable.find_station(entry.station)]
    transfers = list(_transfers(timetable, scenario, entry))
    assumptions = [
        f"At {name}, trains are humped in the order that they arrive. A train that is formed late may leave up to "
        f"{entry.max_delay_min:g} min later, if the line is free for it."
    ]
    orders = _block_orders(timetable, scenario, entry, {transfer.outbound.id for transfer in transfers})
    if timetable.period_days == 1:
        instance = _instance(name, entry, transfers, orders)
        _review(instance, scenario, entry)
        yield Job(name, instance, tuple(assumptions), settings=entry)
        return
    assumptions.append(f"At {name}, the trains that leave on one day are sorted apart from those of other days.")
    if entry.yard.formation_tracks or entry.yard.hump_between_pulls:
        assumptions.append(f"At {name}, each day has the hump and all tracks to itself, even where two days overlap.")
    for day in sorted({transfer.outbound.day for transfer in transfers}):
        dated = f"{name}, day {day_name(timetable.date, day)}"
        own = [transfer for transfer in transfers if transfer.outbound.day == day]
        instance = _instance(dated, entry, own, orders)
        _review(instance, scenario, entry)
        yield Job(dated, instance, tuple(assumptions), settings=entry)


def _review(instance: Instance, scenario: Scenario, entry: YardEntry) -> None:
    review_blocks(instance, scenario.file(entry.cars))
    review_departures(instance, scenario.path)


def _block_orders(
    timetable: Timetable, scenario: Scenario, entry: YardEntry, formed: set[str]
) -> dict[str, tuple[str, ...]]:
    """By the id of each run."""
    cancelled = set(scenario.tables["timetable"].get("cancel", ()))
    listed = {name: blocks for name, blocks in entry.block_orders.items() if name not in cancelled}
    try:
        runs = {name: timetable.find_runs(name) for name in listed}
    except ValueError as error:
        raise ValueError(f"block_orders of the yard at {entry.station}: {error}") from None
    idle = [name for name in listed if not any(run.id in formed for run in runs[name])]
    if idle:
        warn(f"block_orders lists trains that get no cars at {entry.station}: {some(idle)}", scenario.path)
    return {run.id: blocks for name, blocks in listed.items() for run in runs[name]}


def _transfers(timetable: Timetable, scenario: Scenario, entry: YardEntry) -> Iterator[_Transfer]:
    rows = read_wagons(scenario.path, entry.cars, scenario.encoding, entry.numbers_are_names)
    path, station = scenario.file(entry.cars), timetable.find_station(entry.station)
    wagons = validate(tuple[Wagon, ...], rows, path, "cars")
    review_numbers((wagon.id for wagon in wagons), path)
    cancelled = set(scenario.tables["timetable"].get("cancel", ()))
    if stranded := [wagon.id for wagon in wagons if cancelled & {wagon.inbound, wagon.train}]:
        warn(f"cars of cancelled trains are left out: {some(stranded)}", path)
    wagons = tuple(wagon for wagon in wagons if not cancelled & {wagon.inbound, wagon.train})
    runs = {name: timetable.find_runs(name) for name in {name for w in wagons for name in (w.inbound, w.train)}}
    name, unmatched = timetable.station_labels()[station], []
    for wagon in wagons:
        arriving, leaving = runs[wagon.inbound], runs[wagon.train]
        for candidates, end, verb in ((arriving, -1, "end"), (leaving, 0, "start")):
            for run in candidates:
                if run.calls[end].station != station:
                    raise InputError(f"train {run.label} does not {verb} at {name}", path, f"car {wagon.id}")
        is_once = len(arriving) == len(leaving) == 1
        pairs = [(came, went) for came, went in product(arriving, leaving) if is_once or came.day == went.day]
        if len(pairs) < len(arriving):
            unmatched.append(wagon.id)
        yield from (_Transfer(wagon, *pair) for pair in pairs)
    if unmatched:
        warn(f"cars are left out on the days on which their outbound train does not run: {some(unmatched)}", path)


def _instance(name: str, entry: YardEntry, transfers: list[_Transfer], orders: dict[str, tuple[str, ...]]) -> Instance:
    cars = defaultdict(list)
    for wagon, came, went in transfers:
        cars[came.id].append(
            Car(
                id=wagon.id,
                train=went.id,
                group=wagon.group,
                block=wagon.block,
                length_m=wagon.length_m,
                no_hump=wagon.no_hump,
            )
        )
    arrivals = {transfer.inbound.id: transfer.inbound.arrival for transfer in transfers}
    due = {transfer.outbound.id: transfer.outbound.departure for transfer in transfers}
    inbound = (Inbound(id=train, arrival=arrivals[train], cars=tuple(cars[train])) for train in cars)
    return Instance(
        name=name,
        yard=entry.yard,
        inbound=tuple(sorted(inbound, key=lambda train: train.arrival or 0)),
        outbound=tuple(
            Outbound(id=train, departure=departure, blocks=orders.get(train, ())) for train, departure in due.items()
        ),
    )
