"""Which formations can work a trip, and strong rows that say so (the paper's sections 4 and 5.2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, combinations_with_replacement, islice

import numpy as np

from railops.errors import InputError
from railops.network import Floats, Ints
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.model.lineups import Lineup, unit_counts

MAX_FORMATIONS = 50_000
"""Each is a column for each trip, so more would fill the memory."""
_MOST_LINEUPS_TRIED = 1000


def two_unit_inequalities(seats: Sequence[int], demand: int) -> list[tuple[int, ...]]:
    """Theorem 1: the rows a of a·w ≥ 2 that describe the covers by at most two units. Seats must fall.

    In each row the largest types count 2, those that the next type could run with count 1, and the rest 0.
    """
    enough_alone = len([size for size in seats if size >= demand])
    enough_in_twos = len([size for size in seats if 2 * size >= demand])
    rows = []
    for twos in range(enough_alone, enough_in_twos + 1):
        ones = 0
        if twos < enough_in_twos:
            ones = len([size for size in seats[twos:] if seats[twos] + size >= demand])
        rows.append((2,) * twos + (1,) * ones + (0,) * (len(seats) - twos - ones))
    return rows


def undominated(rows: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Without the rows that another, with no larger coefficient, implies."""

    def implies(row: tuple[int, ...], other: tuple[int, ...]) -> bool:
        return row != other and all(own <= others for own, others in zip(row, other, strict=True))

    distinct = list(dict.fromkeys(rows))
    return [other for other in distinct if not any(implies(row, other) for row in distinct)]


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
    lineups: Sequence[Lineup] | None = None
    """Every way in which the trip may run, where those are listed. `formations` are then all of theirs, and exact."""
    formation_of: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """By lineup."""

    @property
    def useful(self) -> Ints:
        """By type: the most units that any formation has."""
        return self.formations.max(axis=0, initial=0)

    def admits(self, units: Ints, family: Ints) -> bool:
        """For units that satisfy the rows: whether they are of one family and hold one of the formations."""
        best = self.formations[self.standing == self.standing.min()]
        return len(set(family[units > 0])) <= 1 and bool((best <= units).all(axis=1).any())


