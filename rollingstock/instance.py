"""The train-unit assignment problem (Cacchiani, Caprara and Toth 2007, sections 2 and 6)."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal

from pydantic import Field

from railops.clock import DAY, HOUR, format_clock
from railops.errors import suggestion
from railops.records import (
    Amount,
    Clock,
    Count,
    Destination,
    Flag,
    Id,
    Minutes,
    Omissible,
    Origin,
    omitted_if,
    record,
    require_known,
    require_unique,
)
from rollingstock.maintenance import Maintenance as Maintenance
from rollingstock.maintenance import Slot as Slot
from rollingstock.maintenance import Workshop as Workshop
from rollingstock.stock import EndStock as EndStock
from rollingstock.stock import Unit as Unit

MAX_UNITS_PER_TRIP = 50
MAX_PERIOD_DAYS = 35
"""A time has at most 999 hours."""
End = Annotated[Literal["front", "rear", "either", "never"], omitted_if("either")]
Side = Omissible[str]
"""Any name for an end of a station. A unit that leaves by the side that it came in reverses."""
Price = Annotated[Amount, omitted_if(0)]
UnitsByType = Omissible[dict[str, Annotated[int, Field(ge=0, le=MAX_UNITS_PER_TRIP)]] | None]
Seats = Count | dict[str, Count]
Night = Literal["free", "cyclic"]


def by_class(seats: Seats) -> Mapping[str, int]:
    """Seats that are not split are the class with the empty name."""
    return seats if isinstance(seats, dict) else {"": seats}


@record
class UnitType:
    id: Id
    seats: Seats = 0
    available: Omissible[Count | None] = None
    cost: Amount = 1
    cost_per_km: Price = 0
    cars: Omissible[Count | None] = None
    length_m: Omissible[Amount | None] = None
    family: Omissible[str] = ""
    """Only units of one family couple."""


@record
class Deadhead:
    """An empty run that a unit may make."""

    origin: Origin
    destination: Destination
    duration_min: Minutes
    reversal_min: Omissible[Minutes | None] = None
    """How long the unit stands at its end. If given, the turnaround between two trips comes wholly before the run."""
    distance_km: Omissible[Amount | None] = None
    departure_side: Side = ""
    arrival_side: Side = ""


@record
class Turnaround:
    """Times of their own for a station, a unit type, or a type at a station. The more exact row wins, time by time."""

    station: Omissible[Id | None] = None
    turnaround_min: Omissible[Minutes | None] = None
    """The least time after a trip that ends there."""
    unit_type: Omissible[Id | None] = None
    reversal_min: Omissible[Minutes | None] = None
    couple_min: Omissible[Minutes | None] = None
    uncouple_min: Omissible[Minutes | None] = None

    def __post_init__(self) -> None:
        if self.station is None and self.unit_type is None:
            raise ValueError("a row of the turnarounds needs a station or a unit_type")
        if {self.turnaround_min, self.reversal_min, self.couple_min, self.uncouple_min} == {None}:
            raise ValueError(f"the turnaround {self.label} needs a turnaround_min, or another of its times")

    @property
    def label(self) -> str:
        parts = (self.unit_type and f"of {self.unit_type}", self.station and f"at {self.station}")
        return " ".join(filter(None, parts))


@record
class Coupling:
    """Time on top of the turnaround when a trip's units part or come together."""

    couple_min: Minutes = 0
    uncouple_min: Minutes = 0
    banned_at: Omissible[tuple[str, ...]] = ()
    cost: Price = 0
    """Of each trip whose units come together."""


@record
class Stabling:
    """How many units each listed station holds overnight. A unit counts from its arrival until it leaves."""

    capacity: dict[str, Count]
    at: Clock = 3 * HOUR
    """When the units are counted in a cyclic night."""


@record
class Connection:
    """At least one unit (required), or none (forbidden), goes straight from one trip to the other.

    With `through`, they are one train that goes on. Its units stay and need no turnaround; units may be added or
    taken off, but not both. Several such rows that share a trip are a join or a split.
    """

    giver: Annotated[str, Field(alias="from")]
    taker: Annotated[str, Field(alias="to")]
    rule: Literal["required", "forbidden", "through"]
    reverses: Flag = False
    couple: End = "either"
    """The end of the arriving train at which units may be added."""
    uncouple: End = "either"

    def __post_init__(self) -> None:
        if self.rule != "through" and (self.reverses or self.couple != "either" or self.uncouple != "either"):
            raise ValueError(f'{self.giver} to {self.taker}: reverses, couple and uncouple need rule = "through"')


