"""Depots, and the layovers of single units through which the circulation and a depot speak to each other."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from railops.clock import DAY, HOUR, seconds
from railops.records import Amount, Clock, Count, Flag, Id, Minutes, Omissible, record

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


@record
class Depot:
    """What the circulation must know of one."""

    station: Id
    length_m: Amount
    """Of all its tracks."""
    unit_lengths_m: Omissible[dict[str, Amount] | None] = None
    """By type. They come before the fleet's."""
    unit_length_m: Omissible[Amount | None] = None
    """Of the types that have no other."""
    min_stay_min: Minutes = 0
    max_layover_min: Minutes
    """A unit that turns within this time keeps its platform."""
    alighting_min: Minutes
    boarding_min: Minutes
    has_layout: Flag = False
    """Whether the station has one. Only a station without sends a unit away that turns within the time."""

    def takes(self, wait: float, goes_on: bool = False) -> bool:
        """Whether a unit that waits for so many seconds is put away."""
        return wait > max(seconds(self.max_layover_min), _LONGEST_STOP if goes_on else 0)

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
    """Such as "the workshop"."""

    def label(self, runs: Mapping[str, Train]) -> str:
        return runs[self.run].label if self.run and self.run in runs else self.run or self.name


class Stay(NamedTuple):
    """A layover's time in the depot, on the clock of its arrival. None is before the period, or after it."""

    enters: int | None
    leaves: int | None


@record
class Layover:
    """One unit's wait at a station. Its times are those of its runs, so they follow any shift."""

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
    """Whether it was too long for the platform on the times that the circulation was planned on."""
    pool: Omissible[str] = ""
    """Units of one type and pool may take each other's departures."""
    is_fixed: Flag = False
    """Another unit on this departure, or this one on another, could break a rule of the circulation."""
    minimum_min: Minutes = 0
    """The least wait between any two trains for such a unit."""

    @property
    def runs(self) -> tuple[str, ...]:
        return tuple(end.run for end in (self.arrival, self.departure) if end and end.run)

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
