"""A depot's tracks, and the trains that come and go (the open problem of Clausen 2007, section 3.4)."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from railops.clock import HOUR, format_clock, seconds
from railops.records import (
    Clock,
    ExactMinutes,
    Id,
    Minutes,
    Number,
    Omissible,
    omitted_if,
    record,
    require_known,
    require_unique,
)

End = Literal["A", "B"]
ANY = "any"
"""In `unit_ids` and `wants`, a position about which there is nothing to say. So is an empty text."""
MOST_SERVICES = 8
"""The solvers try every way to share a unit's services between its two tracks."""
_MOST_PERIODS = 14
Length = Annotated[Number, Field(gt=0, le=100_000)]
_Duration = Annotated[ExactMinutes, Field(gt=0)]


@record
class Service:
    """Such as cleaning or inspection. A unit gets one at a time."""

    id: Id
    duration_min: Minutes


@record
class Track:
    id: Id
    length_m: Length
    open: Literal["A", "B", "both"] = "A"
    services: Omissible[tuple[Id, ...]] = ()

    @property
    def ends(self) -> tuple[End, ...]:
        """Those that are open."""
        return ("A", "B") if self.open == "both" else (self.open,)


@record
class UnitType:
    id: Id
    length_m: Length
    needs: Omissible[tuple[Id, ...]] = ()
    """Services for every unit of the type that arrives."""


@record
class Unit:
    """More about a unit that an arrival names in `unit_ids`."""

    id: Id
    groups: Omissible[tuple[Id, ...]] = ()
    needs: Omissible[tuple[Id, ...]] = ()
    min_stay_min: Omissible[Minutes | None] = None


@record
class Train:
    id: Id
    name: Omissible[str] = ""
    """Shown in place of the id."""
    units: tuple[Id, ...]
    """Unit types."""

    @property
    def title(self) -> str:
        return self.name or self.id

    def _require_units(self, key: str, values: tuple[str, ...]) -> None:
        if not self.units:
            raise ValueError(f"train {self.id} has no units")
        if values and len(values) != len(self.units):
            raise ValueError(
                f"train {self.id} has {len(self.units)} units and {len(values)} entries in {key}. "
                f"Give one for each unit, and '{ANY}' where there is nothing to say."
            )


@record
class Arrival(Train):
    """Position 0 enters its track first."""

    time: Clock
    unit_ids: Omissible[tuple[str, ...]] = ()
    needs: Omissible[tuple[Id, ...]] = ()
    """Services for each of its units."""
    min_stay_min: Omissible[Minutes | None] = None
    """In place of the depot's."""

    def __post_init__(self) -> None:
        self._require_units("unit_ids", self.unit_ids)


