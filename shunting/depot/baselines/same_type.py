"""The rule of thumb: park each unit behind one of its own type, and let each departure take what stands in front."""

from collections.abc import Iterator

from shunting.depot.model.depot import END_A, END_B, NEVER, NOWHERE, Depot, Ints
from shunting.depot.model.parking import Parking


def same_type_together(depot: Depot, matching: Ints) -> Parking:
    """Each unit is parked once. `matching` is the one to fall back on, and is changed as the night goes."""
    shift = _Shift(depot, matching)
    arrivals = [(tick, shift.arrive, unit) for unit, tick in enumerate(depot.tick.tolist())]
    departures = [(tick, shift.depart, place) for place, tick in enumerate(depot.place_tick.tolist()) if tick != NEVER]
    for _, act, subject in sorted(arrivals + departures, key=lambda event: event[0]):
        act(subject)
    if depot.reach:
        _clear_overlapping_periods(depot, shift.parking)
    return shift.parking


class _Shift:
    """A shunter who knows nothing of the trains to come."""

    def __init__(self, depot: Depot, matching: Ints) -> None:
        self.depot = depot
        self.parking = Parking.of_nobody(matching)
        self.unit_at = matching.argsort().tolist()
        self.lines: list[list[int]] = [[] for _ in depot.room]
        self.free = depot.room.tolist()
        self.ends = [range(first, last + 1) for first, last in zip(depot.first_end, depot.last_end, strict=True)]
        self.types, self.trains, self.offers = depot.type.tolist(), depot.train.tolist(), depot.offers.tolist()

    def arrive(self, unit: int) -> None:
        if self.depot.place_tick[self.parking.place[unit]] < self.depot.tick[unit]:
            return
        choice = min(self._ways_in(unit), default=None)
        if choice is None:
            return
        *_, track, end = choice
        self.lines[track].insert(0 if end == END_A else len(self.lines[track]), unit)
        self.free[track] -= int(self.depot.length[unit])
        self.parking.track[unit], self.parking.enters[unit] = track, end
        self.parking.leaves[unit] = self.depot.first_end[track]

    def _ways_in(self, unit: int) -> Iterator[tuple[int, int, int, int]]:
        """Behind its own type, else on an empty track, else where there is most room. Service tracks come last."""
        length, needs, stands_on = (int(of[unit]) for of in (self.depot.length, self.depot.needs, self.depot.stands_on))
        for track, line in enumerate(self.lines):
            if self.free[track] < length or needs & ~self.offers[track] or stands_on not in (NOWHERE, track):
                continue
            for end in self.ends[track] if stands_on == NOWHERE else (END_B,):
                rank = self._rank(unit, line[0 if end == END_A else -1]) if line else 2
                spare_services = 4 * (self.offers[track] != needs)
                yield rank + spare_services, -self.free[track], track, end

    def _rank(self, unit: int, neighbour: int) -> int:
        if self.types[neighbour] != self.types[unit]:
            return 3
        return 0 if self.trains[neighbour] == self.trains[unit] else 1

    def depart(self, place: int) -> None:
        """If no unit for it stands in front, the one that was meant for it should not have been parked."""
        choice = max(self._ways_out(place), default=None)
        unit = self.unit_at[place]
        if choice is not None:
            _, unit, end = choice
            self.parking.leaves[unit] = end
            meant, later = self.unit_at[place], int(self.parking.place[unit])
            self.parking.place[unit], self.parking.place[meant] = place, later
            self.unit_at[later], self.unit_at[place] = meant, unit
        track = self.parking.track[unit]
        if track != NOWHERE:
            self.lines[track].remove(unit)
            self.free[track] += int(self.depot.length[unit])
        if choice is None:
            self.parking.track[unit] = NOWHERE

    def _ways_out(self, place: int) -> Iterator[tuple[int, int, int]]:
        """The fullest track is emptied first."""
        depot, meant = self.depot, self.unit_at[place]
        suits = depot.suits[:, place].tolist()
        for track, line in enumerate(self.lines):
            for end in self.ends[track] if line else ():
                unit = line[0 if end == END_A else -1]
                if not suits[unit] or not depot.suits[meant, self.parking.place[unit]]:
                    continue
                if depot.time[unit] + depot.work[depot.needs[unit]] <= depot.place_time[place]:
                    yield len(line), unit, end


def _clear_overlapping_periods(depot: Depot, parking: Parking) -> None:
    """Of a plan that repeats, only the units that are gone before the first ones come again stay parked."""
    comes_again = depot.tick.min() + depot.period
    parking.track[depot.place_tick[parking.place] > comes_again] = NOWHERE
