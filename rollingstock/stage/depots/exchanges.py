"""Making room in depots with the same fleet and the same formations.

At the most crowded minute, one of the units that stand there gets another time for its empty run, or exchanges the rest
of its work with a unit of its type that waits at about the same time. One of the two then leaves early, and the other
comes late. The move is taken that relieves the most for its empty running and passes the checker. At the end, exchanges
that only save empty running are made too.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from railops.clock import HOUR, MINUTE, seconds
from railops.solving import Limits, stopwatch
from railops.solving.claims import without_claims
from rollingstock.check import check
from rollingstock.itinerary import Handover, Itineraries
from rollingstock.plan import EmptyRun, Plan
from rollingstock.rules.moves import way_of
from rollingstock.stage.depots.room import Gauge, Room, Standing
from rollingstock.stage.depots.wiring import Leg, Wiring, Work

_PRICE_OF_A_MOVE = 30 * MINUTE
"""In empty running. Without it, a free move that relieves a minute would beat any that clears the night."""
_MOST_MOVES_WEIGHED = 150
"""At one minute, from those with the least empty running on."""
_MOST_REFUSALS = 30
"""By the checker, before a minute is given up. Maintenance refuses most exchanges."""
_MOST_TIMES_BETWEEN = 12
"""For an empty run from one depot to another."""
_WORK_PER_PAIR, _WORK_PER_CHECKED_LEG = 1e-6, 1e-5


class _Timed(NamedTuple):
    leg: Leg
    standings: list[Standing]


@dataclass(slots=True)
class _Way:
    """From one piece of work to another."""

    leg: Leg
    empty_seconds: int = 0
    departures: Sequence[int] = ()
    """The times worth trying for its empty run, if it has one."""
    timings: list[_Timed] | None = None
    """Made when they are first needed, as few ways are ever weighed."""


class _Move(NamedTuple):
    places: tuple[int, ...]
    """Of the legs that it replaces."""
    ways: tuple[_Way, ...]
    added_seconds: int


class Exchanges:
    def __init__(self, units: Itineraries, plan: Plan, room: Room) -> None:
        self._units, self.room = units, room
        self._wiring = Wiring(units, without_claims(plan))
        self.legs = [_Timed(leg, room.standings(leg)) for leg in self._wiring.legs]
        self._empty_seconds = [units.empty_seconds(handover) for handover in units.handovers]
        self._ways: dict[tuple[Work, Work, int], _Way | None] = {}
        self._of_type: dict[str, list[int]] = defaultdict(list)
        self._moved: set[int] = set()
        for place, (leg, standings) in enumerate(self.legs):
            room.add(standings)
            if not room.goes_on(leg):
                self._of_type[leg.unit.id].append(place)

    @property
    def has_changed(self) -> bool:
        return bool(self._moved)

    def plan(self) -> Plan:
        return self._wiring.plan([timed.leg for timed in self.legs])

    def make_room(self, limits: Limits) -> None:
        for gauge in self.room.gauges:
            given_up = np.zeros(len(gauge.load), dtype=bool)
            while limits.remaining:
                stretch = worst_stretch(np.where(given_up, 0, gauge.excess))
                if not stretch:
                    break
                if not self._relieve(gauge, stretch[len(stretch) // 2], limits):
                    given_up[stretch.start : stretch.stop] = True
        while limits.remaining and self._save_empty_running(limits):
            pass

    def _relieve(self, gauge: Gauge, minute: int, limits: Limits) -> bool:
        def present(timed: _Timed) -> int:
            return self.room.times_present(timed.standings, gauge, minute)

        def helps(move: _Move) -> bool:
            now = sum(present(self.legs[place]) for place in move.places)
            return sum(min(map(present, self._timings(way))) for way in move.ways) < now

        def worth(move: _Move, growth: int) -> float | None:
            return -growth / (max(move.added_seconds, 0) + _PRICE_OF_A_MOVE) if growth < 0 else None

        crowded = [place for place, timed in enumerate(self.legs) if present(timed)]
        moves = filter(helps, sorted(self._moves(crowded), key=attrgetter("added_seconds")))
        while limits.remaining:
            batch = list(islice(moves, _MOST_MOVES_WEIGHED))
            taken = self._take_best(batch, worth, limits) if batch else False
            if taken is not None:
                return taken
        return False

    def _save_empty_running(self, limits: Limits) -> bool:
        def worth(move: _Move, growth: int) -> float | None:
            return -move.added_seconds if growth <= 0 else None

        savings = [move for move in self._moves(sorted(self._moved)) if move.added_seconds < 0]
        return bool(self._take_best(savings, worth, limits))

    def _take_best(
        self, moves: Sequence[_Move], worth: Callable[[_Move, int], float | None], limits: Limits
    ) -> bool | None:
        """Whether one was taken; None if none was worth checking."""
        ranked = []
        for move in moves:
            growth, timed = self._weighed(move)
            value = worth(move, growth)
            if value is not None:
                ranked.append((value, move, timed))
        ranked.sort(key=lambda entry: -entry[0])
        for _, move, timed in ranked[:_MOST_REFUSALS]:
            if limits.remaining and self._take(move, timed):
                return True
        return False if ranked else None

    def _moves(self, places: Sequence[int]) -> Iterator[_Move]:
        for place in places:
            leg = self.legs[place].leg
            if self.room.goes_on(leg):
                continue
            own = self._way(leg, leg.after, leg.laps)
            if own and own.empty_seconds:
                yield _Move((place,), (own,), 0)
            others = self._of_type[leg.unit.id]
            stopwatch.spend(len(others) * _WORK_PER_PAIR)
            for other_place in others:
                if other_place != place:
                    yield from self._exchanges(place, other_place)

    def _exchanges(self, place: int, other_place: int) -> Iterator[_Move]:
        """The other leg of any period in which the two overlap. The laps add up as before, so the fleet is the same."""
        one, other = self.legs[place].leg, self.legs[other_place].leg
        for later in range(-other.laps, one.laps + 1):
            laps, other_laps = other.laps + later, one.laps - later
            if self._gap(one.before, other.after, laps) < 0 or self._gap(other.before, one.after, other_laps) < 0:
                continue
            first, second = self._way(one, other.after, laps), self._way(other, one.after, other_laps)
            if first and second:
                added = first.empty_seconds + second.empty_seconds
                added -= self._empty_seconds[place] + self._empty_seconds[other_place]
                yield _Move((place, other_place), (first, second), added)

    def _gap(self, before: Work, after: Work, laps: int) -> float:
        if not (before.stint and after.stint):
            return math.inf
        return after.start + self._units.midnight(laps) - before.end

    def _way(self, leg: Leg, after: Work, laps: int) -> _Way | None:
        key = leg.before, after, laps
        if key not in self._ways:
            self._ways[key] = self._new_way(Leg(leg.unit, leg.before, after, laps))
        return self._ways[key]

    def _new_way(self, leg: Leg) -> _Way | None:
        before, after = leg.before.stint, leg.after.stint
        if self.room.goes_on(leg) or not (before or after):
            return None
        if not (before and after):
            return _Way(leg)
        way = way_of(self._units, Handover(before, after, leg.unit))
        if way is None:
            return None
        spare = int(self._gap(leg.before, leg.after, leg.laps)) - way.turnaround - way.running - way.reversal
        if spare < 0:
            return None
        if before.destination == after.origin:
            return _Way(leg)
        earliest = leg.before.end + way.turnaround
        at_the_end = seconds(self._units.minutes("turnaround_min", after.origin, leg.unit)) - way.reversal
        latest = earliest + max(0, spare - max(0, at_the_end))
        departures = [earliest] if after.kind == "end" else [earliest, latest]
        if after.kind != "end" and self.room.has_depot(before.destination) and self.room.has_depot(after.origin):
            step = max(HOUR, (latest - earliest) // _MOST_TIMES_BETWEEN // MINUTE * MINUTE)
            departures += range(earliest + step, latest, step)
        return _Way(leg, way.running, tuple(dict.fromkeys(departures)))

    def _timings(self, way: _Way) -> list[_Timed]:
        if way.timings is None:
            before, after = way.leg.before.stint, way.leg.after.stint
            legs = [way.leg]
            if before and after and way.departures:
                run = partial(EmptyRun, origin=before.destination, destination=after.origin)
                runs = (run(departure=time, arrival=time + way.empty_seconds) for time in way.departures)
                legs = [replace(way.leg, empty_run=timed) for timed in runs]
            way.timings = [_Timed(leg, self.room.standings(leg)) for leg in legs]
        return way.timings

    def _weighed(self, move: _Move) -> tuple[int, list[_Timed]]:
        """By how much the excess would grow, with each empty run at its best time."""
        room = self.room

        def growth_with(timed: _Timed) -> int:
            growth = room.add(timed.standings)
            room.add(timed.standings, -1)
            return growth

        old = [standing for place in move.places for standing in self.legs[place].standings]
        growth = room.add(old, -1)
        chosen = []
        for way in move.ways:
            timings = self._timings(way)
            chosen.append(min(timings, key=growth_with) if len(timings) > 1 else timings[0])
            growth += room.add(chosen[-1].standings)
        for timed in chosen:
            room.add(timed.standings, -1)
        room.add(old)
        return growth, chosen

    def _take(self, move: _Move, chosen: list[_Timed]) -> bool:
        legs = list(self.legs)
        for place, timed in zip(move.places, chosen, strict=True):
            legs[place] = timed
        stopwatch.spend(len(legs) * _WORK_PER_CHECKED_LEG)
        if check(self._units.instance, self._wiring.plan([timed.leg for timed in legs])):
            return False
        for place, way in zip(move.places, move.ways, strict=True):
            self.room.add(self.legs[place].standings, -1)
            self.room.add(legs[place].standings)
            self._empty_seconds[place] = way.empty_seconds
        self.legs = legs
        self._moved.update(move.places)
        return True


def worst_stretch(excess: np.ndarray) -> range:
    """The first minutes in a row with the most; none if there is no excess."""
    first = int(excess.argmax())
    if not excess[first]:
        return range(0)
    lower = np.flatnonzero(excess[first:] != excess[first])
    return range(first, first + int(lower[0]) if len(lower) else len(excess))