@record
class Standing(Train):
    """Units that are there at the start, ready to leave. A track's are listed from end A to end B."""

    track: Id
    unit_ids: Omissible[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        self._require_units("unit_ids", self.unit_ids)


@record
class Departure(Train):
    """Position 0 leaves its track first."""

    time: Clock
    wants: Omissible[tuple[str, ...]] = ()
    """For each position, the id of a unit, of a group of units or of an arrival that it must come from."""

    def __post_init__(self) -> None:
        self._require_units("wants", self.wants)

    def wanted_at(self, position: int) -> str:
        """Empty where any unit of the type will do."""
        return _entry(self.wants, position)


def _entry(values: tuple[str, ...], position: int) -> str:
    value = values[position] if values else ""
    return "" if value.casefold() == ANY else value


class Visit(NamedTuple):
    """One unit of an arrival, or one that stands there at the start, with all that the file says of it."""

    train: Arrival | Standing
    position: int
    type: UnitType
    unit_id: str
    time: int
    ready: int
    """The earliest time at which it may leave."""
    needs: tuple[str, ...]
    answers_to: frozenset[str]
    """The names by which a departure can want it."""

    @property
    def title(self) -> str:
        """Positions count from 1 here."""
        place = f"{self.train.title}/{self.position + 1}" if len(self.train.units) > 1 else self.train.title
        return self.unit_id or place


@record
class Instance:
    kind: Literal["depot"] = "depot"
    version: Literal[1] = 1
    name: str = ""
    min_stay_min: Minutes = 0
    move_min: Omissible[_Duration | None] = None
    """How long it takes to move a unit to a second track. Without it, every unit is parked once."""
    move_every_min: Annotated[_Duration, omitted_if(5)] = 5
    """Moves start at the multiples of this on the clock."""
    period_min: Omissible[_Duration | None] = None
    """Everything happens again after this time, so the tracks also hold the units of the periods before and after."""
    tracks: tuple[Track, ...]
    unit_types: tuple[UnitType, ...]
    services: Omissible[tuple[Service, ...]] = ()
    units: Omissible[tuple[Unit, ...]] = ()
    standing: Omissible[tuple[Standing, ...]] = ()
    arrivals: tuple[Arrival, ...] = ()
    departures: tuple[Departure, ...] = ()

    def __post_init__(self) -> None:
        require_unique("track", (track.id for track in self.tracks))
        require_unique("unit type", (unit_type.id for unit_type in self.unit_types))
        require_unique("service", (service.id for service in self.services))
        require_unique("unit", (unit.id for unit in self.units))
        require_unique("arriving or standing train", (train.id for train in self.incoming))
        require_unique("departure", (train.id for train in self.departures))
        types = {unit_type.id for unit_type in self.unit_types}
        for train in (*self.incoming, *self.departures):
            require_known(f"train {train.id}", "unit type", train.units, types)
        self._require_known_services()
        self._require_known_units()
        self._require_room_for_standing_units()
        if self.period_min:
            self._require_repeatable(self.period_min)

    @property
    def incoming(self) -> tuple[Standing | Arrival, ...]:
        return (*self.standing, *self.arrivals)

    @property
    def span(self) -> tuple[int, int]:
        """From an hour before the first train, when the standing units are counted, to the last train."""
        times = [train.time for train in self.arrivals] + [train.time for train in self.departures]
        return max(min(times, default=HOUR) - HOUR, -HOUR), max(times, default=HOUR)

    def visits(self) -> Iterator[Visit]:
        """As listed, the standing units first."""
        types = {unit_type.id: unit_type for unit_type in self.unit_types}
        units = {unit.id: unit for unit in self.units}
        start = self.span[0]
        for train in self.incoming:
            for position, type_id in enumerate(train.units):
                unit_id = _entry(train.unit_ids, position)
                unit = units.get(unit_id)
                names = frozenset({train.id, unit_id, *(unit.groups if unit else ())} - {""})
                needs = unit.needs if unit else ()
                stays = [unit.min_stay_min if unit else None]
                time = start
                if isinstance(train, Arrival):
                    needs = (*types[type_id].needs, *train.needs, *needs)
                    stays += [train.min_stay_min, self.min_stay_min]
                    time = train.time
                ready = time + seconds(next((stay for stay in stays if stay is not None), 0))
                yield Visit(train, position, types[type_id], unit_id, time, ready, tuple(dict.fromkeys(needs)), names)

    def _require_known_services(self) -> None:
        if len(self.services) > MOST_SERVICES:
            raise ValueError(f"there are {len(self.services)} services, and at most {MOST_SERVICES} can be planned")
        known = {service.id for service in self.services}
        for track in self.tracks:
            require_known(f"track {track.id}", "service", track.services, known)
        for unit_type in self.unit_types:
            require_known(f"unit type {unit_type.id}", "service", unit_type.needs, known)
        for unit in self.units:
            require_known(f"unit {unit.id}", "service", unit.needs, known)
        for train in self.arrivals:
            require_known(f"arrival {train.id}", "service", train.needs, known)

    def _require_known_units(self) -> None:
        named = {unit_id for train in self.incoming for unit_id in train.unit_ids}
        for unit in self.units:
            if unit.id not in named:
                raise ValueError(f"unit {unit.id} is listed under units, but no train has it in unit_ids")
        names = named | {train.id for train in self.incoming} | {group for unit in self.units for group in unit.groups}
        for train in self.departures:
            wanted = filter(None, map(train.wanted_at, range(len(train.units))))
            require_known(f"departure {train.id}", "the unit, group or arrival", wanted, names)

    def _require_room_for_standing_units(self) -> None:
        room = {track.id: track.length_m for track in self.tracks}
        lengths = {unit_type.id: unit_type.length_m for unit_type in self.unit_types}
        for train in self.standing:
            require_known(f"standing train {train.id}", "track", [train.track], room)
            room[train.track] -= sum(lengths[type_id] for type_id in train.units)
            if room[train.track] < -1e-6:
                raise ValueError(f"the units that stand on track {train.track} are {-room[train.track]:g} m too long")

    def _require_repeatable(self, period_min: float) -> None:
        if self.standing:
            raise ValueError(
                "with period_min, the units at the start are those of the period before. Leave out standing"
            )
        coming = Counter(type_id for train in self.arrivals for type_id in train.units)
        going = Counter(type_id for train in self.departures for type_id in train.units)
        for type_id in coming | going:
            if coming[type_id] != going[type_id]:
                raise ValueError(
                    f"with period_min, as many units must leave as arrive; of {type_id}, "
                    f"{coming[type_id]} arrive and {going[type_id]} leave"
                )
        start, end = self.span
        if end - start - HOUR > _MOST_PERIODS * seconds(period_min):
            raise ValueError(
                f"the trains run until {format_clock(end)}, over more than {_MOST_PERIODS} periods of {period_min:g} min"
            )
