"""A roster as the arrays that the annealer's moves work on, and the cooling."""

from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from railops.kernels import Records, new_dice, records
from railops.network import Ints
from railops.solving import stopwatch
from rollingstock.model.day import NO_WAY, Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Assignment, Assignments, Roster
from rollingstock.search.annealing.exchanges import VACANT, Rules, anneal

_FAR_OFF = NO_WAY // 3
"""The time of a duty's end, which no empty run that is not listed may reach."""
_SPARE_PLACES = 2
"""On a trip, beyond those taken at first, if it may have so many units."""
_NEAR_PLACES = 48
_PLACES_COMPARED = 2000
"""For each trip, those that were ready last. On the largest days they still span hours."""
_DISLIKE_OF_EMPTY_RUNNING = 2
"""Among the near places, a second of it weighs this many of waiting."""
_HOT, _COLD = 0.3, 0.02
"""As shares of the usual empty run."""
_SWEEPS = 6000
"""Three times as many gain only a few per cent more."""
_SHARE_WITH_HEAT = 0.95
"""The last sweeps take units off the trips that gain nothing by them."""
_MOVES_PER_STAGE = 100_000
"""Some milliseconds."""
_WORK_PER_MOVE = 4e-8


def can_anneal(roster: Roster) -> bool:
    """On a day with only the paper's rules. The moves do not count visits, so no two may fit into one duty."""
    day = roster.day
    if day.has_side_rules or day.instance.allow_standing or (day.ready <= day.departure).any():
        return False
    if day.cyclic:
        return not day.instance.maintenance
    starts = [step.start for _, duty in roster.duties() for step in duty if step.is_visit]
    return not starts or bool(day.daily_window and np.ptp(starts) + day.turnaround.min() < day.daily_window.duration)