@record
class Trip:
    id: Id
    name: Omissible[str] = ""
    origin: Origin
    destination: Destination
    departure: Clock
    arrival: Clock
    seats: Seats = 0
    min_units: Annotated[int, Field(ge=0, le=MAX_UNITS_PER_TRIP)] = 1
    max_units: Annotated[int, Field(ge=1, le=MAX_UNITS_PER_TRIP)] = 2
    max_cars: Omissible[Count | None] = None
    unit_types: Omissible[Annotated[tuple[str, ...], Field(min_length=1)] | None] = None
    min_of_type: UnitsByType = None
    max_of_type: UnitsByType = None
    distance_km: Omissible[Amount | None] = None
    line: Omissible[str] = ""
    departure_side: Side = ""
    arrival_side: Side = ""
    departure_track: Omissible[str] = ""
    arrival_track: Omissible[str] = ""
    """As published. Where it costs nothing, a unit leaves from the track that it came in on."""
    next_in_block: Omissible[str] = ""
    """The trip that the operator's own unit works next. That turn is as welcome as one on a single track."""

    def __post_init__(self) -> None:
        if self.departure < 0:
            raise ValueError(f"train {self.id} departs before 00:00")
        if self.arrival < self.departure:
            raise ValueError(
                f"train {self.id} arrives ({format_clock(self.arrival)}) before it departs "
                f"({format_clock(self.departure)}). After midnight, write {format_clock(self.arrival + DAY)}."
            )
        if self.min_units > self.max_units:
            raise ValueError(f"train {self.id} has min_units {self.min_units} but max_units {self.max_units}")
        if self.min_of_type and sum(self.min_of_type.values()) > self.max_units:
            needed = sum(self.min_of_type.values())
            raise ValueError(f"train {self.id} needs {needed} units by min_of_type, but has max_units {self.max_units}")

    @property
    def label(self) -> str:
        return self.name or self.id


