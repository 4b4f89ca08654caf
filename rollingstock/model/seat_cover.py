"""Which formations can work a trip, and strong rows that say so (the paper's sections 4 and 5.2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from railops.errors import InputError
from railops.network import Floats, Ints
from railops.solving.result import cost_step
from rollingstock.instance import Instance, Trip, UnitType, by_class

MAX_FORMATIONS = 50_000


def two_unit_inequalities(seats: Sequence[int], demand: int) -> list[tuple[int, ...]]:
    """Theorem 1: the rows a of a·w ≥ 2 that describe the covers by at most two units. Seats must fall."""
    alone = sum(size >= demand for size in seats)
    in_twos = sum(2 * size >= demand for size in seats)
    rows = []
    for k in range(alone, in_twos + 1):
        partners = sum(seats[k] + size >= demand for size in seats) if k < in_twos else in_twos
        rows.append(tuple(2 if unit < k else int(unit < partners) for unit in range(len(seats))))
    return rows


def undominated(rows: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Without the rows that another, with no larger coefficient, implies."""
    distinct = list(dict.fromkeys(rows))
    return [a for a in distinct if not any(b != a and all(x <= y for x, y in zip(b, a, strict=True)) for b in distinct)]


@dataclass(frozen=True, eq=False)
class Cover:
    """What one trip asks of w, its number of units of each type: lower ≤ rows·w ≤ upper.

    With `by_formation`, w must also be at least a mixture of the `formations`. That is the convex hull for
    any number of units and classes, as Theorem 1 is for two units and one class.
    """

    formations: Ints
    """The ones from which no unit can be spared; a row each, a column per type."""
    standing: Ints
    """Passengers without a seat in each formation."""
    most: Ints
    """By type; 0 where it is not allowed."""
    rows: Floats
    lower: Floats
    upper: Floats
    by_formation: bool
    seats: Ints
    """The demand of each class, raised to the fewest seats that a formation has."""

    @property
    def useful(self) -> Ints:
        return self.formations.max(axis=0, initial=0)

    def admits(self, units: Ints, family: Ints) -> bool:
        """For units that satisfy the rows: whether they are of one family and hold one of the formations."""
        best = self.formations[self.standing == self.standing.min()]
        return len(set(family[units > 0])) <= 1 and bool((best <= units).all(axis=1).any())


