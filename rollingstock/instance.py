"""The train-unit assignment problem (Cacchiani, Caprara and Toth 2007, sections 2 and 6)."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from railops.clock import DAY, HOUR, format_clock, seconds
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
    record,
    require_known,
    require_unique,
)

MAX_UNITS_PER_TRIP = 50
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


@record
class Turnaround:
    """The least time after a trip that ends at this station."""

    station: Id
    turnaround_min: Minutes


@record
class Maintenance:
    station: Id
    every_days: Annotated[int, Field(ge=1, le=366)]
    duration_min: Annotated[Minutes, Field(gt=0, le=1440)]
    earliest: Clock = 0
    latest: Clock = DAY

    def __post_init__(self) -> None:
        if not 0 <= self.earliest <= self.latest - seconds(self.duration_min):
            raise ValueError(
                f"a maintenance of {self.duration_min:g} min does not fit between {format_clock(self.earliest)} "
                f"and {format_clock(self.latest)}. For a window over midnight, let the hours pass 24."
            )


@record
class Coupling:
    """Time on top of the turnaround when a trip's units part or come together."""

    couple_min: Minutes = 0
    uncouple_min: Minutes = 0
    banned_at: Omissible[tuple[str, ...]] = ()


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

    @property
    def label(self) -> str:
        return self.name or self.id


@record
class Instance:
    kind: Literal["rollingstock"] = "rollingstock"
    version: Literal[1] = 1
    name: str = ""
    night: Night = "free"
    turnaround_min: Minutes
    turnarounds: Omissible[tuple[Turnaround, ...]] = ()
    """The stations that have a turnaround of their own."""
    allow_standing: Flag = False
    """Whether passengers may stand when the fleet cannot seat them."""
    unit_types: Annotated[tuple[UnitType, ...], Field(min_length=1)]
    deadheads: Omissible[tuple[Deadhead, ...]] = ()
    maintenance: Omissible[Maintenance | None] = None
    coupling: Omissible[Coupling | None] = None
    stabling: Omissible[Stabling | None] = None
    connections: Omissible[tuple[Connection, ...]] = ()
    trips: tuple[Trip, ...]

    def __post_init__(self) -> None:
        require_unique("unit type", (unit.id for unit in self.unit_types))
        require_unique("trip", (trip.id for trip in self.trips))
        require_unique("the deadhead", (f"'{run.origin}' to '{run.destination}'" for run in self.deadheads))
        require_unique("the connection", (f"'{rule.giver}' to '{rule.taker}'" for rule in self.connections))
        require_unique("the turnaround at", (turn.station for turn in self.turnarounds))
        turnaround_min = self.turnaround_min_by_station()
        types = {unit.id: unit for unit in self.unit_types}
        classes = {name for unit in self.unit_types for name in by_class(unit.seats)}
        for trip in self.trips:
            require_known(f"trip {trip.id}", "unit type", trip.unit_types or (), types)
            _require_classes(trip, classes)
            if trip.max_cars is not None:
                for name in trip.unit_types or types:
                    if types[name].cars is None:
                        raise ValueError(f"trip {trip.id} has max_cars, so unit type {name} needs cars")
            if trip.arrival == trip.departure and not turnaround_min[trip.destination]:
                raise ValueError(f"trip {trip.id} takes no time, so the turnaround must be more than 0")
        trips = {trip.id: trip for trip in self.trips}
        stations = set(self.stations())
        for rule in self.connections:
            require_known("a connection", "trip", (rule.giver, rule.taker), trips)
            if rule.rule == "through":
                _require_one_train(trips[rule.giver], trips[rule.taker], self.night)
        require_known("turnarounds", "station", (turn.station for turn in self.turnarounds), stations)
        require_known("coupling", "station", self.coupling.banned_at if self.coupling else (), stations)
        require_known("stabling", "station", self.stabling.capacity if self.stabling else (), stations)
        require_known("maintenance", "station", [self.maintenance.station] if self.maintenance else (), stations)

    def stations(self) -> list[str]:
        legs: tuple[Trip | Deadhead, ...] = (*self.trips, *self.deadheads)
        return list(dict.fromkeys(end for leg in legs for end in (leg.origin, leg.destination)))

    def turnaround_min_by_station(self) -> dict[str, float]:
        own = {turn.station: turn.turnaround_min for turn in self.turnarounds}
        return dict.fromkeys(self.stations(), self.turnaround_min) | own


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
