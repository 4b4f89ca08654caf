"""The unit types as arrays, with each trip's cover."""

from collections import Counter
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from railops.clock import seconds
from railops.network import Ints
from railops.solving.result import cost_step
from rollingstock.instance import Instance
from rollingstock.model.day import Day, Joint, Pair
from rollingstock.model.lineups import Link, StayTable, stay_table
from rollingstock.model.seat_cover import Cover, Seating
from rollingstock.model.station_times import times_by_type

FLEET_AS_PASSENGERS = 0.2
"""Where the fewest passengers are to stand, the dearest fleet weighs this much: it breaks ties, and outweighs nobody."""
_FINEST_STEP = 1e-4
"""What the searches take for a gain where the costs are no multiples of anything."""
_SIZE_BONUS = 0.02
"""The share of a step of cost that the largest type is let off, too little to change which fleet is cheapest."""


class Fleet:
    """With `standing`, a trip's formations need not seat everyone. Without `strong`, covers have plain seat rows.

    The legs of through trains list their lineups where they have at most `most_lineups`.
    """

    def __init__(
        self, instance: Instance, *, strong: bool = True, standing: bool = False, most_lineups: int = 0
    ) -> None:
        types = instance.unit_types
        seating = Seating(instance, strong=strong, standing=standing)
        self._seating = seating
        self.instance = instance
        self.type_count = len(types)
        self.seats = seating.seats
        self.cars = seating.cars
        self.family = seating.family
        self.size = self.seats.sum(axis=1)
        self.relative_size = self.size / max(1, self.size.max())
        self.cost = np.array([unit.cost for unit in types])
        self.step = cost_step(unit.cost for unit in types) or _FINEST_STEP
        bonus = np.where(self.cost > 0, _SIZE_BONUS * self.step * self.relative_size, 0)
        self.cost_favouring_size = self.cost - bonus
        """Of two fleets that cost the same, the one with larger units leaves more choice."""
        self.plenty = plenty_of_units(instance)
        self.available = np.array([self.plenty if unit.available is None else unit.available for unit in types])
        self.ceiling = np.minimum(self.available, self.plenty)
        self.cost_per_km = np.array([unit.cost_per_km for unit in types])
        if instance.is_dated:
            named = Counter(map(instance.type_of, instance.units))
            self.ceiling = np.array([named[unit.id] for unit in types])
            self.available = np.minimum(self.available, self.ceiling)
        self.covers = _covers(instance, seating, most_lineups)
        self._stays: dict[tuple[Cover, Cover, Link], StayTable] = {}

    def narrowed(self, day: Day, most_lineups: int) -> "Fleet":
        """Itself, or a fleet that lists only the likely lineups of the trains that have too many. That proves nothing."""
        unlisted = {day.train_of[joint.givers[0]] for joint in day.joints if not self.has_stays(joint)}
        unlisted -= {day.train_of[joint.givers[0]] for joint in day.joints if len(joint.pairs) > 1}
        if not unlisted:
            return self
        narrow = copy(self)
        narrow.covers = list(self.covers)
        for train in sorted(unlisted):
            legs = np.flatnonzero(day.train_of == train).tolist()
            trips, covers = [self.instance.trips[leg] for leg in legs], [self.covers[leg] for leg in legs]
            found = self._seating.narrow_covers(trips, covers, most_lineups)
            for leg, cover in zip(legs, found, strict=True) if all(cover.lineups for cover in found) else ():
                narrow.covers[leg] = cover
        return narrow

    def has_stays(self, joint: Joint) -> bool:
        """Whether its changes of formation are listed one by one."""
        is_listed = all(self.covers[trip].lineups is not None for trip in (*joint.givers, *joint.takers))
        return is_listed and (len(joint.pairs) == 1 or bool(self.instance.formations))

    def stays(self, pair: Pair, link: Link) -> StayTable:
        giver, taker = (self.covers[trip] for trip in pair)
        if (giver, taker, link) not in self._stays:
            self._stays[giver, taker, link] = stay_table(
                giver.lineups or (), taker.lineups or (), link, self.type_count
            )
        return self._stays[giver, taker, link]

    def replaces(self) -> NDArray[np.bool_]:
        """Whether the row's type can stand in for the column's on every trip, at no more cost."""
        most = np.array([cover.most for cover in set(self.covers)])
        limits_length = any(trip.max_cars is not None for trip in self.instance.trips)
        as_good = (
            (self.seats[:, None] >= self.seats).all(axis=2)
            & (self.cost[:, None] <= self.cost)
            & ((self.cars[:, None] <= self.cars) | (not limits_length))
            & (self.family[:, None] == self.family)
            & (most[:, :, None] >= most[:, None]).all(axis=0)
        )
        return as_good & ~as_good.T

    def excess(self, units: Ints) -> int:
        """How many of these units, by type, are beyond those available."""
        return int(np.maximum(units - self.available, 0).sum())


def _covers(instance: Instance, seating: Seating, most_lineups: int) -> list[Cover]:
    """A required connection needs a unit on both its trips, whatever else they say."""
    connected = {trip for row in instance.connections if row.rule == "required" for trip in (row.giver, row.taker)}
    legs = {trip for row in instance.connections if row.rule == "through" for trip in (row.giver, row.taker)}
    trips = (replace(t, min_units=1) if t.id in connected and not t.min_units else t for t in instance.trips)
    return [seating.cover(trip, most_lineups if trip.id in legs else 0) for trip in trips]


def plenty_of_units(instance: Instance) -> int:
    """More units of a type than a best plan needs. Models bound their columns by it, so it must never be too few.

    From one trip to its next, a unit takes the time that the rules ask for, and waits for less than a period at each of
    at most four stages. In a free night, a duty with a trip needs at most one more that holds only a visit.
    """
    between_trips = _longest_way_between_trips(instance) if instance.night == "cyclic" else 0
    laps = (3 + (trip.arrival - trip.departure + between_trips) // instance.period for trip in instance.trips)
    duties = sum(trip.max_units * count for trip, count in zip(instance.trips, laps, strict=True))
    every_days = instance.maintenance and instance.maintenance.every_days
    return 2 * duties + (every_days or 1) + len(instance.units)


def _longest_way_between_trips(instance: Instance) -> int:
    stations = {name: number for number, name in enumerate(instance.stations())}
    at_stations = max((2 * int(np.max(times, initial=0)) for times in times_by_type(instance, stations)), default=0)
    deadhead = seconds(max((row.duration_min + (row.reversal_min or 0) for row in instance.deadheads), default=0))
    maintenance = instance.maintenance
    if not maintenance:
        return 2 * (at_stations + deadhead)
    closing = [*(slot.end for slot in maintenance.slots), *(window.latest for window in maintenance.windows())]
    # A unit may get on by way of every workshop in turn.
    return 2 * (at_stations + deadhead) + len(maintenance.stations()) * (deadhead + max(closing) + instance.period)