class Annealer:
    """Each visit to the workshop is one more trip, which keeps its time and its type of unit.

    In a cyclic night each unit starts and ends at the stations where it did, at any time. The result is then no plan,
    and only its formations count.
    """

    def __init__(self, roster: Roster, fleet: Fleet, rng: np.random.Generator) -> None:
        day = self._day = roster.day
        self._dice = new_dice(rng)
        self._assignments = [roster.assignment(trip) for trip in range(day.trip_count)]
        self._types = np.array([unit_type for unit_type, _ in roster.duties()])
        duties = [[self._numbered(step) for step in duty] for _, duty in roster.duties()]
        taken = np.bincount([trip for duty in duties for trip in duty], minlength=len(self._assignments))
        sizes = np.minimum(taken + _SPARE_PLACES, self._by_trip(day.most, of_a_visit=1))
        self._moves_per_sweep = int(sizes.sum())
        self.places = self._vacant_places(sizes, _night_stations(roster))
        self.rules = self._rules(fleet, sizes, duties)
        self._fill_places(duties)

    def _numbered(self, step: Assignment) -> int:
        if step.is_trip:
            return step.trip
        self._assignments.append(step)
        return len(self._assignments) - 1

    def _by_trip(self, values: Ints | list[int], of_a_visit: Ints | int) -> Ints:
        return np.append(values, np.full(len(self._assignments) - self._day.trip_count, of_a_visit)).astype(np.int64)

    def _vacant_places(self, sizes: Ints, night_stations: Ints) -> Records:
        """The trips' places, then the duties' starts, then their ends."""
        day, units = self._day, len(self._types)
        trip = np.repeat(np.arange(len(sizes)), sizes)
        window = day.daily_window
        workshop, duration = (day.stations[window.station], window.duration) if window else (0, 0)
        visits = np.array([visit.start for visit in self._assignments[day.trip_count :]], dtype=np.int64)
        dawn_and_dusk = np.repeat([-_FAR_OFF, _FAR_OFF], units)
        # A visit needs no turnaround before it, so as a trip it leaves later.
        departure = self._by_trip(day.departure, visits + day.turnaround.min())
        return records(
            trip=np.append(trip, np.full(2 * units, VACANT)),
            origin=np.append(self._by_trip(day.origin, workshop)[trip], night_stations),
            destination=np.append(self._by_trip(day.destination, workshop)[trip], night_stations),
            departure=np.append(departure[trip], dawn_and_dusk),
            ready=np.append(self._by_trip(day.ready, visits + duration)[trip], dawn_and_dusk),
            unit=VACANT,
            before=VACANT,
            after=VACANT,
            empty=0,
        )

    def _rules(self, fleet: Fleet, sizes: Ints, duties: list[list[int]]) -> Rules:
        day, types = self._day, self._types
        trips = day.instance.trips
        end = np.cumsum(sizes)
        min_units = self._by_trip([trip.min_units for trip in trips], of_a_visit=1)
        max_cars = self._by_trip([NO_WAY if trip.max_cars is None else trip.max_cars for trip in trips], NO_WAY)
        demand = np.zeros((len(sizes), fleet.seats.shape[1]), dtype=np.int64)
        demand[: len(trips)] = [cover.seats for cover in fleet.covers]
        allows = np.zeros((len(sizes), fleet.type_count), dtype=bool)
        allows[: len(trips)] = [cover.most > 0 for cover in fleet.covers]
        for unit_type, duty in zip(types, duties, strict=True):
            allows[duty, unit_type] = True
        empty = np.pad(day.empty, (0, 1))
        return Rules(
            trips=records(first=end - sizes, end=end, min_units=min_units, max_cars=max_cars),
            demand=demand,
            allows=np.ascontiguousarray(allows[:, types]),
            units=records(cars=fleet.cars[types], family=fleet.family[types], start=end[-1] + np.arange(len(types))),
            seats=fleet.seats[types],
            empty=empty,
            near=_near_places(self.places[: end[-1]], end - sizes, empty),
        )

    def _fill_places(self, duties: list[list[int]]) -> None:
        places = self.places
        next_place = self.rules.trips["first"].copy()
        links: list[tuple[int, int]] = []
        for unit, duty in enumerate(duties):
            start = self.rules.units["start"][unit]
            route = [start, *next_place[duty], start + len(duties)]
            next_place[duty] += 1
            places["unit"][route] = unit
            links += pairwise(route)
        givers, takers = np.transpose(links)
        places["after"][givers] = takers
        places["before"][takers] = givers
        places["empty"][takers] = self.rules.empty[places["destination"][givers], places["origin"][takers]]

    def cool(self, until: float) -> None:
        """Faster than usual if the time is short."""
        runs = self.places["empty"][self.places["empty"] > 0]
        if not len(runs):
            return
        sweeps = _MOVES_PER_STAGE // self._moves_per_sweep + 1
        self.stage(sweeps=0, heat=0.0)  # Loading the kernel is no part of the cooling.
        started = stopwatch.now()
        for swept in range(0, _SWEEPS, sweeps):
            now = stopwatch.now()
            if now >= until:
                return
            progress = max(swept / _SWEEPS, (now - started) / (until - started))
            heat = float(runs.mean()) * _HOT * (_COLD / _HOT) ** progress
            self.stage(sweeps, heat if progress < _SHARE_WITH_HEAT else 0.0)

    def stage(self, sweeps: int, heat: float) -> None:
        anneal.compiled(self.rules, self.places, self._dice, sweeps, heat)
        stopwatch.spend(sweeps * self._moves_per_sweep * _WORK_PER_MOVE)

    def roster(self) -> Roster:
        roster = Roster(self._day)
        trip, after = self.places["trip"].tolist(), self.places["after"].tolist()
        for unit_type, start in zip(self._types.tolist(), self.rules.units["start"].tolist(), strict=True):
            duty = []
            place = after[start]
            while trip[place] != VACANT:
                duty.append(self._assignments[trip[place]])
                place = after[place]
            if duty:
                roster.add_rotation(unit_type, [duty])
        return roster


def _night_stations(roster: Roster) -> Ints:
    """Where each duty starts, and then where each ends. A free night has one more station, which is next to all."""
    day = roster.day
    if not day.cyclic:
        return np.full(2 * roster.units().sum(), len(day.stations))
    starts, ends = [], []
    for rotation in chain.from_iterable(roster.rotations.values()):
        for number in range(len(rotation)):
            from_today = [*rotation[number:], *rotation[:number]]
            from_tomorrow = [*from_today[1:], from_today[0]]
            starts.append(_first_station(day, from_today))
            ends.append(_first_station(day, from_tomorrow))
    return np.array(starts + ends)


def _first_station(day: Day, duties: list[Assignments]) -> int:
    return next((int(day.origin[duty[0].trip]) for duty in duties if duty), 0)


def _near_places(places: Records, takers: Ints, empty: Ints) -> NDArray[np.int32]:
    by_time = np.argsort(places["ready"], kind="stable").astype(np.int32)
    destination, ready = places["destination"][by_time], places["ready"][by_time]
    count = min(_NEAR_PLACES, len(places))
    near = []
    for origin, departure in zip(places["origin"][takers], places["departure"][takers], strict=True):
        end = max(count, int(ready.searchsorted(departure, "right")))
        recent = slice(max(0, end - _PLACES_COMPARED), end)
        seconds = empty[:, origin][destination[recent]]
        wait = departure - ready[recent] - seconds
        loss = np.where(wait >= 0, wait + _DISLIKE_OF_EMPTY_RUNNING * seconds, NO_WAY - wait)
        near.append(by_time[recent][np.argpartition(loss, count - 1)[:count]])
    return np.array(near)
