"""Four families of tiny synthetic instances. Each stresses some rules, and draws the others now and then."""

import random
from dataclasses import replace
from itertools import product

from railops.clock import HOUR
from rollingstock.instance import (
    Connection,
    Coupling,
    Deadhead,
    EndStock,
    Instance,
    Maintenance,
    Slot,
    Stabling,
    Trip,
    Turnaround,
    Unit,
    UnitType,
    Workshop,
)
from tests.rollingstock.tiny import connections

FAMILIES = ("order", "times", "wear", "dated")
MAX_UNITS = {
    "order": [
        (2, 2),
        (3, 2),
        (2, 3),
        (3, 3),
        (2, 2, 2),
        (2, 1, 2),
        (1, 2, 1),
        (1, 1, 2),
        (2, 1, 1),
        (1, 2, 3),
        (3, 1, 2),
    ],
    "times": [(2, 2), (2, 2, 1), (1, 2, 2), (2, 1, 1), (1, 1, 2), (1, 1, 1), (1, 1, 1, 1)],
    "wear": [(1,), (2,), (1, 1), (1, 1), (2, 1), (1, 2), (1, 1, 1)],
    "dated": [(1,), (1, 1), (2, 1), (1, 2), (2, 2), (1, 1, 1), (2, 1, 1), (1, 1, 2)],
}
"""By trip. The brute force's time grows with the factorial of their sum."""
SHAPES = [[(0, 1)], [(0, 1), (1, 2)], [(0, 2), (1, 2)], [(0, 1), (0, 2)]]
WINDOWS = [(0, 24), (5, 24), (9, 16), (21, 30), (1, 5)]
ENDS = ["either", "either", "either", "front", "front", "rear", "rear", "never"]
TIMES = ("turnaround_min", "reversal_min", "couple_min", "uncouple_min")


def tiny_instance(family, seed):
    return Draw(family, seed).instance()