@record
class Instance:
    kind: Literal["rollingstock"] = "rollingstock"
    version: Literal[1] = 1
    name: str = ""
    night: Night = "free"
    period_days: Annotated[int, Field(ge=1, le=MAX_PERIOD_DAYS), omitted_if(1)] = 1
    """After so many days the trips repeat, or a dated run ends. Times count from the first midnight."""
    first_date: Omissible[datetime.date | None] = None
    fold_late_trips: Flag = False
    """Whether trips that leave long after the period has ended are meant to run in every period too."""
    turnaround_min: Minutes
    reversal_min: Omissible[Minutes | None] = None
    """The least stop of a unit that reverses, also in a through train."""
    turnarounds: Omissible[tuple[Turnaround, ...]] = ()
    allow_standing: Flag = False
    """Whether passengers may stand when the fleet cannot seat them."""
    unit_types: Annotated[tuple[UnitType, ...], Field(min_length=1)]
    formations: Omissible[tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...]] = ()
    """All that may run, each as its types from front to rear."""
    deadheads: Omissible[tuple[Deadhead, ...]] = ()
    max_empty_min: Omissible[Minutes | None] = None
    max_empty_km: Omissible[Amount | None] = None
    """Of a single empty run."""
    maintenance: Omissible[Maintenance | None] = None
    coupling: Omissible[Coupling | None] = None
    stabling: Omissible[Stabling | None] = None
    connections: Omissible[tuple[Connection, ...]] = ()
    units: Omissible[tuple[Unit, ...]] = ()
    """With these, the trips run once, from where the units are now: a dated run."""
    end_stock: Omissible[tuple[EndStock, ...]] = ()
    trips: tuple[Trip, ...]

    def __post_init__(self) -> None:
        require_unique("unit type", (unit.id for unit in self.unit_types))
        require_unique("trip", (trip.id for trip in self.trips))
        require_unique("unit", (unit.id for unit in self.units))
        require_unique("the deadhead", (f"'{run.origin}' to '{run.destination}'" for run in self.deadheads))
        require_unique("the connection", (f"'{rule.giver}' to '{rule.taker}'" for rule in self.connections))
        require_unique("the turnaround", (turn.label for turn in self.turnarounds), "put its times into one row")
        _require_sound_trips(self)
        _require_known_names(self)
        _require_one_kind_of_run(self)

    @property
    def period(self) -> int:
        """In seconds."""
        return self.period_days * DAY

    @property
    def is_dated(self) -> bool:
        return bool(self.units)

    @property
    def workshop_days(self) -> int:
        """On so many days the workshops open: those of the period, and in a dated run until all its times have passed."""
        if not self.is_dated:
            return self.period_days
        times = [*(trip.arrival for trip in self.trips), *(stock.time or 0 for stock in self.end_stock)]
        return max(self.period_days, max([*times, *(unit.ready for unit in self.units)]) // DAY + 1)

    @property
    def has_distances(self) -> bool:
        return any(leg.distance_km is not None for leg in self.legs())

    def legs(self) -> tuple[Trip | Deadhead, ...]:
        return (*self.trips, *self.deadheads)

    def stations(self) -> list[str]:
        return list(dict.fromkeys(end for leg in self.legs() for end in (leg.origin, leg.destination)))

    def type_of(self, unit: Unit) -> str:
        return unit.type or self.unit_types[0].id

    def turnaround_min_by_station(self) -> dict[str, float]:
        """Of the types that have no time of their own."""
        general = (turn for turn in self.turnarounds if turn.unit_type is None)
        own = {turn.station: turn.turnaround_min for turn in general if turn.turnaround_min is not None}
        return {station: own.get(station, self.turnaround_min) for station in self.stations()}


def _require_sound_trips(instance: Instance) -> None:
    turnaround_min = instance.turnaround_min_by_station()
    types_turn_at_once = {turn.station for turn in instance.turnarounds if turn.unit_type and turn.turnaround_min == 0}
    types = {unit.id: unit for unit in instance.unit_types}
    classes = {name for unit in instance.unit_types for name in by_class(unit.seats)}
    for trip in instance.trips:
        named_types = (*(trip.unit_types or ()), *(trip.min_of_type or ()), *(trip.max_of_type or ()))
        require_known(f"trip {trip.id}", "unit type", named_types, types)
        _require_classes(trip, classes)
        if trip.max_cars is not None:
            for name in trip.unit_types or types:
                if types[name].cars is None:
                    raise ValueError(f"trip {trip.id} has max_cars, so unit type {name} needs cars")
        if trip.arrival == trip.departure and (
            not turnaround_min[trip.destination] or types_turn_at_once & {None, trip.destination}
        ):
            raise ValueError(f"trip {trip.id} takes no time, so the turnaround must be more than 0")
    trips = {trip.id: trip for trip in instance.trips}
    for rule in instance.connections:
        require_known("a connection", "trip", (rule.giver, rule.taker), trips)
        if rule.rule == "through":
            _require_one_train(trips[rule.giver], trips[rule.taker], instance.night)


def _require_known_names(instance: Instance) -> None:
    stations = set(instance.stations())
    types = {unit.id for unit in instance.unit_types}
    named_stations: dict[str, Iterable[str | None]] = {
        "turnarounds": [turn.station for turn in instance.turnarounds],
        "coupling": instance.coupling.banned_at if instance.coupling else (),
        "stabling": instance.stabling.capacity if instance.stabling else (),
        "maintenance": instance.maintenance.stations() if instance.maintenance else (),
        "units": [unit.station for unit in instance.units],
        "end_stock": [stock.station for stock in instance.end_stock],
    }
    for owner, names in named_stations.items():
        for name in names:
            if name is not None and name not in stations:
                hint = suggestion(name, stations)
                raise ValueError(f"{owner} names station '{name}', at which no trip or deadhead starts or ends.{hint}")
    named_types: dict[str, Iterable[str | None]] = {
        "turnarounds": [turn.unit_type for turn in instance.turnarounds],
        "formations": [name for formation in instance.formations for name in formation],
        "units": [unit.type for unit in instance.units],
        "end_stock": [stock.type for stock in instance.end_stock],
    }
    for owner, names in named_types.items():
        require_known(owner, "unit type", (name for name in names if name is not None), types)


def _require_one_kind_of_run(instance: Instance) -> None:
    if instance.end_stock and not instance.units:
        raise ValueError("end_stock belongs to a dated run, which needs units: where each one is at the start")
    if instance.units and instance.night == "cyclic":
        raise ValueError('a run with named units does not repeat. Leave out night = "cyclic", and list end_stock')
    for unit in instance.units:
        if unit.type is None and len(instance.unit_types) > 1:
            raise ValueError(f"unit {unit.id} needs a type")
    if instance.stabling and instance.night == "free" and (instance.units or instance.period_days > 1):
        raise ValueError('stabling can be counted over several days only with night = "cyclic", and in no dated run')


def _require_one_train(giver: Trip, taker: Trip, night: Night) -> None:
    subject = f"trip {giver.id} cannot run through as {taker.id}"
    if giver.destination != taker.origin:
        raise ValueError(f"{subject}: it ends at {giver.destination}, and that starts at {taker.origin}")
    if night == "free" and taker.departure < giver.arrival:
        times = f"{format_clock(giver.arrival)}, and that leaves at {format_clock(taker.departure)}"
        raise ValueError(f"{subject}: it arrives at {times}")
    if giver.arrival == giver.departure and taker.arrival == taker.departure:
        raise ValueError(f"{subject}: neither takes any time")


def _require_classes(trip: Trip, classes: set[str]) -> None:
    for name, demand in by_class(trip.seats).items():
        if demand and name not in classes:
            if not name or classes == {""}:
                raise ValueError(
                    f"trip {trip.id}: seats must be split by class for both trips and units, or for neither"
                )
            require_known(f"trip {trip.id}", "class", [name], classes)
