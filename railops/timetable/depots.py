"""Depots, and the layovers of single units through which the circulation and a depot speak to each other."""

import math
from collections.abc import Mapping
from dataclasses import field
from typing import Literal, NamedTuple, Protocol

from railops.clock import DAY, HOUR, seconds
from railops.records import Amount, Clock, Count, ExactMinutes, Flag, Id, Minutes, Omissible, record, revised

WORKSHOP = "the workshop"
"""The name of a layover's end at a visit."""
_LONGEST_STOP = HOUR
"""A train that goes on keeps its platform for so long, as it does in platforming."""


class Train(Protocol):
    """What a layover needs of a run."""

    @property
    def label(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def departure(self) -> int: ...
    @property
    def arrival(self) -> int: ...


class Stay(NamedTuple):
    """A layover's time in the depot, on the clock of its arrival. None is before the period, or after it."""

    enters: int | None
    leaves: int | None

    @property
    def duration(self) -> float:
        return math.inf if self.enters is None or self.leaves is None else self.leaves - self.enters


@record
class DepotTrack:
    id: Id
    length_m: Amount
    open: Literal["A", "B", "both"]
    services: Omissible[tuple[Id, ...]] = ()


@record
class DepotService:
    id: Id
    duration_min: Minutes
    at: Clock = 3 * HOUR
    """The units that are in the depot at this time of day get it, at any time of their stay."""
    unit_types: tuple[Id, ...] = ()
    """Without any, it is for all."""


@record
class Depot:
    """What the circulation must know of one, and what its stored plan is held to."""

    station: Id
    length_m: Amount
    """Of all its tracks."""
    tracks: tuple[DepotTrack, ...]
    services: Omissible[tuple[DepotService, ...]] = ()
    move_min: Omissible[ExactMinutes | None] = None
    move_every_min: ExactMinutes = 5
    unit_lengths_m: Omissible[dict[str, Amount] | None] = None
    """By type. They come before the fleet's."""
    unit_length_m: Omissible[Amount | None] = None
    """Of the types that have no other."""
    min_stay_min: Minutes = 0
    """Between two runs. A unit may pass through more quickly on its way to or from the workshop."""
    max_layover_min: Minutes
    """A unit that turns within this time keeps its platform."""
    alighting_min: Minutes
    boarding_min: Minutes

    def takes(self, wait: float, *, between_runs: bool, goes_on: bool = False) -> bool:
        """Whether a unit that waits for so many seconds is sure to be put away. Platforming may send it more."""
        if not between_runs:  # Only a unit that turns has a platform to wait at.
            return wait > 0
        return wait > max(seconds(self.max_layover_min), _LONGEST_STOP if goes_on else 0)

    def services_for(self, unit_type: str, stay: Stay) -> tuple[str, ...]:
        if stay.enters is None:
            return ()
        of_type = (service for service in self.services if unit_type in (service.unit_types or (unit_type,)))
        return tuple(service.id for service in of_type if (service.at - stay.enters) % DAY < stay.duration)

    def length_of(self, unit_type: str, in_fleet: float | None) -> float | None:
        return (self.unit_lengths_m or {}).get(unit_type) or in_fleet or self.unit_length_m


@record
class LayoverEnd:
    """The run that brings a unit or takes it. Where there is none, it has a time and a name of its own."""

    run: Omissible[Id | None] = None
    position: Count = 0
    """In the run's formation, from 0."""
    time: Omissible[Clock | None] = None
    name: Omissible[str] = ""
    """The workshop, or the unit whose dated run starts."""

    def label(self, runs: Mapping[str, Train]) -> str:
        return runs[self.run].label if self.run and self.run in runs else self.run or self.name


@record
class SidingTimes:
    """When a unit leaves the platforms, on its arrival's clock, and when it is back, on its departure's."""

    enters: Omissible[Clock | None] = None
    leaves: Omissible[Clock | None] = None


@record
class Layover:
    """One unit's wait at a station."""

    station: Id
    unit_type: Id
    length_m: Omissible[Amount | None] = None
    arrival: Omissible[LayoverEnd | None] = None
    """None if the unit stands there when a period begins that does not repeat."""
    departure: Omissible[LayoverEnd | None] = None
    """None if it stays when that period ends."""
    days: int = 0
    """How many days later than its times say the departure is: whole periods."""
    repeats: Flag = False
    """Whether it does in every period."""
    in_depot: Flag = False
    """As the circulation expects at first, and then as the platform plan has it."""
    siding: Omissible[SidingTimes | None] = None
    """From the platform plan, for a unit in the depot."""
    duties: Omissible[tuple[str, ...]] = field(default=(), compare=False)
    """The one that it comes with and, if another, the one that it leaves for. In a dated run, the unit's id.

    Any new link renames the duties, and a layover is still the same then.
    """
    pool: Omissible[str] = ""
    """Units of one type and pool may take each other's departures."""
    is_fixed: Flag = False
    """Another unit on this departure, or this one on another, could break a rule of the circulation."""
    minimum_min: Minutes = 0
    """The least wait between any two trains for such a unit."""

    @property
    def runs(self) -> tuple[str, ...]:
        return tuple(end.run for end in (self.arrival, self.departure) if end and end.run)

    @property
    def is_between_runs(self) -> bool:
        return len(self.runs) == 2

    def as_linked(self) -> "Layover":
        """Without what platforming decides."""
        return revised(self, in_depot=False, siding=None)

    def wait(self, runs: Mapping[str, Train]) -> float:
        return Stay(self.arrives(runs), self.departs(runs)).duration

    def arrives(self, runs: Mapping[str, Train]) -> int | None:
        if self.arrival is None:
            return None
        return runs[self.arrival.run].arrival if self.arrival.run else self.arrival.time

    def departs(self, runs: Mapping[str, Train]) -> int | None:
        if self.departure is None:
            return None
        time = runs[self.departure.run].departure if self.departure.run else self.departure.time
        return None if time is None else time + self.days * DAY

    def stay(self, depot: Depot, runs: Mapping[str, Train]) -> Stay:
        """As the platform plan has it, once there is one."""
        if self.siding is None:
            return self.usual_stay(depot, runs)
        leaves = self.siding.leaves
        return Stay(self.siding.enters, None if leaves is None else leaves + self.days * DAY)

    def usual_stay(self, depot: Depot, runs: Mapping[str, Train]) -> Stay:
        """Passengers alight before it and board after it."""

        def has_passengers(end: LayoverEnd | None) -> bool:
            return bool(end and end.run and runs[end.run].kind != "empty")

        enters, leaves = self.arrives(runs), self.departs(runs)
        if enters is not None and has_passengers(self.arrival):
            enters += seconds(depot.alighting_min)
        if leaves is not None and has_passengers(self.departure):
            leaves -= seconds(depot.boarding_min)
        return Stay(enters, leaves)

    def unit_in_words(self, runs: Mapping[str, Train]) -> str:
        came = f" from {self.arrival.label(runs)}" if self.arrival else ""
        goes = f" for {self.departure.label(runs)}" if self.departure else ""
        return f"the {self.unit_type}{came}{goes}"