class Draw:
    """All times are whole hours, and all distances whole kilometres."""

    def __init__(self, family, seed):
        self.family = family
        self.rng = random.Random(f"{family} {seed}")
        self.pick = self.rng.choice
        self.days = self.pick([1, 1, 2, 2, 3])
        self.stations = self.pick(["AB", "AB", "ABC"])
        self.names = "UV"[: self.pick([1, 2, 2])]
        self.has_sides = self.often("times")

    def chance(self, share):
        return self.rng.random() < share

    def often(self, *families):
        return self.chance(0.85 if self.family in families else 0.25)

    def side(self):
        return self.pick(["", "north", "north", "south"]) if self.has_sides else ""

    def instance(self):
        sizes = self.pick(MAX_UNITS[self.family])
        shapes = [shape for shape in SHAPES if fits(shape, sizes)]
        shape = self.pick(shapes) if shapes and self.often("order") else []
        instance = Instance(
            night="free" if self.family == "dated" else self.pick(["free", "cyclic", "cyclic"]),
            period_days=self.days,
            fold_late_trips=True,
            turnaround_min=self.pick([0, 60, 120]),
            reversal_min=self.pick([None, 60, 120]) if self.often("times") else None,
            unit_types=tuple(map(self.unit_type, self.names)),
            formations=self.formations(max(sizes)) if self.often("order") else (),
            deadheads=self.deadheads(),
            max_empty_min=self.pick([60, 120]) if self.chance(0.15) else None,
            max_empty_km=self.pick([10, 20]) if self.chance(0.15) else None,
            connections=tuple(self.through(*pair) for pair in shape),
            trips=self.trips(sizes, shape),
        )
        self.stations = instance.stations()
        is_dated = self.family == "dated"
        maintenance = self.maintenance() if self.family == "wear" or (is_dated and self.chance(0.65)) else None
        may_stable = (instance.night == "cyclic" or self.days == 1) and not is_dated
        has_windows = maintenance and maintenance.workshops
        may_stable = (
            may_stable and not has_windows and sum(sizes) <= (2 if maintenance else 4)
        )  # beyond the brute force
        units = tuple(map(self.unit, range(self.pick([2, 3, 3])))) if is_dated else ()
        return replace(
            instance,
            turnarounds=self.turnarounds() if self.often("times") else (),
            coupling=self.coupling() if self.chance(0.45) else None,
            maintenance=maintenance,
            stabling=self.stabling(instance.trips) if may_stable and self.chance(0.3) else None,
            connections=instance.connections + (connections(self.rng, instance) if self.chance(0.4) else ()),
            units=units,
            end_stock=tuple(self.end_stock(units) for _ in range(self.pick([0, 1, 1, 2]) if is_dated else 0)),
        )

    def unit_type(self, name):
        return UnitType(
            id=name,
            seats={"U": 200, "V": 100}[name],
            cost=self.pick([0, 10, 20, 30, 30, 25.5]),
            cost_per_km=self.pick([0, 0, 0.1, 0.25, 1]),
            available=self.pick([None] * 6 + [2, 3]),
            family="other" if self.chance(0.05) else "",
        )

    def formations(self, longest):
        every = [names for size in range(1, longest + 1) for names in product(self.names, repeat=size)]
        return tuple(names for names in every if self.chance(0.75)) or tuple(every)

    def deadheads(self):
        share = self.pick([0.7, 1, 1, 1])
        return tuple(
            Deadhead(
                origin=origin,
                destination=destination,
                duration_min=self.pick([0, 60, 60, 120, 240]),
                reversal_min=self.pick([None, None, None, 0, 60]),
                distance_km=self.pick([0, 10, 10, 20, 40]),
                departure_side=self.side(),
                arrival_side=self.side(),
            )
            for origin, destination in product(self.stations, repeat=2)
            if origin != destination and self.chance(share)
        )

    def through(self, giver, taker):
        ends = {"couple": self.pick(ENDS), "uncouple": self.pick(ENDS)}
        return Connection(giver=f"T{giver}", taker=f"T{taker}", rule="through", reverses=self.chance(0.35), **ends)

    def trips(self, sizes, shape):
        """Most leave soon after the previous one ends, where the rules on times bind."""
        trips = []
        for number, most in enumerate(sizes):
            origin, destination = self.pick(self.stations), self.pick(self.stations)
            departure = self.rng.randrange(24 * self.days) * HOUR
            givers = [trips[giver] for giver, taker in shape if taker == number]
            if givers:
                origin = givers[0].destination
                departure = max(trip.arrival for trip in givers) + self.pick([0, 1, 2, 2]) * HOUR
            elif trips and self.chance(0.6):
                origin = self.pick([origin, trips[-1].destination])
                departure = trips[-1].arrival + self.rng.randrange(7) * HOUR
            if number == 1 and (0, 2) in shape and (1, 2) in shape:
                destination = trips[0].destination
            trip = Trip(
                id=f"T{number}",
                origin=origin,
                destination=destination,
                departure=departure,
                arrival=departure + self.pick([1, 1, 2, 3, 6, 15]) * HOUR,
                seats=self.pick([0, 100, 100, 200, 100 * most, 100 * most + 100 * (most > 1)]),
                min_units=self.pick([0, 1, 1, 1, most, most]),
                max_units=most,
                min_of_type={self.pick(self.names): 1} if self.chance(0.15) else None,
                max_of_type={self.names[-1]: self.pick([0, 1, 1, 2])} if self.chance(0.12) else None,
                distance_km=self.pick([0, 10, 20, 30, 50]),
                departure_side=self.side(),
                arrival_side=self.side(),
            )
            trips.append(trip)
        return tuple(trips)

    def turnarounds(self):
        rows = []
        for station, name in product([None, *self.stations], [None, *self.names]):
            times = {time: self.pick([0, 60, 120, 240]) for time in TIMES if self.chance(0.4)}
            if (station or name) and times and self.chance(0.4):
                rows.append(Turnaround(station=station, unit_type=name, **times))
        return tuple(rows)

    def coupling(self):
        return Coupling(
            couple_min=self.pick([0, 0, 60, 120]),
            uncouple_min=self.pick([0, 0, 60, 120]),
            banned_at=tuple(name for name in self.stations if self.chance(0.1)),
            cost=self.pick([0, 1, 7, 40]),
        )

    def stabling(self, trips):
        at = self.pick([3 * HOUR, self.pick(trips).arrival + self.rng.randrange(3) * HOUR])
        return Stabling(capacity={name: self.pick([0, 1, 1, 2]) for name in self.stations if self.chance(0.6)}, at=at)

    def maintenance(self):
        every_km = self.pick([None, 50, 60, 80, 120])
        every_days = self.pick([1, 2, 2, 3, 4]) if every_km is None or self.chance(0.5) else None
        limits = {"every_km": every_km, "every_days": every_days}
        if self.chance(0.5):
            hours = self.rng.sample(range(24 * self.days), self.pick([1, 2, 2, 3]))
            return Maintenance(slots=tuple(map(self.slot, hours)), **limits)
        places = self.rng.sample(self.stations, min(len(self.stations), self.pick([1, 2])))
        return Maintenance(workshops=tuple(map(self.workshop, places)), duration_min=120, **limits)

    def slot(self, hour):
        end = hour + self.pick([1, 2, 6])
        capacity = self.pick([0, 1, 1, 1, 2, 2, 3])
        return Slot(station=self.pick(self.stations), start=hour * HOUR, end=end * HOUR, capacity=capacity)

    def workshop(self, station):
        earliest, latest = self.pick(WINDOWS)
        minutes = self.pick([None, 60, 240])
        return Workshop(station=station, duration_min=minutes, earliest=earliest * HOUR, latest=latest * HOUR)

    def unit(self, number):
        return Unit(
            id=f"N{number}",
            type=self.pick(["U", *self.names]),
            station=self.pick(self.stations),
            ready=self.pick([0, 0, 0, 2, 10]) * HOUR,
            km_since_maintenance=self.pick([0, 0, 20, 50, 130]),
            days_since_maintenance=self.pick([0, 0, 1, 2, 5]),
        )

    def end_stock(self, units):
        return EndStock(
            station=self.pick(self.stations),
            time=self.pick([None, None, 24 * self.days * HOUR, self.rng.randrange(24 * self.days + 12) * HOUR]),
            type=self.pick([None, None, self.pick(units).type]),
            units=self.pick([0, 1, 1, 1, 1, 2]),
            km_left=self.pick([0, 0, 20, 50]),
            days_left=self.pick([0, 0, 1, 2]),
        )


def fits(shape, sizes):
    """Whether each trip has room for a unit from each of its connections."""
    if max(map(max, shape)) >= len(sizes):
        return False
    return all(side.count(trip) <= sizes[trip] for side in zip(*shape, strict=True) for trip in side)
