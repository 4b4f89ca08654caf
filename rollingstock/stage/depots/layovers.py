"""Each unit's waits at the stations that have a depot, and which of them a depot may match anew."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from railops.clock import DAY
from railops.timetable import Run, Timetable
from railops.timetable.depots import WORKSHOP, Layover, LayoverEnd
from rollingstock.instance import Instance, Unit, UnitType
from rollingstock.itinerary import Handover, Itineraries, Round, Stint
from rollingstock.plan import Rotation


class EmptyLeg(NamedTuple):
    run: Run
    offset: int
    """From the timetable's clock to that of the unit's rotation."""


class _End(NamedTuple):
    end: LayoverEnd
    time: int
    """On the rotation's clock."""
    offset: int
    """From the timetable's clock to that one."""


def duty_name(rotation: Rotation, duty: int) -> str:
    return rotation.unit or rotation.duties[duty % len(rotation.duties)].id


def essentials(layover: Layover, instance: Instance) -> Layover:
    """What the circulation decides. Without formations, the units of one type may stand in any order."""
    layover = layover.as_linked()
    if instance.formations:
        return layover
    arrival, departure = (end and replace(end, position=0) for end in (layover.arrival, layover.departure))
    return replace(layover, arrival=arrival, departure=departure)


def idle_units(units: Itineraries) -> Iterator[tuple[Unit, UnitType]]:
    """Those of a dated run that the plan does not mention. They stand where they are from when they are ready."""
    instance = units.instance
    types = {unit_type.id: unit_type for unit_type in instance.unit_types}
    planned = {round_.rotation.unit for round_ in units.rounds}
    return ((unit, types[instance.type_of(unit)]) for unit in instance.units if unit.id not in planned)


class Layovers:
    def __init__(self, timetable: Timetable, units: Itineraries, stations: Mapping[str, str]) -> None:
        self.units = units
        self._stations = stations
        self._depots = {depot.station: depot for depot in timetable.depots}
        self.by_station: dict[str, list[Layover]] = {station: [] for station in self._depots}
        self.free: list[tuple[Layover, Handover]] = []
        """Those that are not fixed."""
        for unit, unit_type in idle_units(units):
            start = _End(LayoverEnd(time=unit.ready, name=f"unit {unit.id}"), unit.ready, 0)
            self._add(Handover(None, None, unit_type), unit.station, start, None, (unit.id,))

    def add(self, handover: Handover, round_: Round, empty: EmptyLeg | None) -> None:
        if not self._depots:
            return
        before, after = handover.before, handover.after
        came = self._end(before, round_, before.end) if before else None
        goes = self._end(after, round_, after.start) if after and after.kind != "end" else None
        stints = (stint for stint in (before, after) if stint)
        duties = tuple(dict.fromkeys(duty_name(round_.rotation, stint.day) for stint in stints))
        if before and after and empty:
            end = LayoverEnd(run=empty.run.id)
            leaves = _End(end, empty.run.departure + empty.offset, empty.offset)
            arrives = _End(end, empty.run.arrival + empty.offset, empty.offset)
            self._add(handover, before.destination, came, leaves, duties)
            self._add(handover, after.origin, arrives, goes, duties)
        elif after:
            self._add(handover, after.origin, came, goes, duties)
        elif before:
            self._add(handover, before.destination, came, goes, duties)

    def _add(
        self, handover: Handover, place: str, came: _End | None, goes: _End | None, duties: tuple[str, ...]
    ) -> None:
        depot = self._depots.get(self._stations.get(place, place))
        if depot is None:
            return
        units, unit = self.units, handover.unit
        before, after = handover.before, handover.after
        wait = goes.time - came.time if came and goes else math.inf
        between_runs = bool(came and came.end.run and goes and goes.end.run)
        goes_on = bool(before and after and units.stays_on(before, after))
        layover = Layover(
            station=depot.station,
            unit_type=unit.id,
            length_m=depot.length_of(unit.id, unit.length_m),
            arrival=came.end if came else None,
            departure=goes.end if goes else None,
            days=(goes.offset - came.offset) // DAY if came and goes else 0,
            repeats=units.cyclic,
            in_depot=depot.takes(wait, between_runs=between_runs, goes_on=goes_on),
            duties=duties,
            pool=place,
            is_fixed=self._is_fixed(handover),
            minimum_min=max(units.minutes("turnaround_min", place, unit), units.minutes("reversal_min", place, unit)),
        )
        self.by_station[depot.station].append(layover)
        if not layover.is_fixed:
            self.free.append((layover, handover))

    def _end(self, stint: Stint, round_: Round, time: int) -> _End:
        if stint.trip:
            end = LayoverEnd(run=stint.trip.id, position=self._position(stint))
            return _End(end, time, stint.start - stint.trip.departure)
        offset = self.units.midnight(stint.day)
        name = WORKSHOP if stint.kind == "maintenance" else f"unit {round_.rotation.unit}"
        return _End(LayoverEnd(time=time - offset, name=name), time, offset)

    def _position(self, stint: Stint) -> int:
        assert stint.trip
        original = self._first_stints.get(id(stint), stint)
        on_trip = self.units.units_on[stint.trip.id]
        return next(position for position, (_, other) in enumerate(on_trip) if other is original)

    @cached_property
    def _first_stints(self) -> dict[int, Stint | None]:
        """A cyclic rotation's last handover leads to a copy of its first stint. These are the originals."""
        rounds = (round_.handovers for round_ in self.units.rounds if round_.handovers and self.units.cyclic)
        return {id(handovers[-1].after): handovers[0].before for handovers in rounds}

    def _is_fixed(self, handover: Handover) -> bool:
        """Wear and a dated run's end stock follow each unit. Two empty runs may not meet in one handover."""
        instance = self.units.instance
        before, after = handover.before, handover.after
        if instance.maintenance or instance.is_dated or (before and after and before.destination != after.origin):
            return True
        return not self._trips_with_rules.isdisjoint(handover.trip_ids)

    @cached_property
    def _trips_with_rules(self) -> set[str]:
        """On their connections, or on coupling, which another matching could need more of."""
        instance = self.units.instance
        trips = {trip for row in instance.connections for trip in (row.giver, row.taker)}
        if instance.coupling or any(row.couple_min or row.uncouple_min for row in instance.turnarounds):
            trips |= {trip for trip, formation in self.units.formations.items() if len(formation) > 1}
        return trips