class Fleet:
    """The unit types as arrays, and each trip's cover."""

    def __init__(self, instance: Instance, *, strong: bool = True, standing: bool = False) -> None:
        types = instance.unit_types
        self.instance, self._strong, self._standing = instance, strong, standing
        parts: tuple[UnitType | Trip, ...] = (*types, *instance.trips)
        self.classes = sorted({name for part in parts for name in by_class(part.seats)})
        self.seats = np.array([[by_class(unit.seats).get(name, 0) for name in self.classes] for unit in types])
        self.size = self.seats.sum(axis=1)
        self.cars = np.array([unit.cars or 0 for unit in types])
        self.cost = np.array([unit.cost for unit in types])
        self.step = cost_step(unit.cost for unit in types) or 1e-4
        self.relative_size = self.size / max(1, self.size.max())
        self.cost_favouring_size = self.cost - 0.02 * self.step * self.relative_size * (self.cost > 0)
        """Of two fleets that cost the same, the one with larger units leaves more choice."""
        self.family = np.unique([unit.family for unit in types], return_inverse=True)[1]
        days = instance.maintenance.every_days if instance.maintenance else 1
        self.plenty = sum(trip.max_units * (3 + (trip.arrival - trip.departure) // 86400) for trip in instance.trips)
        self.plenty = 2 * self.plenty + days
        self.available = np.array([self.plenty if unit.available is None else unit.available for unit in types])
        known: dict[object, Cover] = {}
        self.covers = []
        for trip in instance.trips:
            key = (tuple(by_class(trip.seats).items()), trip.min_units, trip.max_units, trip.max_cars, trip.unit_types)
            if key not in known:
                known[key] = self._cover(trip)
            self.covers.append(known[key])

    def _cover(self, trip: Trip) -> Cover:
        demand = np.array([by_class(trip.seats).get(name, 0) for name in self.classes])
        most = np.array([trip.max_units * (u.id in (trip.unit_types or [u.id])) for u in self.instance.unit_types])
        if trip.max_cars is not None:
            most = np.minimum(most, np.where(self.cars > 0, trip.max_cars // np.maximum(self.cars, 1), most))
        formations = np.array(list(self._formations(trip, demand, most)), dtype=np.int64).reshape(-1, len(most))
        standing = np.maximum(demand - formations @ self.seats, 0).sum(axis=1)
        tightened = (formations @ self.seats).min(axis=0) if len(formations) and not self._standing else demand

        rows = [(np.ones(len(most)), float(trip.min_units), float(trip.max_units))]
        too_long = trip.max_cars is not None and trip.max_units * self.cars[most > 0].max(initial=0) > trip.max_cars
        if too_long:
            rows.append((self.cars, -np.inf, float(trip.max_cars or 0)))
        needed = np.flatnonzero(demand)
        mixed = len(set(self.family[most > 0])) > 1 and trip.max_units > 1
        simple = trip.max_units <= 2 and trip.min_units <= 1 and len(needed) == 1 and not too_long
        by_formation = self._standing or mixed or (self._strong and len(needed) > 0 and not simple)
        if not self._strong:
            rows += [(self.seats[:, c], float(demand[c]), np.inf) for c in needed]
        elif len(needed) and not by_formation:
            rows += [(row, 2.0, np.inf) for row in self._theorem_rows(needed[0], tightened[needed[0]], most)]
        matrix, lower, upper = (np.array(column, dtype=float) for column in zip(*rows, strict=True))
        return Cover(formations, standing, most, matrix, lower, upper, by_formation, tightened)

    def _theorem_rows(self, seat_class: int, demand: int, most: Ints) -> Iterator[Floats]:
        order = [k for k in np.argsort(-self.seats[:, seat_class], kind="stable") if most[k]]
        seats = self.seats[order, seat_class].tolist()
        alone_only = [tuple(2 * (size >= demand) for size in seats)]
        for coefficients in alone_only if most.max() == 1 else undominated(two_unit_inequalities(seats, demand)):
            row = np.zeros(len(most))
            row[order] = coefficients
            yield row

    def _formations(self, trip: Trip, demand: Ints, most: Ints) -> Iterator[list[int]]:
        """Each is found once, by adding units in the order of their types."""
        seats, cars, wanted = self.seats.tolist(), self.cars.tolist(), demand.tolist()
        length = np.inf if trip.max_cars is None else trip.max_cars
        stack: list[tuple[tuple[int, ...], list[int]]] = [((), wanted)]
        for _ in range(MAX_FORMATIONS):
            if not stack:
                return
            units, short = stack.pop()
            seated = max(short) <= 0
            if len(units) >= trip.min_units and (seated or self._standing):
                spare = any(all(s + n <= 0 or not n for s, n in zip(short, seats[k], strict=True)) for k in units)
                if len(units) == trip.min_units or not spare:
                    yield [units.count(k) for k in range(len(seats))]
            if len(units) < (trip.min_units if seated else trip.max_units):
                for k in range(units[-1] if units else 0, len(seats)):
                    fits = units.count(k) < most[k] and sum(cars[unit] for unit in units) + cars[k] <= length
                    if fits and (not units or self.family[k] == self.family[units[0]]):
                        stack.append(((*units, k), [s - n for s, n in zip(short, seats[k], strict=True)]))
        raise InputError(
            f"trip {trip.id} has more than {MAX_FORMATIONS:,} formations. Lower its max_units or list its unit_types."
        )


def no_formation(trip: Trip) -> str:
    seats = " and ".join(f"{count} {name}".strip() for name, count in by_class(trip.seats).items())
    length = "" if trip.max_cars is None else f" and {trip.max_cars} cars"
    return f"trip {trip.label} needs {seats} seats, which no allowed formation of at most {trip.max_units} units{length} has"