class Seating:
    """Makes the trips' covers. Trips that ask for the same share one."""

    def __init__(self, instance: Instance, *, strong: bool, standing: bool) -> None:
        self._types = instance.unit_types
        self._strong = strong
        self._standing = standing
        self._known: dict[object, Cover] = {}
        with_seats: tuple[UnitType | Trip, ...] = (*self._types, *instance.trips)
        self._classes = sorted({name for owner in with_seats for name in by_class(owner.seats)})
        self.seats = np.array([self._by_class(unit) for unit in self._types])
        self.cars = np.array([unit.cars or 0 for unit in self._types])
        self.family = np.unique([unit.family for unit in self._types], return_inverse=True)[1]
        numbers = {unit.id: number for number, unit in enumerate(self._types)}
        self._listed = [tuple(numbers[name] for name in formation) for formation in dict.fromkeys(instance.formations)]

    def _by_class(self, owner: UnitType | Trip) -> list[int]:
        return [by_class(owner.seats).get(name, 0) for name in self._classes]

    def cover(self, trip: Trip, most_lineups: int = 0) -> Cover:
        """It lists its lineups if the instance has formations, or if there are at most so many."""
        by_type = (tuple(limits.items()) for limits in (trip.min_of_type or {}, trip.max_of_type or {}))
        key = (tuple(by_class(trip.seats).items()), trip.min_units, trip.max_units, trip.max_cars, trip.unit_types)
        full_key = (*key, *by_type, most_lineups)
        if full_key not in self._known:
            self._known[full_key] = self._listed_cover(trip, most_lineups) or self._new_cover(trip)
        return self._known[full_key]

    def _listed_cover(self, trip: Trip, most_lineups: int) -> Cover | None:
        if self._listed:
            return self._cover_of(trip, [(), *self._listed])
        if not most_lineups:
            return None
        types = [number for number, unit in enumerate(self._types) if most_units(trip, unit)]
        families = [[unit for unit in types if self.family[unit] == family] for family in np.unique(self.family[types])]
        sizes = range(1, trip.max_units + 1)
        every = (combinations_with_replacement(family, size) for family in families for size in sizes)
        candidates = list(islice(chain([()], *every), _MOST_LINEUPS_TRIED))
        if len(candidates) == _MOST_LINEUPS_TRIED:
            return None
        cover = self._cover_of(trip, candidates)
        return cover if len(cover.formations) <= most_lineups else None

    def narrow_covers(self, legs: Sequence[Trip], covers: Sequence[Cover], most_lineups: int) -> list[Cover]:
        """For a train with too many lineups to list: the leanest for each leg and for the whole, and some longer ones."""
        demands = [by_class(leg.seats) for leg in legs]
        seats = {name: max(demand.get(name, 0) for demand in demands) for demand in demands for name in demand}
        types = tuple(unit.id for unit in self._types if all(most_units(leg, unit) for leg in legs))
        whole = replace(legs[0], seats=seats.get("", seats), unit_types=types or legs[0].unit_types)
        sources = [self.cover(whole).formations, *(cover.formations for cover in covers)]
        each = max(2, most_lineups // (len(sources) + 1))
        leanest = [
            found[np.argsort(found.sum(axis=1) * 1e9 + found @ self.seats.sum(axis=1))[:each]] for found in sources
        ]
        lean = [tuple(np.repeat(np.arange(len(counts)), counts).tolist()) for counts in np.vstack(leanest)]
        longer = [tuple(sorted((*lineup, lineup[0]))) for lineup in lean if lineup]
        candidates = list(dict.fromkeys([(), *lean, *longer]))[: max(most_lineups, len(set(lean)) + 1)]
        return [self._cover_of(leg, candidates) for leg in legs]

    def _cover_of(self, trip: Trip, candidates: list[Lineup]) -> Cover:
        counts = unit_counts(candidates, len(self._types))
        demand = np.array(self._by_class(trip))
        size = counts.sum(axis=1)
        allowed = (trip.min_units <= size) & (size <= trip.max_units)
        allowed &= (counts <= [most_units(trip, unit) for unit in self._types]).all(axis=1)
        allowed &= (counts >= self._required(trip)).all(axis=1)
        allowed &= np.array([len(set(self.family[list(lineup)])) <= 1 for lineup in candidates])
        if trip.max_cars is not None:
            allowed &= counts @ self.cars <= trip.max_cars
        if not self._standing:
            allowed &= (counts @ self.seats >= demand).all(axis=1)
        formations, formation_of = np.unique(counts[allowed], axis=0, return_inverse=True)
        standing = np.maximum(demand - formations @ self.seats, 0).sum(axis=1)
        no_rows = np.empty((0, len(self._types))), np.empty(0), np.empty(0)
        lineups = [candidates[index] for index in np.flatnonzero(allowed)]
        most = formations.max(axis=0, initial=0)
        return Cover(formations, standing, most, *no_rows, False, demand, lineups, formation_of.ravel())

    def _required(self, trip: Trip) -> list[int]:
        return [(trip.min_of_type or {}).get(unit.id, 0) for unit in self._types]

    def _new_cover(self, trip: Trip) -> Cover:
        demand = np.array(self._by_class(trip))
        most = np.array([most_units(trip, unit) for unit in self._types])
        formations = np.array(list(self._formations(trip, demand, most)), dtype=np.int64).reshape(-1, len(most))
        offered = formations @ self.seats
        standing = np.maximum(demand - offered, 0).sum(axis=1)
        raised_demand = offered.min(axis=0) if len(formations) and not self._standing else demand

        rows = [(np.ones(len(most)), float(trip.min_units), float(trip.max_units))]
        longest = trip.max_units * self.cars[most > 0].max(initial=0)
        may_be_too_long = trip.max_cars is not None and longest > trip.max_cars
        if may_be_too_long:
            rows.append((self.cars, -np.inf, float(trip.max_cars or 0)))

        classes = np.flatnonzero(demand)
        may_mix_families = len(set(self.family[most > 0])) > 1 and trip.max_units > 1
        theorem_holds = trip.max_units <= 2 and trip.min_units <= 1 and len(classes) == 1 and not may_be_too_long
        theorem_holds &= not trip.max_of_type
        beyond_the_theorem = self._strong and len(classes) > 0 and not theorem_holds
        by_formation = self._standing or may_mix_families or beyond_the_theorem or bool(trip.min_of_type)
        if not self._strong:
            rows += [(self.seats[:, seat_class], float(demand[seat_class]), np.inf) for seat_class in classes]
        elif len(classes) and not by_formation:
            rows += [(row, 2.0, np.inf) for row in self._theorem_rows(classes[0], raised_demand[classes[0]], most)]
        matrix, lower, upper = (np.array(column, dtype=float) for column in zip(*rows, strict=True))
        return Cover(formations, standing, most, matrix, lower, upper, by_formation, raised_demand)

    def _theorem_rows(self, seat_class: int, demand: int, most: Ints) -> Iterator[Floats]:
        largest_first = [unit for unit in np.argsort(-self.seats[:, seat_class], kind="stable") if most[unit]]
        seats = self.seats[largest_first, seat_class].tolist()
        if most.max() == 1:
            inequalities = [tuple(2 if size >= demand else 0 for size in seats)]
        else:
            inequalities = undominated(two_unit_inequalities(seats, demand))
        for coefficients in inequalities:
            row = np.zeros(len(most))
            row[largest_first] = coefficients
            yield row

    def _formations(self, trip: Trip, demand: Ints, most: Ints) -> Iterator[list[int]]:
        """Each is found once, by adding units in the order of their types."""
        seats = self.seats.tolist()
        cars = self.cars.tolist()
        max_cars = np.inf if trip.max_cars is None else trip.max_cars
        required = tuple(unit for unit, count in enumerate(self._required(trip)) for _ in range(count))

        def fits(units: Lineup) -> bool:
            is_one_family = len({self.family[unit] for unit in units}) <= 1
            in_numbers = all(units.count(unit) <= most[unit] for unit in set(units))
            return is_one_family and in_numbers and sum(cars[unit] for unit in units) <= max_cars

        lacking_at_first = (demand - self.seats[list(required)].sum(axis=0)).tolist()
        stack: list[tuple[Lineup, list[int]]] = [(required, lacking_at_first)] if fits(required) else []
        for _ in range(MAX_FORMATIONS):
            if not stack:
                return
            units, lacking = stack.pop()
            chosen = units[len(required) :]
            is_seated = max(lacking) <= 0
            may_run = len(units) >= trip.min_units and (is_seated or self._standing)
            if may_run and (len(units) == trip.min_units or not any(_is_spare(seats[u], lacking) for u in chosen)):
                yield [units.count(unit) for unit in range(len(seats))]
            if len(units) >= (trip.min_units if is_seated else trip.max_units):
                continue
            for added in range(chosen[-1] if chosen else 0, len(seats)):
                if fits((*units, added)):
                    still_lacking = [short - more for short, more in zip(lacking, seats[added], strict=True)]
                    stack.append(((*units, added), still_lacking))
        raise InputError(
            f"trip {trip.id} has more than {MAX_FORMATIONS:,} formations. Lower its max_units or list its unit_types."
        )


def _is_spare(seats: list[int], lacking: list[int]) -> bool:
    """Whether nobody more would stand without a unit that has these seats. A surplus is a negative lack."""
    return all(own == 0 or short + own <= 0 for own, short in zip(seats, lacking, strict=True))


def most_units(trip: Trip, unit: UnitType) -> int:
    """Of this type, on the trip."""
    if trip.unit_types and unit.id not in trip.unit_types:
        return 0
    most = min(trip.max_units, (trip.max_of_type or {}).get(unit.id, trip.max_units))
    return min(most, trip.max_cars // unit.cars) if trip.max_cars is not None and unit.cars else most


def no_formation(trip: Trip) -> str:
    seats = " and ".join(f"{count} {name}".strip() for name, count in by_class(trip.seats).items())
    length = "" if trip.max_cars is None else f" and {trip.max_cars} cars"
    size = f"at most {trip.max_units}" if trip.min_units <= 1 else f"{trip.min_units} to {trip.max_units}"
    limits = ", within its limits by type" if trip.min_of_type or trip.max_of_type else ""
    formation = f"allowed formation of {size} units{length}"
    return f"trip {trip.label} needs {seats} seats, which no {formation} has{limits}; max_units sets that number"
