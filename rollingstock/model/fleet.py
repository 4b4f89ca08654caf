"""The unit types as arrays, with each trip's cover."""

from dataclasses import replace

import numpy as np

from railops.clock import DAY, seconds
from railops.network import Ints
from railops.solving.result import cost_step
from rollingstock.instance import Coupling, Instance
from rollingstock.model.seat_cover import Cover, Seating

FLEET_AS_PASSENGERS = 0.2
"""Where the fewest passengers are to stand, the dearest fleet weighs this much: it breaks ties, and outweighs nobody."""
_FINEST_STEP = 1e-4
"""What the searches take for a gain where the costs are no multiples of anything."""
_SIZE_BONUS = 0.02
"""The share of a step of cost that the largest type is let off, too little to change which fleet is cheapest."""


class Fleet:
    """With `standing`, a trip's formations need not seat everyone. Without `strong`, covers have plain seat rows."""

    def __init__(self, instance: Instance, *, strong: bool = True, standing: bool = False) -> None:
        types = instance.unit_types
        seating = Seating(instance, strong=strong, standing=standing)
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
        self.covers = _covers(instance, seating)

    def excess(self, units: Ints) -> int:
        """How many of these units, by type, are beyond those available."""
        return int(np.maximum(units - self.available, 0).sum())


def _covers(instance: Instance, seating: Seating) -> list[Cover]:
    """A required connection needs a unit on both its trips, whatever else they say."""
    connected = {trip for row in instance.connections if row.rule == "required" for trip in (row.giver, row.taker)}
    trips = (replace(t, min_units=1) if t.id in connected and not t.min_units else t for t in instance.trips)
    return [seating.cover(trip) for trip in trips]


def plenty_of_units(instance: Instance) -> int:
    """More units of a type than a best plan needs. Models bound their columns by it, so it must never be too few.

    From one trip to its next, a unit takes the time that the rules ask for, and waits for less than a day at each of at
    most four stages. In a free night, a duty with a trip needs at most one more that holds only a visit.
    """
    maintenance = instance.maintenance
    between_trips = _longest_way_between_trips(instance) if instance.night == "cyclic" else 0
    days = sum(trip.max_units * (3 + (trip.arrival - trip.departure + between_trips) // DAY) for trip in instance.trips)
    return 2 * days + (maintenance.every_days if maintenance else 1)


def _longest_way_between_trips(instance: Instance) -> int:
    coupling = instance.coupling or Coupling()
    turnaround = max(instance.turnaround_min_by_station().values(), default=0)
    deadhead = max((row.duration_min + (row.reversal_min or 0) for row in instance.deadheads), default=0)
    window = instance.maintenance.latest if instance.maintenance else 0
    return seconds(turnaround + 2 * deadhead + coupling.couple_min + coupling.uncouple_min) + window
